"""The MPC problem, equation (5). This is the only statement of its dynamics, costs and constraints.

    minimise    Σ_k (x̃_{k+1} − x_ref,k)ᵀ Q_k (x̃_{k+1} − x_ref,k) + (u_k − u_ff,k)ᵀ R_k (u_k − u_ff,k)   (5a)
    subject to  x_{k+1} = A x_k + B_k u_k + d_k,   x̃_{k+1} = x_{k+1} + o_k                   (2), (4), (5b)
                x_0 = the measured state                                                           (5c)
                lower ≤ on_state · x̃_{k+1} + on_forces · u_k ≤ upper, for each constraint     (5d), (5e)

for k = 0 … HORIZON − 1. x = [θ, p, ω, v, g] is the state of equation (1), and u holds the ground reaction
forces of the four feet, in N. Both are in the ground frame. The force of a foot in swing is zero. The
forecast S ê enters as d or as o, depending on the setting `signal`: see `error_signal.py`.

The solvers read nothing but the `Problem` record, so an edit here acts on all of them.
"""

import math

from ....common.arrays import Array
from ....common.constants import GRAVITY
from ....common.kernels.cholesky import inner
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import IDENTITY, Vec3, cross, put, vec3
from ...error_model import HORIZON, MPC_STEP
from ..layout import ANGULAR, INPUTS, LINEAR, RATES, STATES, G, Record, of_leg, zeros
from .horizon import FACES, Horizon

MAX_CONSTRAINTS = 64 * HORIZON
"""Capacity of `Problem.constraints`. The built-in constraints use at most half of it."""


class Constraint(Record):
    """lower ≤ on_state · x̃_{k+1} + on_forces · u_k ≤ upper, where k is `step`."""

    step: int = 0
    lower: float = 0.0
    upper: float = 0.0
    on_state: Array = zeros(STATES)
    on_forces: Array = zeros(INPUTS)


class Problem(Record):
    """The terms of the problem in the module's docstring. The first index is the step k."""

    x0: Array = zeros(STATES)
    A: Array = zeros(STATES, STATES)
    B: Array = zeros(HORIZON, STATES, INPUTS)
    d: Array = zeros(HORIZON, STATES)
    o: Array = zeros(HORIZON, STATES)
    in_contact: Array = zeros(HORIZON, INPUTS)  # 1 for the entries of u that are variables, 0 for the rest
    Q: Array = zeros(HORIZON, STATES)  # diagonal, at least 0
    R: Array = zeros(HORIZON, INPUTS)  # diagonal, positive where `in_contact`
    x_ref: Array = zeros(HORIZON, STATES)
    u_ff: Array = zeros(HORIZON, INPUTS)
    constraint_count: int = 0
    constraints: list[Constraint] = Constraint.array(MAX_CONSTRAINTS)


@kernel
def _integrate(acceleration: Array, gain: float, out: Array) -> None:
    """Write the change of [θ, p, ω, v] when `gain` times `acceleration`, shape (6,), acts for one step."""
    for i in range(RATES):
        out[i] = gain * acceleration[i] * MPC_STEP**2 / 2
        out[RATES + i] = gain * acceleration[i] * MPC_STEP


@kernel
def set_dynamics(
    problem: Problem, horizon: Horizon, inverse_inertia: Array, disturbance: Array, offsets: Array
) -> None:
    """Set equations (1), (2) and (4): the single rigid body, discretised with a zero-order hold.

        θ̇ = ω,   ṗ = v,   [ω̇; v̇] = I⁻¹ Σ_legs c [r × f; f] + gravity + disturbance

    r is a foot's moment arm, f its force and c its contact fraction. θ̇ = ω holds for small angles, and the
    ground frame follows the heading. `error_signal.one_step_residual` uses the same A and B. The solvers
    accept any A and B in which g stays constant.

    Args:
        inverse_inertia: I⁻¹, the inverse of the spatial inertia, shape (6, 6).
        disturbance: The forecast as an acceleration of the trunk, shape (HORIZON, 6).
        offsets: The forecast as an addition to the predicted θ and p, shape (HORIZON, 6).
    """
    for i in range(G):
        problem.x0[i] = horizon.state[i]
    problem.x0[G] = GRAVITY

    for i in range(STATES):
        for j in range(STATES):
            problem.A[i, j] = 1.0 if i == j else 0.0
    for i in range(RATES):
        problem.A[i, RATES + i] = MPC_STEP
    _integrate(horizon.gravity[:], 1 / GRAVITY, problem.A[:, G])

    for k in range(HORIZON):
        for leg in range(4):
            r, c = vec3(horizon.moment_arms[k, leg]), horizon.contact_fraction[k, leg]
            for axis in range(3):
                f, response = IDENTITY[axis], horizon.responses[k, leg, axis]
                for i in range(6):
                    row = inverse_inertia[i]
                    response[i] = vec3(row[ANGULAR]) @ cross(r, f) + vec3(row[LINEAR]) @ f
                _integrate(response, c, problem.B[k, :, 3 * leg + axis])
                problem.in_contact[k, 3 * leg + axis] = c > 0
        _integrate(disturbance[k], 1.0, problem.d[k])
        for i in range(RATES):
            problem.o[k, i] = offsets[k, i]


