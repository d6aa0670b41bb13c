"""What the robot is asked to do: its command over time, and its gait."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from ..assets.robot import Robot
from ..common.arrays import Array
from .part import Part
from .quantities import Scales, Speed, Time, ticks
from .ramps import progress


class Command(Part):
    """The command from `start` on. A value that is left out stays as it was."""

    start: Time = 0.0
    """s."""
    ramp: Time = 0.0
    """Seconds over which the previous command blends into this one."""
    height: Annotated[float, Field(gt=0, le=5), Scales(height=1)] | None = None
    """Of the trunk's CoM above the ground, m. At first, the robot's stance height."""
    forward: Speed | None = None
    """m/s. At first 0."""
    lateral: Speed | None = None
    """To the left, m/s. At first 0."""
    yaw_rate: Annotated[float, Field(ge=-10, le=10), Scales(length=-0.5)] | None = None
    """Anticlockwise from above, rad/s. At first 0."""

    def values(self) -> dict[str, float | None]:
        """The four values in the order of the observation's `command`."""
        return {name: getattr(self, name) for name in ("height", "forward", "lateral", "yaw_rate")}


def command_table(commands: Sequence[Command], robot: Robot, tick: Array) -> Array:
    """Height, forward speed, lateral speed and yaw rate at each of the ascending `tick`, shape (n, 4)."""
    table = np.tile([robot.stance_height, 0.0, 0.0, 0.0], (len(tick), 1))
    for command in commands:
        if ticks(command.start) > tick[-1]:
            break
        weight = progress(tick, command.start, command.ramp)
        for column, value in enumerate(command.values().values()):
            if value is not None:
                table[:, column] = (1 - weight) * table[:, column] + weight * value
    return table


class Pattern(NamedTuple):
    period: float
    duty: float
    phases: tuple[float, float, float, float]  # at which FL, FR, RL and RR land


PATTERNS = {
    "stand": Pattern(0.36, 1.0, (0.0, 0.0, 0.0, 0.0)),
    "trot": Pattern(0.36, 0.5, (0.0, 0.5, 0.5, 0.0)),
    "walk": Pattern(0.6, 0.75, (0.0, 0.5, 0.75, 0.25)),
    "pace": Pattern(0.24, 0.6, (0.0, 0.5, 0.0, 0.5)),
    "bound": Pattern(0.24, 0.6, (0.0, 0.0, 0.5, 0.5)),
}
PATTERN_LEG_LENGTH = 0.54
"""The periods above suit legs of this length, in m. They grow with its square root, as a pendulum's does."""


class Gait(Part):
    """When each foot is on the ground. It is the same for every controller."""

    type: Literal["stand", "trot", "walk", "pace", "bound"] = "trot"
    period: Annotated[float, Field(ge=0.1, le=5), Scales(length=0.5)] | None = None
    """Of a whole cycle, s. The default depends on the type and on the length of the legs."""
    duty: Annotated[float, Field(ge=0.2, le=1)] | None = None
    """The share of the cycle for which each foot is down. `stand` always has 1."""

    def timing(self, robot: Robot) -> Array:
        """Period, duty factor and the four landing phases, as in the observation's `gait`."""
        pattern = PATTERNS[self.type]
        period = self.period or round(pattern.period * math.sqrt(robot.leg_length / PATTERN_LEG_LENGTH), 2)
        duty = 1.0 if self.type == "stand" else self.duty or pattern.duty
        return np.array([period, duty, *pattern.phases])
