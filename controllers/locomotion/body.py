"""The observation, and where it puts the feet. Suffix _w is the world frame and _b the trunk's."""

from collections.abc import Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from ...assets.kinematics import leg_geometry, leg_kinematics
from ...assets.robot import Robot
from ...common.constants import CONTROL_STEP
from ...common.errors import InputError
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, put, rotate, rotation_from_quaternion, vector
from ..error_model import MPC_STEP
from .records import Record, record, zeros

SENSORS = {
    "position": 3,
    "orientation": 4,
    "linear_velocity": 3,
    "angular_velocity": 3,
    "joint_positions": 12,
    "joint_velocities": 12,
    "foot_contacts": 4,
}
OBSERVED = {"time": 1, **SENSORS, "command": 4, "gait": 6}
observed = itemgetter(*OBSERVED)
"""The arrays of an observation that, end to end, fill the record of `new_sensed` up to its `tilt`."""


def check_shapes(observation: Mapping[str, Any]) -> None:
    """For observations that a user's own loop puts together."""
    optional = {"tilt_command": 2} if "tilt_command" in observation else {}
    for name, size in (OBSERVED | optional).items():
        if name not in observation or np.shape(observation[name]) != (size,):
            found = f"has shape {np.shape(observation[name])}" if name in observation else "is missing"
            raise ValueError(f"the observation's '{name}' {found}, and must have shape ({size},)")


class Cadence:
    """Refuses a loop that does not call the stack every 2 ms. A hiccup or a restarted clock passes."""

    def __init__(self) -> None:
        self._last, self._steps, self._misses = 0.0, 0, 0

    def check(self, now: float) -> None:
        """Called with the time stamp of every 15th tick."""
        rate = (now - self._last) / MPC_STEP if self._steps else 1.0
        self._misses = self._misses + 1 if rate > 0 and abs(rate - 1) > 0.05 else 0
        self._last, self._steps = now, self._steps + 1
        if self._misses >= 3 or (self._misses and self._steps == 2 and abs(rate - 1) > 0.4):
            step = rate * CONTROL_STEP
            raise InputError(
                f"by the observation's 'time', the controller is called every {1e3 * step:.3g} ms "
                f"({1 / step:.0f} Hz). Call it every 2 ms (500 Hz), once for each step"
            )


def new_sensed() -> Record:
    command = {"height": 0, "speed": zeros(2), "yaw_rate": 0}
    gait = {"period": 0, "duty": 0, "landing_phases": zeros(4)}
    sensors = {name: zeros(size) for name, size in SENSORS.items()}
    return record(time=0, **sensors, **command, **gait, tilt=zeros(2))


def new_body(robot: Robot) -> Record:
    return record(
        geometry=leg_geometry(robot),
        foot_radius=robot.foot_radius,
        torque_limits=robot.torque_limits,
        rotation=zeros(3, 3),
        feet_b=zeros(4, 3),
        feet_w=zeros(4, 3),
        jacobians=zeros(4, 3, 3),
        axes=zeros(4, 3, 3),
    )


@kernel
def update_body(body: Record, sensed: Record) -> None:
    rotation = rotation_from_quaternion(sensed.orientation[:])
    leg_kinematics(
        body.geometry[:], sensed.joint_positions[:], body.feet_b[:], body.jacobians[:], body.axes[:]
    )
    for row in range(3):
        put(body.rotation[row], rotation[row])
    for leg in range(4):
        put(body.feet_w[leg], add(vector(sensed.position), rotate(rotation, vector(body.feet_b[leg]))))
