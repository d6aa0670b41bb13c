"""The WBC's tasks: contacts, orientation, position, swing feet. All in the trunk frame.

Six trunk coordinates and three joints a foot leave no task in the way of another, so the hierarchy has a
closed form: the trunk follows its own tasks, and each leg makes up the rest for its foot.
Trunk accelerations and wrenches have the translation first, as in Pinocchio.
"""

import math

from ...common.arrays import Vector
from ...common.constants import GRAVITY
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, cross, dot, put, scale, sub, unrotate, vector
from ..error_model import MPC_STEP
from .algebra import joint_motion, rows, shorten
from .blocks import ANGLES, JOINTS, POSITION, ROTATION, SPIN, TRANSLATION, VELOCITY, of_leg
from .records import Record, record, zeros
from .reference import relative_rotation
from .rigid_body import AXES
from .settings import Scale, WbcSettings


def new_tasks(settings: WbcSettings, size: Scale) -> Record:
    return record(
        tilt_gains=[settings.tilt_stiffness / size.time**2, settings.tilt_damping / size.time],
        body_gains=[settings.body_stiffness / size.time**2, settings.body_damping / size.time],
        foot_gains=[settings.foot_stiffness / size.time**2, settings.foot_damping / size.time],
        acceleration=zeros(18),  # q̈, less gravity
        following=zeros(6, 12),  # N: the joints' acceleration that holds the feet, per unit of the trunk's
        feet=zeros(4, 3),  # the acceleration that each foot is to have
        joint_positions=zeros(12),
        joint_velocities=zeros(12),
        slip=0,
    )


@kernel
def leg_drift(columns: Vector, axes: Vector, speeds: Vector) -> Vector:
    """J̇ q̇ of one leg: its foot's acceleration against the trunk at constant joint speeds."""
    drift, spin, outer = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), unrotate(columns, speeds)
    for joint in range(3):
        drift = add(drift, scale(speeds[joint], add(cross(spin, columns[joint]), cross(axes[joint], outer))))
        spin = add(spin, scale(speeds[joint], axes[joint]))
        outer = sub(outer, scale(speeds[joint], columns[joint]))
    return drift


@kernel
def _feedback(gains: Vector, error: Vector, rate_error: Vector) -> Vector:
    return add(scale(gains[0], error), scale(gains[1], rate_error))


@kernel
def _trunk_error(stack: Record, block: slice) -> Vector:
    """Reference minus state, in the ground frame."""
    return sub(vector(stack.reference.target[block]), vector(stack.reference.state[block]))


@kernel
def solve_tasks(stack: Record) -> None:
    """Find the accelerations, and the joint targets, that meet every task."""
    tasks, body, sensed, swing = stack.tasks, stack.body, stack.sensed, stack.swing
    rotation = rows(body.rotation[:])
    tilt = relative_rotation(rows(stack.ground.frame[:]), rotation)
    offsets = stack.plan.offsets[0]  # A forecast of the pose counts as part of it.
    turn = unrotate(tilt, sub(_trunk_error(stack, ANGLES), vector(offsets[ANGLES])))
    shift = unrotate(tilt, sub(_trunk_error(stack, POSITION), vector(offsets[POSITION])))
    spin_error = unrotate(tilt, _trunk_error(stack, SPIN))
    velocity_error = unrotate(tilt, _trunk_error(stack, VELOCITY))
    angular = _feedback(tasks.tilt_gains[:], turn, spin_error)
    linear = _feedback(tasks.body_gains[:], shift, velocity_error)
    put(tasks.acceleration[TRANSLATION], add(linear, unrotate(rotation, (0.0, 0.0, GRAVITY))))
    put(tasks.acceleration[ROTATION], angular)

    spin, velocity = vector(sensed.angular_velocity), unrotate(rotation, vector(sensed.linear_velocity))
    tasks.slip = 0.0
    for leg in range(4):
        joints, foot, columns = of_leg(leg), vector(body.feet_b[leg]), rows(body.jacobians[leg])
        speeds = vector(sensed.joint_velocities[joints])
        relative = unrotate(columns, speeds)
        error = unrotate(rotation, sub(vector(swing.position[leg]), vector(body.feet_w[leg])))
        moving = add(add(velocity, cross(spin, foot)), relative)
        rate_error = sub(unrotate(rotation, vector(swing.velocity[leg])), moving)
        wanted = unrotate(rotation, vector(swing.acceleration[leg]))
        wanted = add(wanted, _feedback(tasks.foot_gains[:], error, rate_error))
        put(tasks.feet[leg], wanted)
        carried = add(
            add(linear, cross(angular, foot)), cross(spin, add(cross(spin, foot), scale(2.0, relative)))
        )
        drift = leg_drift(columns, rows(body.axes[leg]), speeds)
        put(tasks.acceleration[JOINTS][joints], joint_motion(columns, sub(sub(wanted, carried), drift)))
        for axis in range(3):
            put(tasks.following[TRANSLATION, joints][axis], joint_motion(columns, scale(-1.0, AXES[axis])))
            put(tasks.following[ROTATION, joints][axis], joint_motion(columns, cross(foot, AXES[axis])))

        if stack.gait.stance[leg] > 0 and stack.gait.phase[leg] * stack.gait.period > MPC_STEP:
            tasks.slip = max(tasks.slip, math.hypot(dot(tilt[0], moving), dot(tilt[1], moving)))
        if stack.gait.stance[leg] > 0:  # Its joints move the trunk. Those of a swinging leg move the foot.
            error = sub(error, add(shift, cross(turn, foot)))
            rate_error = sub(rate_error, add(velocity_error, cross(spin_error, foot)))
        move = shorten(joint_motion(columns, error), 0.5)
        put(tasks.joint_positions[joints], add(vector(sensed.joint_positions[joints]), move))
        put(tasks.joint_velocities[joints], add(speeds, joint_motion(columns, rate_error)))
