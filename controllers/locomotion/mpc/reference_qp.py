"""The MPC problem in cvxpy, term by term as in equation (5). It is slow, and checks the other solvers.

The setting `mpc.solver=cvxpy` selects it.
"""

import cvxpy as cp
import numpy as np

from ....common.arrays import Array
from ...error_model import HORIZON
from ..layout import INPUTS, STATES
from .problem import Problem


def solve_cvxpy(problem: Problem) -> Array | None:
    """Return the optimal forces u, shape (HORIZON, 12), or None if the solve fails."""
    terms = [problem[name] for name in ("x0", "A", "B", "d", "o", "Q", "R", "x_ref", "u_ff", "in_contact")]
    if not all(np.isfinite(term).all() for term in terms):
        return None
    x0, A, B, d, o, Q, R, x_ref, u_ff, in_contact = terms
    x, u = cp.Variable((HORIZON + 1, STATES)), cp.Variable((HORIZON, INPUTS))
    compensated = x[1:] + o  # (4)

    cost = cp.sum_squares(cp.multiply(np.sqrt(Q), compensated - x_ref))  # (5a)
    cost += cp.sum_squares(cp.multiply(np.sqrt(R), u - u_ff))
    constraints = [x[k + 1] == A @ x[k] + B[k] @ u[k] + d[k] for k in range(HORIZON)]  # (5b)
    constraints += [x[0] == x0]  # (5c)
    constraints += [cp.multiply(1 - in_contact, u) == 0]  # (5d)
    rows = problem["constraints"][: problem["constraint_count"]]  # (5d), (5e)
    values = cp.sum(cp.multiply(rows["on_state"], compensated[rows["step"]]), axis=1)
    values += cp.sum(cp.multiply(rows["on_forces"], u[rows["step"]]), axis=1)
    for sign, bounds in ((1, rows["upper"]), (-1, rows["lower"])):
        if (finite := np.isfinite(bounds)).any():
            constraints += [sign * (values[finite] - bounds[finite]) <= 0]

    qp = cp.Problem(cp.Minimize(cost), constraints)
    try:
        qp.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
    except cp.SolverError:
        return None
    if qp.status != cp.OPTIMAL or u.value is None or not np.isfinite(u.value).all():
        return None
    return u.value * in_contact
