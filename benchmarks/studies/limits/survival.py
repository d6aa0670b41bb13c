"""Fit a survival curve to passes and failures, and choose the levels at which to run the next episodes.

Levels are counted in steps here, from 0 (easiest) to `top`. The probability of passing at step x is

    S(x) = LUCK + (1 − lapse − LUCK) · expit((centre − x) / width),

where `lapse` is the rate of failures that do not depend on the level. The fit is the posterior of (centre,
width, lapse) on a grid. Unlike a maximum-likelihood fit, it exists when passes and failures do not overlap,
as on a deterministic axis, and it is not affected by how the levels were chosen.
"""

import bisect
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from ....common.arrays import Array
from ..bisection import SearchPoint

CONFIDENCE = 0.95
TEMPERING = 0.75
"""The power of the likelihood. Below 1 it widens the interval, because real curves are not logistic."""

# The prior. The centre is uniform, and may lie outside the range.
OVERHANG = 0.25  # fraction of the range, at each end
MIN_CENTRES = 300  # grid points within the range
WIDTHS = np.geomspace(0.008, 0.25, 14)  # fractions of the range, equally likely
SHARP_WIDTH, SHARP_PRIOR = 1e-6, 0.02  # a deterministic threshold
LAPSES = {0.002: 0.6, 0.04: 0.25, 0.15: 0.15}  # each rate with its probability
LUCK = 0.002

TARGETS = (0.5, 0.85, 0.3)
"""The predicted survival at the levels of one round. The outer ones measure the slope and the 90% level."""
MAX_SCAN = 9  # levels of the coarse scan
BAND_TRIES = 4  # a monotonic curve gives this many failures below as many passes less than once in 250


class Outcome(NamedTuple):
    """The level and the result of one episode."""

    step: int
    passed: bool


class Estimate(NamedTuple):
    """A level with its interval, in steps. Values outside 0 to `top` only mean "beyond the range"."""

    value: float
    low: float
    high: float


class SurvivalCurve:
    """The posterior of the survival curve. If there is a band of failure, it describes the band's start."""

    def __init__(self, top: int, outcomes: Sequence[Outcome]) -> None:
        self.band = find_band(outcomes)
        self._outcomes = [o for o in outcomes if self.band is None or o.step <= self.band[0]]
        counts = sorted(Counter(self._outcomes).items())
        log_likelihood = sum(count * _log_probability(top, outcome) for outcome, count in counts)
        self._top, self._weights = top, softmax(_grid(top).log_prior + TEMPERING * log_likelihood)

    def survival(self, step: float) -> float:
        """Return the predicted probability that an episode at `step` passes."""
        return float(np.einsum("i,i", self._weights, _survival(self._top, step)))

    def step_for(self, survival: float) -> int:
        """Return the step whose predicted survival is nearest to `survival`."""
        above = bisect.bisect_left(range(self._top), -survival, lo=1, key=lambda step: -self.survival(step))
        return min((above - 1, above), key=lambda step: abs(self.survival(step) - survival))

    def level(self, survival: float, comparisons: int = 1) -> Estimate:
        """Return the posterior median and interval of the step at which the curve falls to `survival`.

        The upper end is corrected for taking the lowest of several `comparisons` (Bonferroni).
        """
        grid = _grid(self._top)
        fraction = np.minimum((survival - LUCK) / (1 - grid.lapse - LUCK), 1.0)
        steps, tail = grid.centre - grid.width * logit(fraction), (1 - CONFIDENCE) / 2
        quantiles = [0.5, tail, 1 - tail / comparisons]
        value, low, high = np.quantile(steps, quantiles, weights=self._weights, method="inverted_cdf")
        # If passes and failures do not overlap, a deterministic threshold may be anywhere between them.
        last_pass = max((o.step for o in self._outcomes if o.passed), default=-1)
        first_failure = min((o.step for o in self._outcomes if not o.passed), default=self._top + 1)
        if last_pass < first_failure:
            low, high = min(low, last_pass), max(high, first_failure)
            value = min(value, last_pass) if survival > 0.5 else value
        return Estimate(float(value), float(low), float(high))


