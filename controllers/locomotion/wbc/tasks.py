"""The WBC's tasks: contacts, trunk orientation, trunk position and swing feet. All are in the trunk frame.

With six trunk coordinates and three joints per foot, no task conflicts with another. The hierarchy therefore
has a closed form: the trunk follows its own tasks, and each leg supplies the rest of its foot's motion.
Trunk accelerations have the translation first, as in Pinocchio.
"""

import math

from ....common.arrays import Array
from ....common.constants import GRAVITY
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import IDENTITY, ZERO, Mat3, Vec3, cross, mat3, put, vec3
from ...error_model import MPC_STEP
from ..kinematics import Body, leg_jacobian, newton_step, solve_jacobian
from ..layout import ANGLES, JOINTS, OMEGA, POSITION, ROTATION, TRANSLATION, VELOCITY, Record, of_leg, zeros
from ..observation import Sensed
from ..planning.gait import Gait
from ..planning.reference import Reference
from ..planning.swing import Swing
from ..settings import Scale, WbcSettings


class Tasks(Record):
    """The tasks' PD gains, each as [stiffness in 1/s², damping in 1/s], and their solution."""

    orientation_gains: Array
    position_gains: Array
    foot_gains: Array
    acceleration: Array = zeros(18)  # q̈, with gravity subtracted from the trunk's
    null_space: Array = zeros(6, 12)  # Nᵀ: joint accelerations that hold the feet, per trunk acceleration
    foot_accelerations: Array = zeros(4, 3)  # desired
    joint_positions: Array = zeros(12)  # targets of the joint PD
    joint_velocities: Array = zeros(12)
    slip: float = 0.0  # the highest speed of a stance foot along the ground


def new_tasks(settings: WbcSettings, size: Scale) -> Tasks:
    return Tasks.new(
        orientation_gains=[settings.tilt_stiffness / size.time**2, settings.tilt_damping / size.time],
        position_gains=[settings.body_stiffness / size.time**2, settings.body_damping / size.time],
        foot_gains=[settings.foot_stiffness / size.time**2, settings.foot_damping / size.time],
    )


@kernel
def bias_acceleration(jacobian: Mat3, axes: Mat3, q_dot: Vec3) -> Vec3:
    """Return J̇ q̇ of one leg: its foot's acceleration relative to the trunk at constant joint velocities."""
    bias, omega, distal = ZERO, ZERO, jacobian @ q_dot
    for joint in range(3):
        column = jacobian.T[joint]
        bias += q_dot[joint] * (cross(omega, column) + cross(axes[joint], distal))
        omega += q_dot[joint] * axes[joint]
        distal -= q_dot[joint] * column
    return bias


@kernel
def pd(gains: Array, error: Vec3, rate_error: Vec3) -> Vec3:
    """Return K_p `error` + K_d `rate_error`, where `gains` is [K_p, K_d]."""
    return gains[0] * error + gains[1] * rate_error


@kernel
def _tracking_error(reference: Reference, part: slice) -> Vec3:
    """Return the reference minus the measurement for one `part` of the state, in the ground frame."""
    return vec3(reference.target[part]) - vec3(reference.state[part])


@kernel
def solve_tasks(
    tasks: Tasks,
    sensed: Sensed,
    body: Body,
    gait: Gait,
    reference: Reference,
    swing: Swing,
    to_ground: Mat3,
    offset: Array,
) -> None:
    """Compute the accelerations and joint targets that meet every task.

    The trunk's desired accelerations a and α come from PD feedback. For a foot at p, with desired
    acceleration p̈ and velocity ṗ = J q̇ relative to the trunk,

        q̈ = J⁻¹ (p̈ − a − α × p − ω × (ω × p + 2 ṗ) − J̇ q̇)

    Args:
        to_ground: Rotation from the trunk frame to the ground frame.
        offset: The one-step forecast of the pose error, shape (6,), ground frame. It is added to the measured
            pose, as in equation (4), and is zero with `signal=rates`.
    """
    from_world, from_ground = mat3(body.rotation).T, to_ground.T
    angle_error = from_ground @ (_tracking_error(reference, ANGLES) - vec3(offset[ANGLES]))
    position_error = from_ground @ (_tracking_error(reference, POSITION) - vec3(offset[POSITION]))
    omega_error = from_ground @ _tracking_error(reference, OMEGA)
    velocity_error = from_ground @ _tracking_error(reference, VELOCITY)
    alpha = pd(tasks.orientation_gains[:], angle_error, omega_error)
    a = pd(tasks.position_gains[:], position_error, velocity_error)
    put(tasks.acceleration[TRANSLATION], a + from_world @ Vec3(0.0, 0.0, GRAVITY))
    put(tasks.acceleration[ROTATION], alpha)

    omega, v = vec3(sensed.angular_velocity), from_world @ vec3(sensed.linear_velocity)
    tasks.slip = 0.0
    for leg in range(4):
        joints, p, J = of_leg(leg), vec3(body.feet_b[leg]), leg_jacobian(body.jacobians[:], leg)
        q, q_dot = vec3(sensed.joint_positions[joints]), vec3(sensed.joint_velocities[joints])
        p_dot = J @ q_dot
        foot_velocity = v + cross(omega, p) + p_dot
        error = from_world @ (vec3(swing.position[leg]) - vec3(body.feet_w[leg]))
        rate_error = from_world @ vec3(swing.velocity[leg]) - foot_velocity
        desired = from_world @ vec3(swing.acceleration[leg]) + pd(tasks.foot_gains[:], error, rate_error)
        put(tasks.foot_accelerations[leg], desired)

        from_trunk = a + cross(alpha, p) + cross(omega, cross(omega, p) + 2.0 * p_dot)
        bias = bias_acceleration(J, mat3(body.axes[leg]), q_dot)
        put(tasks.acceleration[JOINTS][joints], solve_jacobian(J, desired - from_trunk - bias))
        for axis in range(3):
            put(tasks.null_space[TRANSLATION, joints][axis], solve_jacobian(J, -IDENTITY[axis]))
            put(tasks.null_space[ROTATION, joints][axis], solve_jacobian(J, cross(p, IDENTITY[axis])))

        if gait.stance[leg] > 0:  # The joints of a stance leg move the trunk, not the foot.
            error -= position_error + cross(angle_error, p)
            rate_error -= velocity_error + cross(omega_error, p)
            if gait.phase[leg] * gait.period > MPC_STEP:
                sliding = to_ground @ foot_velocity
                tasks.slip = max(tasks.slip, math.hypot(sliding.x, sliding.y))
        put(tasks.joint_positions[joints], q + newton_step(J, error))
        put(tasks.joint_velocities[joints], q_dot + solve_jacobian(J, rate_error))
