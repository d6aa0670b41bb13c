"""How each kind of claim gets its verdict. Every rule can return "not reproduced"."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..comparison.statistics import MIN_SEEDS, mean_interval
from ..metrics.display import change, number, shown
from .evidence import BASELINE, PROPOSED, Evidence, NotMeasured, paired
from .forecasts import ForecastCheck

REPRODUCED, PARTLY, NOT_REPRODUCED, NOT_MEASURED = "reproduced", "partly", "not reproduced", "not measured"

SLACK = 0.10  # how far a result of the paper's method may fall short of the paper's
LIKENESS = 0.25  # how far two figures that should match may differ
WHITE = 0.90  # the share of autocorrelations that must lie within their bounds
NEARLY_WHITE = 0.75
EXPLAINED = 0.5  # the R² of a forecast that counts as close

RULE = (
    f"A reduction is reproduced if its paired 95% interval excludes zero and it reaches {1 - SLACK:.0%} of "
    f"the paper's, and partly if it is clear but smaller. A level is reproduced if armav's is at most "
    f"{SLACK:.0%} above the paper's, or mpc's within {LIKENESS:.0%} of it, and partly within a factor of 2. "
    "Any fall of armav fails that scenario's claims."
)


class Finding(NamedTuple):
    ours: str
    verdict: str
    seeds: int


class Rule(ABC):
    @abstractmethod
    def judge(self, evidence: Evidence, scenario: str) -> Finding: ...


def graded(fully: bool, partly: bool = False) -> str:
    return REPRODUCED if fully else PARTLY if partly else NOT_REPRODUCED


def is_clearly_negative(values: pd.Series) -> bool:
    """By the 95% interval. With too few seeds the mean decides, and the verdict is marked provisional."""
    estimate = mean_interval(values)
    return (estimate.high if estimate.samples >= MIN_SEEDS else estimate.mean) < 0


def reduction(before: pd.Series, after: pd.Series, share: float, scale: float) -> Finding:
    """Whether `after` is below `before` by the paper's `share`."""
    before, after = paired(before, after)
    ours = 1 - after.mean() / before.mean() if before.mean() else 0.0
    clear = is_clearly_negative(after - before)
    first, second = (number(side.mean() * scale, decimals=2) for side in (before, after))
    text = f"{first} → {second} ({change(-ours)})"
    return Finding(text, graded(clear and ours >= (1 - SLACK) * share, clear), len(after))


@dataclass(frozen=True)
class Reduces(Rule):
    """The method lowers the size of a metric by `share`. With 0, any clear reduction will do."""

    metric: str
    share: float = 0.0
    window: str = "steady"
    baseline_scenario: str | None = None  # where the baseline ran, if somewhere else

    def judge(self, evidence: Evidence, scenario: str) -> Finding:
        before = evidence.values(self.baseline_scenario or scenario, BASELINE, self.metric, self.window)
        after = evidence.values(scenario, PROPOSED, self.metric, self.window)
        return reduction(before.abs(), after.abs(), self.share, shown(self.metric).scale)


@dataclass(frozen=True)
class Level(Rule):
    """A metric has the paper's `value`. The method may also do better; the baseline must match."""

    controller: str
    metric: str
    value: float

    def judge(self, evidence: Evidence, scenario: str) -> Finding:
        values = evidence.values(scenario, self.controller, self.metric)
        ratio = values.mean() / self.value
        if self.controller == PROPOSED:
            verdict = graded(abs(ratio) <= 1 + SLACK, abs(ratio) <= 2)
        else:
            verdict = graded(abs(ratio - 1) <= LIKENESS, 0.5 <= ratio <= 2)
        return Finding(number(values.mean() * shown(self.metric).scale), verdict, len(values))


@dataclass(frozen=True)
class Unchanged(Rule):
    """The two controllers' figures are alike."""

    metric: str
    window: str

    def judge(self, evidence: Evidence, scenario: str) -> Finding:
        sides = (evidence.values(scenario, side, self.metric, self.window) for side in (BASELINE, PROPOSED))
        before, after = paired(*sides)
        alike = abs(after.mean() - before.mean()) <= LIKENESS * before.mean()
        return reduction(before, after, 0, shown(self.metric).scale)._replace(verdict=graded(alike))