def worst_level(curves: Sequence[SurvivalCurve], survival: float) -> Estimate:
    """Return the lowest level, with its interval, at which one of `curves` falls to `survival`."""
    return Estimate(*map(min, zip(*(curve.level(survival, len(curves)) for curve in curves), strict=True)))


class _Grid(NamedTuple):
    """The candidate curves, with one entry of each array for each curve."""

    centre: Array
    width: Array
    lapse: Array
    log_prior: Array


@lru_cache(maxsize=128)
def _survival(top: int, step: float) -> Array:
    grid = _grid(top)
    return LUCK + (1 - grid.lapse - LUCK) * expit((grid.centre - step) / grid.width)


@lru_cache(maxsize=128)
def _log_probability(top: int, outcome: Outcome) -> Array:
    survival = _survival(top, outcome.step)
    return np.log(survival if outcome.passed else 1 - survival)


@lru_cache(maxsize=16)
def _grid(top: int) -> _Grid:
    spacing = 1 / math.ceil(MIN_CENTRES / top)  # It divides a step, so no centre is exactly on a level.
    overhang = math.ceil(OVERHANG * top / spacing)
    centres = spacing * (np.arange(-overhang, round(top / spacing) + overhang) + 0.5)
    widths = top * np.array([SHARP_WIDTH, *WIDTHS])
    width_prior = [SHARP_PRIOR, *[(1 - SHARP_PRIOR) / len(WIDTHS)] * len(WIDTHS)]
    centre, width, lapse = np.meshgrid(centres, widths, list(LAPSES), indexing="ij")
    prior = np.broadcast_to(np.outer(width_prior, list(LAPSES.values())), centre.shape)
    return _Grid(centre.ravel(), width.ravel(), lapse.ravel(), np.log(prior).ravel())


def find_band(outcomes: Iterable[Outcome]) -> tuple[int, int] | None:
    """Return a step that always failed and a harder one that always passed, each in `BAND_TRIES` or more."""
    counts = Counter(outcomes)
    sure = [o for o, count in counts.items() if count >= BAND_TRIES and (o.step, not o.passed) not in counts]
    pairs = ((a.step, b.step) for a in sure for b in sure if a.step < b.step and b.passed and not a.passed)
    return min(pairs, default=None)


@dataclass
class SurvivalSearch:
    """Choose `episodes` episodes for each variant. Fill in `passed` for the `pending()` points until done.

    A coarse scan of the whole range comes first. If a level fails below one that passes, both are repeated
    to test for a band of failure. The other episodes follow the fitted curve. Every episode has its own
    seed, which depends only on its number and variant, so all controllers meet the same conditions.
    """

    top: int
    episodes: int
    variants: int = 1
    passed: dict[SearchPoint, bool] = field(default_factory=dict)

    def pending(self) -> list[SearchPoint]:
        """Return the next points to run. They depend only on `passed`, so a search is reproducible."""
        points = []
        for variant in range(self.variants):
            done = [Outcome(p.step, ok) for p, ok in sorted(self.passed.items()) if p.variant == variant]
            numbers = range(len(done), self.episodes)
            for number, step in zip(numbers, self._next_steps(done) if numbers else (), strict=False):
                points.append(SearchPoint(number * self.variants + variant, variant, step))
        return points

    def _next_steps(self, done: list[Outcome]) -> Sequence[int]:
        count = min(MAX_SCAN, self.top + 1, max(2, 1 + self.episodes // 4))
        if not done:
            return [round(self.top * n / (count - 1)) for n in range(count)]
        if (suspect := _suspected_band(done[:count])) and find_band(done) is None:
            contrary = {Outcome(suspect[0], True), Outcome(suspect[1], False)}
            if contrary.isdisjoint(done):
                return suspect
        curve = SurvivalCurve(self.top, done)
        return [curve.step_for(target) for target in TARGETS]


def _suspected_band(scan: Sequence[Outcome]) -> tuple[int, int] | None:
    """Return the first failure of the scan and the middle one of the passes beyond it, if there are any."""
    failure = min((o.step for o in scan if not o.passed), default=math.inf)
    beyond = [o.step for o in scan if o.passed and o.step > failure]
    return (int(failure), beyond[(len(beyond) - 1) // 2]) if beyond else None
