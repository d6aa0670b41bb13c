"""Finds the last step that holds on each seed, and one that is seen to hold on all, in few trials.

A step has several variants, such as the directions of a push, and holds only if all of them do. The variant
that failed lowest is bracketed, and the others are then tried once, at the step that it passed. Later seeds
start from the limit of the first.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

BATCH = 4  # variants at a time: more would be wasted when one fails, fewer would idle the workers
SCAN = 8  # intervals of the first look over the whole range
PROBES = (1, 3)  # steps past a failure


class Trial(NamedTuple):
    seed: int
    variant: int
    step: int


@dataclass
class Bisection:
    """A search of the steps 0 to `top`. Fill in `held` for the `pending()` trials until none are left.

    A `wary` search does not trust that harder steps fail too. It scans the whole range first, and tries again
    past each seed's lowest failure.
    """

    top: int
    seeds: int
    variants: int = 1
    wary: bool = False
    held: dict[Trial, bool] = field(default_factory=dict)

    def first_failure(self, seed: int | None = None) -> Trial | None:
        """The failure at the lowest step, of one seed or of all."""
        failures = (trial for trial, held in self.held.items() if not held and seed in (None, trial.seed))
        return min(failures, key=lambda trial: (trial.step, trial), default=None)

    def limits(self) -> list[int]:
        """For each seed of a finished search, the step below its first failure. That may be −1."""
        failures = map(self.first_failure, range(self.seeds))
        return [self.top if failure is None else failure.step - 1 for failure in failures]

    def passed_beyond(self) -> int | None:
        """The highest step that held although the same seed and variant failed at a lower one."""
        failures = sorted((trial for trial, held in self.held.items() if not held), reverse=True)
        lowest = {trial[:2]: trial.step for trial in failures}
        passes = (trial for trial, held in self.held.items() if held)
        return max((t.step for t in passes if t.step > lowest.get(t[:2], self.top)), default=None)

    def pending(self) -> list[Trial]:
        """The next trials. They depend on `held` alone, so that a search repeats exactly."""
        if trials := self._of_seed(0):
            return trials
        if trials := [trial for seed in range(1, self.seeds) for trial in self._of_seed(seed)]:
            return trials
        # Success need not be monotonic in the step. A failure here opens that seed's bracket again.
        lowest = min(self.limits())
        wanted = (Trial(seed, variant, lowest) for variant in self._suspects() for seed in range(self.seeds))
        return self._untried(*wanted)[: BATCH * self.seeds]

    def _of_seed(self, seed: int) -> list[Trial]:
        failure = self.first_failure(seed)
        worst = failure.variant if failure else self._suspects()[0]
        high = failure.step if failure else self.top + 1
        steps = [trial.step for trial in self.held if trial[:2] == (seed, worst)]
        low = max((step for step in steps if step < high), default=-1)
        is_first = (seed, worst) == (0, 0)
        if is_first and self.wary and not steps:
            return self._untried(*(Trial(0, 0, self.top * n // SCAN) for n in range(SCAN + 1)))
        if high - low > 1:
            stride = 2 ** len(steps) - 1
            if is_first or (failure and low >= 0):
                step = (low + high) // 2
            elif steps:
                step = high - stride if failure else low + stride
            else:
                step = self.limits()[0]
            return [Trial(seed, worst, min(max(step, low + 1), high - 1))]
        cleared = {t.variant for t, held in self.held.items() if held and t.seed == seed and t.step >= low}
        others = [Trial(seed, variant, low) for variant in self._suspects() if variant not in cleared]
        probes = [Trial(seed, worst, high + further) for further in PROBES if self.wary]
        return self._untried(*others)[:BATCH] or self._untried(*probes)

    def _suspects(self) -> list[int]:
        """The variants, those that failed lowest first."""
        failures = sorted((trial.step, trial.variant) for trial, held in self.held.items() if not held)
        return list(dict.fromkeys([*(variant for _, variant in failures), *range(self.variants)]))

    def _untried(self, *trials: Trial) -> list[Trial]:
        return [t for t in dict.fromkeys(trials) if t not in self.held and 0 <= t.step <= self.top]
