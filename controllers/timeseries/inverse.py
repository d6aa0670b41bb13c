"""First estimates through the inverse function a_t = z_t − I₁z_{t−1} − I₂z_{t−2} − …

Its coefficients I, of shape (p, r, r), are those of a pure AR(p) model, which least squares can fit.
"""

import numpy as np

from ...common.arrays import Array
from .regression import Coefficients
from .roots import confine

INVERTIBLE_RADIUS = 0.95
"""The roots of a first estimate of Θ are kept within this, so that its residuals settle."""


def inverse_order(n: int, m: int) -> int:
    """p = max(n, m) + m."""
    return max(n, m) + m


def theta_from_inverse(inverse: Array, m: int, ridge: float) -> Array:
    """Solve (E − Θ₁B − … − Θ_mB^m) I_j = 0 for the last m values of j, which exceed max(n, m).

    Where the I_j are lost in noise, `ridge` takes Θ to zero.
    """
    p, r, _ = inverse.shape
    if m == 0:
        return np.zeros((0, r, r))
    last = np.arange(p - m, p)
    earlier = inverse[last - np.arange(1, m + 1)[:, None]].transpose(0, 2, 1, 3).reshape(m * r, m * r)
    target = inverse[last].transpose(1, 0, 2).reshape(r, m * r)
    solution = np.linalg.solve(earlier @ earlier.T + ridge * np.eye(m * r), earlier @ target.T)
    return np.ascontiguousarray(solution.reshape(m, r, r).transpose(0, 2, 1), dtype=float)


def phi_from_inverse(inverse: Array, theta: Array, n: int) -> Array:
    """Φ_j = Θ_j − Θ₁I_{j−1} − … − Θ_{j−1}I₁ + I_j."""
    phi = inverse[:n].copy()
    for lag, matrix in enumerate(theta[:n]):
        phi[lag] += matrix
        phi[lag + 1 :] -= matrix @ inverse[: n - lag - 1]
    return phi


def first_estimate(autoregression: Coefficients, n: int, m: int, ridge: float) -> Coefficients:
    """An invertible ARMAV(n, m) from the AR(p) fit of channels that have a similar spread."""
    inverse = autoregression.phi
    theta = confine(theta_from_inverse(inverse, m, ridge), INVERTIBLE_RADIUS)
    if theta is None:
        theta = np.zeros((m, *inverse.shape[1:]))
    return Coefficients(phi_from_inverse(inverse, theta, n), theta, autoregression.gain)
