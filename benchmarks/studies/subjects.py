"""The scenario and the controllers of a study, from the command line's options."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...assets.loading import load_robot
from ...assets.robot import Robot
from ...scenarios import Scenario, load_scenario
from ..contestants.contestant import Contestant
from ..contestants.selection import parse_contestants
from ..contestants.user_code.plugins import load_plugins
from ..runner.lineup import placed


@dataclass
class Bench:
    """The choice of `--robot` and `--hardware`, with notes on what it has scaled so far."""

    robot: str | None = None
    hardware: str | None = None
    notes: list[str] = field(default_factory=list)

    @cached_property
    def model(self) -> Robot:
        return load_robot("sirius-belt" if self.robot is None else self.robot)

    def adapt(self, scenario: Scenario) -> Scenario:
        scenario, lines = placed(scenario, self.robot, self.hardware)
        self.notes += [line for line in lines if line not in self.notes]
        return scenario


def load_contestants(
    controllers: Sequence[str] | None, sets: Sequence[str] | None, plugins: Sequence[str] | None
) -> list[Contestant]:
    """Call this before reading any scenario: users' code may define types of disturbance."""
    load_plugins(plugins or ())
    return parse_contestants(controllers, sets or ())


def load_subjects(
    target: str | dict[str, Any],
    controllers: Sequence[str] | None,
    sets: Sequence[str] | None,
    robot: str | None,
    hardware: str | None,
    plugins: Sequence[str] | None,
) -> tuple[Scenario, list[Contestant], list[str]]:
    """Also the notes for under a table."""
    contestants, bench = load_contestants(controllers, sets, plugins), Bench(robot, hardware)
    scenario = bench.adapt(load_scenario(target))
    return scenario, contestants, bench.notes
