"""Checks that a policy matches the robot, and data on known robots."""

import re
from typing import TYPE_CHECKING

import numpy as np

from ...assets.robot import JOINTS, LEGS, Robot
from ...assets.stance import leg_points
from ...common.arrays import Array
from ...common.errors import InputError
from .joint_names import ONLY_QUADRUPEDS

if TYPE_CHECKING:
    from .description import Description

BUILT_IN = "sirius-belt"
_LEG_LENGTHS = {"go1": 0.426, "go2": 0.426, "a1": 0.4, "aliengo": 0.5, "b1": 0.7, "b2": 0.7, "lite3": 0.41}
"""Thigh plus calf, m, from the vendors' URDF files."""
_QUADRUPEDS = (*_LEG_LENGTHS, "a2", "laikago", "anymal", "spot", "cheetah", "solo", "barkour", "x30", "hyq")
OTHER_KINDS = {
    **dict.fromkeys(("go2w", "b2w", "l4w4", "tita", "m20"), "wheeled robot"),
    **dict.fromkeys(("g1", "h1", "gr1t1", "gr1t2", "cassie"), "humanoid"),
}
_STOCK_IMUS = {"go1": (-0.01592, -0.06659, -0.00617), "go2": (-0.02557, 0.0, 0.04232)}
"""The site `imu` in mjlab's Go1 and in Unitree's Go2, m from the base's origin."""
_RANGE_TOLERANCE = 0.1  # rad
_LENGTH_TOLERANCE = 0.15  # fraction of the leg length


class ImpossiblePose(InputError):
    """The robot cannot stand in the policy's default pose. A wrong joint order can also cause this."""


def robot_family(text: str) -> str | None:
    """Return the known robot that a name such as `unitree_go2_velocity` mentions, if any."""
    words = re.findall(r"[a-z0-9]+", text.lower())
    if re.search(r"sirius.?belt", text.lower()):
        return BUILT_IN
    return next((word for word in words if word in _QUADRUPEDS or word in OTHER_KINDS), None)


def refuse_other_kinds(name: str) -> str:
    """Return `name`, or raise `ValueError` if it names a known humanoid or wheeled robot."""
    if kind := OTHER_KINDS.get(robot_family(name) or ""):
        raise ValueError(
            f"this policy is for {name}, a {kind}. {ONLY_QUADRUPEDS}. "
            "If the name is wrong, give the right one with --set robot=NAME"
        )
    return name


def imu_offset(description: "Description", robot: Robot) -> Array:
    """Return the offset from the trunk's CoM to the policy's velocity sensor: (3,), m, trunk frame."""
    position = description.imu_position
    if position is None:
        return np.zeros(3)
    if position == "stock":
        position = _STOCK_IMUS.get(
            robot_family(robot.name) or robot_family(description.robot or "") or "", (0, 0, 0)
        )
    return robot.joint_anchors[:, 0].mean(axis=0) + position


def require_match(description: "Description", pose: Array, robot: Robot) -> None:
    """Raise `InputError` if the policy is clearly for another robot.

    `pose` is the policy's default pose: shape (12,), rad, in the robot's joint order.
    """
    if (description.robot or "").lower() == "any":
        return
    fix = (
        "Give the policy's own robot, as in --robot go2 or --robot FILE. "
        f"To run on {robot.name} anyway, add --set robot=any"
    )
    if error := _name_mismatch(description, pose, robot):
        raise InputError(f"{error}. {fix}")
    if error := _impossible_pose(pose, robot):
        raise ImpossiblePose(f"{error}: the joint order or the robot is wrong. {fix}")


def _name_mismatch(description: "Description", pose: Array, robot: Robot) -> str:
    name = description.robot or ""
    meant, given = robot_family(name), robot_family(robot.name)
    other = f"this policy is for {name}, but the robot is {robot.name}"
    if meant and given:
        return other if meant != given else ""
    if meant in _LEG_LENGTHS and abs(robot.leg_length / _LEG_LENGTHS[meant] - 1) > _LENGTH_TOLERANCE:
        return f"{other}, whose legs are {robot.leg_length:.2f} m long and not {_LEG_LENGTHS[meant]:.2f} m"
    # The built-in robot may result from a forgotten --robot, so the default pose must match it.
    if given == BUILT_IN and not np.allclose(pose, robot.stance_angles, atol=0.02):
        return other if name else f"this policy names no robot, and its default pose is not {robot.name}'s"
    return ""


def _impossible_pose(pose: Array, robot: Robot) -> str:
    low, high = robot.joint_ranges.T
    for i in np.flatnonzero((pose < low - _RANGE_TOLERANCE) | (pose > high + _RANGE_TOLERANCE))[:1]:
        return (
            f"the policy's default pose puts {robot.name}'s {LEGS[i // 3]} {JOINTS[i % 3]} at {pose[i]:g} "
            f"rad, outside its range of {low[i]:.3g} to {high[i]:.3g}"
        )
    depths = -leg_points(robot, pose.reshape(4, 3))[0][:, 3, 2]
    if depths.min() < 0.2 * robot.leg_length:
        return f"in the policy's default pose a foot of {robot.name} is not below its trunk"
    return ""
