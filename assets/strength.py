"""What a robot's motors can hold, and whether their limits can be real."""

from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.constants import GRAVITY
from .robot import Robot
from .stance import leg_points

USUAL = 0.6
"""A knee's torque limit over the robot's weight times its leg's length. Real ones have from 0.3 to 1.1."""
BEYOND_BELIEF = 3.0


def holding_torques(robot: Robot, angles: Array, force: float) -> Array:
    """The 12 torques, N·m, with which each leg at `angles` bears a vertical `force`, its own weight aside."""
    points, axes = leg_points(robot, angles.reshape(4, 3))
    return np.abs(np.cross(axes, points[:, 3:] - points[:, :3])[..., 2]).ravel() * force


def without_placeholders(robot: Robot) -> Robot:
    """`robot` with a limit usual for its size wherever its own is absent or beyond any motor of that size."""
    size = robot.mass * GRAVITY * robot.leg_length
    real = robot.torque_limits <= BEYOND_BELIEF * size
    return replace(robot, torque_limits=np.where(real, robot.torque_limits, float(f"{USUAL * size:.2g}")))
