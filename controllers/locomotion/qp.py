"""Dense quadratic programs, solved by DAQP or OSQP. A solver returns None when it fails."""

import math
from typing import NamedTuple

import daqp
import numpy as np

from ...common.arrays import Array, BoolArray
from ...common.kernels.cholesky import inner
from ...common.kernels.jit import kernel


class DenseQp(NamedTuple):
    """Minimise ½ xᵀ hessian x + gradientᵀ x, with lower ≤ [x; constraints x] ≤ upper."""

    hessian: Array
    gradient: Array
    constraints: Array
    upper: Array
    lower: Array


def _if_finite(solution: Array | None) -> Array | None:
    """Return `solution` if it is finite. A solver can report success with NaN in its result."""
    return solution if solution is not None and math.isfinite(solution @ solution) else None


def solve_daqp(problem: DenseQp) -> Array | None:
    solution, _, status, _ = daqp.solve(*problem)
    return _if_finite(solution) if status == 1 else None


@kernel
def _include_rows(constraints: Array, upper: Array, lower: Array, x: Array, included: BoolArray) -> bool:
    """Mark the rows that `x` violates or nearly violates. Return True if it violates an unmarked row."""
    size, violated, largest = len(x), False, np.abs(x).max()
    for row in range(len(constraints)):
        value, high, low = inner(constraints[row], x, size), upper[size + row], lower[size + row]
        slack = min(high - value, value - low)
        violated |= not included[size + row] and slack < -1e-6
        included[size + row] |= slack < 0.05 * min(high - low, largest)
    return violated


def solve_daqp_lazily(problem: DenseQp) -> Array | None:
    """Solve with constraint rows added only when needed. Few are active, and each adds set-up time."""
    hessian, gradient, constraints, upper, lower = problem
    size = len(gradient)
    included = np.zeros(len(upper), dtype=np.bool_)
    solution = solve_daqp(DenseQp(hessian, gradient, constraints[:0], upper[:size], lower[:size]))
    while solution is not None and _include_rows(constraints, upper, lower, solution, included):
        included[:size] = True
        solution = solve_daqp(
            DenseQp(hessian, gradient, constraints[included[size:]], upper[included], lower[included])
        )
    return solution


def solve_osqp(problem: DenseQp) -> Array | None:
    """Set OSQP up for each problem, since the contacts change. A fixed rho interval makes it repeatable."""
    import osqp
    from scipy import sparse

    hessian, gradient, constraints, upper, lower = problem
    if not np.isfinite(hessian.sum() + gradient.sum()):
        return None
    solver = osqp.OSQP()
    solver.setup(
        sparse.csc_matrix(np.triu(hessian)),
        gradient,
        sparse.csc_matrix(np.vstack([np.eye(len(gradient)), constraints])),
        lower,
        upper,
        eps_abs=1e-6,
        eps_rel=1e-7,
        max_iter=20_000,
        adaptive_rho_interval=25,
        verbose=False,
    )
    result = solver.solve(raise_error=False)
    return _if_finite(result.x) if result.info.status == "solved" else None
