"""Bisection for the last difficulty step that passes on each seed, with few episodes.

A step has several variants, such as the directions of a push, and passes only if all of them do. The variant
with the lowest failure is bisected, and the others are then tried once, at the step that it passed. Later
seeds start from the limit of the first. Finally the lowest limit is confirmed on all seeds and variants.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

BATCH = 4  # variants at a time: more would be wasted when one fails, fewer would idle the workers
SCAN = 8  # intervals of the initial scan of the whole range
PROBES = (1, 3)  # offsets, in steps, at which to try again above a failure


class SearchPoint(NamedTuple):
    """One episode of a search."""

    seed: int
    variant: int
    step: int


@dataclass
class Bisection:
    """A search of the steps 0 to `top`. Fill in `passed` for the `pending()` points until none are left.

    A `non_monotonic` search does not assume that the steps above a failure fail too. It scans the whole
    range first, and tries again above each seed's lowest failure.
    """

    top: int
    seeds: int
    variants: int = 1
    non_monotonic: bool = False
    passed: dict[SearchPoint, bool] = field(default_factory=dict)

    def first_failure(self, seed: int | None = None) -> SearchPoint | None:
        """Return the failure at the lowest step, of one seed or of all."""
        failures = (
            point for point, passed in self.passed.items() if not passed and seed in (None, point.seed)
        )
        return min(failures, key=lambda point: (point.step, point), default=None)

    def limits(self) -> list[int]:
        """Return each seed's limit after the search: the step below its first failure, which may be −1."""
        failures = map(self.first_failure, range(self.seeds))
        return [self.top if failure is None else failure.step - 1 for failure in failures]

    def passed_beyond(self) -> int | None:
        """Return the highest step that passed although the same seed and variant failed at a lower one."""
        failures = sorted((point for point, passed in self.passed.items() if not passed), reverse=True)
        lowest = {point[:2]: point.step for point in failures}
        passes = (point for point, passed in self.passed.items() if passed)
        return max((t.step for t in passes if t.step > lowest.get(t[:2], self.top)), default=None)

    def pending(self) -> list[SearchPoint]:
        """Return the next points to run. They depend only on `passed`, so a search is reproducible."""
        if points := self._pending_for_seed(0):
            return points
        if points := [point for seed in range(1, self.seeds) for point in self._pending_for_seed(seed)]:
            return points
        # Success need not be monotonic in the step. A failure here opens that seed's bracket again.
        lowest = min(self.limits())
        wanted = (
            SearchPoint(seed, variant, lowest)
            for variant in self._variants_by_risk()
            for seed in range(self.seeds)
        )
        return self._untried(*wanted)[: BATCH * self.seeds]

    def _pending_for_seed(self, seed: int) -> list[SearchPoint]:
        failure = self.first_failure(seed)
        worst = failure.variant if failure else self._variants_by_risk()[0]
        high = failure.step if failure else self.top + 1
        steps = [point.step for point in self.passed if point[:2] == (seed, worst)]
        low = max((step for step in steps if step < high), default=-1)
        is_first = (seed, worst) == (0, 0)
        if is_first and self.non_monotonic and not steps:
            return self._untried(*(SearchPoint(0, 0, self.top * n // SCAN) for n in range(SCAN + 1)))
        if high - low > 1:
            stride = 2 ** len(steps) - 1
            if is_first or (failure and low >= 0):
                step = (low + high) // 2
            elif steps:
                step = high - stride if failure else low + stride
            else:
                step = self.limits()[0]
            return [SearchPoint(seed, worst, min(max(step, low + 1), high - 1))]
        cleared = {
            t.variant for t, passed in self.passed.items() if passed and t.seed == seed and t.step >= low
        }
        others = [
            SearchPoint(seed, variant, low) for variant in self._variants_by_risk() if variant not in cleared
        ]
        probes = [SearchPoint(seed, worst, high + further) for further in PROBES if self.non_monotonic]
        return self._untried(*others)[:BATCH] or self._untried(*probes)

    def _variants_by_risk(self) -> list[int]:
        """Return the variants, ordered by their lowest failure."""
        failures = sorted((point.step, point.variant) for point, passed in self.passed.items() if not passed)
        return list(dict.fromkeys([*(variant for _, variant in failures), *range(self.variants)]))

    def _untried(self, *points: SearchPoint) -> list[SearchPoint]:
        return [t for t in dict.fromkeys(points) if t not in self.passed and 0 <= t.step <= self.top]
