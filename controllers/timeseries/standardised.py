"""One recorded series, scaled to unit variance, and its fit at any order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Array
from ...common.errors import InputError
from .checks import Score, residual_check
from .inverse import first_estimate, inverse_order
from .model import Armav
from .prior import Prior
from .recursion import residuals
from .refinement import Likelihood, iteration_work, refine
from .regression import Coefficients, least_squares, regressors
from .validation import as_inputs, as_series, constant_columns, require_variation

ROUNDING_RIDGE = 1e-9
"""Keeps collinear regressors solvable."""
THETA_RIDGES = (1e-8, 1e-3, 1e-1, 1e3)
"""The first estimate of Θ is tried with each: from the exact solution, which is often wild, down to zero."""


class Fit(NamedTuple):
    coefficients: Coefficients
    likelihood: Likelihood


class Standardised:
    """A series and its inputs at zero mean and unit variance. A last input of ones carries the intercept."""

    def __init__(self, series: ArrayLike, inputs: ArrayLike | None, ridge: float, input_ridge: float) -> None:
        z = as_series(series)
        require_variation(z)
        u = as_inputs(inputs, len(z))
        for name, value in (("ridge", ridge), ("input_ridge", input_ridge)):
            if not 0 <= value < np.inf:
                raise InputError(f"`{name}` must be zero or more, not {value}")
        self.ridge, self.input_ridge = ridge, input_ridge
        self.mean, self.spread = z.mean(axis=0), z.std(axis=0)
        self.input_mean, self.input_spread = u.mean(axis=0), u.std(axis=0)
        self.input_spread[constant_columns(u)] = np.inf
        self.z = (z - self.mean) / self.spread
        self.u = np.column_stack([(u - self.input_mean) / self.input_spread, np.ones(len(z))])

    def needs(self, n: int, m: int, samples_per_weight: int = 1) -> int:
        """How many samples an ARMAV(n, m) takes. Under a ridge, only a channel's own lags count."""
        p, q, r = inverse_order(n, m), self.u.shape[1], 1 if self.ridge else len(self.mean)
        return max(p + p * r + q + len(self.mean), n + samples_per_weight * ((n + m) * r + q))

    def work(self, n: int, m: int) -> float:
        """Of one iteration of an ARMAV(n, m)."""
        r = len(self.mean)
        return iteration_work(self.z.size, r * ((n + m) * r + self.u.shape[1]))

    def require(self, n: int, m: int, samples_per_weight: int = 1) -> None:
        if len(self.z) < (needed := self.needs(n, m, samples_per_weight)):
            raise InputError(
                f"the series is too short: ARMAV({n}, {m}) on {len(self.mean)} channel(s) needs at least "
                f"{needed} samples, and there are {len(self.z)}"
            )

    def fit(self, n: int, m: int, start: int, neighbour: Fit | None = None, work: float = np.inf) -> Fit:
        """Refine the inverse function's estimate, or the fit of a `neighbour` order if that is better."""
        autoregression, noise = self._autoregression(inverse_order(n, m), start)
        likelihood = Likelihood(self.z, self.u, n, m, start, self._prior(n, m, noise))
        guesses = [first_estimate(autoregression, n, m, ridge) for ridge in THETA_RIDGES]
        if neighbour is not None:
            phi, theta, gain = neighbour.coefficients
            guesses.append(Coefficients(_resize(phi, n), _resize(theta, m), gain))
        best = min((guess.weights() for guess in guesses), key=likelihood.cost)
        return Fit(Coefficients.from_weights(refine(likelihood, best, work), n, m), likelihood)

    def _autoregression(self, p: int, start: int) -> tuple[Coefficients, Array]:
        """The AR(p) fit, and the variance of its residuals."""
        rows, r = regressors(self.z, self.z, self.u, p, 0, max(p, start)), len(self.mean)
        weights, _ = least_squares(rows, self._prior(p, 0, np.ones(r)).ridge + ROUNDING_RIDGE)
        noise = (rows[:, -r:] - rows[:, :-r] @ weights.T).var(axis=0) + 1e-14
        return Coefficients.from_weights(weights, p, 0), noise

    def _prior(self, n: int, m: int, noise: Array) -> Prior:
        return Prior.of(n, m, noise, len(self.input_mean), self.ridge, self.input_ridge)

    def score(self, fit: Fit) -> Score:
        """The RSS is N det(Σ)^(1/r), in the series' own units: with one channel, the plain sum of squares.

        It includes the prior's cost, as the fit does. Otherwise a larger order could score worse.
        """
        coefficients, likelihood = fit
        a = residuals(*coefficients, self.z, self.u, likelihood.start)[likelihood.start :]
        weights = coefficients.weights()
        log_determinant = (
            np.linalg.slogdet(likelihood.covariance(a, weights))[1] + 2 * np.log(self.spread).sum()
        )
        rss = float(len(a) * np.exp(log_determinant / a.shape[1]))
        parameters = likelihood.parameters(weights)
        return Score((likelihood.n, likelihood.m), rss, parameters, a.size, residual_check(a).white)

    def model(self, fit: Fit) -> Armav:
        """`fit` in the series' own units."""
        phi, theta, gain = fit.coefficients
        units = self.spread[:, None] / self.spread
        offset = np.linalg.lstsq(np.eye(len(units)) - phi.sum(axis=0), gain[:, -1], rcond=1e-10)[0]
        input_gain = self.spread[:, None] * gain[:, :-1] / self.input_spread
        return Armav(
            units * phi, units * theta, input_gain, self.mean + self.spread * offset, self.input_mean
        )


def _resize(matrices: Array, lags: int) -> Array:
    return np.concatenate([matrices, np.zeros((lags, *matrices.shape[1:]))])[:lags]
