"""Leg kinematics in the trunk frame, shared by the state estimator and the controllers."""

import math

import numpy as np

from ..common.arrays import Array
from ..common.kernels.jit import kernel
from ..common.kernels.vectors import Vec3, cross, put, vec3
from .robot import Robot


def leg_geometry(robot: Robot) -> Array:
    """Pack the geometry for `leg_kinematics`, in the trunk frame with every joint at zero.

    Returns:
        Shape (4, 7, 3). For each leg: three joint anchors (m), the foot's centre (m) and three unit axes.
    """
    return np.concatenate([robot.joint_anchors, robot.feet[:, None], robot.joint_axes], axis=1)


@kernel
def _rodrigues(axis: Vec3, cos: float, sin: float, a: Vec3) -> Vec3:
    """Rotate `a` about the unit vector `axis`, given the angle's cosine and sine (Rodrigues' formula)."""
    return cos * a + sin * cross(axis, a) + (1 - cos) * (axis @ a) * axis


@kernel
def leg_kinematics(geometry: Array, angles: Array, feet: Array, jacobians: Array, axes: Array) -> None:
    """Compute the forward kinematics and the Jacobians of all legs, in the trunk frame.

    Args:
        geometry: From `leg_geometry`, shape (4, 7, 3).
        angles: Joint angles, shape (12,), rad.
        feet: Output: centres of the feet, shape (4, 3), m.
        jacobians: Output: shape (4, 3, 3), m/rad. `jacobians[leg, joint]` = axis × (foot − anchor) is the
            foot's velocity per unit velocity of that joint, so `jacobians[leg]` is Jᵀ.
        axes: Output: unit joint axes, shape (4, 3, 3).
    """
    for leg in range(4):
        pose_leg(leg, geometry, angles, feet, jacobians, axes)


@kernel
def pose_leg(leg: int, geometry: Array, angles: Array, feet: Array, jacobians: Array, axes: Array) -> None:
    """Compute `leg_kinematics` for one leg, applying the joint rotations from the knee to the trunk."""
    foot = vec3(geometry[leg, 3])
    for joint in range(2, -1, -1):
        anchor, axis = vec3(geometry[leg, joint]), vec3(geometry[leg, 4 + joint])
        cos, sin = math.cos(angles[3 * leg + joint]), math.sin(angles[3 * leg + joint])
        arm = _rodrigues(axis, cos, sin, foot - anchor)
        foot = anchor + arm
        put(jacobians[leg, joint], cross(axis, arm))
        put(axes[leg, joint], axis)
        for outer in range(joint + 1, 3):
            put(jacobians[leg, outer], _rodrigues(axis, cos, sin, vec3(jacobians[leg, outer])))
            put(axes[leg, outer], _rodrigues(axis, cos, sin, vec3(axes[leg, outer])))
    put(feet[leg], foot)
