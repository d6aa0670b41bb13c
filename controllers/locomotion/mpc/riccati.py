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
from ..layout import INPUTS, STATES, Record, zeros
from .problem import Problem, is_feasible, predict_state


class Gain(Record):
    """The optimal feedback law of one force component: u − u_ff = −(feedback · x + bias)."""

    b: Array = zeros(STATES)  # its column of B
    feedback: Array = zeros(STATES)
    bias: float = 0.0


GAIN = Gain.new().dtype


@kernel
def transposed_product(a: Array, b: Array) -> Array:
    """Return aᵀ b for two matrices, skipping the zeros of `a`."""
    product = np.zeros((a.shape[1], b.shape[1]))
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            entry = a[i, j]
            if entry != 0:
                for column in range(b.shape[1]):
                    product[j, column] += entry * b[i, column]
    return product


@kernel
def propagate_cost(A: Array, P: Array, p: Array) -> None:
    """Express the cost ½ xᵀ P x + pᵀ x in the state before x ← A x: P ← Aᵀ P A and p ← Aᵀ p."""
    work = np.empty((STATES, STATES + 1))
    AtP = transposed_product(A, P)
    for i in range(STATES):
        for j in range(STATES):
            work[i, j] = AtP[j, i]
        work[i, STATES] = p[i]
    work = transposed_product(A, work)
    for i in range(STATES):
        for j in range(STATES):
            P[i, j] = work[i, j]
        p[i] = work[i, STATES]


@kernel
def _eliminate(P: Array, p: Array, weight: float, gain: Gain) -> None:
    """Minimise the cost-to-go over one force component, whose entry of R is `weight`."""
    b, feedback = gain.b[:], gain.feedback[:]
    for i in range(STATES):
        feedback[i] = inner(P[i], b, STATES)
    inverse = 1 / (weight + inner(b, feedback, STATES))
    gain.bias = inverse * inner(b, p, STATES)
    for i in range(STATES):
        p[i] -= feedback[i] * gain.bias
        scaled = inverse * feedback[i]
        for j in range(STATES):
            P[i, j] -= scaled * feedback[j]
    for i in range(STATES):
        feedback[i] *= inverse


@kernel
def _backward_pass(problem: Problem, gains: Array) -> None:
    """Fill in `gains`, an array of `Gain` records of shape (HORIZON, 12)."""
    P, p, drift = np.zeros((STATES, STATES)), np.zeros(STATES), np.empty(STATES)
    for k in range(HORIZON - 1, -1, -1):
        for i in range(STATES):
            P[i, i] += problem.Q[k, i]
            p[i] += problem.Q[k, i] * (problem.o[k, i] - problem.x_ref[k, i])
            drift[i] = problem.d[k, i] + inner(problem.B[k, i], problem.u_ff[k], INPUTS)
        for j in range(INPUTS - 1, -1, -1):
            if problem.in_contact[k, j]:
                for i in range(STATES):
                    gains[k, j].b[i] = problem.B[k, i, j]
                _eliminate(P, p, problem.R[k, j], gains[k, j])
        for i in range(STATES):
            p[i] += inner(P[i], drift, STATES)
        propagate_cost(problem.A[:], P, p)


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
                change = -(inner(gain.feedback[:], x, STATES) + gain.bias)
                forces[k, j] = problem.u_ff[k, j] + change
                for i in range(STATES):
                    x[i] += change * gain.b[i]
        for i in range(STATES):
            previous[i], states[k, i] = x[i], x[i] + problem.o[k, i]
    return is_feasible(problem, states, forces)
