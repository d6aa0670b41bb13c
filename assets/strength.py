"""Static joint torques, and detection of placeholder torque limits."""

from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.constants import GRAVITY
from .robot import Robot
from .stance import leg_points

TYPICAL_RATIO = 0.6
"""Typical ratio of knee torque limit to weight × leg length. Real robots have 0.3 to 1.1."""
MAX_RATIO = 3.0
"""A larger ratio is taken to be a placeholder."""


def holding_torques(robot: Robot, angles: Array, force: float) -> Array:
    """Return the torque magnitudes (12,), N·m, for a vertical ground reaction `force`, N, on each foot.

    `angles` has shape (12,), rad. The trunk is level, and the weight of the legs is ignored.
    """
    points, axes = leg_points(robot, angles.reshape(4, 3))
    return np.abs(np.cross(axes, points[:, 3:] - points[:, :3])[..., 2]).ravel() * force


def without_placeholders(robot: Robot) -> Robot:
    """Return `robot` with each missing or implausibly large torque limit replaced by a typical one."""
    size = robot.mass * GRAVITY * robot.leg_length
    plausible = robot.torque_limits <= MAX_RATIO * size
    return replace(
        robot, torque_limits=np.where(plausible, robot.torque_limits, float(f"{TYPICAL_RATIO * size:.2g}"))
    )
