"""One online fit of a window of samples, in stages that each take a fraction of a control step.

1. Fit the inverse function, equations (15) and (16). Then derive Θ and Φ by (14) and (13), unless
   `estimator="residuals"`, which is the default of `armav`.
2. Regress on the residuals of that estimate, unless `estimator="inverse"` or m = 0.
3. Shrink the roots, to make the model stable and invertible.
"""

import math
from functools import lru_cache

import numpy as np

from ....common.arrays import Array
from ....common.kernels.jit import kernel
from ..identification import (
    INVERTIBLE_RADIUS,
    Coefficients,
    initial_estimate,
    inverse_order,
    least_squares,
    regressors,
)
from ..model import compute_residuals
from ..order_selection import Order, Score, residual_check
from ..stability import STABLE_RADIUS, shrink_roots
from .settings import OnlineSettings

THETA_RIDGE = 0.03
"""The ridge in equation (14). Inverse coefficients far below its square root do not affect Θ."""
MIN_RESIDUAL_VARIANCE = 0.01
"""A lower bound on the variance of the inverse function's residuals, for the ridge on Θ.

The residuals of a noiseless signal are a small copy of it, and a regression on them would give a very
large Θ.
"""
DRIFT_SIZE = 10.0
"""The size of the synthetic deviation in `_drift`, in standard deviations of the noise."""

RidgeSettings = tuple[float, float, int, float, float]
"""`ridge`, `cross_ridge`, `cross_lags`, `input_ridge` and the lower bound on the residual variance."""


class Window:
    """A copy of the recent deviations `z` (N, r), scaled to unit RMS, and of the inputs `u` (N, q).

    The rows before `start` are used only as lags. `noise` is the residuals' standard deviation, (r,), and
    `floor` is the setting `noise_floor`. The offline counterpart is `offline.StandardisedSeries`.
    """

    def __init__(self, z: Array, u: Array, start: int, noise: Array, floor: float) -> None:
        spread = np.sqrt(np.einsum("ti,ti->i", z, z) / len(z))
        self.spread = np.where(spread > 1e-100, spread, 1.0)
        self.z, self.u, self.start = z / self.spread, u.copy(), start
        self.noise_fraction = np.minimum((noise / self.spread) ** 2 + floor, 1.0)

    def to_signal_units(self, fit: Coefficients) -> Coefficients:
        return _rescale(fit, self.spread)

    def residuals(self, fit: Coefficients) -> Array:
        return compute_residuals(*fit, self.z, self.u, self.start)[self.start :]

    def fits_better(self, fit: Coefficients, active: Coefficients) -> bool:
        """Whether the RSS of `fit` is at most that of `active`, which is in the signal's units."""
        return _rss(self.residuals(fit)) <= _rss(self.residuals(_rescale(active, 1 / self.spread)))


def _rescale(fit: Coefficients, scale: Array) -> Coefficients:
    """The same model for a signal that is `scale` times as large."""
    ratios = scale[:, None] / scale
    return Coefficients(ratios * fit.phi, ratios * fit.theta, scale[:, None] * fit.gain)


def _rss(a: Array) -> float:
    """The geometric mean of the channels' sums of squares."""
    return math.prod((np.einsum("ti,ti->i", a, a) + 1e-8 * len(a)) ** (1 / a.shape[1]))


@kernel
def _ridge(
    a: Array, noise_fraction: Array, order: Order, rows: int, prior: RidgeSettings, out: Array
) -> None:
    """Write the ridge on [Φ, Θ, C] into `out`: small on a channel's own lags, and large on the others'.

    The ridge on Φ falls with the noise, so that a clean signal is fitted closely. `a` holds the regressors of
    Θ, (N, r). The offline counterpart is `offline.Prior`.
    """
    own, cross, cross_lags, on_inputs, min_variance = prior
    (n, m), channels = order, len(noise_fraction)
    out[:] = on_inputs
    for j in range(channels):
        variance = 1e-30
        for t in range(len(a)):
            variance += a[t, j] ** 2 / rows
        for i in range(channels):
            for block in range(n + m):
                lag = block if block < n else block - n
                scale = noise_fraction[i] if block < n else max(min_variance / variance, 1.0)
                ridge = own if i == j else cross if lag < cross_lags else math.inf
                out[i, block * channels + j] = ridge * scale / rows


