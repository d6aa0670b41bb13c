"""Offline fitting of a recorded series: at a given order, or at the order that the F-test selects.

The series is standardised, the inverse function gives an initial estimate (`identification.py`), and
Levenberg-Marquardt refines it to the maximum of the conditional likelihood, with an optional prior.
`sirius-bench fit` uses this. Controllers fit online instead: see `online/`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.kernels.jit import kernel
from .identification import Coefficients, initial_estimate, inverse_order, least_squares, regressors
from .model import Armav, compute_residuals
from .order_selection import (
    Autocorrelation,
    Order,
    OrderSearch,
    OrderStep,
    Score,
    autocorrelation,
    residual_check,
)
from .stability import outer_roots
from .validation import as_inputs, as_series, constant_columns, require_count, require_variation

CROSS_FACTOR = 300.0
"""The ratio of the ridge on another channel's lags to that on a channel's own lags."""
MA_FACTOR = 100.0
"""The ratio of the ridge on Θ to that on Φ. Roots of Θ near the unit circle amplify new disturbances."""
MIN_NOISE_VARIANCE = 0.01
"""A lower bound on the residual variance. Without it, a noiseless signal leaves Θ unregularised."""
DRIFT_FACTOR = 30.0
PERSISTENCE = 0.9
"""The fraction of a constant deviation that the prior expects to persist for one step.

Its weight is the ridge times `DRIFT_FACTOR`.
"""


@dataclass(frozen=True)
class Prior:
    """Regularisation of the offline fit: a quadratic cost on each channel's weights.

    An unregularised fit of a clean periodic signal can have very large gains between channels, and can
    forecast a changed load with the wrong sign. It fits the data equally well, but in closed loop the robot
    falls.

    The cost is added to the residual variance, on a scale where the series has variance 1. The online
    counterparts are `_ridge` and `_drift` in `online/window_fit.py`.
    """

    ridge: Array  # (r, columns), on each weight
    drift: Array  # (r, columns): synthetic regressors, each with a constant deviation in one channel
    drift_target: Array  # (r, r): the samples that follow them

    @classmethod
    def for_order(
        cls, n: int, m: int, noise: Array, inputs: int, ridge: float, input_ridge: float
    ) -> "Prior":
        """The prior on [Φ, Θ, C, intercept], for residuals of about the variance `noise`, (r,)."""
        own, size = np.eye(len(noise)), np.sqrt(DRIFT_FACTOR * ridge)
        on_phi = ridge * np.where(own, 1, CROSS_FACTOR)
        on_theta = ridge * np.where(own, MA_FACTOR * np.maximum(noise, MIN_NOISE_VARIANCE), CROSS_FACTOR)
        on_inputs = np.tile([*[input_ridge] * inputs, 0.0], (len(own), 1))
        drift = np.hstack([*[own] * n, *[(PERSISTENCE - 1) * own] * m, 0 * on_inputs])
        return cls(
            np.hstack([*[on_phi] * n, *[on_theta] * m, on_inputs]), size * drift, size * PERSISTENCE * own
        )

    def cost(self, weights: Array) -> Array:
        """The cost of each channel, (r,), for `weights` of shape (r, columns)."""
        drift_error = self.drift_target - weights @ self.drift.T
        return (self.ridge * weights**2).sum(axis=1) + (drift_error**2).sum(axis=1)

    def descent(self, weights: Array) -> Array:
        """Half the negative gradient of each channel's cost, (r, columns)."""
        return (self.drift_target - weights @ self.drift.T) @ self.drift - self.ridge * weights

    def curvature(self, precision: Array) -> Array:
        """Half the Hessian of the costs, weighted by `precision` (r,), for the flattened weights."""
        ridge = np.diag((precision[:, None] * self.ridge).ravel())
        return ridge + np.kron(np.diag(precision), self.drift.T @ self.drift)


MIN_ITERATIONS, MAX_ITERATIONS = 2, 40
TOLERANCE = 2e-4
"""Refinement stops when a step improves twice the log-likelihood by less than this per weight."""
FREE_RADIUS = 0.9
"""Above this modulus, a smooth barrier keeps the roots of Θ inside the unit circle."""
BARRIER = 0.3
BLOCK = 256
"""The number of samples whose derivatives are in memory at once."""


