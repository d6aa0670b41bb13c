"""Recent samples, split into a running mean and the deviations from it, which the ARMAV models.

The mean follows μ ← μ + g (z − μ), and a forecast continues that update. So an offset causes no bias at any
horizon, and a slow sinusoid is forecast at full amplitude. An outlying residual moves the mean directly and
is kept out of the deviations: otherwise a sudden load would be forecast again one gait cycle later.
"""

import math

import numpy as np

from ....common.arrays import Array
from ....common.kernels.jit import kernel
from ..identification import Coefficients
from ..model import predict_k_steps, predict_one_step

MEAN, NOISE, PEAK = range(3)
"""The rows of `History.levels`: the mean, the residuals' standard deviation and the recent peak deviation."""
NOISE_GAIN = 0.06
JUMP_NOISE_FRACTION = 0.1
"""The fraction of a jump that counts as noise, so that a lasting change of scale is soon accepted."""
PEAK_DECAY = 0.99


class History:
    """The last `length` deviations `z`, input deviations `u` and residuals `a`, newest last."""

    def __init__(self, channels: int, inputs: int, length: int) -> None:
        self.z, self.a = np.zeros((length, channels)), np.zeros((length, channels))
        self.u = np.zeros((length, inputs))
        self.levels, self.input_mean = np.zeros((3, channels)), np.zeros(inputs)
        self.count = 0

    def append(self, model: Coefficients, z: Array, u: Array, gain: float, limit: float, jump: float) -> bool:
        """Append the sample `z` (r,) and its inputs `u` (q,). If not finite, return False and change nothing.

        `gain` is the gain g of the mean. The part of a residual beyond `limit` standard deviations is added
        to the mean with the gain `jump`.
        """
        noise_gain = max(NOISE_GAIN, 1 / (self.count + 1))
        state = (self.z, self.a, self.u, self.levels, self.input_mean)
        accepted = _append(*model, *state, z, u, gain, noise_gain, limit, jump)
        self.count += accepted
        return accepted

    def clear_deviations(self) -> None:
        """Keep only the means. In a cold start, the first deviation is from an arbitrary mean."""
        for values in (self.z, self.a, self.u, self.levels[NOISE], self.levels[PEAK]):
            values.fill(0.0)

    def forecast(self, model: Coefficients, future: Array, gain: float, margin: float) -> Array:
        """Forecast (k, r) for the `future` inputs (k, q). Deviations are limited to `margin` recent peaks."""
        return _forecast(*model, self.z, self.a, self.levels, self.input_mean, future, gain, margin)


@kernel
def _shift(rows: Array) -> None:
    """Move all rows up by one, in place."""
    flat, width = rows.reshape(-1), rows.shape[1]
    later = flat[width:]
    for k in range(len(later)):
        flat[k] = later[k]


@kernel
def _append(
    phi: Array,
    theta: Array,
    input_gain: Array,
    z: Array,
    a: Array,
    u: Array,
    levels: Array,
    input_mean: Array,
    sample: Array,
    inputs: Array,
    gain: float,
    noise_gain: float,
    limit: float,
    jump: float,
) -> bool:
    """The kernel of `History.append`.

    It has the online form of equation (8), a_t = z_t − ẑ_t, which limits outliers. `model.compute_residuals`
    has the plain form. Both take ẑ_t from `predict_one_step`.
    """
    for values in (sample, inputs):
        for value in values:
            if not math.isfinite(value):
                return False
    _shift(z)
    _shift(a)
    _shift(u)
    t = len(z) - 1
    for j in range(len(inputs)):
        u[t, j] = inputs[j] - input_mean[j]
        input_mean[j] += gain * u[t, j]
    predict_one_step(phi, theta, input_gain, z, a, u, t, True)
    for i in range(len(sample)):
        predicted = z[t, i]
        residual = sample[i] - levels[MEAN, i] - predicted
        bound = limit * levels[NOISE, i] if limit < math.inf else limit
        a[t, i] = min(max(residual, -bound), bound)
        z[t, i], excess = predicted + a[t, i], residual - a[t, i]
        levels[MEAN, i] += gain * z[t, i] + jump * excess
        size = math.sqrt(math.pi / 2) * abs(a[t, i]) + JUMP_NOISE_FRACTION * abs(excess)
        levels[NOISE, i] += noise_gain * (size - levels[NOISE, i])
        levels[PEAK, i] = max(PEAK_DECAY * levels[PEAK, i], abs(z[t, i]))
    return True


@kernel
def _forecast(
    phi: Array,
    theta: Array,
    input_gain: Array,
    z: Array,
    a: Array,
    levels: Array,
    input_mean: Array,
    future: Array,
    gain: float,
    margin: float,
) -> Array:
    """The kernel of `History.forecast`: equations (9) and (10) on the deviations, plus the running mean."""
    deviations = np.empty(future.shape)
    for j in range(future.shape[1]):
        mean = input_mean[j]
        for k in range(len(future)):
            deviations[k, j] = future[k, j] - mean
            mean += gain * deviations[k, j]
    path = predict_k_steps(phi, theta, input_gain, z, a, deviations)
    for i in range(z.shape[1]):
        mean = levels[MEAN, i]
        bound = margin * levels[PEAK, i] if margin < math.inf else margin
        for k in range(len(path)):
            deviation = min(max(path[k, i], -bound), bound)
            path[k, i] = mean + deviation
            mean += gain * deviation
    return path
