"""`OnlineArmav`, which fits while it forecasts, and the schedules of its refits and order searches."""

import math
from abc import ABC, abstractmethod
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from ....common.arrays import Array
from ....common.errors import InputError
from ....common.files.documents import validate
from ..identification import Coefficients, inverse_order
from ..model import Armav, compute_residuals
from ..order_selection import Order, OrderSearch, OrderStep, PaperSearch
from ..validation import require_count
from .history import MEAN, NOISE, History
from .settings import OnlineSettings
from .window_fit import Window, WindowFit

FIRST_FIT = 16
"""The number of samples before the first fit of a cold start."""
SETTLING = 48
"""The number of past samples whose residuals are recomputed when a new model becomes active."""


class OnlineArmav:
    """An ARMAV model that is fitted online. Call `update` with each sample, then `forecast`.

    Each `update` runs at most one stage of a fit: of a refit at the selected order, or of the search for that
    order. Only a stable and invertible fit becomes the active model. Before the first, the forecast is the
    running mean.

    Args:
        channels: The number of channels, r.
        inputs: The number of inputs, q.
        settings: `OnlineSettings`, or a dictionary of its fields.
        start: A model that is active from the first sample until the window is full.
        frozen: Keep `start`, including its mean, and never fit.
    """

    def __init__(
        self,
        channels: int,
        inputs: int = 0,
        settings: OnlineSettings | dict[str, float] | None = None,
        start: Armav | None = None,
        frozen: bool = False,
    ) -> None:
        import_module("scipy.special")  # Now, and not in the middle of a control tick.
        require_count("channels", channels, 1)
        require_count("inputs", inputs, 0)
        self.channels, self.inputs, self.frozen = channels, inputs, frozen
        self.settings = validate(OnlineSettings, {} if settings is None else settings)
        self.rejected = 0  # refits that could not be made stable and invertible
        self._cold = start is None
        if frozen and start is None:
            raise InputError("only a fitted model can be frozen: give one to start from")
        start = Armav(np.zeros((0, channels, channels)), mean=np.zeros(channels)) if start is None else start
        _check_start(start, channels, inputs)
        gain = start.input_gain if start.inputs else np.zeros((channels, inputs))
        self._active = Coefficients(start.phi, start.theta, gain)
        self._lags = inverse_order(self.settings.max_order, self.settings.max_ma_order)
        self._history = History(channels, inputs, max(self.settings.window + self._lags, *start.order) + 1)
        self._history.levels[MEAN] = start.mean
        self._history.input_mean[: start.inputs] = start.input_mean
        self._first_fit_at = FIRST_FIT if self._cold else self.settings.window
        self._schedule = SCHEDULES[self.settings.search](self._history, self.settings)

    @property
    def steps(self) -> tuple[OrderStep, ...]:
        """The F-tests of the last finished search."""
        return self._schedule.steps

    @property
    def white(self) -> bool | None:
        """Whether the selected order left white residuals. None until the first search has finished."""
        return self._schedule.white

    @property
    def order(self) -> Order:
        """(n, m) of the active model: (0, 0) before the first fit."""
        return len(self._active.phi), len(self._active.theta)

    @property
    def model(self) -> Armav:
        """A copy of the active model, with the current means."""
        return Armav(*self._active, self._history.levels[MEAN], self._history.input_mean)

    def update(self, z: ArrayLike, u: ArrayLike | None = None) -> None:
        """Add the newest sample `z` (channels,) and the inputs `u` (inputs,) that led to it."""
        history, settings = self._history, self.settings
        sample = _as_array(z, (self.channels,), "z")
        inputs = history.input_mean.copy() if u is None else _as_array(u, (self.inputs,), "u")
        limit = math.inf if self.frozen or history.count < FIRST_FIT else settings.jump_threshold or math.inf
        if not history.append(self._active, sample, inputs, self._mean_gain(), limit, settings.jump_gain):
            raise InputError(f"sample {history.count} or its inputs hold NaN or infinity")
        if self._cold and history.count == 1:
            history.clear_deviations()
        learning = not self.frozen and history.count >= self._first_fit_at
        if learning and (fit := self._schedule.work()) is not None:
            self._activate(fit)

    def forecast(self, horizon: int, future_inputs: ArrayLike | None = None) -> Array:
        """Forecast the next samples, equations (9) and (10): (horizon, channels).

        `future_inputs` has shape (horizon, inputs). Without it, the inputs stay at their mean.
        """
        if horizon < 1:
            raise InputError(f"`horizon` must be at least 1, not {horizon}")
        if future_inputs is None:
            future = np.tile(self._history.input_mean, (horizon, 1))
        else:
            future = _as_array(future_inputs, (horizon, self.inputs), "future_inputs")
        margin = math.inf if self.frozen else self.settings.peak_margin or math.inf
        return self._history.forecast(self._active, future, self._mean_gain(), margin)

    def _mean_gain(self) -> float:
        if self.frozen or not self.settings.mean_gain:
            return 0.0
        return max(self.settings.mean_gain, self._cold / (self._history.count + 1))

    def _activate(self, fit: WindowFit) -> None:
        if fit.result is None:
            self.rejected += 1
            return
        compare = self.settings.keep_better and fit.order == self.order
        if compare and not fit.window.fits_better(fit.result, self._active):
            return  # Shrinking its roots lost more accuracy than the newer samples gained.
        self._active, history = fit.window.to_signal_units(fit.result), self._history
        if self.order[1]:
            recent = slice(-SETTLING - self._lags, None)
            history.a[recent] = compute_residuals(
                *self._active, history.z[recent], history.u[recent], self._lags
            )


