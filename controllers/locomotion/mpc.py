"""The convex MPC: the solvers that turn a horizon into the contacts' forces, or into None if they fail."""

from collections.abc import Callable

import numpy as np

from ...common.arrays import Array
from ..error_model import HORIZON
from .condensed import condense
from .qp import solve_daqp_lazily, solve_osqp
from .settings import SolverName
from .unconstrained import solve_unconstrained


def solve_condensed(state: Array) -> Array | None:
    return solve_daqp_lazily(condense(state))


def solve_quickly(state: Array) -> Array | None:
    """DAQP is called only if a limit binds."""
    forces = np.empty(HORIZON * 12)
    size = solve_unconstrained(state, forces)
    return forces[:size] if size else solve_condensed(state)


def _solve_cvxpy(state: Array) -> Array | None:
    from .paper_form import solve_cvxpy

    return solve_cvxpy(state[0]["horizon"])


SOLVERS: dict[SolverName, Callable[[Array], Array | None]] = {
    "daqp": solve_quickly,
    "osqp": lambda state: solve_osqp(condense(state)),
    "cvxpy": _solve_cvxpy,
}