@kernel
def _sensitivities(whiten: Array, theta: Array, x: Array, out: Array) -> None:
    """Write D_t = −∂(L a_t)/∂W = L ⊗ x_t + Σ L Θ_l L⁻¹ D_{t−l} into `out[m:]`.

    `whiten` is L, (r, r), `theta` holds L Θ_l L⁻¹, and `x` holds the regressors, (samples, columns).
    `out[:m]` holds the m preceding D_t, each (r, r × columns).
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
        """The cost of `weights`, (r, columns). It is infinite if the model is not invertible."""
        model = Coefficients.from_weights(weights, self.n, self.m)
        if not np.isfinite(weights).all() or ((radii := outer_roots(model.theta, FREE_RADIUS)[0]) >= 1).any():
            return np.inf
        a = compute_residuals(*model, self.z, self.u, self.start)[self.start :]
        log_determinant = np.linalg.slogdet(self.covariance(a, weights))[1]
        return float(len(a) * log_determinant + (_barrier(radii)[0] ** 2).sum())

    def covariance(self, a: Array, weights: Array) -> Array:
        """The covariance Σ of the residuals `a` plus the prior's cost, (r, r), and never singular."""
        return a.T @ a / len(a) + np.diag(self.prior.cost(weights) + 1e-14)

    def normal_equations(self, weights: Array) -> tuple[Array, Array]:
        """The Gauss-Newton terms Σ DᵀΣ⁻¹D and Σ DᵀΣ⁻¹a, with the prior and the barrier."""
        model = Coefficients.from_weights(weights, self.n, self.m)
        a = compute_residuals(*model, self.z, self.u, self.start)
        x = regressors(self.z, a, self.u, self.n, self.m, self.start)[:, : weights.shape[1]].copy()
        a = a[self.start :]
        whiten = np.linalg.inv(np.linalg.cholesky(self.covariance(a, weights)))
        precision = len(a) * (whiten**2).sum(axis=0)
        hessian = self.prior.curvature(precision)
        gradient = (precision[:, None] * self.prior.descent(weights)).ravel()
        derivatives = np.zeros((self.m + BLOCK, len(weights), weights.size))
        theta = whiten @ model.theta @ np.linalg.inv(whiten)
        for first in range(0, len(x), BLOCK):
            block = slice(first, first + BLOCK)
            derivatives[: self.m] = derivatives[BLOCK:]
            _sensitivities(whiten, theta, x[block], derivatives)
            jacobian = derivatives[self.m : self.m + len(x[block])].reshape(-1, weights.size)
            hessian += jacobian.T @ jacobian
            gradient += jacobian.T @ (a[block] @ whiten.T).ravel()
        for radius, radius_gradient in zip(*outer_roots(model.theta, FREE_RADIUS), strict=True):
            height, slope = _barrier(radius)
            row = np.zeros(weights.shape)
            row[:, self.n * len(row) : (self.n + self.m) * len(row)] = slope * radius_gradient
            hessian += np.outer(row, row)
            gradient -= height * row.ravel()
        return hessian, gradient

    def parameters(self, weights: Array) -> float:
        """The effective number of parameters, which the prior makes smaller than that of weights."""
        if not self.prior.ridge.any():
            return weights.size
        a = compute_residuals(*Coefficients.from_weights(weights, self.n, self.m), self.z, self.u, self.start)
        a = a[self.start :]
        prior_hessian = self.prior.curvature(len(a) * np.diag(np.linalg.inv(self.covariance(a, weights))))
        hessian, _ = self.normal_equations(weights)
        hessian += np.diag(1e-9 * np.diag(hessian) + (np.diag(hessian) == 0))
        return float(weights.size - np.trace(np.linalg.solve(hessian, prior_hessian)))


def _barrier(radius: Array) -> tuple[Array, Array]:
    """The barrier term of a root of Θ, whose square is added to the cost, and its derivative."""
    return BARRIER * (radius - FREE_RADIUS) / (1 - radius), BARRIER * (1 - FREE_RADIUS) / (1 - radius) ** 2


def iteration_work(observations: int, weights: int) -> float:
    """The approximate multiplications in one iteration. One core does about 1e10 per second."""
    return float(observations) * weights**2