def _as_array(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    array = np.array(values, dtype=float, order="C", ndmin=1)
    if array.shape != shape:
        raise InputError(f"`{name}` must have shape {shape}, not {array.shape}")
    return array


def _check_start(model: Armav, channels: int, inputs: int) -> None:
    if not isinstance(model, Armav):
        raise InputError(f"`start` must be an Armav, such as a FittedModel's `.model`, not {model!r:.40}")
    if model.channels != channels or model.inputs not in (0, inputs):
        raise InputError(
            f"the model has {model.channels} channels and {model.inputs} inputs, "
            f"but {channels} channels and {inputs} inputs (or none) are needed"
        )
    if not (model.stable and model.invertible):
        raise InputError(f"the model is not {'invertible' if model.stable else 'stable'}: fit it again")


class Schedule(ABC):
    """The timing of refits and order searches. It counts samples, not time, so a run repeats exactly."""

    def __init__(self, history: History, settings: OnlineSettings) -> None:
        self.history, self.settings = history, settings
        self.steps: tuple[OrderStep, ...] = ()  # the F-tests of the last finished search
        self.white: bool | None = None  # whether the selected order left white residuals
        self._selected: Order | None = None
        self._refit: WindowFit | None = None
        self._search: tuple[OrderSearch, Window] | None = None
        self._candidate_fit: WindowFit | None = None

    @abstractmethod
    def work(self) -> WindowFit | None:
        """Run at most one stage of a fit, after each sample. Return a refit once it is complete."""

    def _window(self) -> Window:
        history, settings = self.history, self.settings
        lags = min(inverse_order(settings.max_order, settings.max_ma_order), history.count // 2)
        length = min(history.count, settings.window + lags)
        z, u = history.z[-length:], history.u[-length:]
        return Window(z, u, lags, history.levels[NOISE], settings.noise_floor)

    def _advance_refit(self, order: Order) -> WindowFit | None:
        if self._refit is None:
            window = self._window()
            self._refit = WindowFit(window, (min(order[0], window.start), order[1]), self.settings)
        if not self._refit.done:
            self._refit.advance()
            return None
        fit, self._refit = self._refit, None
        return fit

    def _advance_search(self, search: OrderSearch, window: Window) -> WindowFit | None:
        """Run one stage of the candidate's fit, and return that fit once it is scored."""
        if self._candidate_fit is None:
            assert search.candidate is not None
            self._candidate_fit = WindowFit(window, search.candidate, self.settings, scored=True)
        if not self._candidate_fit.done:
            self._candidate_fit.advance()
            return None
        fit, self._candidate_fit = self._candidate_fit, None
        search.report(fit.score())
        if search.candidate is None:
            self._selected, self.white, self.steps = search.best.order, search.best.white, tuple(search.steps)
            self._search = None
        return fit


class PaperSchedule(Schedule):
    """`search="paper"`: an order is used only after the paper's procedure has selected it.

    A search runs one stage on every sample on which no refit does. The first three searches begin at once,
    when the window is half full and when it is full. Each goes up to the order that the samples allow.
    """

    _search_start = _next_search = 0  # sample counts
    _best: WindowFit | None = None

    def work(self) -> WindowFit | None:
        count, settings = self.history.count, self.settings
        if self._search is None and count >= self._next_search:
            window = self._window()
            top = max(n for n in range(1, settings.max_order + 1) if self._lags(n) <= window.start)
            search = PaperSearch(top, settings.max_ma_order, settings.confidence, settings.until_white)
            self._search, self._search_start = (search, window), count
        refit_due = (
            count % (settings.work_every if self._search is None else max(settings.work_every, 2)) == 0
        )
        if refit_due and self._selected is not None:
            return self._advance_refit(self._selected)
        return None if self._search is None else self._select(*self._search)

    def _lags(self, n: int) -> int:
        return inverse_order(n, min(n - 1, self.settings.max_ma_order))

    def _select(self, search: OrderSearch, window: Window) -> WindowFit | None:
        """Advance the search. When it ends, return the selected fit if its order is new."""
        before, fit = self._selected, self._advance_search(search, window)
        if fit is not None and fit.order == search.best.order:
            self._best = fit
        if self._search is None:
            count, settings = self.history.count, self.settings
            filling = (settings.window // 2, settings.window + self._lags(settings.max_order))
            after_pause = count + round(settings.search_pause * (count - self._search_start))
            self._next_search = next(
                (samples for samples in filling if samples > self._search_start), after_pause
            )
        if self._selected == before:
            return None
        self._refit = None
        return self._best


class ExtendedSchedule(Schedule):
    """`search="extended"`: n starts as high as the samples allow.

    Once the window is full, refits alternate with the search. A higher order is used at once, and a lower one
    when the search ends.
    """

    _searching = False

    def work(self) -> WindowFit | None:
        settings, count = self.settings, self.history.count
        if count % settings.work_every:
            return None
        order = self._selected or (settings.max_order, 0)
        if not self._searching:
            fit = self._advance_refit(order)
            self._searching = fit is not None and count >= settings.window
            return fit
        if self._search is None:
            window = self._window()
            top = min(settings.max_order, window.start)
            self._search = OrderSearch(top, settings.max_ma_order, settings.confidence), window
        search, window = self._search
        self._searching = self._advance_search(search, window) is None
        if not self._searching and search.candidate is not None:
            self._selected = max(order, search.best.order)
        return None


class FixedOrderSchedule(Schedule):
    """`search="none"`: the order is (`max_order`, `max_ma_order`), as soon as the samples allow."""

    def work(self) -> WindowFit | None:
        settings, count = self.settings, self.history.count
        if count % settings.work_every:
            return None
        return self._advance_refit((settings.max_order, min(settings.max_ma_order, count // 4)))


SCHEDULES: dict[str, type[Schedule]] = {
    "paper": PaperSchedule,
    "extended": ExtendedSchedule,
    "none": FixedOrderSchedule,
}