class Sags(Rule):
    """The baseline stays clearly below the commanded height."""

    def judge(self, evidence: Evidence, scenario: str) -> Finding:
        errors = evidence.values(scenario, BASELINE, "height_mean_error")
        return Finding(number(errors.mean() * 1e3), graded(is_clearly_negative(errors)), len(errors))


@dataclass(frozen=True)
class HelpsMoreThanIn(Rule):
    """The method takes a clearly larger share off the vibration here than in the `other` scenario."""

    other: str

    def judge(self, evidence: Evidence, scenario: str) -> Finding:
        def relative(name: str) -> pd.Series:
            sides = (evidence.values(name, side, "height_vibration") for side in (BASELINE, PROPOSED))
            before, after = paired(*sides)
            return after / before - 1

        here, there = paired(relative(scenario), relative(self.other))
        more = is_clearly_negative(here - there) and is_clearly_negative(here)
        return Finding(f"{here.mean():+.0%} vs {there.mean():+.0%}", graded(more), len(here))


@dataclass(frozen=True)
class Falls(Rule):
    """The baseline falls on most seeds; the method on none."""

    controller: str

    def judge(self, evidence: Evidence, scenario: str) -> Finding:
        fell = evidence.rows(scenario, self.controller)["status"] == "fell"
        verdict = (
            graded(fell.mean() > 0.5, fell.any()) if self.controller == BASELINE else graded(not fell.any())
        )
        return Finding(f"{fell.sum()}/{len(fell)} fell", verdict, len(fell))


class LowersForce(Rule):
    """The peaks of the left front foot's vertical force, as its 95th percentile, are clearly lower."""

    def judge(self, evidence: Evidence, scenario: str) -> Finding:
        def peaks(controller: str) -> pd.Series:
            truths = {seed: trace.truth for seed, trace in evidence.traces(scenario, controller).items()}
            start = evidence.span(scenario)[0]
            forces = {seed: truth["foot_forces"][truth["time"] >= start, 0] for seed, truth in truths.items()}
            return pd.Series({seed: np.percentile(force, 95) for seed, force in forces.items()})

        return reduction(peaks(BASELINE), peaks(PROPOSED), 0.0, 1.0)


@dataclass(frozen=True)
class _OfForecasts(Rule):
    window: str

    def checks(self, evidence: Evidence, scenario: str) -> list[ForecastCheck]:
        traces = evidence.traces(scenario, PROPOSED, self.window).values()
        span = evidence.span(scenario, self.window)
        checks = [check for trace in traces if (check := ForecastCheck.of(trace.log, span))]
        if not checks:
            raise NotMeasured("no forecasts")
        return checks


@dataclass(frozen=True)
class WhiteResiduals(_OfForecasts):
    """Even white noise leaves 5% of its autocorrelations outside ±2/√N, so `WHITE` stands for "all"."""

    share_inside: Callable[[ForecastCheck], float]

    def judge(self, evidence: Evidence, scenario: str) -> Finding:
        checks = self.checks(evidence, scenario)
        with ThreadPoolExecutor() as threads:  # A fit is mostly matrix products, which run side by side.
            inside = float(np.mean(list(threads.map(self.share_inside, checks))))
        return Finding(f"{inside:.0%} of lags", graded(inside >= WHITE, inside >= NEARLY_WHITE), len(checks))


class CloseForecasts(_OfForecasts):
    """The 12-step forecast explains `EXPLAINED` of the variance in every channel, or partly, in some."""

    def judge(self, evidence: Evidence, scenario: str) -> Finding:
        checks = self.checks(evidence, scenario)
        explained = np.mean([check.explained() for check in checks], axis=0)
        close = explained >= EXPLAINED
        text = f"R² {explained.min():.2f} to {explained.max():.2f}"
        return Finding(text, graded(close.all(), close.any()), len(checks))
