"""Describe a finding in one sentence, and give it a name."""

import math
import re
from collections import Counter

from ....scenarios.disturbances.wrenches import Push, Wrench
from ..pass_rule import FAILURES
from .reduction import FALL, TASK, Outcome
from .search import Finding
from .space import Case, Quantity, Value

_VERBS = {
    "fall": "falls",
    "crawl": "crawls or collapses",
    "headway": "makes too little progress",
    "runaway": "runs away",
    "error": "ends in an error",
}
_NOUNS = {
    "command.forward": "a {side} speed",
    "command.lateral": "a lateral speed",
    "command.yaw_rate": "a yaw rate",
    "command.roll": "a commanded roll",
    "command.pitch": "a commanded pitch",
    "model_error.mass": "a nominal mass",
    "model_error.inertia": "a nominal inertia",
    "model_error.com": "an error in the nominal CoM",
    "friction": "a {side} friction",
    "slope": "a slope {side}",
    "steps": "steps {side}",
}
_COUNTABLE = ("push", "payload", "force", "delay", "bias")
_DIRECTIONS = (
    *("forward", "forward and left", "to the left", "backward and left"),
    *("backward", "backward and right", "to the right", "forward and right"),
)


def typical_failure(finding: Finding) -> Outcome:
    """Return the first episode of the confirmation that failed for the most common reason."""
    failures = finding.failures()
    ((reason, _),) = Counter(outcome.failure for outcome in failures).most_common(1)
    return next(outcome for outcome in failures if outcome.failure == reason)


def describe(finding: Finding) -> str:
    """Return a sentence such as "Falls 9 times in 10 with a push of 2 m/s to the left"."""
    failures = finding.failures()
    if failures:
        reason = typical_failure(finding).failure
        is_mixed = any(outcome.failure != reason for outcome in failures)
        verb = _VERBS.get(reason, FAILURES[reason]) + ", or otherwise fails," * is_mixed
    else:
        verb = {FALL: "falls", TASK: "fails"}.get(finding.group, _VERBS["error"])
    times = "once" if len(failures) == 1 else f"{len(failures)} times"
    return f"{verb.capitalize()} {times} in {len(finding.outcomes)} with {describe_case(finding.case)}."


def describe_case(case: Case) -> str:
    """List the factors of a case, and the other values that it needs."""
    phrases = [_factor_phrase(case, name, key) for name, key in case.factors().items()]
    phrases.sort(key=lambda phrase: "speed" in phrase or "yaw rate" in phrase)  # Disturbances come first.
    if not any(name.startswith("disturbances") for name in case.factors()):
        phrases.insert(len(phrases), "no disturbance")
    phrases += [_other_phrase(case, q, q.key) for q in case.quantities() if not q.factor and case.value(q)]
    phrases += [f"the gait {gait}" for gait in case.template.gaits if case.template.gaits != ["trot"]]
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))


def short_name(finding: Finding) -> str:
    """Return a scenario name such as `push-friction-high`."""
    case, words = finding.case, []
    factors = case.factors()
    for name, key in factors.items():
        if not key.startswith("command.") or all(other.startswith("command.") for other in factors.values()):
            side = _side(case, name)
            words.append(side if key == "command.forward" else f"{key.removeprefix('command.')} {side}")
    words += [q.key for q in case.quantities() if not q.factor and q.is_unknown and case.value(q)]
    prefix = "" if finding.group in (FALL, TASK) else "error "
    text = prefix + (" ".join(dict.fromkeys(filter(None, words))) or "undisturbed")
    return re.sub(r"[\W_]+", "-", text.lower())[:60].strip("-")


def _side(case: Case, factor: str) -> str:
    return "".join(case.side(q) for q in case.quantities() if q.factor == factor)


def _factor_phrase(case: Case, name: str, key: str) -> str:
    noun = _NOUNS.get(key, "").format(side=_side(case, name)) or key.replace("_", " ")
    if key not in _NOUNS and noun.removesuffix(" on a leg").endswith(_COUNTABLE):
        noun = f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
    own = [q for q in case.quantities() if q.factor == name and case.value(q)]
    own.sort(key=lambda q: bool(q.size and q.size.modifier))
    sizes = [_size_phrase(case, q) for q in own if q.size and (case.share(q) or not name.startswith("dist"))]
    disturbance = _disturbance(case, name) if name.startswith("dist") else None
    if isinstance(disturbance, Push) and type(disturbance.duration) is float:  # not a range
        sizes.append(f"over {disturbance.duration:g} s")
    is_wrench = isinstance(disturbance, Wrench)
    others = [q for q in own if not q.size and not (is_wrench and q.key.endswith(".angle"))]
    details = ", ".join(_other_phrase(case, q, q.name.removeprefix(f"{name}.")) for q in others)
    return " ".join([*noun.split(), *sizes]) + f" ({details})" * bool(details)


def _disturbance(case: Case, factor: str) -> object:
    return case.template.scenario.disturbances[int(factor.split(".")[1])]


def _size_phrase(case: Case, quantity: Quantity) -> str:
    value, size = case.value(quantity), quantity.size
    assert value and size
    if quantity.key.endswith((".force", ".velocity")) and not quantity.key.startswith("sensor"):
        text = f"{size.phrase.format(_number((math.hypot(*value),)))} {_direction(case, quantity, value)}"
        return text.strip()
    return size.phrase.format(_number((abs(value[0]),) if size.sides and not size.neutral else value))


def _direction(case: Case, quantity: Quantity, vector: Value) -> str:
    """Name the direction of a force in the world frame, as seen by a robot that faces along x."""
    wrench, (x, y, z) = _disturbance(case, quantity.factor), vector
    angle = case.values.get(f"{quantity.factor}.angle", (getattr(wrench, "angle", 0.0),))[0]
    if abs(z) > math.hypot(x, y):
        return "upward" if z > 0 else "downward"
    if type(angle) is not float or case.template.scenario.initial_yaw != 0:  # a range, or another heading
        return ""
    return _DIRECTIONS[round((math.atan2(y, x) + angle) / math.tau * len(_DIRECTIONS)) % len(_DIRECTIONS)]


def _other_phrase(case: Case, quantity: Quantity, name: str) -> str:
    """Describe a value that is no built-in size. Where a mild end was found, the far end failed too."""
    value, mild = case.values[quantity.name], case.neutral(quantity)
    return f"{name} {_number(value)}" + ("" if not mild else " or more" if value > mild else " or less")


def _number(value: Value) -> str:
    text = ", ".join(f"{float(f'{number:.3g}'):g}" for number in value)
    return f"({text})" if len(value) > 1 else text
