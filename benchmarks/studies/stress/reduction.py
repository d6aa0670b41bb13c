"""Reduce one failing case to its cause.

The steps are generators: each yields the episodes that it needs, and is sent their outcomes. So the search
can advance several reductions in one batch, in an order that does not depend on the number of workers.
"""

import re
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from ...comparison.task_checks import MIN_TRAVEL
from ...storage.rows import Row
from ..pass_rule import PassRule
from .space import Case, Quantity, Value

TOLERANCE = 0.08
"""A size is shrunk until a value that is this much milder has passed."""
MAX_BISECTIONS = 7
NEGLIGIBLE = 0.03  # severity
GROWTH = (1.0, 1.15, 1.3)
"""Factors on all sizes, which are tried in turn until a reduced case fails reliably."""
RELIABLE = 3  # seeds

FALL, TASK = "fall", "task"


class Request(NamedTuple):
    """An episode to run."""

    case: Case
    seed: int
    stage: str  # `draw`, `reduce` or `confirm`
    on_other: bool = False  # with the controller of `--against`


class Outcome(NamedTuple):
    """The rows of an episode, judged by the pass rule."""

    rows: list[Row]
    failure: str  # a key of `pass_rule.FAILURES`, or "" if it passed

    @classmethod
    def of(cls, rows: list[Row]) -> "Outcome":
        """Judge an episode. As in the rankings, headway is not checked where the commanded travel is tiny."""
        rows = [r | {"headway": None} if (r.get("commanded_travel") or 0) < MIN_TRAVEL else r for r in rows]
        return cls(rows, PassRule().failure(rows))

    def failing_row(self) -> Row:
        """Return the row of the first window in which the episode failed for its reason."""
        return next(row for row in self.rows if PassRule().failure([row]) == self.failure)

    @property
    def group(self) -> str:
        """`FALL`, `TASK` for a robot that stayed up but failed, a name for the kind of error, or ""."""
        if self.failure == "error":
            return _error_kind(self.rows[0]["message"])
        return self.failure and (FALL if self.failure == "fall" else TASK)


def _error_kind(message: str) -> str:
    """Return what is the same whenever one error occurs: its type and line, or its text without numbers."""
    if location := re.search(r"\([^()]*, line \d+, in [^()]*\)", message):
        return f"error: {re.split(r'[:(]', message)[0]} {location[0]}"
    return "error: " + re.sub(r"-?\d[\w.+-]*|\s", "", message)


def includes(group: str, other: str) -> bool:
    """Check whether a failure of the group `other` counts as one of `group`. A fall also fails the task."""
    return other == group or (group, other) == (TASK, FALL)


T = TypeVar("T")
Steps = Generator[list[Request], list[Outcome], T]


class OutOfEpisodes(Exception):
    """The budget allows no further step of a reduction."""


@dataclass
class Budget:
    """The number of episodes that are neither used nor set aside for a confirmation."""

    free: int

    def take(self, episodes: int) -> None:
        if episodes > self.free:
            raise OutOfEpisodes
        self.free -= episodes


