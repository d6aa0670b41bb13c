"""Levels of rising difficulty, and the search for the last one that each controller passes."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import pandas as pd

from ...common.files.documents import validate
from ...scenarios import Scenario
from ...scenarios.editing import set_by_path
from ..controller_specs.spec import ControllerSpec
from ..storage.results import to_frame
from ..storage.rows import Row
from .bisection import Bisection, SearchPoint

MAX_STEPS = 100_000

FailureCheck = Callable[[list[Row]], str]
"""Takes the rows of an episode without a fall, and returns the reason for failure, or "" if it passed."""


class Variant(NamedTuple):
    """One form of a disturbance, such as one direction of a push."""

    name: str
    scenario: Scenario
    fields: Mapping[str, float]  # dotted names, each with its value per unit of the level


class SearchEpisode(NamedTuple):
    """An episode that a search asks for."""

    scenario: Scenario
    spec: ControllerSpec
    seed: int
    detailed: bool = False  # also measure `height_drift`, which needs an undisturbed episode
    with_reach: bool = False  # also measure `reach`, the distance covered in m


Evaluate = Callable[[Sequence[SearchEpisode]], list[list[Row]]]


@dataclass(frozen=True)
class DifficultyLevels:
    """The levels `easiest`, `easiest + stride` and so on, up to the step `top`."""

    easiest: float
    stride: float  # negative if smaller values are harder
    top: int
    variants: Sequence[Variant]
    check: FailureCheck
    non_monotonic: bool = False  # see `Bisection`
    detailed: bool = False  # see `SearchEpisode`
    with_reach: bool = False  # the same

    def level(self, step: int | None) -> float:
        """Return the level at `step`, or NaN if `step` is None or negative."""
        return math.nan if step is None or step < 0 else round(self.easiest + step * self.stride, 9) + 0.0

    def scenario(self, step: int, variant: int = 0) -> Scenario:
        chosen = self.variants[variant]
        content = chosen.scenario.definition()
        for name, factor in chosen.fields.items():
            set_by_path(content, name, factor * self.level(step))
        return validate(Scenario, content)

    def failure(self, rows: list[Row]) -> str:
        return {"fell": "fall", "error": "error"}.get(rows[0]["status"]) or self.check(rows)


class Strategy(Protocol):
    """Chooses the next episodes of a search from the results so far."""

    passed: dict[SearchPoint, bool]

    def pending(self) -> list[SearchPoint]: ...


class LevelSearch:
    """A search of one set of levels for one controller, with the rows of its episodes so far."""

    def __init__(self, levels: DifficultyLevels, spec: ControllerSpec, strategy: Strategy) -> None:
        self.levels, self.spec, self.strategy = levels, spec, strategy
        self.rows: dict[SearchPoint, list[Row]] = {}

    def episode(self, point: SearchPoint) -> SearchEpisode:
        scenario = self.levels.scenario(point.step, point.variant)
        return SearchEpisode(scenario, self.spec, point.seed, self.levels.detailed, self.levels.with_reach)

    def episodes(self) -> pd.DataFrame:
        """Return the headline row of each episode, preceded by its `level`, `variant` and `failure`."""
        levels, records = self.levels, []
        for point, rows in self.rows.items():
            name, scenario, _ = levels.variants[point.variant]
            (row,) = (row for row in rows if row["window"] == scenario.headline)
            records.append(({"level": levels.level(point.step), "variant": name}, levels.failure(rows), row))
        front = pd.DataFrame([position | {"failure": failure} for position, failure, _ in records])
        return pd.concat([front, to_frame([row for *_, row in records])], axis=1)


class LimitSearch(LevelSearch):
    """A bisection for the last level that passes on each of the seeds 0 to `seeds` − 1."""

    def __init__(self, levels: DifficultyLevels, spec: ControllerSpec, seeds: int) -> None:
        self.seeds = seeds
        self.bisection = Bisection(levels.top, seeds, len(levels.variants), levels.non_monotonic)
        super().__init__(levels, spec, self.bisection)

    def limits(self) -> list[float]:
        """Return each seed's limit, or NaN where the easiest level failed."""
        return [self.levels.level(step) for step in self.bisection.limits()]

    def failures(self) -> list[str]:
        """Return the reasons for failure that were observed one step above the lowest limit."""
        beyond = min(self.bisection.limits()) + 1
        reasons = {self.levels.failure(rows) for point, rows in self.rows.items() if point.step == beyond}
        return sorted(reasons - {""})


def run_searches(searches: Sequence[LevelSearch], evaluate: Evaluate) -> None:
    """Finish `searches`. Each batch holds the next episodes of all of them, to keep the workers busy."""
    while batch := [(search, point) for search in searches for point in search.strategy.pending()]:
        results = evaluate([search.episode(point) for search, point in batch])
        for (search, point), rows in zip(batch, results, strict=True):
            search.rows[point] = rows
            search.strategy.passed[point] = not search.levels.failure(rows)


def round_number(value: float) -> float:
    """Round to the nearest of 1, 2 and 5 times a power of ten."""
    choices = (10.0 ** math.floor(math.log10(value)) * digit for digit in (1, 2, 5, 10))
    return round(min(choices, key=lambda choice: abs(math.log(choice / value))), 9)
