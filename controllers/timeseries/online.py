"""An ARMAV that learns while it forecasts, one sample at a time."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.files.documents import validate
from .history import MEAN, NOISE, PEAK_MARGIN, History
from .inverse import inverse_order
from .model import Armav
from .online_settings import OnlineSettings
from .recursion import residuals
from .regression import Coefficients
from .search import Order, OrderSearch, OrderStep
from .validation import require_count
from .window_fit import Window, WindowFit

FIRST_FIT = 16
"""Samples before learning starts from cold."""
SETTLING = 48
"""Samples over which a new model's residuals are worked out before it takes over."""


class OnlineArmav:
    """Call `update` with each sample, then `forecast`.

    Refits at the selected order take turns with the fits of the F-test's search, and each `update` does one
    slice of one of them. The schedule counts samples, never time, so a run repeats exactly. Only a stable and
    invertible fit becomes the active model. Until the first, the forecast is the running mean. The search
    begins once the window is full; before that, n is as high as the samples allow and the ridge restrains it.

    A `start` model is active from the first sample until a whole window has been seen. `frozen` keeps it,
    mean included, for ever.
    """

    def __init__(
        self,
        channels: int,
        inputs: int = 0,
        settings: OnlineSettings | dict[str, float] | None = None,
        start: Armav | None = None,
        frozen: bool = False,
    ) -> None:
        require_count("channels", channels, 1)
        require_count("inputs", inputs, 0)
        self.channels, self.inputs, self.frozen = channels, inputs, frozen
        self.settings = validate(OnlineSettings, {} if settings is None else settings)
        self.steps: tuple[OrderStep, ...] = ()  # the F-tests of the last finished search
        self.white: bool | None = None  # whether the order that it chose left white residuals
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
        self._trusted_until = FIRST_FIT if self._cold else self.settings.window
        self._selected: Order = (self.settings.max_order, 0)
        self._search: tuple[OrderSearch, Window] | None = None
        self._fit: WindowFit | None = None
        self._searching = False

    @property
    def order(self) -> Order:
        """(n, m) of the active model: (0, 0) before the first fit."""
        return len(self._active.phi), len(self._active.theta)

    @property
    def model(self) -> Armav:
        """A copy of the active model, about the present means."""
        return Armav(*self._active, self._history.levels[MEAN], self._history.input_mean)

    def update(self, z: ArrayLike, u: ArrayLike | None = None) -> None:
        """Take the newest sample `z` (channels,) and the inputs `u` (inputs,) that led to it."""
        history, settings = self._history, self.settings
        sample = _shaped(z, (self.channels,), "z")
        inputs = history.input_mean.copy() if u is None else _shaped(u, (self.inputs,), "u")
        limit = math.inf if self.frozen or history.count < FIRST_FIT else settings.jump_threshold
        if not history.append(self._active, sample, inputs, self._mean_gain(), limit, settings.jump_gain):
            raise InputError(f"sample {history.count} or its inputs hold NaN or infinity")
        if self._cold and history.count == 1:
            history.forget()
        if (
            not self.frozen
            and history.count >= self._trusted_until
            and history.count % settings.work_every == 0
        ):
            self._work()

    def forecast(self, horizon: int, future_inputs: ArrayLike | None = None) -> Array:
        """The next samples, (horizon, channels). Without `future_inputs`, inputs stay at their mean."""
        if horizon < 1:
            raise InputError(f"`horizon` must be at least 1, not {horizon}")
        if future_inputs is None:
            future = np.tile(self._history.input_mean, (horizon, 1))
        else:
            future = _shaped(future_inputs, (horizon, self.inputs), "future_inputs")
        margin = math.inf if self.frozen else PEAK_MARGIN
        return self._history.forecast(self._active, future, self._mean_gain(), margin)

    def _mean_gain(self) -> float:
        if self.frozen:
            return 0.0
        return max(self.settings.mean_gain, self._cold / (self._history.count + 1))

    def _work(self) -> None:
        """Do one slice of the fit in hand, or use its result."""
        if self._fit is None:
            self._fit = self._next_fit()
        if not self._fit.done:
            self._fit.advance()
        else:
            (self._report if self._searching else self._activate)(self._fit)
            self._fit, self._searching = None, self._window_full() and not self._searching

    def _window_full(self) -> bool:
        return self._history.count >= self.settings.window

    def _next_fit(self) -> WindowFit:
        settings = self.settings
        if not self._searching:
            window, (n, m) = self._window(), self._selected
            return WindowFit(window, (min(n, window.start), m), settings)
        if self._search is None:
            window = self._window()
            top = min(settings.max_order, window.start)
            self._search = OrderSearch(top, settings.max_ma_order, settings.confidence), window
        search, window = self._search
        assert search.candidate is not None
        return WindowFit(window, search.candidate, self.settings)

    def _window(self) -> Window:
        history = self._history
        lags = min(self._lags, history.count // 2)
        length = min(history.count, self.settings.window + lags)
        return Window(history.z[-length:], history.u[-length:], lags, history.levels[NOISE])

    def _report(self, fit: WindowFit) -> None:
        """Hand a score to the search. A higher order is used at once, a lower one when the search ends."""
        assert self._search is not None
        search, _ = self._search
        search.report(fit.score())
        self._selected = max(self._selected, search.best.order)
        if search.candidate is None:
            self._selected, self.white, self.steps = search.best.order, search.best.white, tuple(search.steps)
            self._search = None

    def _activate(self, fit: WindowFit) -> None:
        if fit.result is None:
            self.rejected += 1
            return
        if fit.order == self.order and not fit.window.prefers(fit.result, self._active):
            return  # Shrinking cost it more than the newer samples gained.
        self._active, history = fit.window.in_own_units(fit.result), self._history
        if self.order[1]:
            recent = slice(-SETTLING - self._lags, None)
            history.a[recent] = residuals(*self._active, history.z[recent], history.u[recent], self._lags)


def _shaped(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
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
