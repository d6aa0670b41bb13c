"""The paper's two checks of an error model, made on the forecasts that it gave during an episode."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...controllers.base import ForecastLog

LAGS = 24


@dataclass(frozen=True)
class ForecastCheck:
    """An error signal over one window, beside what was forecast for the same instants."""

    time: Array  # (N,)
    error: Array  # (N, channels)
    inputs: Array  # (N, 12)
    one_step: Array  # (N, channels)
    full_horizon: Array  # (N, channels), made 12 steps earlier

    @classmethod
    def of(cls, log: ForecastLog | None, window: tuple[float, float]) -> "ForecastCheck | None":
        """None if there are no forecasts, or too few in the window to judge."""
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
        """The paper's ρ_l of the one-step residuals a_t, for l = 1 to `LAGS`: (LAGS, channels)."""
        a = self.error - self.one_step
        products = np.array([(a[:-lag] * a[lag:]).mean(axis=0) for lag in range(1, LAGS + 1)])
        return _ratio(products, np.square(a).mean(axis=0))

    def share_inside(self) -> float:
        """Of the autocorrelations, the share within their bounds."""
        return float(np.mean(np.abs(self.autocorrelation()) <= self.bound))

    def explained(self) -> Array:
        """R² of the 12-step forecast per channel: 1 is exact, and 0 is no better than the signal's mean."""
        return 1 - _ratio(np.square(self.error - self.full_horizon).mean(axis=0), self.error.var(axis=0))


def _ratio(numerator: Array, denominator: Array) -> Array:
    return numerator / np.where(denominator > 0, denominator, np.nan)
