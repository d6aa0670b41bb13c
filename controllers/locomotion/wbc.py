"""Whole-body impulse control (Kim et al. 2019): reconcile the tasks with the MPC's forces, then find torques.

The relaxation QP's variables are δ, the trunk acceleration that is given up, and the four foot forces f in
the ground frame. It minimises |δ|² and |f − f_mpc|², weighted, subject to the trunk's six equations of
motion, the friction pyramids and the force caps.
"""

import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array, Vector
from ...common.drivers import ANGLE, COMMAND_SHAPE, KD, KP, SPEED, TORQUE
from ...common.kernels.cholesky import factor, substitute
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, cross, dot, put, rotate, scale, sub, unrotate, vector
from .algebra import clip, rows
from .blocks import ANGULAR, COORDINATES, LINEAR, NORMAL, TRUNK, of_leg
from .qp import FACES, Problem
from .records import Record, record, zeros
from .reference import relative_rotation
from .settings import Scale, WbcSettings

VARIABLES = TRUNK + 12
FORCES = slice(TRUNK, VARIABLES)
"""Of the variables [δ, f]."""
PYRAMIDS = slice(TRUNK, TRUNK + 4 * FACES)
"""Of the constraints' rows, after the equations of motion."""
MOTION_BOUNDS = slice(VARIABLES, VARIABLES + TRUNK)
"""Of `upper` and `lower`, which bound the variables first and then each row."""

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
        planned=zeros(4, 3),  # f_mpc, for this tick
        hessian=np.diag(weights),
        gradient=zeros(VARIABLES),
        constraints=zeros(PYRAMIDS.stop, VARIABLES),
        upper=np.full(VARIABLES + PYRAMIDS.stop, np.inf),
        lower=np.repeat([-np.inf, 0], [MOTION_BOUNDS.stop, 4 * FACES]),
        solution=zeros(VARIABLES),
        capped=zeros(VARIABLES),  # this and the next two are `relax_directly`'s workspace
        gram=zeros(TRUNK, TRUNK),
        multipliers=zeros(TRUNK),
        torques=zeros(12),
        command=zeros(*COMMAND_SHAPE),  # the same torques, with the joints' servo left to the drivers
    )


def relaxation_problem(wbc: Record) -> Problem:
    """A view of the QP, which `pose_relaxation` rewrites on every tick."""
    return Problem(*(wbc[name] for name in Problem._fields))


@kernel
def _trunk_equations(stack: Record, mass: Array, bias: Array, tilt: Vector) -> None:
    """M (q̈ + N δ) + b = Jᵀ f + w on the trunk's rows. N lets the legs follow δ, and w is the forecast."""
    wbc, tasks, plan = stack.wbc, stack.tasks, stack.plan
    forecast = unrotate(tilt, vector(plan.wrenches[0, LINEAR])) + unrotate(
        tilt, vector(plan.wrenches[0, ANGULAR])
    )
    upper, lower = wbc.upper[MOTION_BOUNDS], wbc.lower[MOTION_BOUNDS]
    for i in range(TRUNK):
        for j in range(TRUNK):
            mass[i, j] += plan.load[i, j]
            entry = mass[i, j]
            for joint in range(12):
                entry += mass[i, TRUNK + joint] * tasks.following[j, joint]
            wbc.constraints[i, j] = entry
        rest = forecast[i] - bias[i]
        for j in range(COORDINATES):
            rest -= mass[i, j] * tasks.acceleration[j]
        upper[i] = lower[i] = rest

    on_forces = wbc.constraints[:TRUNK, FORCES]  # −Jᵀ
    for leg in range(4):
        lever = sub(vector(stack.body.feet_b[leg]), scale(stack.body.foot_radius, tilt[NORMAL]))
        on_foot = on_forces[:, of_leg(leg)]
        for axis in range(3):
            wrench = tilt[axis] + vector(cross(lever, tilt[axis]))
            for i in range(TRUNK):
                on_foot[i, axis] = -stack.gait.stance[leg] * wrench[i]


@kernel
def pose_relaxation(stack: Record, mass: Array, bias: Array) -> None:
    wbc, horizon = stack.wbc, stack.horizon
    tilt = relative_rotation(rows(stack.ground.frame[:]), rows(stack.body.rotation[:]))
    _trunk_equations(stack, mass, bias, tilt)
    weight, pyramids = wbc.hessian[FORCES, FORCES][0, 0], wbc.constraints[PYRAMIDS, FORCES]
    for leg in range(4):
        foot = of_leg(leg)
        put(wbc.gradient[FORCES][foot], scale(-weight, vector(wbc.planned[leg])))
        wbc.upper[FORCES][foot][NORMAL] = horizon.headroom * horizon.caps[0, leg]
        for face in range(FACES):
            put(pyramids[FACES * leg + face, foot], vector(stack.plan.faces[face]))


