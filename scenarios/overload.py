"""Whether a robot's legs can hold what a scenario puts on it, by statics alone."""

from typing import Any

import numpy as np

from ..assets.loading import load_robot, standing_angles
from ..assets.robot import JOINTS
from ..assets.strength import holding_torques
from ..common.constants import GRAVITY
from .disturbances.payloads import Load
from .ranges import Range, bounds
from .scenario import Scenario

NEAR = 0.9
"""From this share of a torque limit on, too little is left for balance."""


def overload(scenario: Scenario) -> list[str]:
    """A warning, if the heaviest load at the lowest height brings a joint near its limit. Else nothing."""
    robot = load_robot(scenario.robot)
    heights = [bounds(command.height)[0] for command in scenario.commands if command.height]
    worst = scenario.mapped(_heaviest)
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
    # A leg on the ground carries its own calf and about half its thigh without the knee's help.
    own = (robot.link_masses @ (0, 0.5, 1)).mean()
    needed = holding_torques(robot, angles, GRAVITY * ((robot.mass + load) / feet - own))
    joint = int(np.argmax(needed / robot.torque_limits))
    if (share := needed[joint] / robot.torque_limits[joint]) < NEAR:
        return []
    what = f"a load of {load:.3g} kg" if load else "no load but its own weight"
    return [
        f"Warning: in '{scenario.name}', {robot.name} with {what} is {'beyond' if share > 1 else 'near'} its "
        f"torque limits: on {feet:.2g} legs its {JOINTS[joint % 3]} needs {needed[joint]:.3g} of "
        f"{robot.torque_limits[joint]:.3g} N·m, so it may fall under any controller. A lighter load, a "
        "greater height or a higher duty helps."
    ]


def _heaviest(value: Any, name: str, _: object) -> Any:
    if not isinstance(value, Range):
        return value
    return value.high if name.endswith((".mass", ".share", ".stop")) else value.low
