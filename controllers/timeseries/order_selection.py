"""Selection of the order (n, m): the F-test, equation (17), and the residual autocorrelation, (18).

A search only proposes orders and compares their scores. The caller does the fitting, which online is spread
over many samples. The default `armav` uses `PaperSearch`. Offline fits, and online fits with
`search="extended"`, use `OrderSearch`.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.kernels.cholesky import inner
from ...common.kernels.jit import kernel
from .validation import as_series, require_count, require_variation

LAGS = 24
"""The default number of lags: two gait cycles of the default trot."""
CHANCE_OUTSIDE = 0.0455
"""The probability that an autocorrelation of white noise lies outside ±2/√N."""


@dataclass(frozen=True, eq=False)
class Autocorrelation:
    """ρ_l for l = 1, 2, …, and the bound ±2/√N within which white noise stays 95% of the time."""

    values: Array  # (lags, channels), or (lags,) for a flat series
    bound: float

    @property
    def outside(self) -> int:
        """The number of values outside the bound."""
        return int(np.count_nonzero(np.abs(self.values) > self.bound))

    @property
    def white(self) -> bool:
        """Whether the residuals are consistent with white noise.

        The number of values outside the bound must pass a binomial test at the 1% level, and no value may
        exceed twice the bound.
        """
        by_chance = scipy.special.bdtrc(self.outside - 1, self.values.size, CHANCE_OUTSIDE)
        return bool(by_chance > 0.01 and np.abs(self.values).max() <= 2 * self.bound)


@kernel
def _rho(a: Array, lags: int) -> Array:
    """Equation (18): ρ_l = Σ a_t a_{t+l} / (N − l) ÷ Σ a_t² / N, for l = 1 … `lags`.

    `a` is (N, r), and the result is (lags, r). It is zero for a channel of zeros.
    """
    samples, channels = a.shape
    rho = np.zeros((lags + 1, channels))
    for i in range(channels):
        series = a[:, i].copy()
        for lag in range(lags + 1):
            rho[lag, i] = inner(series, series[lag:], samples - lag) / (samples - lag)
            if lag > 0 and rho[0, i] > 0:
                rho[lag, i] /= rho[0, i]
    return rho[1:]


def residual_check(a: Array, lags: int | None = None) -> Autocorrelation:
    """`autocorrelation` of the residuals `a`, (N, r), without validation of the arguments."""
    lags = max(1, min(LAGS, len(a) // 4)) if lags is None else int(lags)
    return Autocorrelation(_rho(a, lags), 2 / len(a) ** 0.5)


def autocorrelation(residuals: ArrayLike, lags: int | None = None) -> Autocorrelation:
    """The autocorrelation of each channel of `residuals`, (N, r) or (N,): equation (18).

    `lags` defaults to 24, or to N/4 if that is less.
    """
    a = as_series(residuals, "`residuals`")
    require_variation(a)
    if lags is not None:
        require_count("lags", lags, 1)
        if lags >= len(a):
            raise InputError(f"the series is too short: {lags} lags need more than {len(a)} samples")
    check = residual_check(a, lags)
    return Autocorrelation(check.values[:, 0], check.bound) if np.ndim(residuals) == 1 else check


class Score(NamedTuple):
    """The goodness of fit of one order. `rss` is the residual sum of squares (RSS)."""

    order: tuple[int, int]
    rss: float  # with r channels a geometric mean over them, so that their units do not matter
    parameters: float  # the effective number, which regularisation lowers
    observations: int  # samples × channels
    white: bool


def f_test(restricted: Score, unrestricted: Score, confidence: float) -> tuple[float, float]:
    """Equation (17): F = (A₁ − A₀) / s ÷ A₀ / (N − r), and the critical value of F(s, N − r).

    A₁ and A₀ are the RSS of the smaller (`restricted`) and the larger (`unrestricted`) model. N is the number
    of observations. Here r is the larger model's number of parameters, and s is how many more it has. The
    drop in RSS is significant at `confidence` if F exceeds the critical value.
    """
    restrictions = max(unrestricted.parameters - restricted.parameters, 1)
    freedom = max(unrestricted.observations - unrestricted.parameters, 1)
    f = (restricted.rss - unrestricted.rss) / restrictions / (unrestricted.rss / freedom)
    return f, float(scipy.special.fdtri(restrictions, freedom, confidence))


Order = tuple[int, int]
Stage = Literal["raise n", "odd n", "lower m", "lower n"]


class OrderStep(NamedTuple):
    """One F-test. Where the drop in RSS is significant the larger order is kept, else the smaller."""

    stage: Stage
    smaller: Order
    larger: Order
    smaller_rss: float
    larger_rss: float
    f: float
    critical: float

    @property
    def significant(self) -> bool:
        return self.f > self.critical

    @property
    def kept(self) -> Order:
        return self.larger if self.significant else self.smaller


class OrderSearch:
    """A search for the order by F-tests.

    Fit `candidate` and `report` its score until `candidate` is None. `best` is then the selected order. The
    stages are:

    1. Raise n: try ARMAV(2k, 2k − 1) for k = 1, 2, … until the gain is not significant. Continue while the
       residuals are not white, because a signal with a period of 12 samples may show no gain before n = 12.
    2. Try the odd n below.
    3. Lower m while the loss is not significant.
    4. Lower n likewise, which finds models with m ≥ n.
    """

    best: Score

    def __init__(self, max_n: int, max_m: int, confidence: float) -> None:
        self.max_n, self.max_m, self.confidence = max_n, max_m, confidence
        self.stage: Stage = "raise n"
        self.steps: list[OrderStep] = []
        self.candidate: Order | None = self._order_for(min(2, max_n))

    def report(self, score: Score) -> None:
        """Record the score of `candidate`, and propose the next one."""
        if not hasattr(self, "best"):
            self.best = score
            self._raise_order(score.order[0], gained=True)
        elif self.stage == "raise n":
            self._raise_order(score.order[0], gained=self._test(self.best, score))
        else:
            lost = self._test(score, self.best)
            self._lower_order(self.stage, next_stage=lost or self.stage == "odd n")

    def _order_for(self, n: int) -> Order:
        return n, min(n - 1, self.max_m)

    def _test(self, smaller: Score, larger: Score) -> bool:
        f, critical = f_test(smaller, larger, self.confidence)
        step = OrderStep(self.stage, smaller.order, larger.order, smaller.rss, larger.rss, f, critical)
        self.steps.append(step)
        self.best = larger if step.significant else smaller
        return step.significant

    def _raise_order(self, n: int, gained: bool) -> None:
        if n < self.max_n and (gained or not self.best.white):
            self.candidate = self._order_for(min(n + 2, self.max_n))
        else:
            self._lower_order("odd n", next_stage=False)

    def _lower_order(self, stage: Stage, next_stage: bool) -> None:
        """Propose the next smaller order of `stage` or, with `next_stage`, of a later stage."""
        n, m = self.best.order
        smaller: dict[Stage, Order] = {
            "odd n": self._order_for(n - 1),
            "lower m": (n, m - 1),
            "lower n": (n - 1, m),
        }
        stages = list(smaller)
        self.candidate = None
        for later in stages[stages.index(stage) + next_stage :]:
            tested = self.steps and self.steps[-1].smaller == smaller[later]
            if min(smaller[later]) >= 0 and not tested:
                self.stage, self.candidate = later, smaller[later]
                return


class PaperSearch(OrderSearch):
    """The paper's procedure: F-tests on n, then on m, then the check that the residuals are white.

    The paper does not say what follows a failed check. With `until_white`, the F-tests on n resume above the
    highest order tried. Otherwise the order is kept.
    """

    def __init__(self, max_n: int, max_m: int, confidence: float, until_white: bool) -> None:
        super().__init__(max_n, max_m, confidence)
        self.until_white = until_white
        self._highest = 0
        self._settled: Order | None = None  # the last order whose m has been tested

    def _raise_order(self, n: int, gained: bool) -> None:
        self._highest = n
        if gained and n + 2 <= self.max_n:
            self.stage, self.candidate = "raise n", self._order_for(n + 2)
        else:
            self._lower_order("lower m", next_stage=self.best.order == self._settled)

    def _lower_order(self, stage: Stage, next_stage: bool) -> None:
        n, m = self.best.order
        if m and not next_stage:
            self.stage, self.candidate = "lower m", (n, m - 1)
            return
        self._settled, self.candidate = (n, m), None
        if self.until_white and not self.best.white and self._highest + 2 <= self.max_n:
            self._raise_order(self._highest, gained=True)
