"""The search: draw cases, reduce the failures that no finding explains, then confirm and merge them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .reduction import FALL, TASK, Budget, Outcome, OutOfEpisodes, Reduction, Request, Steps, includes
from .space import Case, Template

FIRST_ROUND, LATER_ROUND = 0.3, 0.05
"""Draws in a round, as fractions of the budget. A later round starts when no failure is left to reduce."""
MAX_SEEDS = 10
"""A confirmation runs seeds 0 to 9. All earlier steps use seeds from 1000 on."""
MIN_RATE = 0.3
"""The failure rate that confirms a finding."""
GOOD_RATE = 0.7
"""Of two findings of one kind, one with at least this rate is a better test, and is kept first."""
REDUCTION_COST = 35
"""Typical episodes of a reduction, without its confirmation."""
EPISODES_PER_LANE = 250
"""One more reduction runs at the same time for each this many episodes of the budget."""
MAX_SKIPS = 200
"""Consecutive draws with nothing new, after which the space counts as exhausted."""

Evaluate = Callable[[Sequence[Request]], list[Outcome]]


class Candidate(NamedTuple):
    """A drawn case that failed."""

    case: Case
    seed: int
    group: str


@dataclass(frozen=True)
class Finding:
    """A reduced case, with its outcomes on the seeds from 0 on."""

    case: Case
    group: str
    outcomes: list[Outcome]
    other_outcomes: list[Outcome]  # of the controller of `--against`
    is_reduced: bool  # False if the budget ended its reduction

    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if includes(self.group, outcome.group)]

    def rate(self) -> float:
        return len(self.failures()) / len(self.outcomes)

    def other_failures(self) -> int:
        return sum(bool(outcome.failure) for outcome in self.other_outcomes)

    def is_confirmed(self) -> bool:
        return len(self.failures()) >= 2 and self.rate() >= MIN_RATE and not self.other_failures()

    def explains(self, case: Case, group: str) -> bool:
        """Check whether a failure of `case` is to be expected from this finding."""
        return includes(group, self.group) and self.case.covers(case)


def merge(findings: Sequence[Finding]) -> list[Finding]:
    """Return the findings that differ from each other, mildest first, and errors last."""

    def preference(finding: Finding) -> tuple[float, ...]:
        case = finding.case
        return len(case.factors()), finding.group == TASK, finding.rate() < GOOD_RATE, case.severity()

    distinct: dict[object, Finding] = {}
    for finding in sorted(findings, key=preference):
        if not any(other.explains(finding.case, finding.group) for other in distinct.values()):
            distinct.setdefault((finding.group, finding.case.kind()), finding)
    return sorted(distinct.values(), key=lambda f: (f.group not in (FALL, TASK), f.case.severity()))


class Search:
    """One search with at most `episodes` episodes. One for each finding is left over for its replay."""

    def __init__(
        self, space: Sequence[Template], evaluate: Evaluate, episodes: int, seed: int, has_other: bool = False
    ) -> None:
        self.space, self.evaluate, self.episodes, self.has_other = space, evaluate, episodes, has_other
        self.rng, self.budget = np.random.default_rng(seed), Budget(episodes)
        self.seeds = min(MAX_SEEDS, max(3, episodes // (10 * (1 + has_other))))
        self.findings: list[Finding] = []  # confirmed and merged
        self.candidates: list[Candidate] = []  # not yet reduced, and explained by no finding
        self.confirmations: list[Finding] = []  # whether or not they succeeded
        self.dropped: Counter[str] = Counter()  # candidates by the reason why they gave no confirmation
        self._confirmation_cost = self.seeds * (1 + has_other) + 1
        self._reduction_cost = REDUCTION_COST * (1 + has_other)
        self._draws: Counter[str] = Counter()  # by case
        self._turn = 0
        self._attempts: Counter[tuple[Template, str]] = Counter()  # by scenario and group
        self._shrinking: dict[int, tuple[str, frozenset[str]]] = {}  # by first seed: the group and factors

    def run(self) -> None:
        # A controller that fails with no disturbance would fail in every draw, so find that out first.
        bare = {t.setup: Case(t, frozenset(t.factors), {}) for t in self.space}.values()
        self.try_cases([self._with_values(case) for case in bare][: self.episodes // 10])
        share = FIRST_ROUND
        while True:
            self._reduce_candidates()
            # Until there is a finding, a reduction that the budget cuts short is better than none.
            kept = self._confirmation_cost + (self._reduction_cost if self.findings else self.seeds)
            count = min(max(2, round(share * self.episodes)), self.budget.free - kept)
            if count <= 0 or not self.explore(count):
                return
            share = LATER_ROUND

    def explore(self, count: int) -> bool:
        """Run up to `count` random cases, from each scenario in turn. Return False if none was new."""
        cases: list[Case] = []
        skips, settled = 0, [finding for finding in self.findings if finding.group != TASK]
        while len(cases) < count and skips < MAX_SKIPS + len(self.space):
            case = self.space[self._turn % len(self.space)].draw(lambda _: self.rng.random())
            self._turn += 1
            name = repr((case.template.scenario.name, sorted(case.removed), case.values))
            if self._draws[name] >= MAX_SEEDS or any(finding.case.covers(case) for finding in settled):
                skips += 1
            else:
                self._draws[name] += 1
                cases.append(case)
                skips = 0
        self.try_cases(cases)
        return bool(cases)

    def try_cases(self, cases: Sequence[Case]) -> list[Outcome]:
        """Run each case on an unused seed, and keep those that fail as candidates."""
        self.budget.take(len(cases))
        requests = [Request(case, seed, "draw") for case, seed in zip(cases, self._new_seeds(), strict=False)]
        outcomes = self.evaluate(requests)
        for request, outcome in zip(requests, outcomes, strict=True):
            if outcome.failure and not self._is_explained(request.case, outcome.group):
                self.candidates.append(Candidate(request.case, request.seed, outcome.group))
        return outcomes

    def _is_explained(self, case: Case, group: str) -> bool:
        return any(finding.explains(case, group) for finding in self.findings)

    def _with_values(self, case: Case) -> Case:
        """Return `case` with the middle of each of its ranges."""
        for quantity in case.quantities():
            if quantity.is_range:
                case = case.with_value(quantity, np.mean([quantity.low, quantity.high], axis=0).tolist())
        return case

    def _new_seeds(self) -> Iterator[int]:
        while True:
            yield int(self.rng.integers(1000, 2**31))

    def _reduce_candidates(self) -> None:
        """Advance several reductions together, until no candidate or too little of the budget is left."""
        lanes: dict[Steps[None], list[Request]] = {}
        while True:
            while len(lanes) <= self.episodes // EPISODES_PER_LANE and (candidate := self._next(len(lanes))):
                steps = self._pursue(candidate)
                with suppress(StopIteration):
                    lanes[steps] = next(steps)
            if not lanes:
                return
            outcomes = iter(self.evaluate([request for requests in lanes.values() for request in requests]))
            for steps, requests in list(lanes.items()):
                try:
                    lanes[steps] = steps.send([next(outcomes) for _ in requests])
                except StopIteration:
                    del lanes[steps]

    def _next(self, running: int) -> Candidate | None:
        """Take the mildest candidate of the scenario that has had the fewest reductions, if affordable."""
        needed = (running + 1) * self._reduction_cost if running or self.findings else 0
        if self.budget.free < self._confirmation_cost + needed or not self.candidates:
            return None
        chosen = min(
            self.candidates, key=lambda c: (self._attempts[c.case.template, c.group], c.case.severity())
        )
        self.candidates.remove(chosen)
        self._attempts[chosen.case.template, chosen.group] += 1
        return chosen

    def _pursue(self, candidate: Candidate) -> Steps[None]:
        """Reduce and confirm a candidate. The confirmation's episodes are set aside first."""
        self.budget.take(self._confirmation_cost)
        reduction = Reduction(*candidate, self._new_seeds(), self.budget, self.has_other)
        try:
            reason, is_reduced = (yield from self._reduce(reduction)), True
        except OutOfEpisodes:
            reason, is_reduced = "budget" * bool(self.findings), False
        if reason:
            self._shrinking.pop(candidate.seed, None)
            self.dropped[reason] += 1
            self.budget.free += self._confirmation_cost
            # A candidate that is dropped at once does not use up its scenario's turn.
            self._attempts[candidate.case.template, candidate.group] -= reason in ("other", "chance")
            return
        requests = [Request(reduction.case, seed, "confirm") for seed in range(self.seeds)]
        outcomes = yield requests + [r._replace(on_other=True) for r in requests if self.has_other]
        own, groups = outcomes[: self.seeds], Counter(outcome.group for outcome in outcomes[: self.seeds])
        group = FALL if candidate.group == TASK and groups[FALL] > groups[TASK] else candidate.group
        self.confirmations.append(Finding(reduction.case, group, own, outcomes[self.seeds :], is_reduced))
        self.findings = merge([finding for finding in self.confirmations if finding.is_confirmed()])
        self.candidates = [c for c in self.candidates if not self._is_explained(c.case, c.group)]
        self._shrinking.pop(candidate.seed, None)

    def _reduce(self, reduction: Reduction) -> Steps[str]:
        """Run the steps of a reduction. Return the reason for dropping it, or "" if it is to be confirmed."""
        if not (yield from reduction.other_passes(reduction.case, reduction.seed)):
            return "other"
        if not (yield from reduction.is_repeatable()):
            return "chance"
        yield from reduction.remove_factors()
        cause = reduction.group, frozenset(reduction.case.factors().values())
        while cause in self._shrinking.values():  # That reduction's finding will probably explain this case.
            yield []
        if self._is_explained(reduction.case, reduction.group):
            return "explained"
        self._shrinking[reduction.seed] = cause
        yield from reduction.shrink()
        return ""
