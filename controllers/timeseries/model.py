"""The ARMAV(n, m) model with an input term."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Array
from ...common.errors import InputError
from . import recursion
from .roots import STABLE_RADIUS, root_radius, scale_roots
from .validation import as_inputs, as_series, require_count


def _none() -> Array:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Armav:
    """y_t − Σ Φ_l y_{t−l} = a_t − Σ Θ_l a_{t−l} + C (u_t − ū), where y_t = z_t − mean.

    This is the paper's error model, with r channels and q inputs. Θ has the opposite sign to statsmodels'.
    Series have shape (samples, r); with one channel they may be flat, and results are then flat too.
    """

    phi: Array  # (n, r, r)
    theta: Array = field(default_factory=_none)  # (m, r, r)
    input_gain: Array = field(default_factory=_none)  # C, (r, q)
    mean: Array = field(default_factory=_none)  # (r,), zero if left out
    input_mean: Array = field(default_factory=_none)  # ū, (q,), zero if left out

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
        """(n, m)."""
        return len(self.phi), len(self.theta)

    @property
    def channels(self) -> int:
        return len(self.mean)

    @property
    def inputs(self) -> int:
        return len(self.input_mean)

    @property
    def stable(self) -> bool:
        """Whether forecasts settle instead of growing."""
        return root_radius(self.phi) < 1

    @property
    def invertible(self) -> bool:
        """Whether the residual recursion forgets its start instead of growing."""
        return root_radius(self.theta) < 1

    def shrunk(self, radius: float = STABLE_RADIUS) -> "Armav":
        """This model with all its roots within `radius`. They shrink alike, so those that cancel still do."""
        factor = radius / max(radius, root_radius(self.phi), root_radius(self.theta))
        return replace(self, phi=scale_roots(self.phi, factor), theta=scale_roots(self.theta, factor))

    def residuals(self, series: ArrayLike, inputs: ArrayLike | None = None) -> Array:
        """The a_t of all samples but the first n, which start the recursion."""
        _, _, a = self._filter(series, inputs)
        return _like(series, a[len(self.phi) :])

    def predict(self, series: ArrayLike, inputs: ArrayLike | None = None) -> Array:
        """The one-step prediction of all samples but the first n, each from those before it."""
        y, _, a = self._filter(series, inputs)
        return _like(series, (self.mean + y - a)[len(self.phi) :])

    def forecast(
        self,
        series: ArrayLike,
        horizon: int = 1,
        inputs: ArrayLike | None = None,
        future_inputs: ArrayLike | None = None,
    ) -> Array:
        """The `horizon` samples that follow `series`. Without `future_inputs`, inputs stay at their mean."""
        require_count("horizon", horizon, 1)
        y, _, a = self._filter(series, inputs)
        future = np.zeros((horizon, self.inputs))
        if future_inputs is not None:
            future = as_inputs(future_inputs, horizon, self.inputs, "future_inputs") - self.input_mean
        return _like(
            series, self.mean + recursion.k_steps(self.phi, self.theta, self.input_gain, y, a, future)
        )

    def backtest(self, series: ArrayLike, horizon: int, start: int, inputs: ArrayLike | None = None) -> Array:
        """Many forecasts: `[k, j]` is that of sample `start + k + j` from those before `start + k`.

        The recorded inputs stand in for the planned ones. The last origin is the last with a whole horizon.
        """
        require_count("horizon", horizon, 1)
        require_count("start", start, len(self.phi))
        y, v, a = self._filter(series, inputs)
        if start + horizon > len(y):
            raise InputError(f"the series is too short: {len(y)} samples end before `start` + `horizon`")
        paths = [
            recursion.k_steps(self.phi, self.theta, self.input_gain, y[:t], a[:t], v[t : t + horizon])
            for t in range(start, len(y) - horizon + 1)
        ]
        return _like(series, self.mean + np.array(paths))

    def _filter(self, series: ArrayLike, inputs: ArrayLike | None) -> tuple[Array, Array, Array]:
        """The centred series, the centred inputs and the residuals, all of full length."""
        y = as_series(series, columns=self.channels) - self.mean
        if len(y) < len(self.phi):
            raise InputError(f"the series is too short: the model looks back {len(self.phi)} samples")
        v = as_inputs(inputs, len(y), self.inputs) - self.input_mean
        return y, v, recursion.residuals(self.phi, self.theta, self.input_gain, y, v, len(self.phi))


def _like(series: ArrayLike, result: Array) -> Array:
    return result[..., 0] if np.ndim(series) == 1 else result
