"""The F-test's walk through the orders, apart from the fitting, which may take many samples."""

from typing import Literal, NamedTuple

from .checks import Score, f_test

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
    """Fit `candidate` and `report` its score until `candidate` is None. `best` is then the choice.

    n comes first: ARMAV(2k, 2k − 1) rises until the next one is no significant gain, and then the odd order
    below is tried. Then m falls while the loss is not significant, and last n, which finds models with m ≥ n.
    The rise goes on past a step without gain while the residuals are not white, because what repeats every 12
    samples may show no gain before n = 12.
    """

    best: Score

    def __init__(self, max_n: int, max_m: int, confidence: float) -> None:
        self.max_n, self.max_m, self.confidence = max_n, max_m, confidence
        self.stage: Stage = "raise n"
        self.steps: list[OrderStep] = []
        self.candidate: Order | None = self._rung(min(2, max_n))

    def report(self, score: Score) -> None:
        if not hasattr(self, "best"):
            self.best = score
            self._rise(score.order[0], gained=True)
        elif self.stage == "raise n":
            self._rise(score.order[0], gained=self._test(self.best, score))
        else:
            lost = self._test(score, self.best)
            self._fall(self.stage, move_on=lost or self.stage == "odd n")

    def _rung(self, n: int) -> Order:
        return n, min(n - 1, self.max_m)

    def _test(self, smaller: Score, larger: Score) -> bool:
        f, critical = f_test(smaller, larger, self.confidence)
        step = OrderStep(self.stage, smaller.order, larger.order, smaller.rss, larger.rss, f, critical)
        self.steps.append(step)
        self.best = larger if step.significant else smaller
        return step.significant

    def _rise(self, n: int, gained: bool) -> None:
        if n < self.max_n and (gained or not self.best.white):
            self.candidate = self._rung(min(n + 2, self.max_n))
        else:
            self._fall("odd n", move_on=False)

    def _fall(self, stage: Stage, move_on: bool) -> None:
        """Propose the next smaller order of `stage` or, to `move_on`, of a later stage."""
        n, m = self.best.order
        smaller: dict[Stage, Order] = {
            "odd n": self._rung(n - 1),
            "lower m": (n, m - 1),
            "lower n": (n - 1, m),
        }
        stages = list(smaller)
        self.candidate = None
        for later in stages[stages.index(stage) + move_on :]:
            tested = self.steps and self.steps[-1].smaller == smaller[later]
            if min(smaller[later]) >= 0 and not tested:
                self.stage, self.candidate = later, smaller[later]
                return


class PaperSearch(OrderSearch):
    """The paper's procedure: F-tests on n, then on m, then the check that the residuals are white.

    The paper does not say what follows a failed check. With `until_white`, the F-tests on n resume above the
    highest order tried. Otherwise the order stands.
    """

    def __init__(self, max_n: int, max_m: int, confidence: float, until_white: bool) -> None:
        super().__init__(max_n, max_m, confidence)
        self.until_white = until_white
        self._highest = 0
        self._settled: Order | None = None  # the last order whose m has been tested

    def _rise(self, n: int, gained: bool) -> None:
        self._highest = n
        if gained and n + 2 <= self.max_n:
            self.stage, self.candidate = "raise n", self._rung(n + 2)
        else:
            self._fall("lower m", move_on=self.best.order == self._settled)

    def _fall(self, stage: Stage, move_on: bool) -> None:
        n, m = self.best.order
        if m and not move_on:
            self.stage, self.candidate = "lower m", (n, m - 1)
            return
        self._settled, self.candidate = (n, m), None
        if self.until_white and not self.best.white and self._highest + 2 <= self.max_n:
            self._rise(self._highest, gained=True)
