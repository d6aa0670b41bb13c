"""The convex MPC: the solvers that turn a horizon into the contacts' forces, or into None if they fail."""

from collections.abc import Callable

from ...common.arrays import Array
from ..stack_settings import SolverName
from .condensed import condense
from .qp import solve_daqp_lazily, solve_osqp


def _solve_cvxpy(state: Array) -> Array | None:
    from .paper_form import solve_cvxpy

    return solve_cvxpy(state[0]["horizon"])


SOLVERS: dict[SolverName, Callable[[Array], Array | None]] = {
    "daqp": lambda state: solve_daqp_lazily(condense(state)),
    "osqp": lambda state: solve_osqp(condense(state)),
    "cvxpy": _solve_cvxpy,
}
