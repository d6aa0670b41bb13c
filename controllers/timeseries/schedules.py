"""Which fit an online learner works on, and when. Schedules count samples, so that a run repeats exactly."""

from abc import ABC, abstractmethod

from .history import NOISE, History
from .inverse import inverse_order
from .online_settings import OnlineSettings
from .search import Order, OrderSearch, OrderStep, PaperSearch
from .window_fit import Window, WindowFit


class Schedule(ABC):
    """Call `work` after each sample. It does a slice of fitting, and returns a refit once one is done."""

    def __init__(self, history: History, settings: OnlineSettings) -> None:
        self.history, self.settings = history, settings
        self.steps: tuple[OrderStep, ...] = ()  # the F-tests of the last finished search
        self.white: bool | None = None  # whether the order that it chose left white residuals
        self._selected: Order | None = None
        self._refit: WindowFit | None = None
        self._search: tuple[OrderSearch, Window] | None = None
        self._trial: WindowFit | None = None

    @abstractmethod
    def work(self) -> WindowFit | None: ...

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
        """Returns the candidate's fit once it is scored."""
        if self._trial is None:
            assert search.candidate is not None
            self._trial = WindowFit(window, search.candidate, self.settings, scored=True)
        if not self._trial.done:
            self._trial.advance()
            return None
        fit, self._trial = self._trial, None
        search.report(fit.score())
        if search.candidate is None:
            self._selected, self.white, self.steps = search.best.order, search.best.white, tuple(search.steps)
            self._search = None
        return fit


class SelectedOrder(Schedule):
    """No order is used before the paper's procedure has selected it.

    A search takes a slice on every sample that the refits leave free. The first three begin at once, when
    the window is half full and when it is full. Each goes up to the order that the samples allow.
    """

    _began = _next_search = 0  # sample counts
    _best: WindowFit | None = None

    def work(self) -> WindowFit | None:
        count, settings = self.history.count, self.settings
        if self._search is None and count >= self._next_search:
            window = self._window()
            top = max(n for n in range(1, settings.max_order + 1) if self._lags(n) <= window.start)
            search = PaperSearch(top, settings.max_ma_order, settings.confidence, settings.until_white)
            self._search, self._began = (search, window), count
        turn = count % (settings.work_every if self._search is None else max(settings.work_every, 2)) == 0
        if turn and self._selected is not None:
            return self._advance_refit(self._selected)
        return None if self._search is None else self._select(*self._search)

    def _lags(self, n: int) -> int:
        return inverse_order(n, min(n - 1, self.settings.max_ma_order))

    def _select(self, search: OrderSearch, window: Window) -> WindowFit | None:
        """The winner's fit takes over at once if its order is new."""
        before, fit = self._selected, self._advance_search(search, window)
        if fit is not None and fit.order == search.best.order:
            self._best = fit
        if self._search is None:
            count, settings = self.history.count, self.settings
            filling = (settings.window // 2, settings.window + self._lags(settings.max_order))
            rested = count + round(settings.search_pause * (count - self._began))
            self._next_search = next((samples for samples in filling if samples > self._began), rested)
        if self._selected == before:
            return None
        self._refit = None
        return self._best


class LongFilter(Schedule):
    """n starts as high as the samples allow. Once the window is full, refits and the search take turns.

    A higher order is used at once, and a lower one when the search ends.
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


class FixedOrder(Schedule):
    """The order is (`max_order`, `max_ma_order`), as soon as the samples allow."""

    def work(self) -> WindowFit | None:
        settings, count = self.settings, self.history.count
        if count % settings.work_every:
            return None
        return self._advance_refit((settings.max_order, min(settings.max_ma_order, count // 4)))


SCHEDULES: dict[str, type[Schedule]] = {"paper": SelectedOrder, "extended": LongFilter, "none": FixedOrder}
