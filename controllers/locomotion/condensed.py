"""The MPC as a dense QP in the contacts' forces alone.

Over the horizon the body is a double integrator on each channel, so eliminating the states leaves sums
over time that have a closed form, and the large matrices of the textbook form are never built.
"""

import numpy as np

from ...common.arrays import Array
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import put, vector
from ..error_model import HORIZON, MPC_STEP
from .blocks import NORMAL, RATES
from .qp import FACES, Problem
from .records import Record

# Row t, column k: the effect on the pose, and on the rates, after step t of a unit acceleration in step k.
_LAG = np.subtract.outer(np.arange(HORIZON), np.arange(HORIZON))
ON_POSE = np.where(_LAG >= 0, (_LAG + 0.5) * MPC_STEP**2, 0.0)
ON_RATES = np.where(_LAG >= 0, MPC_STEP, 0.0)
POSE_GRAM, RATES_GRAM = ON_POSE.T @ ON_POSE, ON_RATES.T @ ON_RATES


@kernel
def _coasting_gradient(horizon: Record) -> Array:
    """The slope of the cost in each step's acceleration when no foot pushes, shape (HORIZON, 6)."""
    gradient = np.zeros((HORIZON, 6))
    for i in range(6):
        pose, rate = horizon.state[i], horizon.state[RATES + i]
        for t in range(HORIZON):
            acceleration = horizon.gravity[i] + horizon.disturbance[t, i]
            pose += MPC_STEP * (rate + MPC_STEP * acceleration / 2)
            rate += MPC_STEP * acceleration
            pose_slope = horizon.weights[i] * (pose + horizon.offsets[t, i] - horizon.targets[t, i])
            rate_slope = horizon.weights[RATES + i] * (rate - horizon.targets[t, RATES + i])
            for k in range(t + 1):
                gradient[k, i] += ON_POSE[t, k] * pose_slope + ON_RATES[t, k] * rate_slope
    return gradient


@kernel
def _cost(horizon: Record, size: int) -> tuple[Array, Array]:
    """Hessian and gradient, divided by the force weight, which keeps the Hessian near 1."""
    hessian, gradient, coasting = np.empty((size, size)), np.zeros(size), _coasting_gradient(horizon)
    steps, effects = np.empty(size, np.int64), np.empty((6, size))
    row = 0
    for k in range(HORIZON):
        for leg in range(4):
            share = horizon.shares[k, leg]
            for axis in range(3 if share > 0 else 0):
                steps[row] = k
                for i in range(6):
                    effects[i, row] = share * horizon.responses[k, leg, axis, i]
                    gradient[row] += effects[i, row] * coasting[k, i] / horizon.force_weight
                gradient[row] -= share * horizon.carrying[k, leg, axis]
                row += 1

    weighted = np.empty((HORIZON, 6, size))  # each variable's effect, as step k's acceleration feels it
    for k in range(HORIZON):
        for i in range(6):
            pose, rates = (
                horizon.weights[i] / horizon.force_weight,
                horizon.weights[RATES + i] / horizon.force_weight,
            )
            for row in range(size):
                gram = pose * POSE_GRAM[k, steps[row]] + rates * RATES_GRAM[k, steps[row]]
                weighted[k, i, row] = gram * effects[i, row]
    for row in range(size):
        line = hessian[row]
        line[:] = 0.0
        for i in range(6):
            effect, felt = effects[i, row], weighted[steps[row], i]
            for column in range(size):
                line[column] += effect * felt[column]
    return hessian, gradient


@kernel
def _condense(state: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Rows: the friction pyramid of each contact, then |Jᵀ f| ≤ τ_max for each if the joints are limited."""
    horizon, contacts = state[0].horizon, 0
    for k in range(HORIZON):
        for leg in range(4):
            contacts += horizon.shares[k, leg] > 0
    size, joints = 3 * contacts, 3 if horizon.limit_joints else 0
    hessian, gradient = _cost(horizon, size)
    constraints = np.zeros(((FACES + joints) * contacts, size))
    upper, lower = np.full(size + len(constraints), np.inf), np.full(size + len(constraints), -np.inf)
    row_upper, row_lower = upper[size:], lower[size:]  # The variables' own bounds come first.
    contact = 0
    for k in range(HORIZON):
        for leg in range(4):
            if horizon.shares[k, leg] > 0:
                at = 3 * contact
                for axis in range(3):
                    hessian[at + axis, at + axis] += horizon.shares[k, leg]
                upper[at + NORMAL], lower[at + NORMAL] = horizon.headroom * horizon.caps[k, leg], 0.0
                for face in range(FACES):
                    row = FACES * contact + face
                    put(constraints[row, at:], vector(horizon.faces[face]))
                    row_lower[row] = 0.0
                for joint in range(joints):
                    row = FACES * contacts + joints * contact + joint
                    put(constraints[row, at:], vector(horizon.loading[k, leg, joint]))
                    row_upper[row], row_lower[row] = 1.0, -1.0
                contact += 1
    return hessian, gradient, constraints, upper, lower


def condense(state: Array) -> Problem:
    """The variables are x, y and z of each contact's force, by step and then by leg."""
    return Problem._make(_condense(state))
