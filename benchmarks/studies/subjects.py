"""The scenario and the controllers of a study, from the command line's options."""

from collections.abc import Sequence
from typing import Any

from ...scenarios import Scenario, load_scenario
from ...scenarios.scaling import on_robot
from ..contestants.contestant import Contestant
from ..contestants.selection import parse_contestants
from ..contestants.user_code.plugins import load_plugins


def load_subjects(
    target: str | dict[str, Any],
    controllers: Sequence[str] | None,
    sets: Sequence[str] | None,
    robot: str | None,
    plugins: Sequence[str] | None,
) -> tuple[Scenario, list[Contestant], list[str]]:
    """Also the notes on what `--robot` scaled. Code loads first: it may define types of disturbance."""
    load_plugins(plugins or ())
    contestants = parse_contestants(controllers, sets or ())
    scenario, note = load_scenario(target), ""
    if robot is not None:
        scenario, note = on_robot(scenario, robot)
    return scenario, contestants, [note] if note else []
