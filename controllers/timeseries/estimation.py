"""Fitting a recorded series: at a given order, or at the order that the F-test selects."""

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
) -> OrderSelection:
    """Select n, and then m, by F-tests at `confidence`. `OrderSearch` describes the steps.

    Every order is scored on the same samples. A short series lowers `max_order`.
    """
    require_count("max_order", max_order, 1)
    max_m = max_order if max_ma_order is None else max_ma_order
    require_count("max_ma_order", max_m, 0)
    if not 0 < confidence < 1:
        raise InputError(f"`confidence` must lie between 0 and 1, such as 0.99, not {confidence}")
    data = Standardised(series, inputs, ridge, input_ridge)
    data.require(1, 0, SAMPLES_PER_WEIGHT)
    top = 1
    while top < max_order and data.needs(top + 1, min(top, max_m), SAMPLES_PER_WEIGHT) <= len(data.z):
        top += 1
    search = OrderSearch(top, int(max_m), confidence)
    fits: dict[Order, Fit] = {}
    while (order := search.candidate) is not None:
        if order not in fits:
            fits[order] = data.fit(*order, start=top, neighbour=fits[search.best.order] if fits else None)
        search.report(data.score(fits[order]))
    n, m = search.best.order
    model = data.model(data.fit(n, m, start=n, neighbour=fits[n, m]))
    return OrderSelection(model, tuple(search.steps), autocorrelation(model.residuals(series, inputs)), top)
