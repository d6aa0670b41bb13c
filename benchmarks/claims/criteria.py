"""Criteria for the paper's claims. Each can fail.

A claim holds qualitatively if our effect has the paper's direction, and quantitatively if it has the paper's
magnitude. The two are judged separately, and stored as `direction` and `size`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..comparison.statistics import CONFIDENCE, MIN_SEEDS, Interval, mean_interval
from ..metrics.display import change, display_format, number
from .evidence import BASELINE, PROPOSED, Evidence, NotMeasured, align_seeds, collapsed

REPRODUCED, PARTLY, NOT_REPRODUCED, NOT_MEASURED = "reproduced", "partly", "not reproduced", "not measured"
SAME, UNCLEAR, OPPOSITE, LARGER, SMALLER = "same", "unclear", "opposite", "larger", "smaller"

TOLERANCE = 1.5
"""A value agrees quantitatively with the paper if it is within this factor of the paper's value."""
REMOVED = 0.9
"""An error counts as removed if it is reduced by at least this fraction."""
MARGIN = 0.1
"""Robustness counts as kept if the failure rate rises by less than this."""

EXPLANATION = (
    "A claim holds qualitatively if the paired 95% interval lies on the same side of zero as in the paper, "
    f"or if armav's value is at most {TOLERANCE} times the paper's. It holds quantitatively if our value is "
    f"within a factor of {TOLERANCE} of the paper's; reductions are compared as ln(before / after). "
    "Otherwise our effect or value is larger or smaller. Any fall of armav fails that scenario's claims."
)
PUSH_EXPLANATION = (
    "Failed pushes (falls and collapses) have their own rule. The brackets give the paired 95% interval of "
    "the change, in percentage points. The claim fails if it lies above 0, and otherwise holds if it ends "
    f"below {100 * MARGIN:g}."
)


class Assessment(NamedTuple):
    """The result for one claim. `direction` or `size` is empty if it is not claimed or not measured."""

    ours: str  # our result, as text
    direction: str = ""  # qualitative result: SAME, UNCLEAR or OPPOSITE
    size: str = ""  # quantitative result: SAME, LARGER, SMALLER or OPPOSITE
    seeds: int = 0

    @property
    def verdict(self) -> str:
        """`reproduced` if all judged parts hold, and `partly` if the claim holds only qualitatively."""
        judged = {self.direction, self.size} - {""}
        if not judged:
            return NOT_MEASURED
        return REPRODUCED if judged == {SAME} else PARTLY if self.direction == SAME else NOT_REPRODUCED


def judge_negative(values: pd.Series) -> str:
    """Judge the claim that the mean of `values` (one per seed) is negative, by its 95% interval.

    With fewer than `MIN_SEEDS` seeds only the mean is used, and the verdict is provisional.
    """
    mean, low, high, seeds = mean_interval(values)
    low, high = (low, high) if seeds >= MIN_SEEDS else (mean, mean)
    return SAME if high < 0 else OPPOSITE if low > 0 else UNCLEAR


def compare_magnitude(ours: float, paper: float) -> str:
    """Return SAME if `ours` is within a factor of `TOLERANCE` of `paper`, or else LARGER or SMALLER."""
    ratio = ours / paper
    return LARGER if ratio > TOLERANCE else SAME if ratio >= 1 / TOLERANCE else SMALLER


def log_ratio(before: float, after: float) -> float:
    """Return ln(before / after).

    On this scale −99% is twice −90%, and an MSE changes twice as much as its MAE.
    """
    return 0.0 if before <= 0 else math.inf if after <= 0 else math.log(before / after)


class Criterion(ABC):
    """The test of one kind of claim."""

    @property
    def is_quantitative(self) -> bool:
        """Whether the claim has a magnitude. A fall of the method then fails that part too."""
        return False

    @abstractmethod
    def judge(self, evidence: Evidence, scenario: str) -> Assessment: ...


def judge_condition(condition: bool) -> str:
    return SAME if condition else OPPOSITE


def judge_reduction(
    before: pd.Series, after: pd.Series, scale: float, fraction: float | None = None
) -> Assessment:
    """Judge the claim that a metric is reduced.

    Args:
        before: The baseline's values in SI units, indexed by seed.
        after: The method's values, likewise.
        scale: Factor from SI units to the displayed unit.
        fraction: The relative reduction in the paper, if it gives one. 1 means that the error is removed.
    """
    before, after = align_seeds(before, after)
    ours = 1 - after.mean() / before.mean() if before.mean() else 0.0
    first, second = (number(side.mean() * scale, decimals=2) for side in (before, after))
    if fraction is None:
        size = ""
    elif fraction == 1:
        size = SAME if ours >= REMOVED else SMALLER
    else:
        size = compare_magnitude(log_ratio(before.mean(), after.mean()), log_ratio(1, 1 - fraction))
    return Assessment(
        f"{first} → {second} ({change(-ours)})", judge_negative(after - before), size, len(after)
    )


@dataclass(frozen=True)
class Reduces(Criterion):
    """The method reduces a metric's magnitude, by `fraction` if given. `with_mse` also tests the MSE."""

    metric: str
    fraction: float | None = None
    window: str = "steady"
    with_mse: bool = False

    @property
    def is_quantitative(self) -> bool:
        return self.fraction is not None

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        before, after = evidence.pair(scenario, self.metric, self.window)
        assessment = judge_reduction(
            before.abs(), after.abs(), display_format(self.metric).scale, self.fraction
        )
        if self.with_mse:
            before, after = evidence.pair(scenario, self.metric.replace("_mae", "_mse"), self.window)
            if judge_negative(after - before) != assessment.direction:
                return assessment._replace(direction=UNCLEAR)
        return assessment


