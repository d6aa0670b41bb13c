"""The fast path: solve the MPC problem without its constraints, and check them afterwards.

In most steps no constraint is active. The problem is then linear-quadratic tracking, which the Riccati
recursion solves in a fraction of the time that condensing takes. The cost-to-go is ½ xᵀ P x + pᵀ x. Each
force component is eliminated as a scalar input, so no matrix is inverted.
"""

import numpy as np

from ....common.arrays import Array
from ....common.kernels.cholesky import inner
from ....common.kernels.jit import kernel
from ...error_model import HORIZON
from ..layout import INPUTS, STATES, G, Record, zeros
from .problem import Problem, is_feasible, predict_state

SIZE = G
"""The recursions leave out g, the last state. It is constant, so its effect is part of the drift."""


class Gain(Record):
    """The optimal feedback law of one force component: u − u_ff = −(feedback · x + bias)."""

    b: Array = zeros(SIZE)  # its column of B
    feedback: Array = zeros(SIZE)
    bias: float = 0.0


GAIN = Gain.new().dtype


@kernel
def sparse_dynamics(problem: Problem) -> Array:
    """Return the nonzero entries of A − I without the row and column of g, as rows of (i, j, value)."""
    entries, count = np.empty((SIZE * SIZE, 3)), 0
    for i in range(SIZE):
        for j in range(SIZE):
            value = problem.A[i, j] - (i == j)
            if value != 0:
                entries[count, 0], entries[count, 1], entries[count, 2] = i, j, value
                count += 1
    return entries[:count]


@kernel
def multiply_by_transpose(entries: Array, matrix: Array) -> None:
    """Compute `matrix` ← Aᵀ `matrix` in place. `entries` is the result of `sparse_dynamics`."""
    width = matrix.shape[1]
    changes = np.empty((len(entries), width))
    for n in range(len(entries)):
        i, value = int(entries[n, 0]), entries[n, 2]
        for column in range(width):
            changes[n, column] = value * matrix[i, column]
    for n in range(len(entries)):
        j = int(entries[n, 1])
        for column in range(width):
            matrix[j, column] += changes[n, column]


@kernel
def propagate_cost(entries: Array, P: Array, p: Array) -> None:
    """Express the cost ½ xᵀ P x + pᵀ x in the state before x ← A x: P ← Aᵀ P A and p ← Aᵀ p."""
    multiply_by_transpose(entries, P)
    multiply_by_transpose(entries, P.T)
    multiply_by_transpose(entries, p.reshape(SIZE, 1))


@kernel
def _eliminate(P: Array, p: Array, weight: float, gain: Gain) -> None:
    """Minimise the cost-to-go over one force component, whose entry of R is `weight`."""
    b, feedback = gain.b[:], gain.feedback[:]
    for i in range(SIZE):
        feedback[i] = inner(P[i], b, SIZE)
    inverse = 1 / (weight + inner(b, feedback, SIZE))
    gain.bias = inverse * inner(b, p, SIZE)
    for i in range(SIZE):
        p[i] -= feedback[i] * gain.bias
        scaled = inverse * feedback[i]
        for j in range(SIZE):
            P[i, j] -= scaled * feedback[j]
    for i in range(SIZE):
        feedback[i] *= inverse


@kernel
def _backward_pass(problem: Problem, gains: Array) -> None:
    """Fill in `gains`, an array of `Gain` records of shape (HORIZON, 12)."""
    P, p, drift = np.zeros((SIZE, SIZE)), np.zeros(SIZE), np.empty(SIZE)
    entries = sparse_dynamics(problem)
    for k in range(HORIZON - 1, -1, -1):
        for i in range(SIZE):
            P[i, i] += problem.Q[k, i]
            p[i] += problem.Q[k, i] * (problem.o[k, i] - problem.x_ref[k, i])
            drift[i] = problem.A[i, G] * problem.x0[G] + problem.d[k, i]
            drift[i] += inner(problem.B[k, i], problem.u_ff[k], INPUTS)
        for j in range(INPUTS - 1, -1, -1):
            if problem.in_contact[k, j]:
                for i in range(SIZE):
                    gains[k, j].b[i] = problem.B[k, i, j]
                _eliminate(P, p, problem.R[k, j], gains[k, j])
        for i in range(SIZE):
            p[i] += inner(P[i], drift, SIZE)
        propagate_cost(entries, P, p)


@kernel
def solve_unconstrained(problems: Array, forces: Array) -> bool:
    """Write the unconstrained optimum to `forces`, shape (HORIZON, 12). Return whether it is feasible.

    `problems` is an array of one `Problem`.
    """
    problem = problems[0]
    gains, states = np.empty((HORIZON, INPUTS), GAIN), np.empty((HORIZON, STATES))
    _backward_pass(problem, gains)
    previous, x = problem.x0[:].copy(), np.empty(STATES)
    for k in range(HORIZON):
        predict_state(problem, k, previous, problem.u_ff[k], x)
        for i in range(STATES):
            x[i] += problem.d[k, i]
        for j in range(INPUTS):
            forces[k, j] = 0.0
            if problem.in_contact[k, j]:
                gain = gains[k, j]
                change = -(inner(gain.feedback[:], x, SIZE) + gain.bias)
                forces[k, j] = problem.u_ff[k, j] + change
                for i in range(SIZE):
                    x[i] += change * gain.b[i]
        for i in range(STATES):
            previous[i], states[k, i] = x[i], x[i] + problem.o[k, i]
    return is_feasible(problem, states, forces)
