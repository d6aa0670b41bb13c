"""Standing poses: inverse kinematics in plain NumPy, so that loading a robot compiles nothing."""

import numpy as np

from ..common.arrays import Array, BoolArray
from ..common.errors import InputError
from .robot import Robot

_TOLERANCE = 1e-9
_LARGEST_STEP = 0.3  # rad; short steps keep each knee bent the way it started


def standing_angles(robot: Robot, height: float) -> Array:
    """The 12 joint angles that hold a level trunk's CoM at `height`, each foot under its hip joint."""
    angles, reached = solve_stance(robot, height, robot.stance_angles.reshape(4, 3))
    if not reached.all():
        raise InputError(
            f"{robot.name} cannot stand at a height of {height:g} m: its legs' length or joint ranges do not "
            f"allow it. Its usual height is {robot.stance_height:.3g} m"
        )
    return angles.ravel()


def solve_stance(robot: Robot, height: float, start: Array) -> tuple[Array, BoolArray]:
    """Newton's method from the angles `start` (..., 4, 3), within the joint ranges.

    Returns the angles, and which legs (..., 4) reached the ground under their hip joints.
    """
    targets = robot.joint_anchors[:, 1].copy()
    targets[:, 2] = robot.foot_radius - height
    low, high = robot.joint_ranges.T.reshape(2, 4, 3)
    damping = 1e-8 * robot.leg_length**2 * np.eye(3)
    angles = np.clip(start, low, high)
    for _ in range(60):
        points, axes = leg_points(robot, angles)
        error = targets - points[..., 3, :]
        reached = np.linalg.norm(error, axis=-1) < _TOLERANCE
        if reached.all():
            break
        columns = np.cross(axes, points[..., 3:, :] - points[..., :3, :])
        step = np.linalg.solve(columns @ columns.swapaxes(-1, -2) + damping, columns @ error[..., None])[
            ..., 0
        ]
        step /= np.maximum(1, np.abs(step).max(axis=-1, keepdims=True) / _LARGEST_STEP)
        angles = np.clip(angles + step, low, high)
    return angles, reached


def leg_points(robot: Robot, angles: Array) -> tuple[Array, Array]:
    """For `angles` (..., 4, 3): three anchors and the foot (..., 4, 4, 3), and the axes (..., 4, 3, 3)."""
    batch = (*angles.shape[:-2], 1, 1, 1)
    points = np.tile(np.concatenate([robot.joint_anchors, robot.feet[:, None]], axis=1), batch)
    axes = np.tile(robot.joint_axes, batch)
    for joint in (2, 1, 0):
        anchor, axis = robot.joint_anchors[:, joint, None], robot.joint_axes[:, joint, None]
        angle = angles[..., joint, None, None]
        points[..., joint:, :] = anchor + _turned(points[..., joint:, :] - anchor, axis, angle)
        axes[..., joint:, :] = _turned(axes[..., joint:, :], axis, angle)
    return points, axes


def _turned(vectors: Array, axis: Array, angle: Array) -> Array:
    along = axis * (axis * vectors).sum(axis=-1, keepdims=True)
    return along + np.cos(angle) * (vectors - along) + np.sin(angle) * np.cross(axis, vectors)
