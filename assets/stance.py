"""Standing poses. The inverse kinematics use plain NumPy, so that loading a robot compiles nothing."""

import numpy as np

from ..common.arrays import Array, BoolArray
from ..common.errors import InputError
from .robot import Robot

_TOLERANCE = 1e-9
_MAX_STEP = 0.3  # rad; small steps preserve the direction in which each knee bends


def standing_angles(robot: Robot, height: float) -> Array:
    """Return the joint angles (12,), rad, for a level trunk with its CoM at `height`, m.

    Each foot is under its hip joint. Raises `InputError` if the legs cannot reach that height.
    """
    angles, reached = solve_stance(robot, height, robot.stance_angles.reshape(4, 3))
    if not reached.all():
        raise InputError(
            f"{robot.name} cannot stand at a height of {height:g} m: its legs' length or joint ranges do not "
            f"allow it. Its default height is {robot.stance_height:.3g} m"
        )
    return angles.ravel()


def solve_stance(robot: Robot, height: float, start: Array) -> tuple[Array, BoolArray]:
    """Solve the inverse kinematics of standing by damped Newton steps, within the joint ranges.

    Args:
        robot: The robot.
        height: Height of the trunk's CoM above the ground, m.
        start: Initial joint angles, shape (..., 4, 3), rad.

    Returns:
        The joint angles (..., 4, 3), and whether each leg (..., 4) reached the ground under its hip joint.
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
        J_T = np.cross(axes, points[..., 3:, :] - points[..., :3, :])
        step = np.linalg.solve(J_T @ J_T.swapaxes(-1, -2) + damping, J_T @ error[..., None])[..., 0]
        step /= np.maximum(1, np.abs(step).max(axis=-1, keepdims=True) / _MAX_STEP)
        angles = np.clip(angles + step, low, high)
    return angles, reached


def leg_points(robot: Robot, angles: Array) -> tuple[Array, Array]:
    """Compute the forward kinematics for joint `angles` of shape (..., 4, 3), rad.

    Returns:
        Each leg's three joint anchors and foot, shape (..., 4, 4, 3), m, and its unit joint axes, shape
        (..., 4, 3, 3), in the trunk frame.
    """
    batch = (*angles.shape[:-2], 1, 1, 1)
    points = np.tile(np.concatenate([robot.joint_anchors, robot.feet[:, None]], axis=1), batch)
    axes = np.tile(robot.joint_axes, batch)
    for joint in (2, 1, 0):
        anchor, axis = robot.joint_anchors[:, joint, None], robot.joint_axes[:, joint, None]
        angle = angles[..., joint, None, None]
        points[..., joint:, :] = anchor + _rotate(points[..., joint:, :] - anchor, axis, angle)
        axes[..., joint:, :] = _rotate(axes[..., joint:, :], axis, angle)
    return points, axes


def _rotate(vectors: Array, axis: Array, angle: Array) -> Array:
    along = axis * (axis * vectors).sum(axis=-1, keepdims=True)
    return along + np.cos(angle) * (vectors - along) + np.sin(angle) * np.cross(axis, vectors)