def refine(likelihood: Likelihood, weights: Array, work: float = np.inf) -> Array:
    """Minimise the cost by Levenberg-Marquardt, from `weights` (r, columns) to the nearest minimum.

    `work` limits the number of multiplications. Every step keeps the model invertible.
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


ROUNDING_RIDGE = 1e-9
"""Keeps collinear regressors solvable."""
THETA_RIDGES = (1e-8, 1e-3, 1e-1, 1e3)
"""The ridges tried for the initial Θ: from the exact solution, which is often far too large, to zero."""


class Fit(NamedTuple):
    coefficients: Coefficients
    likelihood: Likelihood


class StandardisedSeries:
    """A series and its inputs, scaled to zero mean and unit variance, and its fit at any order.

    A last input of ones gives the intercept. The online counterpart is `Window` in `online/window_fit.py`.
    """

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

    def min_samples(self, n: int, m: int, samples_per_weight: int = 1) -> int:
        """The samples needed for an ARMAV(n, m). With a ridge, only a channel's own lags count."""
        p, q, r = inverse_order(n, m), self.u.shape[1], 1 if self.ridge else len(self.mean)
        return max(p + p * r + q + len(self.mean), n + samples_per_weight * ((n + m) * r + q))

    def work(self, n: int, m: int) -> float:
        """The multiplications in one iteration of the refinement of an ARMAV(n, m)."""
        r = len(self.mean)
        return iteration_work(self.z.size, r * ((n + m) * r + self.u.shape[1]))

    def require(self, n: int, m: int, samples_per_weight: int = 1) -> None:
        if len(self.z) < (needed := self.min_samples(n, m, samples_per_weight)):
            raise InputError(
                f"the series is too short: ARMAV({n}, {m}) on {len(self.mean)} channel(s) needs at least "
                f"{needed} samples, and there are {len(self.z)}"
            )

    def fit(self, n: int, m: int, start: int, previous: Fit | None = None, work: float = np.inf) -> Fit:
        """Fit an ARMAV(n, m) to the samples from `start` on, with at most `work` multiplications.

        The refinement starts from the inverse function's estimate, equations (13) to (16), or from the
        `previous` fit of another order if that has the lower cost.
        """
        autoregression, noise = self._autoregression(inverse_order(n, m), start)
        likelihood = Likelihood(self.z, self.u, n, m, start, self._prior(n, m, noise))
        guesses = [initial_estimate(autoregression, n, m, ridge) for ridge in THETA_RIDGES]
        if previous is not None:
            phi, theta, gain = previous.coefficients
            guesses.append(Coefficients(_resize(phi, n), _resize(theta, m), gain))
        best = min((guess.weights() for guess in guesses), key=likelihood.cost)
        return Fit(Coefficients.from_weights(refine(likelihood, best, work), n, m), likelihood)

    def _autoregression(self, p: int, start: int) -> tuple[Coefficients, Array]:
        """The AR(p) fit, equation (15), and the variance of its residuals, (r,)."""
        rows, r = regressors(self.z, self.z, self.u, p, 0, max(p, start)), len(self.mean)
        weights, _ = least_squares(rows, self._prior(p, 0, np.ones(r)).ridge + ROUNDING_RIDGE)
        noise = (rows[:, -r:] - rows[:, :-r] @ weights.T).var(axis=0) + 1e-14
        return Coefficients.from_weights(weights, p, 0), noise

    def _prior(self, n: int, m: int, noise: Array) -> Prior:
        return Prior.for_order(n, m, noise, len(self.input_mean), self.ridge, self.input_ridge)

    def score(self, fit: Fit) -> Score:
        """Score `fit` for the F-test. The RSS is N det(Σ)^(1/r), in the units of the series.

        With one channel that is the sum of squares. It includes the prior's cost, as the fit does: otherwise
        a larger order could score worse. The online `WindowFit.score` uses only the diagonal of Σ, without
        the prior.
        """
        coefficients, likelihood = fit
        a = compute_residuals(*coefficients, self.z, self.u, likelihood.start)[likelihood.start :]
        weights = coefficients.weights()
        log_determinant = (
            np.linalg.slogdet(likelihood.covariance(a, weights))[1] + 2 * np.log(self.spread).sum()
        )
        rss = float(len(a) * np.exp(log_determinant / a.shape[1]))
        parameters = likelihood.parameters(weights)
        return Score((likelihood.n, likelihood.m), rss, parameters, a.size, residual_check(a).white)

    def model(self, fit: Fit) -> Armav:
        """Convert `fit` to the units of the series."""
        phi, theta, gain = fit.coefficients
        units = self.spread[:, None] / self.spread
        offset = np.linalg.lstsq(np.eye(len(units)) - phi.sum(axis=0), gain[:, -1], rcond=1e-10)[0]
        input_gain = self.spread[:, None] * gain[:, :-1] / self.input_spread
        return Armav(
            units * phi, units * theta, input_gain, self.mean + self.spread * offset, self.input_mean
        )


