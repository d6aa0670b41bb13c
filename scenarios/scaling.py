"""A scenario carried over to a robot of another size.

Masses and forces grow with the robot's mass, lengths with its legs, and heights with its stance. Speeds and
gait periods grow with the square root of length, which keeps the Froude number. Times and angles stay.
"""

from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from ..assets.loading import BUILTIN_ROBOTS, load_robot, robot_files, robot_notes
from ..common.errors import InputError
from ..common.files.documents import validate
from .overload import overload
from .quantities import Scales, traits
from .ranges import Range
from .scenario import Scenario

DIGITS = 4


def on_robot(scenario: Scenario, source: str | Path) -> tuple[Scenario, str]:
    """`scenario` for the robot `source`, and lines on what was scaled and on `robot_warnings`."""
    old, new = load_robot(scenario.robot), load_robot(source)
    if robot_files(source)[0].resolve() == robot_files(scenario.robot)[0].resolve():
        return scenario, "\n".join(robot_notes(source))
    mass, length = new.mass / old.mass, new.leg_length / old.leg_length
    height = new.stance_height / old.stance_height

    def rescale(value: Any, name: str, field: FieldInfo) -> Any:
        scales = next((trait for trait in traits(field) if isinstance(trait, Scales)), None)
        if scales is None or value is None:
            return value
        factor = mass**scales.mass * length**scales.length * height**scales.height
        if isinstance(value, Range):
            return Range(_rounded(factor * value.low), _rounded(factor * value.high))
        return _rounded(factor * value)

    try:
        scaled = validate(Scenario, scenario.mapped(rescale).definition() | {"robot": str(source)})
    except InputError as error:
        raise InputError(f"scenario '{scenario.name}', scaled to {new.name}: {error}") from None
    factors = (
        f"Scaled from {old.name} to {new.name} ({new.mass:.1f} kg, standing {new.stance_height:.3f} m high): "
        f"masses and forces ×{mass:.2f}, heights ×{height:.2f}, lengths ×{length:.2f}, "
        f"speeds and gait periods ×{length**0.5:.2f}."
    )
    return scaled, "\n".join([factors, *robot_warnings(scaled)])


def robot_warnings(scenario: Scenario) -> list[str]:
    """What to know before running `scenario` on a user's robot: its repairs, and a load that is too much."""
    if scenario.robot in BUILTIN_ROBOTS:
        return []
    return [*robot_notes(scenario.robot), *overload(scenario)]


def _rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")
