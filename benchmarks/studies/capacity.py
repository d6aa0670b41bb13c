"""Payload capacity: the largest payload that each controller carries."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ...assets.loading import load_robot
from ...common.constants import CONTROL_STEP
from ...common.errors import InputError, error_prefix
from ...common.files.documents import validate
from ...scenarios import Scenario
from ...scenarios.disturbances.payloads import Load
from ...scenarios.quantities import ticks
from ..controller_specs.spec import ControllerSpec
from ..storage.rows import Row
from .levels import MAX_STEPS, DifficultyLevels, LimitSearch, Variant, round_number

HEIGHT_FRACTION = 0.1  # of the commanded height
SPEED_FRACTION = 0.5  # of the commanded speed
MIN_VELOCITY_ERROR = 0.15  # m/s; a trot in place sways by up to half of this
RAMP = 5.0  # s
FINAL_WINDOW = 7.0  # s: the end of a long episode, which is also evaluated separately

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


@dataclass(frozen=True)
class CapacityStudy:
    """A scenario with a payload, the masses to search, and the criterion for carrying a mass."""

    scenario: Scenario
    resolution: float  # kg
    steps: int  # the heaviest mass is steps × resolution
    height_error: float  # m
    velocity_error: float  # m/s
    windows: tuple[str, ...]  # the windows in which the criterion applies

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        heaviest: float | None = None,
        resolution: float | None = None,
        height_error: float | None = None,
        velocity_error: float | None = None,
        duration: float | None = None,
    ) -> "CapacityStudy":
        """Validate the options and make a study. Defaults follow from the scenario's robot and commands."""
        given = {"max-mass": heaviest, "resolution": resolution, "duration": duration}
        given |= {"max-height-error": height_error, "max-velocity-error": velocity_error}
        for option, value in given.items():
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"--{option} must be a number above zero, not {value}")
        robot, commands = load_robot(scenario.robot), scenario.draw(0)[0].commands
        height = min((command.height for command in commands if command.height), default=robot.stance_height)
        speed = max(math.hypot(command.forward or 0, command.lateral or 0) for command in commands)
        resolution = resolution or round_number(0.02 * robot.mass)
        steps = (heaviest or 2.5 * robot.mass) / resolution + 1e-9
        if not 1 <= steps <= MAX_STEPS:
            raise InputError(
                f"--max-mass must be 1 to {MAX_STEPS:,} times the resolution of {resolution:g} kg"
            )
        height_error = height_error or HEIGHT_FRACTION * height
        velocity_error = velocity_error or max(MIN_VELOCITY_ERROR, SPEED_FRACTION * speed)
        scenario = _with_payload(scenario)
        scenario = _with_duration(scenario, duration) if duration else scenario
        windows = tuple(scenario.windows) if duration else (scenario.headline,)
        study = cls(scenario, resolution, int(steps), height_error, velocity_error, windows)
        with error_prefix("--max-mass"):
            study.levels.scenario(study.steps)
        return study

    @cached_property
    def levels(self) -> DifficultyLevels:
        """The levels of total mass in kg. Several payloads keep their proportions."""
        robot, items = load_robot(self.scenario.robot), enumerate(self.scenario.draw(0)[0].disturbances)
        weights = {index: item.kilograms(robot) or 1e-12 for index, item in items if isinstance(item, Load)}
        shares = {f"disturbances.{n}.mass": weight / sum(weights.values()) for n, weight in weights.items()}
        return DifficultyLevels(
            0, self.resolution, self.steps, [Variant("", self.scenario, shares)], self._failure
        )

    def make_search(self, spec: ControllerSpec, seeds: int) -> LimitSearch:
        """Start a search. A controller without a height command is compared with its undisturbed height."""
        return LimitSearch(replace(self.levels, detailed="height" not in spec.commands()), spec, seeds)

    @property
    def heaviest(self) -> float:
        return self.levels.level(self.steps)

    def _failure(self, rows: list[Row]) -> str:
        evaluated = [row for row in rows if row["window"] in self.windows]
        if not all(_height_error(row) <= self.height_error for row in evaluated):
            return "height"
        return "" if all(row["velocity_mae"] <= self.velocity_error for row in evaluated) else "velocity"

    def describe_criterion(self) -> str:
        spans = ["from {:g} to {:g} s".format(*self.scenario.windows[name]) for name in self.windows]
        return (
            f"A load is carried if the robot stays up and, {' and '.join(spans)}, has a height "
            f"MAE of at most {self.height_error * 1e3:.3g} mm and a velocity MAE of at most "
            f"{self.velocity_error:.3g} m/s. Each seed is searched from 0 to {self.heaviest:g} kg "
            f"in steps of {self.resolution:g} kg. "
            "The capacity is the lowest of the seeds' limits, confirmed on all of them."
        )


def _height_error(row: Row) -> float:
    """Return the height drift if it was measured, and otherwise the height MAE, in m."""
    return row["height_mae"] if row.get("height_drift") is None else row["height_drift"]


def _with_duration(scenario: Scenario, duration: float) -> Scenario:
    """Make the headline window last `duration` s. Add a final window, since a long mean can hide late sag."""
    start = scenario.windows[scenario.headline][0]
    stop = round(ticks(min(start + duration, 1e9)) * CONTROL_STEP, 9)
    windows = {"steady": (start, stop)} | (
        {"last": (stop - FINAL_WINDOW, stop)} if duration > FINAL_WINDOW else {}
    )
    with error_prefix(f"--duration {duration:g} makes an episode of {stop:g} s"):
        return validate(Scenario, scenario.definition() | {"duration": stop, "windows": windows})


def _with_payload(scenario: Scenario) -> Scenario:
    """Add a payload if the scenario has none. It reaches its full mass before the headline window."""
    if any(isinstance(item, Load) for item in scenario.disturbances):
        return scenario
    lead = scenario.windows[scenario.headline][0]
    payload = {"type": "payload", "mass": 1, "start": min(1.0, lead / 4), "ramp": min(RAMP, lead / 2)}
    return scenario.with_value("disturbances", [*scenario.definition()["disturbances"], payload])
