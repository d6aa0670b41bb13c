"""Motion commands and gaits of a scenario."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, TypeAdapter

from ..assets.robot import Robot
from ..common.arrays import Array
from .disturbance_schedule import ramp_in
from .part import Part
from .quantities import Added, Scales, Speed, Time, ticks

MAX_COMMANDS = 1000
TILT, GAIT = 4, 6
"""Columns of `command_table` at which the commanded roll and pitch, and the gait, begin."""

_Tilt = Annotated[float, Field(ge=-0.7, le=0.7), Added]


class Command(Part):
    """Motion command from `start` on. An omitted value keeps its previous value."""

    start: Time = 0.0
    """Start time, s."""
    ramp: Time = 0.0
    """Duration of the linear blend from the previous command, s."""
    height: Annotated[float, Field(gt=0, le=5), Scales(height=1)] | None = None
    """Height of the trunk CoM above the ground, m. Initially the robot's stance height."""
    forward: Speed | None = None
    """Forward speed, m/s. Initially 0."""
    lateral: Speed | None = None
    """Lateral speed, positive to the left, m/s. Initially 0."""
    yaw_rate: Annotated[float, Field(ge=-10, le=10), Scales(length=-0.5)] | None = None
    """Yaw rate, positive anticlockwise from above, rad/s. Initially 0."""
    roll: _Tilt | None = None
    """Roll relative to the ground, rad. Positive lowers the right side. Initially 0."""
    pitch: _Tilt | None = None
    """Pitch relative to the ground, rad. Positive lowers the nose. Initially 0."""

    def values(self) -> dict[str, float | None]:
        """Return the four values of the observation's `command`, then the two of its `tilt_command`."""
        names = ("height", "forward", "lateral", "yaw_rate", "roll", "pitch")
        return {name: getattr(self, name) for name in names}


def command_table(commands: Sequence[Command], gaits: Sequence["Gait"], robot: Robot, tick: Array) -> Array:
    """Tabulate the command and the gait at the ascending tick numbers `tick` (n,).

    Returns:
        (n, 12): the six `Command.values`, then the six values of `Gait.timing`.
    """
    table = np.tile([robot.stance_height, *np.zeros(5), *TROT.timing(robot)], (len(tick), 1))
    for gait in gaits:
        if ticks(gait.start) <= tick[-1]:
            table[np.searchsorted(tick, ticks(gait.start)) :, GAIT:] = gait.timing(robot)
    for command in commands:
        if ticks(command.start) > tick[-1]:
            break
        weight = ramp_in(tick, command.start, command.ramp)
        for column, value in enumerate(command.values().values()):
            if value is not None:
                table[:, column] = (1 - weight) * table[:, column] + weight * value
    return table


class Pattern(NamedTuple):
    """Default timing of a gait type."""

    period: float  # s
    duty: float
    phases: tuple[float, float, float, float]  # touchdown phases of FL, FR, RL and RR


PATTERNS = {
    "stand": Pattern(0.36, 1.0, (0.0, 0.0, 0.0, 0.0)),
    "trot": Pattern(0.36, 0.5, (0.0, 0.5, 0.5, 0.0)),
    "walk": Pattern(0.6, 0.75, (0.0, 0.5, 0.75, 0.25)),
    "pace": Pattern(0.24, 0.6, (0.0, 0.5, 0.0, 0.5)),
    "bound": Pattern(0.24, 0.6, (0.0, 0.0, 0.5, 0.5)),
}
PATTERN_LEG_LENGTH = 0.54
"""Leg length for the periods above, m. Periods scale with the square root of leg length."""


class Gait(Part):
    """Foot contact schedule from `start` on. It is the same for every controller."""

    start: Annotated[Time, Added] = 0.0
    """Start time, s. Before the first gait starts, the robot trots."""
    type: Literal["stand", "trot", "walk", "pace", "bound"] = "trot"
    period: Annotated[float, Field(ge=0.1, le=5), Scales(length=0.5)] | None = None
    """Gait period, s. The default depends on the type and on the leg length."""
    duty: Annotated[float, Field(ge=0.2, le=1)] | None = None
    """Duty factor: the fraction of the period that each foot is in stance. Always 1 for `stand`."""

    def timing(self, robot: Robot) -> Array:
        """Return the period (s), duty factor and four touchdown phases, as in the observation's `gait`."""
        pattern = PATTERNS[self.type]
        period = self.period or round(pattern.period * math.sqrt(robot.leg_length / PATTERN_LEG_LENGTH), 2)
        duty = 1.0 if self.type == "stand" else self.duty or pattern.duty
        return np.array([period, duty, *pattern.phases])


TROT = Gait()

_COMMAND_LIST = TypeAdapter(Annotated[tuple[Command, ...], Field(min_length=1, max_length=MAX_COMMANDS)])
_GAIT_LIST = TypeAdapter(Annotated[tuple[Gait, ...], Field(min_length=1, max_length=MAX_COMMANDS)])


def read_command(value: Any) -> Command | tuple[Command, ...]:
    """Validate one command or a list of commands."""
    if not isinstance(value, list | tuple):
        return Command.model_validate(value)
    return _COMMAND_LIST.validate_python(value)


def read_gait(value: Any) -> Gait | tuple[Gait, ...]:
    """Validate one gait or a list of gaits. An entry without a `type` inherits from the previous entry."""
    if not isinstance(value, list | tuple):
        return Gait.model_validate({"type": value} if isinstance(value, str) else value)
    entries = [{"type": entry} if isinstance(entry, str) else entry for entry in value]
    for index in range(1, len(entries)):
        before, entry = entries[index - 1], entries[index]
        if isinstance(before, Mapping) and isinstance(entry, Mapping) and "type" not in entry:
            entries[index] = {**before, **entry}
    return _GAIT_LIST.validate_python(entries)
