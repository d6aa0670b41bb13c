"""The MPC problem as a dense QP in the contact forces alone, for DAQP and OSQP.

The states are eliminated by a backward recursion, so the large matrices of the textbook form are never built.
The variables are the entries of u that are `in_contact`, ordered by step, leg and axis.
"""

import numpy as np

from ....common.arrays import Array, IntArray
from ....common.kernels.cholesky import inner
from ....common.kernels.jit import kernel
from ...error_model import HORIZON
from ..layout import INPUTS, STATES
from ..qp import DenseQp
from .problem import Constraint, Problem, predict_state
from .riccati import propagate_cost, transposed_product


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
    hessian, gradient = np.zeros((size, size)), np.empty(size)
    P, p, b = np.zeros((STATES, STATES)), np.zeros(STATES), np.empty(STATES)
    mixed = np.zeros((STATES, size))  # second derivatives of the cost by x_{k+1} and each later variable
    for k in range(HORIZON - 1, -1, -1):
        for i in range(STATES):
            P[i, i] += problem.Q[k, i]
            p[i] += problem.Q[k, i] * (free[k, i] - problem.x_ref[k, i])
        for j in range(INPUTS - 1, -1, -1):
            row = variables[k, j]
            if row < 0:
                continue
            for i in range(STATES):
                b[i] = problem.B[k, i, j]
            gradient[row] = inner(b, p, STATES) - problem.R[k, j] * problem.u_ff[k, j]
            line = hessian[row, row:]
            for i in range(STATES):
                mixed[i, row] = inner(P[i], b, STATES)
                entry, later = b[i], mixed[i, row:]
                for column in range(len(line)):
                    line[column] += entry * later[column]
            line[0] += problem.R[k, j]
        propagate_cost(problem.A[:], P, p)
        mixed = transposed_product(problem.A[:], mixed)
    for row in range(size):
        for column in range(row):
            hessian[row, column] = hessian[column, row]
    return hessian, gradient


@kernel
def _count_nonzero(values: Array) -> int:
    count = 0
    for value in values:
        count += value != 0
    return count


@kernel
def _bounded_variable(constraint: Constraint, variables: IntArray) -> int:
    """Return the variable on which `constraint` is a simple bound, or −1 if it is not one."""
    if _count_nonzero(constraint.on_forces[:]) == 1 and _count_nonzero(constraint.on_state[:]) == 0:
        for j in range(INPUTS):
            if constraint.on_forces[j] == 1:
                return variables[constraint.step, j]
    return -1


@kernel
def _constraint_row(problem: Problem, constraint: Constraint, variables: IntArray, row: Array) -> None:
    """Add the derivative of a constraint's value by each variable to `row`."""
    for j in range(INPUTS):
        if variables[constraint.step, j] >= 0:
            row[variables[constraint.step, j]] += constraint.on_forces[j]
    if _count_nonzero(constraint.on_state[:]) == 0:
        return
    by_state = np.empty((STATES, 1))
    for i in range(STATES):
        by_state[i, 0] = constraint.on_state[i]
    for k in range(constraint.step, -1, -1):
        by_force = transposed_product(problem.B[k], by_state)
        for j in range(INPUTS):
            if variables[k, j] >= 0:
                row[variables[k, j]] += by_force[j, 0]
        by_state = transposed_product(problem.A[:], by_state)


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
        bounded = _bounded_variable(constraint, variables)
        if bounded >= 0:
            upper[bounded] = min(upper[bounded], constraint.upper)
            lower[bounded] = max(lower[bounded], constraint.lower)
        else:
            _constraint_row(problem, constraint, variables, matrix[rows])
            constant = inner(constraint.on_state[:], free[constraint.step], STATES)
            upper[size + rows], lower[size + rows] = constraint.upper - constant, constraint.lower - constant
            rows += 1
    return hessian, gradient, matrix[:rows], upper[: size + rows], lower[: size + rows]


def condense(problems: Array) -> DenseQp:
    """Return the dense QP of an array of one `Problem`."""
    return DenseQp._make(_condense(problems))
