"""Selects a robot's default stance: its height and the direction in which its knees bend."""

from dataclasses import replace
from itertools import product

import numpy as np

from ...common.arrays import Array
from ...common.constants import GRAVITY
from ..robot import JOINTS, Robot
from ..stance import leg_points, solve_stance
from ..strength import holding_torques
from .robot_file import RobotOverrides
from .skeleton import NotAQuadruped

_EXTENSIONS = (2 / 3, 0.72, 0.6, 0.78, 0.54, 0.84, 0.48, 0.9)
"""Hip-to-foot distances to try, as fractions of the leg length. The first is Sirius-Belt's at 0.38 m."""

_BENDS = {
    "backward": (-1, -1, -1, -1),
    "forward": (1, 1, 1, 1),
    "inward": (-1, -1, 1, 1),
    "outward": (1, 1, -1, -1),
}
_STARTS = np.array(list(product((0.5, 0.25, 0.75), *[np.linspace(0.1, 0.9, 4)] * 2)))


def with_stance(robot: Robot, poses: Array, overrides: RobotOverrides) -> Robot:
    """Return `robot` with its stance height and stance angles set.

    Args:
        robot: The robot, with its geometry and joint ranges.
        poses: The model's keyframes and default pose, shape (n, 4, 3), rad. They indicate the knee direction.
        given: Overrides from the `.robot.yaml` file.
    """
    base = robot.foot_radius - float(robot.joint_anchors[:, 1, 2].mean())
    usual = [round(base + extension * robot.leg_length, 3) for extension in _EXTENSIONS]
    wanted = np.array(_BENDS[overrides.knees]) if overrides.knees else _knee_directions(robot, poses)
    low, high = robot.joint_ranges.T.reshape(2, 4, 3)
    middle = (low + high) / 2
    starts = middle + (_STARTS[:, None] - 0.5) * np.minimum(high - low, 2 * np.pi)
    for height in [overrides.stance_height] if overrides.stance_height else usual:
        angles, reached = solve_stance(robot, height, starts)
        wrong_way = np.sign(_bends(robot, angles)) != wanted
        if overrides.knees:
            reached &= ~wrong_way
        if reached.any(axis=0).all():
            hips = leg_points(robot, angles)[0][..., 1, :]
            hip_displaced = (
                np.linalg.norm(hips - robot.joint_anchors[:, 1], axis=-1) > 0.05 * robot.leg_length
            )
            cost = np.where(
                reached, 1e3 * hip_displaced + 1e2 * wrong_way + np.abs(angles - middle).sum(axis=-1), np.inf
            )
            best = angles[cost.argmin(axis=0), np.arange(4)]
            return replace(robot, stance_height=height, stance_angles=best.ravel())
    where = f"a height of {overrides.stance_height:g} m" if overrides.stance_height else "any usual height"
    knees = f" and its knees {overrides.knees}" if overrides.knees else ""
    raise NotAQuadruped(
        f"it cannot stand at {where} with its feet under its hips{knees}. Its legs are "
        f"{robot.leg_length:.3g} m long. Check the joints' axes and ranges (MJCF angles are degrees by "
        "default), and `up`, `knees` and `stance_height` in {description}"
    )


def require_strength(robot: Robot) -> None:
    """Reject motors that cannot hold a quarter of the weight per leg, as when limits are normalised to 1."""
    needed = holding_torques(robot, robot.stance_angles, robot.mass * GRAVITY / 4)
    worst = int(np.argmax(needed / robot.torque_limits))
    if needed[worst] > robot.torque_limits[worst]:
        raise NotAQuadruped(
            f"it is too weak to stand: its {robot.mass:.3g} kg need {needed[worst]:.3g} N·m at the "
            f"{JOINTS[worst % 3]} joint, whose limit is {robot.torque_limits[worst]:.3g}. Check the masses "
            "and the actuators' gear and ranges, or set `torque_limits` or `stance_height` in {description}"
        )


def _bends(robot: Robot, angles: Array) -> Array:
    """Return each knee's bend (..., 4), roughly in rad. It is positive ahead of the hip-to-foot line."""
    points = leg_points(robot, angles)[0]
    thigh, calf = points[..., 2, :] - points[..., 1, :], points[..., 3, :] - points[..., 2, :]
    return np.cross(thigh, calf)[..., 1] / (robot.leg_length / 2) ** 2


def _knee_directions(robot: Robot, poses: Array) -> Array:
    """Return the knee directions of the first pose that bends every knee, or else backward."""
    bent = (np.sign(bends) for bends in _bends(robot, poses) if np.abs(bends).min() > 0.1)
    return next(bent, np.array(_BENDS["backward"]))
