"""Whole-body impulse control (Kim et al. 2019): reconcile the tasks with the MPC's forces, then find torques.

The relaxation QP has 18 variables: δ, the trunk acceleration that is given up, and the four foot forces f in
the ground frame. It minimises |δ|² and |f − f_mpc|², weighted, subject to the trunk's six equations of
motion, the friction pyramids and the force caps.
"""

import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array, BoolArray
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import cross, dot, put, scale, sub, unrotate, vector
from ..stack_settings import Scale, WbcSettings
from .algebra import clip, factor, rows, substitute
from .qp import Problem, pyramid_face
from .records import Record, record, zeros
from .reference import relative_rotation

TOLERANCE = 1e-6
"""Newtons by which a force may leave its pyramid."""


def new_wbc(robot: Robot, settings: WbcSettings, size: Scale) -> Record:
    weights = np.repeat(
        [settings.body_weight, settings.tilt_weight * size.length**2, size.mass**-2], [3, 3, 12]
    )
    torque = size.mass * size.length
    return record(
        joint_gains=[settings.joint_stiffness * torque, settings.joint_damping * torque * size.time],
        damping=robot.joint_damping,
        hessian=np.diag(weights),
        gradient=zeros(18),
        constraints=zeros(22, 18),  # the equations of motion, then the pyramids
        upper=np.full(40, np.inf),
        lower=np.repeat([-np.inf, 0], [24, 16]),
        solution=zeros(18),
        wrench=zeros(6),  # the one-step forecast, in the ground frame, rotation first
        torques=zeros(12),
    )


def relaxation_problem(wbc: Record) -> Problem:
    """A view of the QP, which `pose_relaxation` rewrites on every tick."""
    return Problem(*(wbc[name] for name in Problem._fields))


@kernel
def pose_relaxation(stack: Record, mass: Array, bias: Array) -> None:
    """M (q̈ + N δ) + b = Jᵀ f + w on the trunk's rows. N lets the legs follow δ, and w is the forecast."""
    wbc, tasks, rigid_body = stack.wbc, stack.tasks, stack.rigid_body
    tilt = relative_rotation(rows(stack.ground.frame[:]), rows(stack.body.rotation[:]))
    force, torque = unrotate(tilt, vector(wbc.wrench[3:])), unrotate(tilt, vector(wbc.wrench[:3]))
    for i in range(6):
        for j in range(6):
            mass[i, j] += rigid_body.load_b[(i + 3) % 6, (j + 3) % 6]
            mass[i, j] += rigid_body.misdescribed[i - 3, j - 3] if i >= 3 and j >= 3 else 0.0
            entry = mass[i, j]
            for joint in range(12):
                entry += mass[i, 6 + joint] * tasks.following[j, joint]
            wbc.constraints[i, j] = entry
        rest = (force[i] if i < 3 else torque[i - 3]) - bias[i]
        for j in range(18):
            rest -= mass[i, j] * tasks.acceleration[j]
        wbc.upper[18 + i] = wbc.lower[18 + i] = rest

    for leg in range(4):
        stands = stack.gait.stance[leg]
        lever = sub(vector(stack.body.feet_b[leg]), scale(stack.body.foot_radius, tilt[2]))
        for axis in range(3):
            column, moment = 6 + 3 * leg + axis, cross(lever, tilt[axis])
            for i in range(3):
                wbc.constraints[i, column] = -stands * tilt[axis][i]
                wbc.constraints[3 + i, column] = -stands * moment[i]
            wbc.gradient[column] = -wbc.hessian[column, column] * stack.plan.now[leg, axis]
        for face in range(4):
            put(
                wbc.constraints[6 + 4 * leg + face, 6 + 3 * leg :], pyramid_face(face, stack.horizon.friction)
            )
        wbc.upper[8 + 3 * leg] = stack.horizon.headroom * stack.horizon.caps[0, leg]


@kernel
def _solve_with_caps(wbc: Record, capped: BoolArray) -> bool:
    """Solve with only the equations of motion, and the `capped` variables held at their caps.

    Then note which would pass their caps if let go. True if those are the same: the solution is optimal.
    """
    gram, multipliers, freedom = np.zeros((6, 6)), np.empty(6), np.empty(18)
    for k in range(18):
        freedom[k] = 0.0 if capped[k] else 1 / wbc.hessian[k, k]
        wbc.solution[k] = wbc.upper[k] if capped[k] else -wbc.gradient[k] * freedom[k]
    for i in range(6):
        multipliers[i] = wbc.upper[18 + i]
        for k in range(18):
            multipliers[i] -= wbc.constraints[i, k] * wbc.solution[k]
            for j in range(i + 1):
                gram[i, j] += wbc.constraints[i, k] * freedom[k] * wbc.constraints[j, k]
    factor(gram)
    substitute(gram, multipliers)
    settled = True
    for k in range(18):
        pull = -wbc.gradient[k]
        for i in range(6):
            pull += wbc.constraints[i, k] * multipliers[i]
        free = pull / wbc.hessian[k, k]
        settled &= capped[k] == (free > wbc.upper[k])
        capped[k], wbc.solution[k] = free > wbc.upper[k], min(free, wbc.upper[k])
    return settled


@kernel
def relax_directly(wbc: Record) -> bool:
    """Solve the QP without its friction pyramids. True if they hold anyway, as they do on most ticks."""
    capped, settled = np.zeros(18, np.bool_), False
    for _ in range(3):
        settled = settled or _solve_with_caps(wbc, capped)
    for row in range(16):
        at = 6 + row // 4 * 3
        settled &= dot(vector(wbc.constraints[6 + row, at:]), vector(wbc.solution[at:])) > -TOLERANCE
    return settled


@kernel
def joint_torques(stack: Record, mass: Array, bias: Array) -> None:
    """τ = M q̈ + b − Jᵀ f on the joints' rows, plus the joints' own servo toward their targets."""
    wbc, tasks, body, sensed = stack.wbc, stack.tasks, stack.body, stack.sensed
    tilt = relative_rotation(rows(stack.ground.frame[:]), rows(body.rotation[:]))
    for i in range(6):
        tasks.acceleration[i] += wbc.solution[i]
        for joint in range(12):
            tasks.acceleration[6 + joint] += tasks.following[i, joint] * wbc.solution[i]
    for leg in range(4):
        force = unrotate(tilt, vector(wbc.solution[6 + 3 * leg :]))
        rolling = cross(scale(-body.foot_radius, tilt[2]), force)  # The force acts under the foot's centre.
        for part in range(3):
            joint = 3 * leg + part
            torque = bias[6 + joint] + wbc.damping[joint] * sensed.joint_velocities[joint]
            torque -= dot(vector(body.jacobians[leg, part]), force) + dot(
                vector(body.axes[leg, part]), rolling
            )
            for j in range(18):
                torque += mass[6 + joint, j] * tasks.acceleration[j]
            torque += wbc.joint_gains[0] * (tasks.joint_positions[joint] - sensed.joint_positions[joint])
            torque += wbc.joint_gains[1] * (tasks.joint_velocities[joint] - sensed.joint_velocities[joint])
            wbc.torques[joint] = clip(torque, body.torque_limits[joint])
