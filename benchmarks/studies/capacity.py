"""The largest payload that each controller carries."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...assets.loading import load_robot
from ...common.errors import InputError
from ...scenarios import Scenario
from ...scenarios.disturbances.payloads import Load
from ..contestants.contestant import Contestant
from ..runner.runs import Case
from .bisection import Bisection

HEIGHT_SHARE = 0.1  # of the commanded height
SPEED_SHARE = 0.5  # of the commanded speed
MIN_VELOCITY_ERROR = 0.15  # m/s; a trot in place sways by up to half of this
RAMP = 5.0  # s
MAX_STEPS = 100_000

DEFAULT_SCENARIO = {
    "name": "loaded-trot",
    "description": "Trot forward at 0.3 m/s and 0.40 m, with onboard sensing, and take on the load over 5 s",
    "duration": 16,
    "sensing": "onboard",
    "command": {"height": 0.40, "forward": 0.3},
    # The gait and the plates of `forward-20kg`.
    "gait": {"type": "trot", "period": 0.36, "duty": 0.6667},
    "disturbances": [
        {
            "type": "payload",
            "mass": 20,
            "size": [0.2, 0.16, 0.08],
            "position": [0, 0, 0.09],
            "start": 2,
            "ramp": RAMP,
        }
    ],
    "windows": {"steady": [9, 16]},
}

Evaluate = Callable[[Iterable[Case]], pd.DataFrame]


@dataclass(frozen=True)
class Study:
    """A scenario with a payload, the masses to search, and the rule by which a mass is carried."""

    scenario: Scenario
    resolution: float  # kg
    steps: int  # the heaviest mass is steps × resolution
    height_error: float  # m
    velocity_error: float  # m/s

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        heaviest: float | None = None,
        resolution: float | None = None,
        height_error: float | None = None,
        velocity_error: float | None = None,
    ) -> "Study":
        """With defaults that suit the scenario's robot and commands, checked before anything runs."""
        given = {"max-mass": heaviest, "resolution": resolution}
        given |= {"max-height-error": height_error, "max-velocity-error": velocity_error}
        for option, value in given.items():
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"--{option} must be a number above zero, not {value}")
        robot, commands = load_robot(scenario.robot), scenario.draw(0)[0].commands
        height = min((command.height for command in commands if command.height), default=robot.stance_height)
        speed = max(math.hypot(command.forward or 0, command.lateral or 0) for command in commands)
        resolution = resolution or _round_number(0.02 * robot.mass)
        steps = (heaviest or 2.5 * robot.mass) / resolution + 1e-9
        if not 1 <= steps <= MAX_STEPS:
            raise InputError(
                f"--max-mass must be 1 to {MAX_STEPS:,} times the resolution of {resolution:g} kg"
            )
        height_error = height_error or HEIGHT_SHARE * height
        velocity_error = velocity_error or max(MIN_VELOCITY_ERROR, SPEED_SHARE * speed)
        study = cls(_with_payload(scenario), resolution, int(steps), height_error, velocity_error)
        try:
            study.loaded(study.steps)
        except InputError as error:
            raise InputError(f"--max-mass: {error}") from None
        return study

    def mass(self, step: int) -> float:
        return round(step * self.resolution, 9)

    def loaded(self, step: int) -> Scenario:
        """The scenario with that total mass, shared among its payloads in their own proportions."""
        robot, scenario = load_robot(self.scenario.robot), self.scenario
        items = enumerate(scenario.draw(0)[0].disturbances)
        weights = {index: item.kilograms(robot) or 1e-12 for index, item in items if isinstance(item, Load)}
        for index, weight in weights.items():
            share = weight / sum(weights.values())
            scenario = scenario.with_value(f"disturbances.{index}.mass", self.mass(step) * share)
        return scenario

    def failure(self, row: Any) -> str:
        """Why the episode of this headline row did not carry its load. Empty if it did."""
        if row.status != "ok":
            return "fall" if row.status == "fell" else "error"
        if not row.height_mae <= self.height_error:
            return "height"
        return "" if row.velocity_mae <= self.velocity_error else "velocity"

    def rule(self) -> str:
        return (
            f"A load is carried if the robot stays up and, in window {self.scenario.headline}, has a height "
            f"MAE of at most {self.height_error * 1e3:.3g} mm and a velocity MAE of at most "
            f"{self.velocity_error:.3g} m/s. Each seed is bisected from 0 to {self.mass(self.steps):g} kg "
            f"in steps of {self.resolution:g} kg. "
            "The capacity is the lowest of the seeds' limits, confirmed on all of them."
        )


def search(
    study: Study, contestants: Sequence[Contestant], seeds: int, evaluate: Evaluate
) -> tuple[dict[str, Bisection], pd.DataFrame]:
    """Each controller's finished bisection, and the headline row of every trial.

    Each round evaluates the next trial of every controller and seed together, which keeps the workers busy.
    """
    searches = {contestant.label: Bisection(study.steps, seeds) for contestant in contestants}
    rounds = []
    while trials := [(c, seed, step) for c in contestants for seed, step in searches[c.label].pending()]:
        rows = evaluate([(study.loaded(step), contestant, seed) for contestant, seed, step in trials])
        rows = rows[rows["window"] == study.scenario.headline].drop(columns="case")
        failures = [study.failure(row) for row in rows.itertuples()]
        for (contestant, seed, step), failure in zip(trials, failures, strict=True):
            searches[contestant.label].held[seed, step] = not failure
        rows.insert(0, "payload", [study.mass(step) for *_, step in trials])
        rows.insert(1, "failure", failures)
        rounds.append(rows)
    return searches, pd.concat(rounds, ignore_index=True)


def _with_payload(scenario: Scenario) -> Scenario:
    """If it has none, add one that is on board in full a while before the headline window."""
    if any(isinstance(item, Load) for item in scenario.disturbances):
        return scenario
    lead = scenario.windows[scenario.headline][0]
    payload = {"type": "payload", "mass": 1, "start": min(1.0, lead / 4), "ramp": min(RAMP, lead / 2)}
    return scenario.with_value("disturbances", [*scenario.definition()["disturbances"], payload])


def _round_number(value: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    choices = 10.0 ** math.floor(math.log10(value)) * np.array([1, 2, 5, 10])
    return round(float(choices[np.abs(np.log(choices / value)).argmin()]), 9)
