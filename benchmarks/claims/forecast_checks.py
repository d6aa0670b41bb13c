"""The paper's two checks of an error model: white residuals and accurate forecasts."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...controllers.base import ForecastLog
from .criteria import SAME, SMALLER, Assessment, Criterion, judge_condition
from .evidence import PROPOSED, Evidence, NotMeasured

LAGS = 24

MIN_INSIDE = 0.9  # minimum fraction of autocorrelations within their bounds
MIN_R_SQUARED = 0.5  # minimum R² of a forecast that counts as close


@dataclass(frozen=True)
class ForecastCheck:
    """An error signal over one window, and the forecasts that were made for the same instants."""

    time: Array  # (N,)
    error: Array  # (N, channels)
    inputs: Array  # (N, 12)
    one_step: Array  # (N, channels)
    full_horizon: Array  # (N, channels), made 12 steps earlier

    @classmethod
    def of(cls, log: ForecastLog | None, window: tuple[float, float]) -> "ForecastCheck | None":
        """Extract a `window` (start and end, s) from a log. None if it has too few forecasts."""
        if log is None or log.forecast is None:
            return None
        horizon = log.forecast.shape[1]
        steps = np.flatnonzero((log.time >= window[0]) & (log.time <= window[1]))
        steps = steps[steps >= horizon]
        if len(steps) <= 2 * LAGS:
            return None
        return cls(
            log.time[steps],
            log.error[steps],
            log.inputs[steps],
            log.forecast[steps - 1, 0],
            log.forecast[steps - horizon, -1],
        )

    @property
    def bound(self) -> float:
        """2/√N. About 95% of the autocorrelations of white noise lie within it."""
        return 2 / len(self.time) ** 0.5

    def autocorrelation(self) -> Array:
        """Return the autocorrelation of the one-step residuals a_t, shape (LAGS, channels).

        ρ_l = mean(a_t a_{t+l}) / mean(a_t²) for l = 1 to `LAGS`, as in equation (18) of the paper.
        """
        a = self.error - self.one_step
        products = np.array([(a[:-lag] * a[lag:]).mean(axis=0) for lag in range(1, LAGS + 1)])
        return _ratio(products, np.square(a).mean(axis=0))

    def fraction_inside(self) -> float:
        """Return the fraction of autocorrelations that lie within ±`bound`."""
        return float(np.mean(np.abs(self.autocorrelation()) <= self.bound))

    def explained(self) -> Array:
        """Return R² of the 12-step forecast per channel: 1 is exact, 0 is as good as the mean."""
        return 1 - _ratio(np.square(self.error - self.full_horizon).mean(axis=0), self.error.var(axis=0))


def _ratio(numerator: Array, denominator: Array) -> Array:
    return numerator / np.where(denominator > 0, denominator, np.nan)


@dataclass(frozen=True)
class _ForecastCriterion(Criterion):
    window: str

    def checks(self, evidence: Evidence, scenario: str) -> list[ForecastCheck]:
        traces = evidence.traces(scenario, PROPOSED, self.window).values()
        span = evidence.span(scenario, self.window)
        checks = [check for trace in traces if (check := ForecastCheck.of(trace.log, span))]
        if not checks:
            raise NotMeasured("no forecasts")
        return checks


class WhiteResiduals(_ForecastCriterion):
    """The residuals of the online forecasts are white.

    The paper has all lags within the bounds. Even white noise has 5% outside, so `MIN_INSIDE` is required.
    """

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        checks = self.checks(evidence, scenario)
        inside = float(np.mean([check.fraction_inside() for check in checks]))
        return Assessment(f"{inside:.0%} of lags", judge_condition(inside >= MIN_INSIDE), "", len(checks))


class CloseForecasts(_ForecastCriterion):
    """The 12-step forecast has R² > 0 in every channel and, quantitatively, R² ≥ `MIN_R_SQUARED`."""

    is_quantitative = True

    def judge(self, evidence: Evidence, scenario: str) -> Assessment:
        checks = self.checks(evidence, scenario)
        explained = np.mean([check.explained() for check in checks], axis=0)
        text, worst = f"R² {explained.min():.2f} to {explained.max():.2f}", explained.min()
        return Assessment(
            text, judge_condition(worst > 0), SAME if worst >= MIN_R_SQUARED else SMALLER, len(checks)
        )
