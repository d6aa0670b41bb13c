"""The ARMAV(n, m) model and its forecast: equations (3) and (6) to (10) of the paper.

ARMAV stands for autoregressive moving average vector. With r channels and q inputs, the model is

    z_t − Φ₁ z_{t−1} − … − Φ_n z_{t−n} = a_t − Θ₁ a_{t−1} − … − Θ_m a_{t−m} + C u_t

This is equation (3), and without C u_t equation (6). z_t (r,) and u_t (q,) are the deviations of the series
and of the inputs from their means. The residual a_t (r,) is white noise in the units of the series. Φ_l and
Θ_l are (r, r), and C is (r, q). In arrays, time runs down the rows.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.kernels.cholesky import inner
from ...common.kernels.jit import kernel
from .stability import STABLE_RADIUS, root_radius, scale_roots
from .validation import as_inputs, as_series, require_count


@kernel
def _concatenate_lags(matrices: Array) -> Array:
    """Arrange (k, r, r) matrices as [M_k … M₁], (r, k r), to multiply k flattened rows of a series."""
    lags, channels, _ = matrices.shape
    weights = np.empty((channels, lags * channels))
    for lag in range(lags):
        for i in range(channels):
            for j in range(channels):
                weights[i, (lags - 1 - lag) * channels + j] = matrices[lag, i, j]
    return weights


@kernel
def _lag_sum(weights: Array, series: Array, end: int) -> float:
    """One row of Σ M_l x_{t−l}, from the entries of the flattened `series` before `end`."""
    size = min(len(weights), end)
    return inner(weights[len(weights) - size :], series[end - size :], size)


@kernel
def predict_one_step(
    phi: Array, theta: Array, gain: Array, z: Array, a: Array, u: Array, start: int, ahead: bool
) -> None:
    """The one-step prediction, equation (7) with the input term of (3), in place for each t ≥ `start`.

        ẑ_t = Σ Φ_l z_{t−l} − Σ Θ_l a_{t−l} + C u_t

    Every forecast and every residual, offline and online, is computed here. Rows before 0 count as zero.

    Args:
        phi, theta, gain: Φ (n, r, r), Θ (m, r, r) and C (r, q).
        z, a: Deviations from the mean, and residuals, (N, r) each.
        u: Deviations of the inputs from their mean, (N, q).
        start: The first row to compute.
        ahead: If true, write z_t = ẑ_t, equation (9). If false, write a_t = z_t − ẑ_t, equation (8).
    """
    phi_rows, theta_rows, channels = _concatenate_lags(phi), _concatenate_lags(theta), z.shape[1]
    samples, innovations = z.reshape(-1), a.reshape(-1)
    for t in range(start, len(z)):
        for i in range(channels):
            predicted = _lag_sum(phi_rows[i], samples, t * channels) - _lag_sum(
                theta_rows[i], innovations, t * channels
            )
            predicted += inner(gain[i], u[t], u.shape[1])
            if ahead:
                z[t, i] = predicted
            else:
                a[t, i] = z[t, i] - predicted


@kernel
def compute_residuals(phi: Array, theta: Array, gain: Array, z: Array, u: Array, start: int) -> Array:
    """The residuals a_t = z_t − ẑ_t, equation (8), (N, r). Rows before `start` are zero.

    The arguments are those of `predict_one_step`. `online/history.py` has a second form of (8), for the
    newest sample, which also limits outliers.
    """
    a = np.zeros(z.shape)
    predict_one_step(phi, theta, gain, z.copy(), a, u, start, False)
    return a


@kernel
def predict_k_steps(phi: Array, theta: Array, gain: Array, z: Array, a: Array, future: Array) -> Array:
    """The k-step predictions after the last row of `z`, equations (9) and (10), (k, r).

        ẑ_{t+k} = Σ Φ_l ẑ_{t+k−l} − Σ Θ_l â_{t+k−l} + C u_{t+k}

    Future residuals â are zero. Past samples and past residuals keep their values. `future` holds the k
    future input deviations, (k, q). The other arguments are those of `predict_one_step`.
    """
    past, channels = min(len(z), max(len(phi), len(theta))), z.shape[1]
    rows = past + len(future)
    path, innovations, u = (
        np.zeros((rows, channels)),
        np.zeros((rows, channels)),
        np.zeros((rows, gain.shape[1])),
    )
    for t in range(past):
        for i in range(channels):
            path[t, i], innovations[t, i] = z[len(z) - past + t, i], a[len(z) - past + t, i]
    for t in range(past, rows):
        for j in range(u.shape[1]):
            u[t, j] = future[t - past, j]
    predict_one_step(phi, theta, gain, path, innovations, u, past, True)
    return path[past:]


def _empty() -> Array:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Armav:
    """An ARMAV(n, m) model: y_t − Σ Φ_l y_{t−l} = a_t − Σ Θ_l a_{t−l} + C (u_t − ū), y_t = z_t − mean.

    This is the paper's error model, equation (3), with r channels and q inputs. Θ has the opposite sign to
    that of statsmodels. A `series` has shape (samples, r), and `inputs` have shape (samples, q). A series of
    one channel may be one-dimensional, and results then have no channel axis.
    """

    phi: Array  # (n, r, r)
    theta: Array = field(default_factory=_empty)  # (m, r, r)
    input_gain: Array = field(default_factory=_empty)  # C, (r, q)
    mean: Array = field(default_factory=_empty)  # (r,), zero if left out
    input_mean: Array = field(default_factory=_empty)  # ū, (q,), zero if left out

    def __post_init__(self) -> None:
        try:
            parts = {name: np.array(value, dtype=float, order="C") for name, value in vars(self).items()}
        except (TypeError, ValueError):
            raise InputError("a model's coefficients must be rectangular arrays of numbers") from None
        square = [parts[name].shape[-1] for name in ("phi", "theta") if parts[name].ndim == 3]
        r = square[0] if square else max(1, parts["mean"].size)
        n, m, q = (
            parts[name].size // size for name, size in (("phi", r * r), ("theta", r * r), ("input_gain", r))
        )
        shapes = {
            "phi": (n, r, r),
            "theta": (m, r, r),
            "input_gain": (r, q),
            "mean": (r,),
            "input_mean": (q,),
        }
        for name, shape in shapes.items():
            part = parts[name] if parts[name].size else np.zeros(shape)
            if part.shape != shape and not (r == 1 and part.ndim <= 1 and part.size == np.prod(shape)):
                raise InputError(f"`{name}` has shape {part.shape}, but {r} channel(s) need {shape}")
            if not np.isfinite(part).all():
                raise InputError(f"`{name}` has NaN or infinity")
            object.__setattr__(self, name, part.reshape(shape))

    @property
    def order(self) -> tuple[int, int]:
        """The autoregressive order n and the moving-average order m."""
        return len(self.phi), len(self.theta)

    @property
    def channels(self) -> int:
        return len(self.mean)

    @property
    def inputs(self) -> int:
        return len(self.input_mean)

    @property
    def stable(self) -> bool:
        """Whether all roots of Φ lie inside the unit circle, so that forecasts converge."""
        return root_radius(self.phi) < 1

    @property
    def invertible(self) -> bool:
        """Whether all roots of Θ lie inside the unit circle, so that the residual recursion converges."""
        return root_radius(self.theta) < 1

    def shrunk(self, radius: float = STABLE_RADIUS) -> "Armav":
        """A copy with all roots within `radius`.

        The roots of Φ and Θ are scaled by one factor, so roots that cancel still do. Online fits use the
        faster `stability.shrink_roots` instead.
        """
        factor = radius / max(radius, root_radius(self.phi), root_radius(self.theta))
        return replace(self, phi=scale_roots(self.phi, factor), theta=scale_roots(self.theta, factor))

    def residuals(self, series: ArrayLike, inputs: ArrayLike | None = None) -> Array:
        """The residuals a_t, equation (8), (samples − n, r). The first n samples start the recursion."""
        _, _, a = self._filter(series, inputs)
        return _match_dimensions(series, a[len(self.phi) :])

    def predict(self, series: ArrayLike, inputs: ArrayLike | None = None) -> Array:
        """The one-step predictions, equation (7), of all samples but the first n: (samples − n, r)."""
        y, _, a = self._filter(series, inputs)
        return _match_dimensions(series, (self.mean + y - a)[len(self.phi) :])

    def forecast(
        self,
        series: ArrayLike,
        horizon: int = 1,
        inputs: ArrayLike | None = None,
        future_inputs: ArrayLike | None = None,
    ) -> Array:
        """Forecast the `horizon` samples that follow `series`: equations (9) and (10), (horizon, r).

        `future_inputs` has shape (horizon, q). Without it, the inputs stay at their mean.
        """
        require_count("horizon", horizon, 1)
        y, _, a = self._filter(series, inputs)
        future = np.zeros((horizon, self.inputs))
        if future_inputs is not None:
            future = as_inputs(future_inputs, horizon, self.inputs, "future_inputs") - self.input_mean
        return _match_dimensions(
            series, self.mean + predict_k_steps(self.phi, self.theta, self.input_gain, y, a, future)
        )

    def backtest(self, series: ArrayLike, horizon: int, start: int, inputs: ArrayLike | None = None) -> Array:
        """Forecast from every origin from `start` on that has a whole horizon: (origins, horizon, r).

        Entry `[k, j]` is the forecast of sample `start + k + j` from the samples before `start + k`. The
        recorded inputs are used as the future inputs.
        """
        require_count("horizon", horizon, 1)
        require_count("start", start, len(self.phi))
        y, v, a = self._filter(series, inputs)
        if start + horizon > len(y):
            raise InputError(f"the series is too short: {len(y)} samples end before `start` + `horizon`")
        paths = [
            predict_k_steps(self.phi, self.theta, self.input_gain, y[:t], a[:t], v[t : t + horizon])
            for t in range(start, len(y) - horizon + 1)
        ]
        return _match_dimensions(series, self.mean + np.array(paths))

    def _filter(self, series: ArrayLike, inputs: ArrayLike | None) -> tuple[Array, Array, Array]:
        """The centred series, the centred inputs and the residuals, all of full length."""
        y = as_series(series, columns=self.channels) - self.mean
        if len(y) < len(self.phi):
            raise InputError(f"the series is too short: the model needs {len(self.phi)} past samples")
        v = as_inputs(inputs, len(y), self.inputs) - self.input_mean
        return y, v, compute_residuals(self.phi, self.theta, self.input_gain, y, v, len(self.phi))


def _match_dimensions(series: ArrayLike, result: Array) -> Array:
    return result[..., 0] if np.ndim(series) == 1 else result