@dataclass(frozen=True)
class BelowBaselineIn(Criterion):
    """The method's metric in this scenario is below the baseline's in the `other` scenario."""

    other: str
    metric: str

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        before = evidence.values(self.other, BASELINE, self.metric)
        after = evidence.values(scenario, PROPOSED, self.metric)
        return judge_reduction(before, after, display_format(self.metric).scale)


@dataclass(frozen=True)
class Level(Criterion):
    """A metric has the paper's `value`. For the method, the claim holds qualitatively if it is no worse."""

    controller: str
    metric: str
    value: float
    is_quantitative = True

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        values = evidence.values(scenario, self.controller, self.metric)
        text, direction = number(values.mean() * display_format(self.metric).scale), ""
        size = compare_magnitude(values.mean(), self.value)
        if self.controller == PROPOSED:
            size = compare_magnitude(values.abs().mean(), abs(self.value))
            direction = judge_condition(size != LARGER)
        return Assessment(text, direction, size, len(values))


@dataclass(frozen=True)
class Unchanged(Criterion):
    """The two controllers' values are within a factor of `TOLERANCE` of each other."""

    metric: str
    window: str

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        before, after = evidence.pair(scenario, self.metric, self.window)
        similar = abs(log_ratio(before.mean(), after.mean())) <= np.log(TOLERANCE)
        assessment = judge_reduction(before, after, display_format(self.metric).scale)
        return assessment._replace(direction=judge_condition(similar))


class Sags(Criterion):
    """The baseline's mean height is significantly below the commanded height."""

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        errors = evidence.values(scenario, BASELINE, "height_mean_error")
        return Assessment(number(errors.mean() * 1e3), judge_negative(errors), "", len(errors))


@dataclass(frozen=True)
class ReducesMoreThanIn(Criterion):
    """The relative reduction of vibration is significantly larger than in the `other` scenario."""

    other: str

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        def relative(name: str) -> pd.Series:
            before, after = evidence.pair(name, "height_vibration")
            return after / before - 1

        here, there = align_seeds(relative(scenario), relative(self.other))
        direction = judge_negative(here - there) if judge_negative(here) == SAME else judge_negative(here)
        return Assessment(f"{here.mean():+.0%} vs {there.mean():+.0%}", direction, "", len(here))


def _count_falls(rows: pd.DataFrame) -> str:
    collapses = collapsed(rows).sum()
    return f"{(rows['status'] == 'fell').sum()}/{len(rows)} fell" + f", {collapses} collapsed" * bool(
        collapses
    )


@dataclass(frozen=True)
class BaselineFalls(Criterion):
    """The baseline falls on most seeds, at about `time` (s). Collapses make the result unclear at best."""

    time: float

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        rows = evidence.rows(scenario, BASELINE)
        times = rows.loc[rows["status"] == "fell", "fall_time"]
        text = _count_falls(rows)
        if times.empty:
            return Assessment(text, UNCLEAR if collapsed(rows).any() else OPPOSITE, "", len(rows))
        direction, time = SAME if len(times) > len(rows) / 2 else UNCLEAR, times.median()
        return Assessment(f"{text}, {time:.0f} s", direction, compare_magnitude(time, self.time), len(rows))


class StaysUp(Criterion):
    """The method neither falls nor collapses on any seed."""

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        rows = evidence.rows(scenario, PROPOSED)
        return Assessment(_count_falls(rows), judge_condition(not _failed(rows).any()), "", len(rows))


def _failed(rows: pd.DataFrame) -> pd.Series:
    return (rows["status"] == "fell") | collapsed(rows)


def rate_change(lost: int, gained: int, pairs: int) -> Interval:
    """Return the change of a failure rate with Agresti and Min's 95% interval for paired proportions.

    Args:
        lost: Pairs in which only the method failed.
        gained: Pairs in which only the baseline failed.
        pairs: All pairs.
    """
    n = pairs + 2  # Half a pair is added to each of the four outcomes.
    centre = (lost - gained) / n
    half = (
        NormalDist().inv_cdf(0.5 + CONFIDENCE / 2) * math.sqrt((lost + gained + 1) / n - centre**2) / n**0.5
    )
    return Interval((lost - gained) / pairs, max(centre - half, -1), min(centre + half, 1), pairs)


class KeepsRobustness(Criterion):
    """On the same seeds, the method falls or collapses no more often than the baseline.

    This is a non-inferiority test. It fails if the failure rate is significantly higher, and holds if a rise
    by `MARGIN` is excluded. Too few episodes therefore give an unclear result, and never support the claim.
    """

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        before, after = align_seeds(*(_failed(evidence.rows(scenario, c)) for c in (BASELINE, PROPOSED)))
        if before.all() or not (before | after).any():
            raise NotMeasured(f"{BASELINE} failed every time" if before.all() else "no push caused a failure")
        _, low, high, pairs = rate_change((after & ~before).sum(), (before & ~after).sum(), len(before))
        text = f"{before.mean():.0%} → {after.mean():.0%} [{100 * low:+.0f}, {100 * high:+.0f}]"
        return Assessment(text, OPPOSITE if low > 0 else SAME if high < MARGIN else UNCLEAR, "", pairs)


class LowersForce(Criterion):
    """The method lowers the 95th percentile of the left front foot's vertical ground reaction force."""

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        def peaks(controller: str) -> pd.Series:
            truths = {seed: trace.truth for seed, trace in evidence.traces(scenario, controller).items()}
            start = evidence.span(scenario)[0]
            forces = {seed: truth["foot_forces"][truth["time"] >= start, 0] for seed, truth in truths.items()}
            return pd.Series({seed: np.percentile(force, 95) for seed, force in forces.items()})

        return judge_reduction(peaks(BASELINE), peaks(PROPOSED), 1.0)
