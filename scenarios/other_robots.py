"""Scale a scenario to a robot of another size, and warn if its load is too heavy for the motors.

Masses and forces scale with the robot's mass, lengths with its leg length, and heights with its stance
height. Speeds and gait periods scale with the square root of length, which preserves the Froude number. Times
and angles are unchanged.
"""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic.fields import FieldInfo

from ..assets.loading import BUILTIN_ROBOTS, load_robot, robot_files, robot_notes, standing_angles
from ..assets.robot import JOINTS
from ..assets.strength import holding_torques
from ..common.constants import GRAVITY
from ..common.errors import error_prefix
from ..common.files.documents import validate
from .disturbances.payloads import Load
from .disturbances.replayed_force import ReplayedForce, column_notes
from .hardware import rescaling_notes
from .quantities import Range, bounds, scales_of
from .scenario import Scenario

DIGITS = 4

NEAR_LIMIT = 0.9
"""Fraction of the torque limit above which too little torque remains for balance."""


def scale_to_robot(scenario: Scenario, source: str | Path) -> tuple[Scenario, str]:
    """Return `scenario` scaled to the robot `source`, and a note on the factors (empty if unscaled)."""
    old, new = load_robot(scenario.robot), load_robot(source)
    if robot_files(source)[0].resolve() == robot_files(scenario.robot)[0].resolve():
        return scenario, ""
    mass, length = new.mass / old.mass, new.leg_length / old.leg_length
    height = new.stance_height / old.stance_height

    def rescale(value: Any, name: str, field: FieldInfo) -> Any:
        scales = scales_of(field)
        if scales is None or value is None:
            return value
        factor = mass**scales.mass * length**scales.length * height**scales.height
        if isinstance(value, Range):
            return Range(_round(factor * value.low), _round(factor * value.high))
        return _round(factor * value)

    with error_prefix(f"scenario '{scenario.name}', scaled to {new.name}"):
        scaled = validate(Scenario, scenario.mapped(rescale).definition() | {"robot": str(source)})
    factors = (
        f"Scaled from {old.name} to {new.name} ({new.mass:.1f} kg, standing {new.stance_height:.3f} m high): "
        f"masses and forces ×{mass:.2f}, heights ×{height:.2f}, lengths ×{length:.2f}, "
        f"speeds and gait periods ×{length**0.5:.2f}."
    )
    return scaled, factors


def scenario_notes(scenario: Scenario) -> list[str]:
    """Return notes for the user: parts of their files that were repaired, ignored or scaled; overloads."""
    own = scenario.robot not in BUILTIN_ROBOTS
    replays = [item for item in scenario.disturbances if isinstance(item, ReplayedForce)]
    notes = [note for replay in replays for note in column_notes(replay.file)]
    notes += rescaling_notes(scenario, load_robot(scenario.robot))
    return [*robot_notes(scenario.robot), *notes, *overload_warnings(scenario)] if own else notes


def _round(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def overload_warnings(scenario: Scenario) -> list[str]:
    """Return a warning if the heaviest load at the lowest height brings a joint near its torque limit."""
    robot = load_robot(scenario.robot)
    heights = [bounds(command.height)[0] for command in scenario.commands if command.height]
    worst = scenario.mapped(_worst_case)
    loads = [item for item in worst.disturbances if isinstance(item, Load)]
    load = max(
        (
            sum(on.kilograms(robot) for on in loads if on.start <= last.start < (on.stop or np.inf))
            for last in loads
        ),
        default=0.0,
    )
    feet = 4 * min(gait.timing(robot)[1] for gait in worst.gaits)
    angles = standing_angles(robot, min(heights)) if heights else robot.stance_angles
    # The knee of a stance leg does not carry the calf, nor about half of the thigh.
    own = (robot.link_masses @ (0, 0.5, 1)).mean()
    needed = holding_torques(robot, angles, GRAVITY * ((robot.mass + load) / feet - own))
    joint = int(np.argmax(needed / robot.torque_limits))
    if (share := needed[joint] / robot.torque_limits[joint]) < NEAR_LIMIT:
        return []
    what = f"a load of {load:.3g} kg" if load else "no load but its own weight"
    return [
        f"Warning: in '{scenario.name}', {robot.name} with {what} is {'beyond' if share > 1 else 'near'} its "
        f"torque limits: on {feet:.2g} legs its {JOINTS[joint % 3]} needs {needed[joint]:.3g} of "
        f"{robot.torque_limits[joint]:.3g} N·m, so it may fall under any controller. A lighter load, a "
        "greater height or a higher duty helps."
    ]


def _worst_case(value: Any, name: str, _: object) -> Any:
    if not isinstance(value, Range):
        return value
    return value.high if name.endswith((".mass", ".share", ".stop")) else value.low
