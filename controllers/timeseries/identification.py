"""Identification of Φ, Θ and C through the inverse function: equations (11) to (16) of the paper.

    a_t = z_t − I₁ z_{t−1} − I₂ z_{t−2} − …                                  (11)

Its coefficients I, (p, r, r), are those of a pure AR(p) model, equation (15). The steps are:

1. `inverse_order` gives p, equation (16).
2. `regressors` and `least_squares` fit I, equation (15).
3. `theta_from_inverse` gives Θ, equation (14), and `phi_from_inverse` gives Φ, equation (13). Both follow
   from (12), which substitutes (11) into the model.

Step 3 does not run in the default `armav` controller: its `learning.estimator="residuals"` regresses on the
residuals of step 2 instead. Set `learning.estimator` to `inverse` or `refined` to run it. Offline fits always
run it, for their initial estimate.

E is the identity matrix, and B is the backshift operator: B I_j = I_{j−1}.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array, IntArray
from ...common.kernels.cholesky import factor, inner, substitute
from ...common.kernels.jit import kernel
from .stability import shrink_roots

INVERTIBLE_RADIUS = 0.95
"""The largest modulus of a root of Θ in an initial estimate, so that its residuals converge."""


class Coefficients(NamedTuple):
    """Φ (n, r, r), Θ (m, r, r) and C (r, q), in the order of the arguments of `predict_one_step`.

    As a regression, the model is z_t = W x_t + a_t, with the weights W = [Φ₁ … Φ_n, Θ₁ … Θ_m, C].
    """

    phi: Array
    theta: Array
    gain: Array

    @classmethod
    def from_weights(cls, weights: Array, n: int, m: int) -> "Coefficients":
        """Split the weights W, (r, (n + m) r + q)."""
        r = len(weights)
        lags = weights[:, : (n + m) * r].reshape(r, n + m, r).transpose(1, 0, 2).copy()
        return cls(lags[:n], lags[n:], weights[:, (n + m) * r :].copy())

    def weights(self) -> Array:
        """The weights W, (r, (n + m) r + q)."""
        return np.hstack([*self.phi, *self.theta, self.gain])


@kernel
def regressors(z: Array, a: Array, u: Array, n: int, m: int, start: int) -> Array:
    """The rows [x_t, z_t] of the regression z_t = W x_t + a_t, for each t ≥ `start`.

        x_t = [z_{t−1} … z_{t−n}, −a_{t−1} … −a_{t−m}, u_t]

    With n = p and m = 0, this is equation (15) with an input term. `z` and `a` are (N, r), and `u` is (N, q).
    The result is (N − start, (n + m + 1) r + q).
    """
    r, q = z.shape[1], u.shape[1]
    rows = np.zeros((len(z) - start, (n + m + 1) * r + q))
    for t in range(start, len(z)):
        row = rows[t - start]
        for j in range(r):
            for lag in range(min(n, t)):
                row[lag * r + j] = z[t - 1 - lag, j]
            for lag in range(min(m, t)):
                row[(n + lag) * r + j] = -a[t - 1 - lag, j]
            row[(n + m) * r + q + j] = z[t, j]
        for j in range(q):
            row[(n + m) * r + j] = u[t, j]
    return rows


def least_squares(rows: Array, ridge: Array, count: bool = False) -> tuple[Array, float]:
    """Ridge regression: solve (XᵀX + Λ) w = Xᵀz for the weights w of each channel.

    Args:
        rows: [X, z], from `regressors`.
        ridge: Λ as a fraction of the diagonal of XᵀX, so that units do not matter, with the shape of W.
            Infinity fixes a weight at zero.
        count: Whether to compute the effective number of parameters, tr (XᵀX + Λ)⁻¹XᵀX.

    Returns:
        W, and that number summed over the channels, or 0. A channel with singular equations gets zero
            weights.
    """
    weights = np.zeros(ridge.shape)
    return weights, _solve(rows.T @ rows, ridge, count, weights)


@kernel
def _solve(gram: Array, ridge: Array, count: bool, weights: Array) -> float:
    parameters = 0.0
    for channel in range(len(ridge)):
        system, solution, penalty, used = _normal_equations(gram, ridge[channel], channel)
        factor(system)
        substitute(system, solution)
        if math.isfinite(inner(solution, solution, len(used))):
            for i in range(len(used)):
                weights[channel, used[i]] = solution[i]
            parameters += len(used) - _parameters_removed(system, penalty) if count else 0.0
    return parameters


@kernel
def _normal_equations(gram: Array, ridge: Array, channel: int) -> tuple[Array, Array, Array, IntArray]:
    """One channel's XᵀX + Λ (lower triangle), Xᵀz, the diagonal of Λ, and the columns in use."""
    used, size = np.empty(len(ridge), dtype=np.int64), 0
    for column in range(len(ridge)):
        if ridge[column] < math.inf and gram[column, column] > 1e-200:
            used[size] = column
            size += 1
    system, target, penalty = np.empty((size, size)), np.empty(size), np.empty(size)
    for i in range(size):
        for j in range(i + 1):
            system[i, j] = gram[used[i], used[j]]
        target[i], penalty[i] = gram[used[i], len(ridge) + channel], ridge[used[i]] * system[i, i]
        system[i, i] += penalty[i]
    return system, target, penalty, used[:size]


