"""The MPC problem as a dense QP in the contact forces alone, for DAQP and OSQP.

The states are eliminated by a backward recursion, so the large matrices of the textbook form are never built.
The variables are the entries of u that are `in_contact`, ordered by step, leg and axis.
"""

import math

import numpy as np

from ....common.arrays import Array, IntArray
from ....common.kernels.cholesky import inner
from ....common.kernels.jit import kernel
from ...error_model import HORIZON
from ..layout import INPUTS, STATES
from ..qp import DenseQp
from .problem import Constraint, Problem, predict_state
from .riccati import SIZE, multiply_by_transpose, propagate_cost, sparse_dynamics


@kernel
def _free_response(problem: Problem) -> Array:
    """Return x̃ after each step when all forces are zero, shape (HORIZON, 13)."""
    states, x, no_force = np.empty((HORIZON, STATES)), problem.x0[:].copy(), np.zeros(INPUTS)
    for k in range(HORIZON):
        predict_state(problem, k, x, no_force, states[k])
        for i in range(STATES):
            x[i] = states[k, i] + problem.d[k, i]
            states[k, i] = x[i] + problem.o[k, i]
    return states


@kernel
def _cost(problem: Problem, variables: IntArray, size: int, free: Array) -> tuple[Array, Array]:
    """Return the Hessian and the gradient. `variables[k, j]` is the index of u_k[j] in the QP, or −1."""
    hessian, gradient, entries = np.empty((size, size)), np.empty(size), sparse_dynamics(problem)
    P, p, b = np.zeros((SIZE, SIZE)), np.zeros(SIZE), np.empty(SIZE)
    mixed = np.zeros((SIZE, size))  # second derivatives of the cost by x_{k+1} and each later variable
    for k in range(HORIZON - 1, -1, -1):
        for i in range(SIZE):
            P[i, i] += problem.Q[k, i]
            p[i] += problem.Q[k, i] * (free[k, i] - problem.x_ref[k, i])
        for j in range(INPUTS - 1, -1, -1):
            row = variables[k, j]
            if row < 0:
                continue
            for i in range(SIZE):
                b[i] = problem.B[k, i, j]
            for i in range(SIZE):
                mixed[i, row] = inner(P[i], b, SIZE)
            gradient[row] = inner(b, p, SIZE) - problem.R[k, j] * problem.u_ff[k, j]
            for column in range(np.uint64(row), np.uint64(size)):  # An unsigned index lets this vectorise.
                entry = 0.0
                for i in range(SIZE):
                    entry += b[i] * mixed[i, column]
                hessian[row, column] = entry
            hessian[row, row] += problem.R[k, j]
        propagate_cost(entries, P, p)
        multiply_by_transpose(entries, mixed)
    for row in range(size):
        for column in range(row):
            hessian[row, column] = hessian[column, row]
    return hessian, gradient


@kernel
def _bounded_variable(constraint: Constraint, variables: IntArray) -> int:
    """Return the variable of which a constraint on the forces alone is a simple bound, or −1 if none."""
    found = -1
    for j in range(INPUTS):
        if constraint.on_forces[j] != 0:
            if found >= 0 or constraint.on_forces[j] != 1:
                return -1
            found = j
    return variables[constraint.step, found] if found >= 0 else -1


@kernel
def _add_state_term(problem: Problem, constraint: Constraint, variables: IntArray, row: Array) -> None:
    """Add the derivative of on_state · x̃ by each variable to `row`."""
    entries, by_state = sparse_dynamics(problem), constraint.on_state[:SIZE].copy().reshape(SIZE, 1)
    for k in range(constraint.step, -1, -1):
        for j in range(INPUTS):
            if variables[k, j] >= 0:
                for i in range(SIZE):
                    row[variables[k, j]] += problem.B[k, i, j] * by_state[i, 0]
        multiply_by_transpose(entries, by_state)


@kernel
def _condense(problems: Array) -> tuple[Array, Array, Array, Array, Array]:
    problem, size = problems[0], 0
    variables = np.empty((HORIZON, INPUTS), np.int64)
    for k in range(HORIZON):
        for j in range(INPUTS):
            variables[k, j] = size if problem.in_contact[k, j] else -1
            size += variables[k, j] >= 0
    free, count = _free_response(problem), problem.constraint_count
    hessian, gradient = _cost(problem, variables, size, free)

    matrix, rows = np.zeros((count, size)), 0
    upper, lower = np.full(size + count, np.inf), np.full(size + count, -np.inf)
    for index in range(count):
        constraint = problem.constraints[index]
        k, on_state = constraint.step, constraint.on_state[:]
        has_state = inner(on_state, on_state, STATES) != 0
        bounded = -1 if has_state else _bounded_variable(constraint, variables)
        if bounded >= 0:
            upper[bounded] = min(upper[bounded], constraint.upper)
            lower[bounded] = max(lower[bounded], constraint.lower)
            continue
        for j in range(INPUTS):
            if variables[k, j] >= 0:
                matrix[rows, variables[k, j]] = constraint.on_forces[j]
        constant, length, row = 0.0, 1.0, matrix[rows]
        if has_state:  # A newton changes the state very little, so normalise the row for the solvers.
            _add_state_term(problem, constraint, variables, row)
            constant, length = inner(on_state, free[k], STATES), max(math.sqrt(inner(row, row, size)), 1e-12)
            for column in range(size):
                row[column] /= length
        upper[size + rows] = (constraint.upper - constant) / length
        lower[size + rows] = (constraint.lower - constant) / length
        rows += 1
    return hessian, gradient, matrix[:rows], upper[: size + rows], lower[: size + rows]


def condense(problems: Array) -> DenseQp:
    """Return the dense QP of an array of one `Problem`."""
    return DenseQp._make(_condense(problems))
