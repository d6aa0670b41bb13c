"""Refines a first estimate to the conditional maximum of the likelihood, by Levenberg-Marquardt."""

from dataclasses import dataclass

import numpy as np
import scipy

from ...common.arrays import Array
from ...common.kernels.jit import kernel
from .prior import Prior
from .recursion import residuals
from .regression import Coefficients, regressors
from .roots import outer_roots

MIN_ITERATIONS, MAX_ITERATIONS = 2, 40
TOLERANCE = 2e-4
"""The search ends when a step gains less than this per weight, in twice the log-likelihood."""
FREE_RADIUS = 0.9
"""Beyond this, a barrier holds the roots of Θ inside the unit circle, and lets the search slide along it."""
BARRIER = 0.3
BLOCK = 256
"""Samples whose derivatives are held in memory at once."""


@kernel
def _sensitivities(whiten: Array, theta: Array, x: Array, out: Array) -> None:
    """D_t = −∂(L a_t)/∂W = L ⊗ x_t + Σ L Θ_l L⁻¹ D_{t−l}, into `out[m:]`, after the m that came before.

    `whiten` is L, and `theta` holds L Θ_l L⁻¹.
    """
    m, r, columns = len(theta), theta.shape[1], x.shape[1]
    for t in range(len(x)):
        for i in range(r):
            row = out[m + t, i]
            for j in range(r):
                for k in range(columns):
                    row[j * columns + k] = whiten[i, j] * x[t, k]
            for lag in range(m):
                for j in range(r):
                    factor, earlier = theta[lag, i, j], out[m + t - 1 - lag, j]
                    for k in range(len(row)):
                        row[k] += factor * earlier[k]


@dataclass(frozen=True)
class Likelihood:
    """The cost N log det (Σ + prior) of an ARMAV(n, m), over the samples from `start` on."""

    z: Array
    u: Array
    n: int
    m: int
    start: int
    prior: Prior

    def cost(self, weights: Array) -> float:
        """Infinite for a model that is not invertible."""
        model = Coefficients.from_weights(weights, self.n, self.m)
        if not np.isfinite(weights).all() or ((radii := outer_roots(model.theta, FREE_RADIUS)[0]) >= 1).any():
            return np.inf
        a = residuals(*model, self.z, self.u, self.start)[self.start :]
        log_determinant = np.linalg.slogdet(self.covariance(a, weights))[1]
        return float(len(a) * log_determinant + (_barrier(radii)[0] ** 2).sum())

    def covariance(self, a: Array, weights: Array) -> Array:
        """Σ of the residuals `a` plus the prior's cost. A floor keeps it regular when a fit is exact."""
        return a.T @ a / len(a) + np.diag(self.prior.cost(weights) + 1e-14)

    def normal_equations(self, weights: Array) -> tuple[Array, Array]:
        """Gauss-Newton's Σ DᵀΣ⁻¹D and Σ DᵀΣ⁻¹a, with the prior and the barrier."""
        model = Coefficients.from_weights(weights, self.n, self.m)
        a = residuals(*model, self.z, self.u, self.start)
        x = regressors(self.z, a, self.u, self.n, self.m, self.start)[:, : weights.shape[1]].copy()
        a = a[self.start :]
        whiten = np.linalg.inv(np.linalg.cholesky(self.covariance(a, weights)))
        importance = len(a) * (whiten**2).sum(axis=0)
        hessian = self.prior.curvature(importance)
        gradient = (importance[:, None] * self.prior.descent(weights)).ravel()
        derivatives = np.zeros((self.m + BLOCK, len(weights), weights.size))
        theta = whiten @ model.theta @ np.linalg.inv(whiten)
        for first in range(0, len(x), BLOCK):
            block = slice(first, first + BLOCK)
            derivatives[: self.m] = derivatives[BLOCK:]
            _sensitivities(whiten, theta, x[block], derivatives)
            jacobian = derivatives[self.m : self.m + len(x[block])].reshape(-1, weights.size)
            hessian += jacobian.T @ jacobian
            gradient += jacobian.T @ (a[block] @ whiten.T).ravel()
        for radius, by_theta in zip(*outer_roots(model.theta, FREE_RADIUS), strict=True):
            height, slope = _barrier(radius)
            row = np.zeros(weights.shape)
            row[:, self.n * len(row) : (self.n + self.m) * len(row)] = slope * by_theta
            hessian += np.outer(row, row)
            gradient -= height * row.ravel()
        return hessian, gradient

    def parameters(self, weights: Array) -> float:
        """The effective number of parameters: fewer than the weights, where the prior holds them."""
        if not self.prior.ridge.any():
            return weights.size
        a = residuals(*Coefficients.from_weights(weights, self.n, self.m), self.z, self.u, self.start)
        a = a[self.start :]
        held = self.prior.curvature(len(a) * np.diag(np.linalg.inv(self.covariance(a, weights))))
        hessian, _ = self.normal_equations(weights)
        hessian += np.diag(1e-9 * np.diag(hessian) + (np.diag(hessian) == 0))
        return float(weights.size - np.trace(np.linalg.solve(hessian, held)))


def _barrier(radius: Array) -> tuple[Array, Array]:
    """What is squared and added to the cost for a root of Θ, and its slope."""
    return BARRIER * (radius - FREE_RADIUS) / (1 - radius), BARRIER * (1 - FREE_RADIUS) / (1 - radius) ** 2


def iteration_work(observations: int, weights: int) -> float:
    """About how many multiplications an iteration takes. One core does some 1e10 in a second."""
    return float(observations) * weights**2


def refine(likelihood: Likelihood, weights: Array, work: float = np.inf) -> Array:
    """The weights at the minimum of the cost nearest to `weights`, or as near to it as `work` gets.

    Every step keeps the model invertible.
    """
    cost, damping = likelihood.cost(weights), 1e-6
    affordable = work / iteration_work(likelihood.z.size, weights.size)
    for _ in range(int(np.clip(affordable, MIN_ITERATIONS, MAX_ITERATIONS))):
        hessian, gradient = likelihood.normal_equations(weights)
        while True:
            trial = weights + _marquardt_step(hessian, gradient, damping).reshape(weights.shape)
            gain = cost - likelihood.cost(trial)
            if gain > 0:
                break
            damping *= 10
            if damping > 1e4:
                return weights
        weights, cost, damping = trial, cost - gain, max(damping / 10, 1e-12)
        if gain < TOLERANCE * weights.size:
            break
    return weights


def _marquardt_step(hessian: Array, gradient: Array, damping: float) -> Array:
    diagonal = np.diag(hessian)
    try:
        return scipy.linalg.cho_solve(
            scipy.linalg.cho_factor(hessian + np.diag(damping * np.where(diagonal > 0, diagonal, 1))),
            gradient,
        )
    except scipy.linalg.LinAlgError:  # Singular within rounding: no step, so that the damping rises.
        return np.zeros_like(gradient)
