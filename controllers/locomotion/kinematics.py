"""Forward and differential kinematics of the legs, and saturation functions."""

from ...assets.kinematics import leg_geometry, leg_kinematics
from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import Mat3, Vec3, cross, mat3, norm, put, rotation_from_quaternion, vec3
from .layout import Record, zeros
from .observation import Sensed

MAX_NEWTON_STEP = 0.5
"""Limit on one Newton step of a leg's inverse kinematics, rad."""


class Body(Record):
    """The nominal robot's geometry, and its kinematics at this tick."""

    geometry: Array
    foot_radius: float
    torque_limits: Array  # (12,), N·m
    hips_b: Array  # (4, 3), the hip joints of the standing robot
    rotation: Array = zeros(3, 3)  # trunk to world
    feet_b: Array = zeros(4, 3)  # foot centres
    feet_w: Array = zeros(4, 3)
    jacobians: Array = zeros(4, 3, 3)  # Jᵀ of each leg: [leg, joint, axis], trunk frame
    axes: Array = zeros(4, 3, 3)  # joint axes, indexed likewise


def new_body(robot: Robot) -> Body:
    return Body.new(
        geometry=leg_geometry(robot),
        foot_radius=robot.foot_radius,
        torque_limits=robot.torque_limits,
        hips_b=robot.joint_anchors[:, 1],
    )


@kernel
def update_body(body: Body, sensed: Sensed) -> None:
    """Compute the trunk's rotation, the foot positions and the leg Jacobians."""
    rotation = rotation_from_quaternion(sensed.orientation[:])
    leg_kinematics(
        body.geometry[:], sensed.joint_positions[:], body.feet_b[:], body.jacobians[:], body.axes[:]
    )
    for row in range(3):
        put(body.rotation[row], rotation[row])
    for leg in range(4):
        put(body.feet_w[leg], vec3(sensed.position) + rotation @ vec3(body.feet_b[leg]))


@kernel
def leg_jacobian(jacobians: Array, leg: int) -> Mat3:
    """Return J, which maps a leg's joint velocities to its foot's velocity in the trunk frame."""
    return mat3(jacobians[leg]).T


@kernel
def solve_jacobian(jacobian: Mat3, motion: Vec3) -> Vec3:
    """Return J⁻¹ `motion`, the joint motion that gives a foot motion. It is damped near a straight knee."""
    a, b, c = jacobian.T
    adjugate = Mat3(cross(b, c), cross(c, a), cross(a, b))
    determinant = a @ adjugate[0]
    damping = 1e-4 * (a @ a) * (b @ b) * (c @ c) + 1e-30
    return determinant / max(determinant**2, damping) * (adjugate @ motion)


@kernel
def newton_step(jacobian: Mat3, error: Vec3) -> Vec3:
    """Return the change of a leg's joint angles that removes a foot position `error` (trunk frame)."""
    return clip_norm(solve_jacobian(jacobian, error), MAX_NEWTON_STEP)


@kernel
def clip(value: float, limit: float) -> float:
    """Limit `value` to [−limit, limit]."""
    return min(limit, max(-limit, value))


@kernel
def clip_norm(a: Vec3, limit: float) -> Vec3:
    """Scale `a` down if it is longer than `limit`."""
    length = norm(a)
    return (limit / length if length > limit else 1.0) * a
