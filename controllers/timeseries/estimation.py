"""Fitting a recorded series: at a given order, or at the order that the F-test selects."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ...common.errors import InputError
from .checks import Autocorrelation, autocorrelation
from .model import Armav
from .search import Order, OrderSearch, OrderStep
from .standardised import Fit, Standardised
from .validation import require_count

SAMPLES_PER_WEIGHT = 4
"""Order selection tries no order that leaves fewer samples than this for each weight of a channel."""
TRIAL_WORK, FINAL_WORK = 3e9, 1.2e10
"""Multiplications for refining each order that is tried, and then the selected one."""
ITERATION_WORK = 1e10
"""No order above 2 is tried of which one iteration would take more."""


@dataclass(frozen=True, eq=False)
class OrderSelection:
    """The selected model, the F-tests that led to it, and the check of its residuals."""

    model: Armav
    steps: tuple[OrderStep, ...]
    autocorrelation: Autocorrelation
    max_order: int  # the highest n that was open to the search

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
    """Fit an ARMAV(n, m) with a mean to `series` (samples, channels), and C to `inputs` (samples, q).

    The inverse function gives a first estimate, which is refined to the maximum of the likelihood given the
    first n samples. The result is invertible. It may not be `stable` if the series grows or repeats exactly:
    `shrunk` makes it so.

    A `ridge` of about 0.003 makes a model safe to feed back, and lets a short series support a high order.
    `input_ridge` shrinks C: at 1, a lone input keeps half its gain.
    """
    require_count("n", n, 0)
    require_count("m", m, 0)
    data = Standardised(series, inputs, ridge, input_ridge)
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
    """Select n, and then m, by F-tests at `confidence`. `OrderSearch` describes the steps.

    Every order is scored on the same samples. A short series lowers `max_order`, and so does a very long
    and wide one: the work is bounded, by counting and not by the clock. `effort` scales that bound, and may
    be infinite. `progress` is called with each order before it is fitted.
    """
    require_count("max_order", max_order, 1)
    max_m = max_order if max_ma_order is None else max_ma_order
    require_count("max_ma_order", max_m, 0)
    if not 0 < confidence < 1:
        raise InputError(f"`confidence` must lie between 0 and 1, such as 0.99, not {confidence}")
    if not effort > 0:
        raise InputError(f"`effort` must be above 0, such as 1, not {effort}")
    data = Standardised(series, inputs, ridge, input_ridge)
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


def _highest_order(data: Standardised, max_n: int, max_m: int, effort: float) -> int:
    for n in range(2, max_n + 1):
        order = n, min(n - 1, max_m)
        too_slow = n > 2 and data.work(*order) > effort * ITERATION_WORK
        if too_slow or data.needs(*order, SAMPLES_PER_WEIGHT) > len(data.z):
            return n - 1
    return int(max_n)