@kernel
def set_costs(problem: Problem, horizon: Horizon) -> None:
    """Set the stage cost l of equation (5a), divided by the force weight to keep the Hessian near 1.

    Forces are penalised about the feedforward forces, and in proportion to the time for which they act.
    With `force_cost=whole`, u_ff is zero.
    """
    for k in range(HORIZON):
        for i in range(G):
            problem.Q[k, i] = horizon.state_weights[i] / horizon.force_weight
            problem.x_ref[k, i] = horizon.targets[k, i]
        for leg in range(4):
            c = horizon.contact_fraction[k, leg]
            put(problem.R[k, of_leg(leg)], Vec3(c, c, c))
            put(problem.u_ff[k, of_leg(leg)], horizon.feedforward_scale * vec3(horizon.feedforward[k, leg]))


@kernel
def set_constraints(problem: Problem, horizon: Horizon) -> None:
    """Set the constraints of equations (5d) and (5e). docs/method.md shows how to add one."""
    problem.constraint_count = 0
    for k in range(HORIZON):
        for leg in range(4):
            if horizon.contact_fraction[k, leg] == 0:
                continue
            f_max = horizon.f_max_scale * horizon.f_max[k, leg]
            constrain_force(problem, k, leg, Vec3(0.0, 0.0, 1.0), 0.0, f_max)  # normal force
            for face in range(FACES):  # friction pyramid
                constrain_force(problem, k, leg, vec3(horizon.faces[face]), 0.0, math.inf)
            if horizon.limit_joints:  # |Jᵀ f| ≤ τ_max
                for joint in range(3):
                    constrain_force(problem, k, leg, vec3(horizon.joint_loading[k, leg, joint]), -1.0, 1.0)


@kernel
def add_constraint(problem: Problem, k: int, lower: float, upper: float) -> Constraint:
    """Append a constraint on step `k` with zero coefficients, and return it for the caller to fill in."""
    if problem.constraint_count == MAX_CONSTRAINTS:
        raise ValueError("the MPC has too many constraints: raise MAX_CONSTRAINTS in mpc/problem.py")
    constraint = problem.constraints[problem.constraint_count]
    problem.constraint_count += 1
    constraint.step, constraint.lower, constraint.upper = k, lower, upper
    for i in range(STATES):
        constraint.on_state[i] = 0.0
    for i in range(INPUTS):
        constraint.on_forces[i] = 0.0
    return constraint


@kernel
def constrain_force(problem: Problem, k: int, leg: int, direction: Vec3, lower: float, upper: float) -> None:
    """Require lower ≤ direction · f ≤ upper for the force f of `leg` in step `k`."""
    put(add_constraint(problem, k, lower, upper).on_forces[of_leg(leg)], direction)


@kernel
def is_feasible(problem: Problem, states: Array, forces: Array) -> bool:
    """Return whether x̃, shape (HORIZON, 13), and u, shape (HORIZON, 12), meet every constraint. NaN fails."""
    for row in range(problem.constraint_count):
        c = problem.constraints[row]
        value = inner(c.on_state[:], states[c.step], STATES) + inner(c.on_forces[:], forces[c.step], INPUTS)
        if not c.lower <= value <= c.upper:
            return False
    return True


@kernel
def predict_state(problem: Problem, k: int, x: Array, u: Array, out: Array) -> None:
    """Write A x + B_k u, equation (2), to `out`. This is the nominal model, without the forecast."""
    for i in range(STATES):
        out[i] = inner(problem.A[i], x, STATES) + inner(problem.B[k, i], u, INPUTS)