@lru_cache(maxsize=256)
def _drift(channels: int, lags: int, width: int, persistence: float) -> Array:
    """One synthetic regression row per channel, in which a constant deviation persists.

    Fitted to a gait alone, a model learns that a cycle sums to zero, and then forecasts a rising load with
    the wrong sign. The offline counterpart is `offline.Prior.drift`.
    """
    rows = np.zeros((channels, width))
    rows[:, : lags * channels] = np.tile(np.eye(channels), lags)
    rows[:, -channels:] = persistence * np.eye(channels)
    return DRIFT_SIZE * rows


class WindowFit:
    """A fit in stages. Call `advance` until `done`. `result` is then stable and invertible, or None.

    Only a `scored` fit counts its parameters, because that doubles the cost of a regression.
    """

    result: Coefficients | None = None

    def __init__(self, window: Window, order: Order, settings: OnlineSettings, scored: bool = False) -> None:
        self.window, self.order, self.settings, self.scored = window, order, settings, scored
        refined = order[1] and settings.estimator != "inverse"
        self._stages = (
            [self._stabilise, self._refine, self._fit_inverse_function]
            if refined
            else [self._stabilise, self._fit_inverse_function]
        )

    @property
    def done(self) -> bool:
        return not self._stages

    def advance(self) -> None:
        self._stages.pop()()

    def score(self) -> Score:
        """Score the fit for the F-test. A rejected fit is scored as a model that predicts zero.

        The RSS uses the diagonal of the residual covariance. The offline `StandardisedSeries.score` uses its
        determinant.
        """
        window = self.window
        a = window.z[window.start :] if self.result is None else window.residuals(self.result)
        return Score(self.order, _rss(a), self._parameters, a.size, residual_check(a).white)

    def _fit_inverse_function(self) -> None:
        """Fit equation (15), and apply (14) and (13) unless `estimator="residuals"`."""
        self._estimate = self._regress(self.window.z, inverse_order(*self.order), 0)
        if self.settings.estimator != "residuals":
            self._estimate = initial_estimate(self._estimate, *self.order, THETA_RIDGE)

    def _refine(self) -> None:
        """Fit Φ, Θ and C by linear regression, with the residuals of the estimate as regressors."""
        window = self.window
        a = compute_residuals(*self._estimate, window.z, window.u, window.start)
        self._estimate = self._regress(a, *self.order)

    def _stabilise(self) -> None:
        phi, theta, gain = self._estimate
        stable, invertible = shrink_roots(phi, STABLE_RADIUS), shrink_roots(theta, INVERTIBLE_RADIUS)
        if stable is not None and invertible is not None and np.isfinite(gain).all():
            self.result = Coefficients(stable, invertible, gain)

    def _regress(self, a: Array, n: int, m: int) -> Coefficients:
        window, settings = self.window, self.settings
        rows = regressors(window.z, a, window.u, n, m, window.start)
        on_inputs = settings.input_ridge if settings.use_inputs else math.inf
        min_variance = MIN_RESIDUAL_VARIANCE if settings.estimator == "residuals" else 0.0
        prior = (
            float(settings.ridge),
            float(settings.cross_ridge),
            settings.cross_lags,
            float(on_inputs),
            min_variance,
        )
        channels = len(window.spread)
        ridge = np.empty((channels, rows.shape[1] - channels))
        _ridge(a, window.noise_fraction, (n, m), len(rows), prior, ridge)
        if settings.persistence is not None:
            drift = _drift(channels, n, rows.shape[1], settings.persistence)
            rows = np.vstack([rows, drift * np.sqrt(window.noise_fraction)[:, None]])
        count = self.scored and len(self._stages) == 1
        weights, self._parameters = least_squares(rows, ridge, count)
        return Coefficients.from_weights(weights, n, m)
