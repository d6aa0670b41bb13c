"""Whole-body impulse control (Kim et al. 2019): reconcile the tasks with the MPC's forces, and find torques.

The variables of the relaxation QP are δ, the change of the trunk's acceleration (trunk frame), and f, the
four ground reaction forces (ground frame):

    minimise    |δ|²_W + |f − f_mpc|²
    subject to  M (q̈ + N δ) + b = Jᵀ f + w   on the trunk's six rows
                f inside the friction pyramids, and f_z ≤ f_max

q̈ and N come from the tasks. w is the error model's one-step forecast, as a wrench on the trunk.
"""

import numpy as np

from ....assets.robot import Robot
from ....common.arrays import Array
from ....common.drivers import ANGLE, COMMAND_SHAPE, KD, KP, SPEED, TORQUE
from ....common.kernels.cholesky import factor, substitute
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import Mat3, Vec3, cross, mat3, put, vec3
from ..kinematics import Body, clip, leg_jacobian
from ..layout import ANGULAR, COORDINATES, LINEAR, NORMAL, ROTATION, TRANSLATION, TRUNK, Record, of_leg, zeros
from ..mpc.horizon import FACES, Horizon
from ..mpc.plan import Plan
from ..observation import Sensed
from ..qp import DenseQp
from ..settings import Scale, WbcSettings
from .tasks import Tasks

VARIABLES = TRUNK + 12
FORCES = slice(TRUNK, VARIABLES)
"""The part f of the variables [δ, f]."""
PYRAMIDS = slice(TRUNK, TRUNK + 4 * FACES)
"""The constraint rows of the friction pyramids. The equations of motion come before them."""
MOTION_BOUNDS = slice(VARIABLES, VARIABLES + TRUNK)
"""The equations of motion in `upper` and `lower`, which bound the variables first and then each row."""

TOLERANCE = 1e-6
"""The amount by which a force may leave its friction pyramid, N."""


class Wbc(Record):
    """The relaxation QP, with the fields of `DenseQp`, and the resulting motor command."""

    joint_gains: Array  # [stiffness, damping] of the joint PD
    abduction_damping: float  # replaces that damping for the abduction joints
    joint_damping: Array  # (12,), the nominal model's passive damping
    hessian: Array
    gradient: Array = zeros(VARIABLES)
    constraints: Array = zeros(PYRAMIDS.stop, VARIABLES)
    upper: Array = np.full(VARIABLES + PYRAMIDS.stop, np.inf)
    lower: Array = np.repeat([-np.inf, 0], [MOTION_BOUNDS.stop, 4 * FACES])
    f_mpc: Array = zeros(4, 3)  # the MPC's forces for this tick
    solution: Array = zeros(VARIABLES)
    at_limit: Array = zeros(VARIABLES)  # this field and the next two are workspace for `solve_directly`
    gram: Array = zeros(TRUNK, TRUNK)
    multipliers: Array = zeros(TRUNK)
    torques: Array = zeros(12)  # including the joint PD
    command: Array = zeros(*COMMAND_SHAPE)  # equivalent to `torques`, with the joint PD left to the drivers


def new_wbc(robot: Robot, settings: WbcSettings, size: Scale) -> Wbc:
    weights = [settings.body_weight, settings.tilt_weight * size.length**2, size.mass**-2]
    torque = size.mass * size.length
    abduction = settings.joint_damping if settings.abduction_damping is None else settings.abduction_damping
    return Wbc.new(
        joint_gains=[settings.joint_stiffness * torque, settings.joint_damping * torque * size.time],
        abduction_damping=abduction * torque * size.time,
        joint_damping=robot.joint_damping,
        hessian=np.diag(np.repeat(weights, [3, 3, 12])),
    )


def view_qp(wbc: Wbc) -> DenseQp:
    """Return a view of the QP, which `build_wbc_qp` rewrites on every tick."""
    return DenseQp(*(wbc[name] for name in DenseQp._fields))


@kernel
def build_wbc_qp(
    wbc: Wbc,
    tasks: Tasks,
    plan: Plan,
    horizon: Horizon,
    body: Body,
    stance: Array,
    to_ground: Mat3,
    M: Array,
    b: Array,
) -> None:
    """Set the QP of the module's docstring.

    Args:
        stance: 1 for each stance leg and 0 for each swing leg, shape (4,).
        to_ground: Rotation from the trunk frame to the ground frame.
        M: Mass matrix, shape (18, 18). The plan's load is added to it in place.
        b: Coriolis and centrifugal forces, shape (18,).
    """
    upper, lower = wbc.upper[MOTION_BOUNDS], wbc.lower[MOTION_BOUNDS]
    put(upper[TRANSLATION], to_ground.T @ vec3(plan.wrenches[0, LINEAR]))  # w
    put(upper[ROTATION], to_ground.T @ vec3(plan.wrenches[0, ANGULAR]))
    for i in range(TRUNK):
        for j in range(TRUNK):
            M[i, j] += plan.load[i, j]
            entry = M[i, j]
            for joint in range(12):
                entry += M[i, TRUNK + joint] * tasks.null_space[j, joint]
            wbc.constraints[i, j] = entry  # M N
        rest = upper[i] - b[i]
        for j in range(COORDINATES):
            rest -= M[i, j] * tasks.acceleration[j]
        upper[i] = lower[i] = rest  # w − b − M q̈

    weight, on_forces = wbc.hessian[TRUNK, TRUNK], wbc.constraints[:, FORCES]
    for leg in range(4):
        foot, arm = of_leg(leg), vec3(body.feet_b[leg]) - body.foot_radius * to_ground[NORMAL]
        for axis in range(3):  # −Jᵀ
            force = -stance[leg] * to_ground[axis]
            put(on_forces[TRANSLATION, 3 * leg + axis], force)
            put(on_forces[ROTATION, 3 * leg + axis], cross(arm, force))
        for face in range(FACES):
            put(on_forces[TRUNK + FACES * leg + face, foot], vec3(plan.faces[face]))
        wbc.upper[FORCES][foot][NORMAL] = horizon.f_max_scale * horizon.f_max[0, leg]
        put(wbc.gradient[FORCES][foot], -weight * vec3(wbc.f_mpc[leg]))


