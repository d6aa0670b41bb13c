"""The levels that a stored result implies, in SI units, and their text in tables and figures."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from ...metrics.display import MISSING
from .results import AxisRecord, LimitResult, LimitResults, Trial
from .survival import Outcome, SurvivalCurve, worst_level


class Level(NamedTuple):
    """A level with the two ends of its interval. All three are clipped to the range of the axis."""

    value: float | None  # None if it is below the easiest level
    easy: float
    hard: float

    @property
    def interval(self) -> tuple[float, float]:
        return min(self.easy, self.hard), max(self.easy, self.hard)


@dataclass(frozen=True)
class AxisEstimate:
    """One controller's levels on one axis: those of one `variant`, or by default of the worst."""

    axis: AxisRecord
    result: LimitResult
    variant: str | None = None

    @property
    def trials(self) -> list[Trial]:
        return [t for name, own in self.result.trials.items() if self.variant in (None, name) for t in own]

    @property
    def curves(self) -> list[SurvivalCurve]:
        chosen = (own for name, own in self.result.trials.items() if self.variant in (None, name))
        return [_fit(self.axis.top, tuple(own)) for own in chosen]

    @cached_property
    def level50(self) -> Level:
        """The level survived half of the time. Version 1 has none, and gives its worst and best seeds."""
        if self.result.trials:
            return self._level(0.5)
        ends = (self.axis.easiest if level is None else level for level in self.seed_range)
        return Level(self.seed_range[0], *ends)

    @cached_property
    def level90(self) -> Level:
        return self._level(0.9)

    @property
    def seed_range(self) -> tuple[float | None, float | None]:
        """The lowest and the highest of the seeds' limits."""
        ordered = sorted(self.result.limits, key=self.axis.hardness)
        return ordered[0], ordered[-1]

    @property
    def has_band(self) -> bool:
        if not self.result.trials:
            return self.result.passed_beyond is not None
        return any(curve.band for curve in self.curves)

    def _level(self, survival: float) -> Level:
        axis, steps = self.axis, worst_level(self.curves, survival)
        value, easy, hard = (axis.level(min(max(step, 0), axis.top)) for step in steps)
        return Level(None if steps.value < 0 else value, easy, hard)

    def text(self, level: float | None) -> str:
        """Format a level in the display unit, with ≥ or ≤ if the search range ended there."""
        if level is None:
            return "none"
        sign = "≥" if self.axis.hardest > self.axis.easiest else "≤"
        return f"{sign * (level == self.axis.hardest)}{shown(self.axis, level)}"

    def headline(self) -> str:
        return self.text(self.level50.value) + "*" * self.has_band + "!" * (self.result.errors > 0)

    def interval_text(self) -> str:
        return " to ".join(dict.fromkeys(map(self.text, self.level50.interval)))


@lru_cache(maxsize=256)
def _fit(top: int, trials: tuple[Trial, ...]) -> SurvivalCurve:
    return SurvivalCurve(top, [Outcome(trial.step, not trial.failure) for trial in trials])


def shown(axis: AxisRecord, level: float | None) -> str:
    """Format a level in the display unit, to the decimals of the axis' levels, or to 1% of its range."""
    if level is None:
        return MISSING
    step, easiest, span = (
        abs(x * axis.scale) for x in (axis.step, axis.easiest, axis.hardest - axis.easiest)
    )
    exact = next((n for n in range(9) if all(abs(round(x, n) - x) < 1e-4 * step for x in (step, easiest))), 9)
    return f"{round(level * axis.scale, max(exact, math.ceil(-math.log10(span / 100 or 1)))) + 0.0:.12g}"


def heading(name: str, axis: AxisRecord, variant: str | None = None) -> str:
    title = f"{name} {variant}" if variant else name
    return f"{title}, {axis.shown_unit}" if axis.shown_unit else title


def ranked(results: LimitResults, axis: str, variant: str | None = None) -> list[AxisEstimate]:
    """Return the estimates of all controllers on one axis, best first."""
    record = results.axes[axis]
    found = [AxisEstimate(record, result, variant) for result in results.findings if result.axis == axis]
    return sorted(found, key=lambda e: (-record.hardness(e.level50.value), -record.hardness(e.level50.hard)))


def variants_of(results: LimitResults, axis: str) -> list[str | None]:
    """Return the names of the variants that have their own curves, or [None] if there is only one."""
    names = next(list(result.trials) for result in results.findings if result.axis == axis)
    return [*names] if len(names) > 1 else [None]