@kernel
def _solve_with_caps(wbc: Record) -> bool:
    """Solve with only the equations of motion, and the `capped` variables held at their caps.

    Then note which would pass their caps if let go. True if those are the same: the solution is optimal.
    """
    gram, multipliers, capped = wbc.gram[:], wbc.multipliers[:], wbc.capped[:]
    for i in range(TRUNK):
        multipliers[i] = wbc.upper[MOTION_BOUNDS][i]
        for j in range(i + 1):
            gram[i, j] = 0.0
    for k in range(VARIABLES):
        freedom = 0.0 if capped[k] else 1 / wbc.hessian[k, k]
        unconstrained = wbc.upper[k] if capped[k] else -wbc.gradient[k] * freedom
        for i in range(TRUNK):
            multipliers[i] -= wbc.constraints[i, k] * unconstrained
            for j in range(i + 1):
                gram[i, j] += wbc.constraints[i, k] * freedom * wbc.constraints[j, k]
    factor(gram)
    substitute(gram, multipliers)
    settled = True
    for k in range(VARIABLES):
        pull = -wbc.gradient[k]
        for i in range(TRUNK):
            pull += wbc.constraints[i, k] * multipliers[i]
        free = pull / wbc.hessian[k, k]
        settled &= capped[k] == (free > wbc.upper[k])
        capped[k], wbc.solution[k] = free > wbc.upper[k], min(free, wbc.upper[k])
    return settled


@kernel
def relax_directly(wbc: Record, faces: Array) -> bool:
    """Solve the QP without its friction pyramids. True if they hold anyway, as they do on most ticks."""
    for k in range(VARIABLES):
        wbc.capped[k] = False
    settled = False
    for _ in range(3):
        settled = settled or _solve_with_caps(wbc)
    for leg in range(4):
        force = vector(wbc.solution[FORCES][of_leg(leg)])
        for face in range(FACES):
            settled &= dot(vector(faces[face]), force) > -TOLERANCE
    return settled


@kernel
def joint_torques(stack: Record, mass: Array, bias: Array) -> None:
    """τ = M (q̈ + N δ) + b − Jᵀ f on the joints' rows, plus the joints' own servo toward their targets."""
    wbc, tasks, body, sensed = stack.wbc, stack.tasks, stack.body, stack.sensed
    tilt = relative_rotation(rows(stack.ground.frame[:]), rows(body.rotation[:]))
    for i in range(TRUNK):
        tasks.acceleration[i] += wbc.solution[i]
        for joint in range(12):
            tasks.acceleration[TRUNK + joint] += tasks.following[i, joint] * wbc.solution[i]
    stiffness, damping, exerted = wbc.joint_gains[0], wbc.joint_gains[1], stack.residual.exerted
    for leg in range(4):
        pushed = scale(stack.gait.stance[leg], vector(wbc.solution[FORCES][of_leg(leg)]))
        lever = sub(rotate(tilt, vector(body.feet_b[leg])), (0.0, 0.0, body.foot_radius))
        put(exerted[ANGULAR], add(vector(exerted[ANGULAR]), cross(lever, pushed)))
        put(exerted[LINEAR], add(vector(exerted[LINEAR]), pushed))
        force = unrotate(tilt, pushed)
        rolling = cross(scale(-body.foot_radius, tilt[NORMAL]), force)  # It acts under the foot's centre.
        for part in range(3):
            joint = 3 * leg + part
            torque = bias[TRUNK + joint] + wbc.damping[joint] * sensed.joint_velocities[joint]
            torque -= dot(vector(body.jacobians[leg, part]), force) + dot(
                vector(body.axes[leg, part]), rolling
            )
            for j in range(COORDINATES):
                torque += mass[TRUNK + joint, j] * tasks.acceleration[j]
            angle, speed, command = tasks.joint_positions[joint], tasks.joint_velocities[joint], wbc.command
            command[ANGLE, joint], command[SPEED, joint], command[TORQUE, joint] = angle, speed, torque
            command[KP, joint], command[KD, joint] = stiffness, damping
            torque += stiffness * (angle - sensed.joint_positions[joint])
            torque += damping * (speed - sensed.joint_velocities[joint])
            wbc.torques[joint] = clip(torque, body.torque_limits[joint])
