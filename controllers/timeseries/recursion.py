"""The ARMAV recursions, on deviations from the mean. Time runs down the rows.

With r channels and q inputs: `phi` is (n, r, r), `theta` (m, r, r), `gain` (r, q), `z` and `a` (N, r), and
`u` (N, q). All that lies before row 0 counts as zero.
"""

import numpy as np

from ...common.arrays import Array
from ...common.kernels.jit import kernel


@kernel
def one_step(phi: Array, theta: Array, gain: Array, z: Array, a: Array, u: Array, t: int, i: int) -> float:
    """The one-step prediction of channel `i`: ẑ_t = Σ Φ_l z_{t−l} − Σ Θ_l a_{t−l} + C u_t."""
    total = 0.0
    for lag in range(min(len(phi), t)):
        term = 0.0
        for j in range(z.shape[1]):
            term += phi[lag, i, j] * z[t - 1 - lag, j]
        total += term
    for lag in range(min(len(theta), t)):
        for j in range(z.shape[1]):
            total -= theta[lag, i, j] * a[t - 1 - lag, j]
    for j in range(u.shape[1]):
        total += gain[i, j] * u[t, j]
    return total


@kernel
def residuals(phi: Array, theta: Array, gain: Array, z: Array, u: Array, start: int) -> Array:
    """The residual update a_t = z_t − ẑ_t from row `start` on. Earlier residuals are zero."""
    a = np.zeros(z.shape)
    for t in range(start, len(z)):
        for i in range(z.shape[1]):
            a[t, i] = z[t, i] - one_step(phi, theta, gain, z, a, u, t, i)
    return a


@kernel
def k_steps(phi: Array, theta: Array, gain: Array, z: Array, a: Array, future: Array) -> Array:
    """The k-step predictions after the last row of `z`, one per row of the `future` inputs.

    Predictions stand in for future samples. Future residuals are zero, and past ones keep their values.
    """
    past, channels = min(len(z), max(len(phi), len(theta))), z.shape[1]
    rows = past + len(future)
    path, shocks, u = np.zeros((rows, channels)), np.zeros((rows, channels)), np.zeros((rows, gain.shape[1]))
    for t in range(past):
        for i in range(channels):
            path[t, i], shocks[t, i] = z[len(z) - past + t, i], a[len(z) - past + t, i]
    for t in range(past, rows):
        for j in range(u.shape[1]):
            u[t, j] = future[t - past, j]
        for i in range(channels):
            path[t, i] = one_step(phi, theta, gain, path, shocks, u, t, i)
    return path[past:]
