"""A joint log of a suspended robot under joint PD control, and its replay in simulation."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....assets.model import RobotModel
from ....common.arrays import Array
from ....common.constants import CONTROL_STEP
from ....common.drivers import ANGLE, COMMAND_SHAPE, KD, KP
from ....common.errors import InputError
from ....common.files.table import read_table
from ....envs.env import SiriusBeltEnv
from ....scenarios import Scenario

MIN_SECONDS, MAX_SECONDS = 1.0, 300.0
MAX_ANGLE = 7.0  # rad
TRUNK_ARMATURE = 1e9
"""Added to the trunk's inertia, but not to its weight, to hold it in place. In kg and kg·m²."""


class JointLog(NamedTuple):
    """Measured and target joint angles. Each row's targets hold until the next row."""

    time: Array  # (n,), s
    angles: Array  # (n, 12), rad
    targets: Array  # (n, 12), rad
    kp: float  # N·m/rad
    kd: float  # N·m·s/rad

    def halves(self) -> tuple["JointLog", "JointLog"]:
        """The first half of the rows, and the second."""
        middle = len(self.time) // 2
        first, second = (
            self._replace(time=self.time[rows], angles=self.angles[rows], targets=self.targets[rows])
            for rows in (slice(middle), slice(middle, None))
        )
        return first, second


def read_joint_log(path: Path, kp: float, kd: float) -> JointLog:
    """Read a CSV file with `time`, and `FL_knee_angle`, `FL_knee_target` and so on for all joints."""
    table = read_table(path)
    names = ["time", *(f"{joint}_{kind}" for kind in ("angle", "target") for joint in RobotModel.joints)]
    values = np.column_stack([table.column(name) for name in names])
    time, limits = values[:, 0], np.array([np.inf, *[MAX_ANGLE] * 24])
    if len(bad := np.argwhere(~(np.abs(values) < limits))):
        row, column = bad[0]
        unit = f" of radians, within ±{MAX_ANGLE:g}" if column else " of seconds"
        raise InputError(f"{path}, line {table.lines[row]}: '{names[column]}' needs a number{unit}")
    if len(late := np.flatnonzero(np.diff(time) <= 0)):
        raise InputError(
            f"{path}, line {table.lines[late[0] + 1]}: the time must be later than the one before"
        )
    if len(time) < 20 or not MIN_SECONDS <= np.ptp(time) <= MAX_SECONDS:
        raise InputError(
            f"{path}: needs at least 20 rows over {MIN_SECONDS:g} to {MAX_SECONDS:g} s. 'time' is in seconds"
        )
    return JointLog(time, values[:, 1:13], values[:, 13:], kp, kd)


def replay(log: JointLog, scenario: Scenario, seed: int = 0) -> Array:
    """Replay the targets on the scenario's robot and hardware.

    Returns the simulated minus the logged joint angles at the log's times, (rows, 12), rad.
    """
    time = log.time - log.time[0]
    clock = CONTROL_STEP * np.arange(np.ceil(time[-1] / CONTROL_STEP) + 1)
    # Average the targets over each control step.
    sums = np.vstack(
        [np.zeros(12), np.cumsum(log.targets * np.diff(time, append=clock[-1] + 1)[:, None], axis=0)]
    )
    targets = np.diff(_interpolate(np.append(time, clock[-1] + 1), sums, clock), axis=0) / CONTROL_STEP

    env = SiriusBeltEnv(scenario)
    env.reset(seed=seed)
    env.model.dof_armature[:6] = TRUNK_ARMATURE
    env.data.qpos[2:19] = 10 * env.robot.leg_length, 1, 0, 0, 0, *log.angles[0]
    env.data.qvel[:18] = *np.zeros(6), *(log.angles[1] - log.angles[0]) / time[1]
    command, angles = np.zeros(COMMAND_SHAPE), np.empty((len(clock), 12))
    command[KP], command[KD] = log.kp, log.kd
    for tick, target in enumerate(targets, start=1):
        command[ANGLE] = target
        angles[tick] = env.step(command)[0]["joint_positions"]
    assert env.plant
    # Until the sensor delay has passed, the readings are of the posture before the robot was suspended.
    angles[: 1 + int(env.plant.schedule.sensor_delay[0])] = log.angles[0]
    return _interpolate(clock, angles, time) - log.angles


def _interpolate(time: Array, values: Array, at: Array) -> Array:
    return np.column_stack([np.interp(at, time, column) for column in values.T])