@kernel
def _active_set_step(wbc: Wbc) -> bool:
    """Solve with the equations of motion only, holding the variables `at_limit` at their upper bounds.

    Then update that set. Return True if it is unchanged, which means that the solution is optimal.
    """
    gram, multipliers, at_limit = wbc.gram[:], wbc.multipliers[:], wbc.at_limit[:]
    for i in range(TRUNK):
        multipliers[i] = wbc.upper[MOTION_BOUNDS][i]
        for j in range(i + 1):
            gram[i, j] = 0.0
    for k in range(VARIABLES):
        inverse_weight = 0.0 if at_limit[k] else 1 / wbc.hessian[k, k]
        unconstrained = wbc.upper[k] if at_limit[k] else -wbc.gradient[k] * inverse_weight
        for i in range(TRUNK):
            multipliers[i] -= wbc.constraints[i, k] * unconstrained
            for j in range(i + 1):
                gram[i, j] += wbc.constraints[i, k] * inverse_weight * wbc.constraints[j, k]
    factor(gram)
    substitute(gram, multipliers)
    converged = True
    for k in range(VARIABLES):
        descent = -wbc.gradient[k]
        for i in range(TRUNK):
            descent += wbc.constraints[i, k] * multipliers[i]
        free = descent / wbc.hessian[k, k]
        converged &= at_limit[k] == (free > wbc.upper[k])
        at_limit[k], wbc.solution[k] = free > wbc.upper[k], min(free, wbc.upper[k])
    return converged


@kernel
def solve_directly(wbc: Wbc, faces: Array) -> bool:
    """Solve the QP without the friction pyramids. Return True if they hold anyway, as on most ticks."""
    for k in range(VARIABLES):
        wbc.at_limit[k] = False
    solved = False
    for _ in range(3):
        solved = solved or _active_set_step(wbc)
    for leg in range(4):
        force = vec3(wbc.solution[FORCES][of_leg(leg)])
        for face in range(FACES):
            solved &= vec3(faces[face]) @ force > -TOLERANCE
    return solved


@kernel
def add_contact_wrench(wbc: Wbc, body: Body, stance: Array, to_ground: Mat3, wrench: Array) -> None:
    """Add the wrench of the solution's forces about the trunk to `wrench`, shape (6,), ground frame."""
    for leg in range(4):
        force = stance[leg] * vec3(wbc.solution[FORCES][of_leg(leg)])
        arm = to_ground @ vec3(body.feet_b[leg]) - Vec3(0.0, 0.0, body.foot_radius)
        put(wrench[ANGULAR], vec3(wrench[ANGULAR]) + cross(arm, force))
        put(wrench[LINEAR], vec3(wrench[LINEAR]) + force)


@kernel
def joint_torques(
    wbc: Wbc, tasks: Tasks, sensed: Sensed, body: Body, stance: Array, to_ground: Mat3, M: Array, b: Array
) -> None:
    """Compute τ = M (q̈ + N δ) + b − Jᵀ f on the joints' rows, plus passive damping and the joint PD.

    The arguments are those of `build_wbc_qp`. N δ is added to `tasks.acceleration`.
    """
    for i in range(TRUNK):
        tasks.acceleration[i] += wbc.solution[i]
        for joint in range(12):
            tasks.acceleration[TRUNK + joint] += tasks.null_space[i, joint] * wbc.solution[i]
    stiffness, command = wbc.joint_gains[0], wbc.command
    for leg in range(4):
        force = to_ground.T @ (stance[leg] * vec3(wbc.solution[FORCES][of_leg(leg)]))
        moment = cross(-body.foot_radius * to_ground[NORMAL], force)  # f acts below the foot's centre.
        contact = leg_jacobian(body.jacobians[:], leg).T @ force + mat3(body.axes[leg]) @ moment
        for part in range(3):
            joint, damping = 3 * leg + part, wbc.abduction_damping if part == 0 else wbc.joint_gains[1]
            q, q_dot = sensed.joint_positions[joint], sensed.joint_velocities[joint]
            torque = b[TRUNK + joint] + wbc.joint_damping[joint] * q_dot - contact[part]
            for j in range(COORDINATES):
                torque += M[TRUNK + joint, j] * tasks.acceleration[j]
            angle, speed = tasks.joint_positions[joint], tasks.joint_velocities[joint]
            command[ANGLE, joint], command[SPEED, joint], command[TORQUE, joint] = angle, speed, torque
            command[KP, joint], command[KD, joint] = stiffness, damping
            torque += stiffness * (angle - q) + damping * (speed - q_dot)
            wbc.torques[joint] = clip(torque, body.torque_limits[joint])