@kernel
def _parameters_removed(lower: Array, penalty: Array) -> float:
    """tr (XᵀX + Λ)⁻¹Λ, from the Cholesky factor L of XᵀX + Λ, one column of L⁻¹ at a time."""
    total, column = 0.0, np.empty(len(penalty))
    for j in range(len(penalty)):
        for i in range(j, len(penalty)):
            column[i - j] = ((i == j) - inner(lower[i, j:], column, i - j)) / lower[i, i]
        total += penalty[j] * inner(column, column, len(penalty) - j)
    return total


def inverse_order(n: int, m: int) -> int:
    """The number of inverse coefficients to fit, equation (16): p = max(n, m) + m."""
    return max(n, m) + m


def theta_from_inverse(inverse: Array, m: int, ridge: float) -> Array:
    """Θ, (m, r, r), from equation (14): (E − Θ₁B − … − Θ_mB^m) I_j = 0 for j > max(n, m).

    In `armav`, this runs only if `learning.estimator` is `inverse` or `refined`, and not by default.

    Args:
        inverse: I₁ … I_p, (p, r, r). The last m values of j give the equations.
        m: The moving-average order.
        ridge: Regularisation, which takes Θ to zero where the I_j are no larger than their noise.
    """
    p, r, _ = inverse.shape
    if m == 0:
        return np.zeros((0, r, r))
    last = np.arange(p - m, p)
    # With X = [I_{j−l}], a block row for each l, and Y = [I_j], equation (14) is [Θ₁ … Θ_m] X = Y.
    x = inverse[last - np.arange(1, m + 1)[:, None]].transpose(0, 2, 1, 3).reshape(m * r, m * r)
    y = inverse[last].transpose(1, 0, 2).reshape(r, m * r)
    solution = np.linalg.solve(x @ x.T + ridge * np.eye(m * r), x @ y.T)
    return np.ascontiguousarray(solution.reshape(m, r, r).transpose(0, 2, 1), dtype=float)


def phi_from_inverse(inverse: Array, theta: Array, n: int) -> Array:
    """Φ, (n, r, r), from equation (13): Φ_j = Θ_j − Θ₁I_{j−1} − … − Θ_{j−1}I₁ + I_j.

    `inverse` is I, (p, r, r), and `theta` is Θ, (m, r, r), with Θ_j = 0 for j > m. In `armav`, this runs only
    if `learning.estimator` is `inverse` or `refined`, and not by default.
    """
    phi = inverse[:n].copy()
    for lag, theta_l in enumerate(theta[:n]):
        phi[lag] += theta_l
        phi[lag + 1 :] -= theta_l @ inverse[: n - lag - 1]
    return phi


def initial_estimate(autoregression: Coefficients, n: int, m: int, ridge: float) -> Coefficients:
    """An invertible ARMAV(n, m) from an AR(p) fit, by equations (14) and (13).

    The channels must have similar variances. `ridge` is that of `theta_from_inverse`.
    """
    inverse = autoregression.phi
    theta = shrink_roots(theta_from_inverse(inverse, m, ridge), INVERTIBLE_RADIUS)
    if theta is None:
        theta = np.zeros((m, *inverse.shape[1:]))
    return Coefficients(phi_from_inverse(inverse, theta, n), theta, autoregression.gain)
