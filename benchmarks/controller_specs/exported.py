"""Controller specs for exported policies, their default labels, and advice on their results."""

import shlex
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...common.errors import InputError
from ...common.files.text import expand_home
from ...common.policy import FEATURES
from ...controllers.policies.importers import label_from_path
from ...controllers.policies.networks import Signature, open_network
from ...controllers.policies.reading import MissingDescription, read_policy
from ...controllers.policies.robots import BUILT_IN
from ...controllers.registry import BUILTIN
from ...scenarios import Scenario
from ...scenarios.hardware import load_hardware
from .spec import EXPORTED, MAX_LABEL, ControllerSpec

if TYPE_CHECKING:
    import pandas as pd

EARLY_FALL = 5.0  # s


def policy_spec(target: str, label: str | None = None) -> ControllerSpec:
    """Make a spec for the policy at the path `target`. Bare weights with our 54 inputs run as `policy`."""
    path = expand_home(target)
    try:
        found = read_policy(path)
    except MissingDescription as missing:
        try:
            open_network(path, Signature(FEATURES))
        except InputError as error:
            raise InputError(str(error) if str(path) in str(error) else str(missing)) from None
        return ControllerSpec(label_from_path(path) if label is None else label, "policy", {"model": path})
    default = f"{found.label}-policy" if found.label in BUILTIN else found.label
    return ControllerSpec(default if label is None else label, target, found.settings, EXPORTED)


def contact_notes(scenario: Scenario) -> list[str]:
    """Return a note if the foot contact in `scenario` differs from that of the robot's own model file."""
    if scenario.robot == BUILT_IN or load_hardware(scenario.hardware).contact == "own":
        return []
    fix = (
        "add --hardware own-contact"
        if scenario.hardware == "ideal"
        else "put `contact: own` in a hardware file"
    )
    return [f"The feet are rigid here, which can change a policy's speed. For MuJoCo's own contact, {fix}."]


def early_fall_warning(
    spec: ControllerSpec, fall_times: Iterable[float | None], robot: str | Path | None = None, where: str = ""
) -> list[str]:
    """Return a warning if `spec` is an exported policy that fell early in every one of some episodes.

    Args:
        spec: Any controller.
        fall_times: One for each episode, s. None or NaN if the robot did not fall.
        robot: The value of `--robot`, for the suggested command.
        where: Names the episodes in the message, as in "at the easiest levels".
    """
    times = list(fall_times)
    if not (spec.is_exported and times and all(time is not None and time <= EARLY_FALL for time in times)):
        return []
    command = shlex.join(["sirius-bench", "check", spec.target, *(["--robot", str(robot)] if robot else [])])
    return [
        f"Warning: '{spec.label}' fell within {EARLY_FALL:g} s on every seed{where and ' '}{where}. Its "
        f"description is probably wrong. To test it on flat ground and look for the mistake, run: {command}"
    ]


def early_fall_warnings(
    specs: Iterable[ControllerSpec], episodes: "pd.DataFrame", robot: str | Path | None = None
) -> list[str]:
    """Apply `early_fall_warning` to the rows of a run. It must hold in at least half of the scenarios."""
    warnings = []
    for spec in specs:
        own = episodes[episodes["controller"] == spec.label]
        early = (own["fall_time"].astype(float) <= EARLY_FALL).groupby(own["scenario"], observed=True).all()
        if 2 * early.sum() >= len(early):
            times = own["fall_time"][own["scenario"].isin(early.index[early])]
            where = "" if early.all() else f"in {early.sum()} of {len(early)} scenarios"
            warnings += early_fall_warning(spec, times, robot, where)
    return warnings


def with_distinct_labels(specs: list[ControllerSpec]) -> list[ControllerSpec]:
    """Make equal default labels distinct, by prefixing the path components in which the policies differ."""
    result = []
    for spec in specs:
        same_label = {_parts(c) for c in specs if c.is_exported and c.label == spec.label}
        if spec.is_exported and len(same_label) > 1 and _has_default_label(spec):
            own = _parts(spec)
            differing = (_last_difference(own, other) for other in sorted(same_label - {own}))
            label = "-".join([*dict.fromkeys(differing), spec.label])[:MAX_LABEL]
            spec = replace(spec, label=label)
        result.append(spec)
    return result


def _parts(spec: ControllerSpec) -> tuple[str, ...]:
    return expand_home(spec.target).resolve().parts[::-1]


def _last_difference(own: tuple[str, ...], other: tuple[str, ...]) -> str:
    return next((part for part, theirs in zip(own, other, strict=False) if part != theirs), own[0])


def _has_default_label(spec: ControllerSpec) -> bool:
    return spec.label == policy_spec(spec.target).label
