"""The convex MPC: from a horizon to a plan of foot forces, whether or not the solver succeeds."""

from collections.abc import Callable

import numpy as np

from ...common.arrays import Array
from ...common.kernels.jit import kernel
from ..error_model import HORIZON
from ..stack_settings import SolverName
from .condensed import condense
from .qp import solve_daqp_lazily, solve_osqp
from .records import Record, record, zeros


def _solve_cvxpy(state: Array) -> Array | None:
    from .paper_form import solve_cvxpy

    return solve_cvxpy(state[0]["horizon"])


SOLVERS: dict[SolverName, Callable[[Array], Array | None]] = {
    "daqp": lambda state: solve_daqp_lazily(condense(state)),
    "osqp": lambda state: solve_osqp(condense(state)),
    "cvxpy": _solve_cvxpy,
}


def new_plan() -> Record:
    return record(
        forces=zeros(HORIZON, 4, 3),
        fresh=0,  # steps left of the last plan that was solved
        now=zeros(4, 3),  # for this tick
    )


@kernel
def adopt(state: Array, solution: Array) -> None:
    plan, horizon, row = state[0].plan, state[0].horizon, 0
    for k in range(HORIZON):
        for leg in range(4):
            stands = horizon.shares[k, leg] > 0
            for axis in range(3):
                plan.forces[k, leg, axis] = solution[row + axis] if stands else 0.0
            row += 3 * stands
    plan.fresh = HORIZON - 1


def fall_back(plan: Record, horizon: Record) -> None:
    """Go on with the last plan; where it has run out, carry the load. Either way within today's limits."""
    fresh = int(plan["fresh"])
    forces = np.nan_to_num(horizon["carrying"])
    forces[:fresh] = plan["forces"][1 : fresh + 1]
    forces[..., 2] = np.clip(forces[..., 2], 0, np.nan_to_num(horizon["caps"]) * (horizon["shares"] > 0))
    grip = horizon["friction"] * forces[..., 2:]
    forces[..., :2] = np.clip(forces[..., :2], -grip, grip)
    plan["forces"], plan["fresh"] = forces, max(0, fresh - 1)
