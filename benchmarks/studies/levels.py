"""Levels of rising difficulty, and the search for the last one that each controller withstands."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from ...common.files.documents import validate
from ...scenarios import Scenario
from ...scenarios.editing import assign
from ..controller_specs.spec import ControllerSpec
from ..storage.results import to_frame
from ..storage.rows import Row
from .bisection import Bisection, Trial

MAX_STEPS = 100_000

Rule = Callable[[list[Row]], str]
"""From the rows of an episode in which the robot stayed up, a word for what failed. Empty if nothing did."""


class Variant(NamedTuple):
    """One way to meet a level, such as one direction of a push."""

    name: str
    scenario: Scenario
    fields: Mapping[str, float]  # dotted names, each with its value per unit of the level


class Attempt(NamedTuple):
    """An episode to run."""

    scenario: Scenario
    spec: ControllerSpec
    seed: int
    detailed: bool = False  # its rows need `height_drift`, and `reach`: metres along the first heading


Evaluate = Callable[[Sequence[Attempt]], list[list[Row]]]


@dataclass(frozen=True)
class Ladder:
    """The levels `easiest`, `easiest + stride` and so on, up to the step `top`."""

    easiest: float
    stride: float  # negative where less is harder
    top: int
    variants: Sequence[Variant]
    rule: Rule
    wary: bool = False  # see `Bisection`
    detailed: bool = False  # see `Attempt`

    def level(self, step: int | None) -> float:
        """NaN for a step that is none."""
        return math.nan if step is None or step < 0 else round(self.easiest + step * self.stride, 9) + 0.0

    def scenario(self, step: int, variant: int = 0) -> Scenario:
        chosen = self.variants[variant]
        content = chosen.scenario.definition()
        for name, factor in chosen.fields.items():
            assign(content, name, factor * self.level(step))
        return validate(Scenario, content)

    def failure(self, rows: list[Row]) -> str:
        return {"fell": "fall", "error": "error"}.get(rows[0]["status"]) or self.rule(rows)


@dataclass
class Climb:
    """One controller on one ladder, with the rows of each trial so far."""

    ladder: Ladder
    spec: ControllerSpec
    seeds: int
    rows: dict[Trial, list[Row]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.bisection = Bisection(self.ladder.top, self.seeds, len(self.ladder.variants), self.ladder.wary)

    def attempt(self, trial: Trial) -> Attempt:
        scenario = self.ladder.scenario(trial.step, trial.variant)
        return Attempt(scenario, self.spec, trial.seed, self.ladder.detailed)

    def limits(self) -> list[float]:
        """Each seed's. NaN where the easiest level failed."""
        return [self.ladder.level(step) for step in self.bisection.limits()]

    def failures(self) -> list[str]:
        """All that was seen to fail one step past the lowest limit."""
        beyond = min(self.bisection.limits()) + 1
        words = {self.ladder.failure(rows) for trial, rows in self.rows.items() if trial.step == beyond}
        return sorted(words - {""})

    def episodes(self) -> pd.DataFrame:
        """The headline row of each trial, after its `level`, `variant` and `failure`."""
        ladder, records = self.ladder, []
        for trial, rows in self.rows.items():
            name, scenario, _ = ladder.variants[trial.variant]
            (row,) = (row for row in rows if row["window"] == scenario.headline)
            records.append(({"level": ladder.level(trial.step), "variant": name}, ladder.failure(rows), row))
        front = pd.DataFrame([place | {"failure": failure} for place, failure, _ in records])
        return pd.concat([front, to_frame([row for *_, row in records])], axis=1)


def search(climbs: Sequence[Climb], evaluate: Evaluate) -> None:
    """Finish `climbs`. Each round runs the next trials of all together, which keeps the workers busy."""
    while due := [(climb, trial) for climb in climbs for trial in climb.bisection.pending()]:
        results = evaluate([climb.attempt(trial) for climb, trial in due])
        for (climb, trial), rows in zip(due, results, strict=True):
            climb.rows[trial] = rows
            climb.bisection.held[trial] = not climb.ladder.failure(rows)


def round_number(value: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    choices = (10.0 ** math.floor(math.log10(value)) * digit for digit in (1, 2, 5, 10))
    return round(min(choices, key=lambda choice: abs(math.log(choice / value))), 9)
