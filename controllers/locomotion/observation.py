"""The observation as a record, and checks on observations from a user's own loop."""

from collections.abc import Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ...common.errors import InputError
from ..error_model import MPC_STEP
from .layout import Record, zeros


class Sensed(Record):
    """The measurements and the command of one tick. Reflexes may modify them before the planner runs."""

    time: float = 0.0
    position: Array = zeros(3)  # of the trunk, world frame
    orientation: Array = zeros(4)  # quaternion, trunk to world
    linear_velocity: Array = zeros(3)  # world frame
    angular_velocity: Array = zeros(3)  # trunk frame
    joint_positions: Array = zeros(12)
    joint_velocities: Array = zeros(12)
    foot_contacts: Array = zeros(4)
    height: float = 0.0  # this field and all below are commands
    speed: Array = zeros(2)  # forward and lateral, heading frame
    yaw_rate: float = 0.0
    period: float = 0.0
    duty: float = 0.0
    landing_phases: Array = zeros(4)
    tilt: Array = zeros(2)  # roll and pitch


SIZES = {
    "time": 1,
    "position": 3,
    "orientation": 4,
    "linear_velocity": 3,
    "angular_velocity": 3,
    "joint_positions": 12,
    "joint_velocities": 12,
    "foot_contacts": 4,
    "command": 4,
    "gait": 6,
}
select_arrays = itemgetter(*SIZES)
"""Select the arrays of an observation which, concatenated, fill `Sensed` except for `tilt`."""


def check_shapes(observation: Mapping[str, Any]) -> None:
    """Raise ValueError if an array of the observation is missing or has the wrong shape."""
    optional = {"tilt_command": 2} if "tilt_command" in observation else {}
    for name, size in (SIZES | optional).items():
        if name not in observation or np.shape(observation[name]) != (size,):
            found = f"has shape {np.shape(observation[name])}" if name in observation else "is missing"
            raise ValueError(f"the observation's '{name}' {found}, and must have shape ({size},)")


class CallRateCheck:
    """Rejects a loop that does not call the controller every 2 ms. One late call or a clock reset passes."""

    def __init__(self) -> None:
        self._last, self._steps, self._misses = 0.0, 0, 0

    def check(self, now: float) -> None:
        """Check the time stamp `now`, in s. Call this once per MPC step."""
        rate = (now - self._last) / MPC_STEP if self._steps else 1.0
        self._misses = self._misses + 1 if rate > 0 and abs(rate - 1) > 0.05 else 0
        self._last, self._steps = now, self._steps + 1
        if self._misses >= 3 or (self._misses and self._steps == 2 and abs(rate - 1) > 0.4):
            step = rate * CONTROL_STEP
            raise InputError(
                f"by the observation's 'time', the controller is called every {1e3 * step:.3g} ms "
                f"({1 / step:.0f} Hz). Call it every 2 ms (500 Hz), once for each step"
            )
