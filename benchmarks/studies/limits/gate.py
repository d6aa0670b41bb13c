"""The checks of `compare --fail-on worse` for folders of `limits`. `comparison/gate.py` has the rule."""

import math
from collections.abc import Sequence
from pathlib import Path

from scipy.special import ndtri

from ....common.errors import join_names
from ...comparison.gate import (
    FALSE_ALARMS,
    PASS_RISK,
    Check,
    Entry,
    Finding,
    Gate,
    Verdict,
    judge_change,
    pair_up,
)
from ...comparison.statistics import Interval, mean_interval
from .estimates import AxisEstimate, Level
from .results import AxisRecord, LimitResult, LimitResults, _label
from .survival import CONFIDENCE

MARGIN = 0.25  # fraction of an axis' range: a pass must exclude this loss
MIN_EPISODES = 10  # of each controller on an axis

_Z = float(ndtri(0.5 + CONFIDENCE / 2))


def gate_limits(folders: Sequence[Path], combined: LimitResults, baseline: str | None) -> Gate:
    """Check the limits in `folders`, within the axes and controllers of their `combined` results."""
    by_folder = {folder: LimitResults.load(folder) for folder in folders}
    entries: list[Entry[dict[str, LimitResult]]] = []
    for index, folder in enumerate(folders):
        for label in by_folder[folder].controllers():
            own = [result for result in by_folder[folder].findings if result.controller == label]
            name, by_axis = _label(own[0], folder, by_folder), {result.axis: result for result in own}
            if name in combined.controllers():
                entries.append(Entry(index, label, name, by_axis))
    pairs, notes = pair_up(entries, baseline)
    checks = []
    for old, new in pairs:
        axes = {name: combined.axes[name] for name in new.data if name in old.data}
        findings = [
            judge_axis(axis, old.data[name], new.data[name], FALSE_ALARMS / len(pairs) / len(axes))
            for name, axis in axes.items()
        ]
        if errors := sum(result.errors for result in new.data.values()):
            findings = [Finding("errors", "worse", f"{errors} episodes ended in an error")]
        elif all(map(_always_fails, new.data.values())):
            findings = [Finding("falls", "worse", "it failed at every level")]
        findings = findings or [Finding("suite", "undecided", "they share no axis")]
        checks += [Check(old.name, new.name, finding) for finding in findings]
        if unshared := sorted(old.data.keys() ^ new.data.keys()):
            notes.append(f"Only one of {old.name} and {new.name} has {join_names(unshared, 5)}.")
    return Gate(checks, notes)


def judge_axis(axis: AxisRecord, old: LimitResult, new: LimitResult, risk: float) -> Finding:
    """Check the limit `new` against the baseline's. The change is in SI units, and a loss is negative."""
    margin = MARGIN * abs(axis.hardest - axis.easiest)
    tolerance = axis.step * (1 + 1e-6)
    if new.trials:
        verdict, change = _judge_curves(axis, old, new, risk, tolerance, margin)
    else:  # Version 1 has a limit for each seed.
        pairs = zip(old.limits, new.limits, strict=False)
        change = mean_interval([_distance(axis, after) - _distance(axis, before) for before, after in pairs])
        verdict = judge_change(change, risk, tolerance, margin)
    large = f"a loss of {margin * axis.scale:.3g} {axis.shown_unit}".strip()
    reasons = {
        "worse": "the limit is significantly easier",
        "pass": "the episodes are the same"
        if new.trials and new.trials == old.trials
        else f"{large} is excluded",
        "undecided": f"too few {'episodes' if new.trials else 'seeds'} to exclude {large}",
    }
    return Finding(new.axis, verdict, reasons[verdict], change)


def _judge_curves(
    axis: AxisRecord, old: LimitResult, new: LimitResult, risk: float, tolerance: float, margin: float
) -> tuple[Verdict, Interval]:
    """Compare the levels that are survived half of the time.

    Their intervals are asymmetric, so each side of the difference's interval combines the two matching sides
    in quadrature (the method of variance estimates recovery). Shared seeds make this conservative.
    """
    estimates = AxisEstimate(axis, old), AxisEstimate(axis, new)
    episodes = min(len(estimate.trials) for estimate in estimates)
    if new.trials == old.trials:
        return "pass" if episodes >= MIN_EPISODES else "undecided", Interval(0.0, 0.0, 0.0, episodes)
    (before, old_below, old_above), (after, new_below, new_above) = (
        _spread(axis, e.level50) for e in estimates
    )
    mean, below, above = after - before, math.hypot(new_below, old_above), math.hypot(new_above, old_below)
    change = Interval(mean, mean - below, mean + above, episodes)
    if mean < -tolerance and mean + above * ndtri(1 - risk) / _Z < 0:
        return "worse", change
    excluded = episodes >= MIN_EPISODES and mean - below * ndtri(1 - PASS_RISK) / _Z > -margin
    return "pass" if excluded else "undecided", change


def _spread(axis: AxisRecord, level: Level) -> tuple[float, float, float]:
    """Return a level's distance from the easiest one, and the widths of its interval below and above."""
    value, easy, hard = (max(0.0, _distance(axis, each)) for each in level)
    return value, value - easy, hard - value


def _distance(axis: AxisRecord, level: float | None) -> float:
    """Return the distance from the easiest level, in SI units. None counts as one step before it."""
    return -axis.step if level is None else abs(level - axis.easiest)


def _always_fails(result: LimitResult) -> bool:
    if result.trials:
        return all(trial.failure for trials in result.trials.values() for trial in trials)
    return all(limit is None for limit in result.limits)
