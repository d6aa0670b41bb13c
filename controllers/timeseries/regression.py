"""The model as a regression: z_t = W x_t + a_t, with W = [Φ₁ … Φ_n, Θ₁ … Θ_m, C] of shape (r, columns)."""

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.kernels.jit import kernel


class Coefficients(NamedTuple):
    """Φ, Θ and C, in the order that the recursions take them."""

    phi: Array
    theta: Array
    gain: Array

    @classmethod
    def from_weights(cls, weights: Array, n: int, m: int) -> "Coefficients":
        r = len(weights)
        lags = weights[:, : (n + m) * r].reshape(r, n + m, r).transpose(1, 0, 2).copy()
        return cls(lags[:n], lags[n:], weights[:, (n + m) * r :].copy())

    def weights(self) -> Array:
        return np.hstack([*self.phi, *self.theta, self.gain])


@kernel
def regressors(z: Array, a: Array, u: Array, n: int, m: int, start: int) -> Array:
    """One row per sample from `start` on: x_t = [z_{t−1} … z_{t−n}, −a_{t−1} … −a_{t−m}, u_t], then z_t."""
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


def least_squares(rows: Array, ridge: Array) -> tuple[Array, float]:
    """The weights W that fit the `rows` of `regressors`, and the effective number of parameters in them.

    `ridge` has the shape of W. Each entry is a share of its regressor's sum of squares, so units do not
    matter, and infinity holds that weight at zero.
    """
    return _ridge_regression(rows.T @ rows, ridge)


@kernel
def _ridge_regression(gram: Array, ridge: Array) -> tuple[Array, float]:
    """Solve (G + Λ) w = Xᵀz for each channel, and add up the traces of the hat matrices."""
    channels, columns = ridge.shape
    weights, parameters = np.zeros(ridge.shape), 0.0
    used = np.empty(columns, dtype=np.int64)
    for channel in range(channels):
        size = 0
        for column in range(columns):
            if ridge[channel, column] < math.inf and gram[column, column] > 1e-200:
                used[size] = column
                size += 1
        system = np.empty((size, size))
        for i in range(size):
            for j in range(size):
                system[i, j] = gram[used[i], used[j]]
            system[i, i] *= 1 + ridge[channel, used[i]]
        _invert(system)
        for i in range(size):
            for j in range(size):
                weights[channel, used[i]] += system[i, j] * gram[used[j], columns + channel]
            parameters += 1 - ridge[channel, used[i]] * gram[used[i], used[i]] * system[i, i]
    return weights, parameters


@kernel
def _invert(matrix: Array) -> None:
    """Invert a positive definite matrix in place, by Gauss-Jordan elimination."""
    size = len(matrix)
    pivot_row = np.empty(size)
    for k in range(size):
        pivot, matrix[k, k] = matrix[k, k], 1.0
        for j in range(size):
            pivot_row[j] = matrix[k, j] / pivot
        for i in range(size):
            factor, matrix[i, k] = matrix[i, k], 0.0
            for j in range(size):
                matrix[i, j] -= factor * pivot_row[j]
        for j in range(size):
            matrix[k, j] = pivot_row[j]
