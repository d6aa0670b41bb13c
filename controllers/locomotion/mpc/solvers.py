"""The MPC solvers that the setting `mpc.solver` selects.

Each takes an array of one `Problem`, which Numba unpacks faster than the record itself. It returns the ground
reaction forces u, shape (HORIZON, 12), or None if it fails.
"""

from collections.abc import Callable

import numpy as np

from ....common.arrays import Array
from ...error_model import HORIZON
from ..layout import INPUTS
from ..qp import solve_daqp_lazily, solve_osqp
from ..settings import SolverName
from .condensed import condense
from .riccati import solve_unconstrained


def _expand(problems: Array, solution: Array | None) -> Array | None:
    """Return u from the solution of the condensed QP, which omits the swing feet."""
    if solution is None:
        return None
    forces = np.zeros((HORIZON, INPUTS))
    forces[problems[0]["in_contact"] > 0] = solution
    return forces


def solve_with_daqp(problems: Array) -> Array | None:
    return _expand(problems, solve_daqp_lazily(condense(problems)))


def solve_with_riccati_or_daqp(problems: Array) -> Array | None:
    """Use the Riccati solution if it is feasible, and DAQP otherwise."""
    forces = np.empty((HORIZON, INPUTS))
    return forces if solve_unconstrained(problems, forces) else solve_with_daqp(problems)


def solve_with_osqp(problems: Array) -> Array | None:
    return _expand(problems, solve_osqp(condense(problems)))


def solve_with_cvxpy(problems: Array) -> Array | None:
    from .reference_qp import solve_cvxpy

    return solve_cvxpy(problems[0])


SOLVERS: dict[SolverName, Callable[[Array], Array | None]] = {
    "daqp": solve_with_riccati_or_daqp,
    "osqp": solve_with_osqp,
    "cvxpy": solve_with_cvxpy,
}
