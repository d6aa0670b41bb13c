"""The pose and velocity of trunk and feet, and the way from joints to that and back."""

import math

from ...assets.kinematics import leg_kinematics
from ...common.arrays import Array, Vector
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import (
    add,
    cross,
    dot,
    put,
    rotate,
    rotation_from_quaternion,
    scale,
    sub,
    unrotate,
    vector,
)
from .algebra import joint_motion, rows, shorten
from .blocks import of_leg
from .body import update_body
from .records import Record, record, zeros

FASTEST_JOINTS = 40.0
"""rad/s. Near a straight knee, a foot's velocity would ask for any joint speed."""


def new_motion() -> Record:
    """In the world frame, but for `spin`, which is in the trunk's."""
    return record(
        position=zeros(3),
        orientation=zeros(4),
        velocity=zeros(3),
        spin=zeros(3),
        feet=zeros(4, 3),
        foot_velocities=zeros(4, 3),
    )


@kernel
def turn_quaternion(quaternion: Array, angles: Vector) -> None:
    """By a small rotation in its own frame."""
    w, v, half = quaternion[0], vector(quaternion[1:]), scale(0.5, angles)
    shrink = 1 / math.sqrt(1 + dot(half, half))
    quaternion[0] = shrink * (w - dot(v, half))
    put(quaternion[1:], scale(shrink, add(v, add(scale(w, half), cross(v, half)))))


@kernel
def angles_between(start: Array, end: Array) -> Vector:
    """The small rotation from one quaternion to another, in the frame of the first."""
    a, b = vector(start[1:]), vector(end[1:])
    side = math.copysign(2.0, start[0] * end[0] + dot(a, b))
    return scale(side, sub(sub(scale(start[0], b), scale(end[0], a)), cross(a, b)))


@kernel
def read_motion(motion: Record, sensed: Record, body: Record) -> None:
    update_body(body, sensed)
    velocity, spin = vector(sensed.linear_velocity), vector(sensed.angular_velocity)
    put(motion.position, vector(sensed.position))
    put(motion.velocity, velocity)
    put(motion.spin, spin)
    for i in range(4):
        motion.orientation[i] = sensed.orientation[i]
    for leg in range(4):
        relative = unrotate(rows(body.jacobians[leg]), vector(sensed.joint_velocities[of_leg(leg)]))
        relative = add(relative, cross(spin, vector(body.feet_b[leg])))
        put(motion.feet[leg], vector(body.feet_w[leg]))
        put(motion.foot_velocities[leg], add(velocity, rotate(rows(body.rotation[:]), relative)))


@kernel
def write_motion(motion: Record, sensed: Record, body: Record) -> None:
    """The joints are found by two Newton steps from those that `read_motion` last saw."""
    position, velocity, spin = vector(motion.position), vector(motion.velocity), vector(motion.spin)
    put(sensed.position, position)
    put(sensed.linear_velocity, velocity)
    put(sensed.angular_velocity, spin)
    for i in range(4):
        sensed.orientation[i] = motion.orientation[i]
    rotation, angles = rotation_from_quaternion(motion.orientation[:]), sensed.joint_positions[:]
    for _ in range(2):
        for leg in range(4):
            miss = sub(unrotate(rotation, sub(vector(motion.feet[leg]), position)), vector(body.feet_b[leg]))
            move = shorten(joint_motion(rows(body.jacobians[leg]), miss), 0.5)
            put(angles[of_leg(leg)], add(vector(angles[of_leg(leg)]), move))
        leg_kinematics(body.geometry[:], angles, body.feet_b[:], body.jacobians[:], body.axes[:])
    for leg in range(4):
        relative = unrotate(rotation, sub(vector(motion.foot_velocities[leg]), velocity))
        speeds = joint_motion(rows(body.jacobians[leg]), sub(relative, cross(spin, vector(body.feet_b[leg]))))
        put(sensed.joint_velocities[of_leg(leg)], shorten(speeds, FASTEST_JOINTS))