@dataclass
class Reduction:
    """The state of one reduction. `case` is always the smallest case so far that has failed."""

    case: Case
    seed: int  # on which it first failed
    group: str
    seeds: Iterator[int]  # unused ones
    budget: Budget
    has_other: bool

    def is_repeatable(self) -> Steps[bool]:
        """Check that the failure needs no particular seed."""
        return (yield from self._fails_on_any(self.case, [next(self.seeds), next(self.seeds)]))

    def remove_factors(self) -> Steps[None]:
        """Remove each factor without which the case still fails, starting with the smallest."""
        case = self.case
        for factor in sorted(case.factors(), key=lambda name: -case.without(name).severity()):
            yield from self._simplify(self.case.without(factor))

    def shrink(self) -> Steps[None]:
        """Shrink the remaining factors, and restore the ranges of the values that do not matter."""
        ranges = sorted((q for q in self.case.quantities() if q.is_range), key=self.case.share)
        for quantity in ranges:
            if quantity.size:
                yield from self._zero_elements(quantity)
        for quantity in ranges:
            if quantity.is_unknown:
                yield from self._find_mild_end(quantity)
            elif quantity.is_condition:
                yield from self._restore_range(quantity, RELIABLE)
        for quantity in ranges:
            if self.case.neutral(quantity):
                yield from self._bisect(quantity)
        for factor in self.case.factors():  # Chance may have kept one that has now shrunk to almost nothing.
            if self.case.severity() - self.case.without(factor).severity() < NEGLIGIBLE:
                yield from self._simplify(self.case.without(factor))
        yield from self._make_reliable()

    def _zero_elements(self, quantity: Quantity) -> Steps[None]:
        """Try each element of a size at its mildest value, starting with the nearest."""
        mildest, first = quantity.nearest(quantity.neutral), self.case.values[quantity.name]
        for index in np.argsort(np.abs(np.subtract(first, mildest)), kind="stable"):
            value = list(self.case.values[quantity.name])
            value[index] = mildest[index]
            case = self.case.with_value(quantity, value)
            own = [q for q in case.quantities() if q.factor == quantity.factor and q.size]
            acts = any(case.share(q) for q in own if not (q.size and q.size.modifier))
            # Without effect, it is the same as removing the factor. That has been tried.
            if case != self.case and (acts or quantity.key.startswith("command.")):
                yield from self._simplify(case)

    def _find_mild_end(self, quantity: Quantity) -> Steps[None]:
        """Test both ends of a range. If exactly one passes, it is the mild one.

        If the range contains zero and zero passes, only the side with the present value is considered.
        """
        ends = [quantity.low, quantity.high]
        passed: list[Value] = []
        if quantity.low < (0.0,) < quantity.high and not (yield from self._fails_at(quantity, (0.0,))):
            passed, ends = [(0.0,)], [ends[self.case.values[quantity.name] > (0.0,)]]
        for end in ends:
            if not (yield from self._fails_at(quantity, end)):
                passed.append(end)
        if len(passed) == 1:
            self.case = replace(self.case, mild_ends={**self.case.mild_ends, quantity.key: passed[0]})
        elif not passed:
            yield from self._restore_range(quantity, RELIABLE - 1)

    def _restore_range(self, quantity: Quantity, draws: int) -> Steps[None]:
        """Restore a range if the case fails in all of some random `draws` from it."""
        for _ in range(draws):
            if not (yield from self._fails_at(quantity, None)):
                return
        self.case = self.case.with_value(quantity, None)

    def _bisect(self, quantity: Quantity) -> Steps[None]:
        """Move a size toward its mildest value, as far as it still fails on two seeds in two."""
        mildest = np.array(quantity.nearest(self.case.neutral(quantity)))
        span = self.case.values[quantity.name] - mildest
        passed, failed, tried = 0.0, 1.0, [self.case, self.case.with_value(quantity, mildest.tolist())]
        for _ in range(MAX_BISECTIONS):
            middle = (passed + failed) / 2
            case = self.case.with_value(quantity, (mildest + middle * span).tolist())
            if case in tried or failed - passed <= TOLERANCE * failed:
                return
            tried.append(case)
            if (yield from self._fails(case)) and (yield from self._fails(case)):
                self.case, failed = case, middle
            else:
                passed = middle

    def _make_reliable(self) -> Steps[None]:
        """Enlarge the sizes if chance has led the earlier steps to a case that seldom fails."""
        reduced, most = self.case, 0
        for growth in GROWTH:
            case, failures = reduced, 0
            for quantity in reduced.quantities():
                if quantity.is_range and (neutral := reduced.neutral(quantity)):
                    mildest = np.array(quantity.nearest(neutral))
                    grown = mildest + growth * (reduced.values[quantity.name] - mildest)
                    case = case.with_value(quantity, grown.tolist())
            if growth > 1 and case == reduced:
                return
            for _ in range(RELIABLE):
                failures += yield from self._fails(case)
            if failures > most:
                self.case, most = case, failures
            if failures == RELIABLE:
                return

    def _simplify(self, case: Case) -> Steps[None]:
        """Accept a simpler case if it fails on one seed in two. `_make_reliable` corrects for luck."""
        if (yield from self._fails_on_any(case, [self.seed, next(self.seeds)])):
            self.case = case

    def _fails_at(self, quantity: Quantity, value: Value | None) -> Steps[bool]:
        return (yield from self._fails(self.case.with_value(quantity, value)))

    def _fails_on_any(self, case: Case, seeds: Sequence[int]) -> Steps[bool]:
        for seed in seeds:
            if (yield from self._fails(case, seed)):
                return True
        return False

    def _fails(self, case: Case, seed: int | None = None) -> Steps[bool]:
        """Check whether `case` fails in the same way on `seed` or an unused one, where the other passes."""
        seed = next(self.seeds) if seed is None else seed
        self.budget.take(1)
        (outcome,) = yield [Request(case, seed, "reduce")]
        return includes(self.group, outcome.group) and (yield from self.other_passes(case, seed))

    def other_passes(self, case: Case, seed: int) -> Steps[bool]:
        """Check whether the controller of `--against`, if there is one, passes."""
        if not self.has_other:
            return True
        self.budget.take(1)
        (outcome,) = yield [Request(case, seed, "reduce", on_other=True)]
        return not outcome.failure