def _resize(matrices: Array, lags: int) -> Array:
    return np.concatenate([matrices, np.zeros((lags, *matrices.shape[1:]))])[:lags]


SAMPLES_PER_WEIGHT = 4
"""Order selection tries no order that leaves fewer samples than this for each weight of a channel."""
TRIAL_WORK, FINAL_WORK = 3e9, 1.2e10
"""The budgets of multiplications for refining each candidate order, and the selected one."""
ITERATION_WORK = 1e10
"""An order above 2 is tried only if one iteration takes at most this many multiplications."""


@dataclass(frozen=True, eq=False)
class OrderSelection:
    """The selected model, the F-tests that led to it, and the check of its residuals."""

    model: Armav
    steps: tuple[OrderStep, ...]
    autocorrelation: Autocorrelation
    max_order: int  # the highest n that the search could try

    @property
    def order(self) -> Order:
        return self.model.order


def fit_armav(
    series: ArrayLike,
    n: int,
    m: int = 0,
    inputs: ArrayLike | None = None,
    *,
    ridge: float = 0.0,
    input_ridge: float = 0.0,
) -> Armav:
    """Fit an ARMAV(n, m) with a mean.

    The inverse function gives an initial estimate, which is refined to the maximum of the likelihood given
    the first n samples. The result is invertible. It may not be `stable` if the series grows or repeats
    exactly: `shrunk` makes it so.

    Args:
        series: (samples, channels), or (samples,), in any units.
        n, m: The autoregressive and moving-average orders.
        inputs: (samples, q), to which C is fitted.
        ridge: Regularisation of Φ and Θ. About 0.003 makes a model safe to use in closed loop, and lets a
            short series support a high order.
        input_ridge: Regularisation of C. At 1, a single input keeps half its gain.
    """
    require_count("n", n, 0)
    require_count("m", m, 0)
    data = StandardisedSeries(series, inputs, ridge, input_ridge)
    data.require(n, m)
    return data.model(data.fit(int(n), int(m), start=int(n)))


def select_order(
    series: ArrayLike,
    inputs: ArrayLike | None = None,
    *,
    max_order: int = 12,
    max_ma_order: int | None = None,
    confidence: float = 0.99,
    ridge: float = 0.0,
    input_ridge: float = 0.0,
    effort: float = 1.0,
    progress: Callable[[Order], object] | None = None,
) -> OrderSelection:
    """Select n, and then m, by F-tests, and fit that order. `OrderSearch` describes the steps.

    Every order is scored on the same samples.

    Args:
        series, inputs, ridge, input_ridge: As in `fit_armav`.
        max_order: The highest n. It is lowered for a short series, and for one so large that it would exceed
            the budget of multiplications.
        max_ma_order: The highest m. The default is `max_order`.
        confidence: The confidence level of the F-test.
        effort: A factor on the budget. It may be infinite.
        progress: Called with each order before it is fitted.
    """
    require_count("max_order", max_order, 1)
    max_m = max_order if max_ma_order is None else max_ma_order
    require_count("max_ma_order", max_m, 0)
    if not 0 < confidence < 1:
        raise InputError(f"`confidence` must lie between 0 and 1, such as 0.99, not {confidence}")
    if not effort > 0:
        raise InputError(f"`effort` must be above 0, such as 1, not {effort}")
    data = StandardisedSeries(series, inputs, ridge, input_ridge)
    data.require(1, 0, SAMPLES_PER_WEIGHT)
    top = _highest_order(data, max_order, max_m, effort)
    search = OrderSearch(top, int(max_m), confidence)
    fits: dict[Order, Fit] = {}

    def fit(order: Order, start: int, work: float) -> Fit:
        if progress is not None:
            progress(order)
        return data.fit(*order, start, fits[search.best.order] if fits else None, effort * work)

    while (order := search.candidate) is not None:
        if order not in fits:
            fits[order] = fit(order, top, TRIAL_WORK)
        search.report(data.score(fits[order]))
    model = data.model(fit(search.best.order, search.best.order[0], FINAL_WORK))
    return OrderSelection(model, tuple(search.steps), autocorrelation(model.residuals(series, inputs)), top)


def _highest_order(data: StandardisedSeries, max_n: int, max_m: int, effort: float) -> int:
    for n in range(2, max_n + 1):
        order = n, min(n - 1, max_m)
        too_slow = n > 2 and data.work(*order) > effort * ITERATION_WORK
        if too_slow or data.min_samples(*order, SAMPLES_PER_WEIGHT) > len(data.z):
            return n - 1
    return int(max_n)
