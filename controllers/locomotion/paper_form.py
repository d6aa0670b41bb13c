"""The MPC as the paper writes it, with 13 states, solved by cvxpy. Slow: it is the reference."""

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag, expm

from ...common.arrays import Array
from ...common.constants import GRAVITY
from ..error_model import HORIZON, MPC_STEP
from .qp import finite
from .records import Record


def discretise(gravity: Array) -> tuple[Array, Array]:
    """A of x⁺ = A x + B u for x = [θ, p, ω, v, g], and the effect of an acceleration held for a step."""
    continuous = np.zeros((19, 19))
    continuous[0:6, 6:12] = continuous[6:12, 13:19] = np.eye(6)
    continuous[6:12, 12] = gravity / GRAVITY
    discrete = expm(continuous * MPC_STEP)
    return discrete[:13, :13], discrete[:13, 13:]


def solve_cvxpy(horizon: Record) -> Array | None:
    """The contacts' forces, in the order of `condense`."""
    if not np.isfinite(np.frombuffer(horizon.tobytes())).all():
        return None
    a, hold = discretise(horizon["gravity"])
    shares = np.repeat(horizon["shares"], 3, axis=1)
    x, u = cp.Variable((HORIZON + 1, 13)), cp.Variable((HORIZON, 12))
    constraints = [x[0] == np.append(horizon["state"], GRAVITY)]
    for k in range(HORIZON):
        b = hold @ horizon["responses"][k].reshape(12, 6).T * shares[k]
        constraints.append(x[k + 1] == a @ x[k] + b @ u[k] + hold @ horizon["disturbance"][k])
        if horizon["limit_joints"]:
            constraints.append(cp.abs(block_diag(*horizon["loading"][k]) @ u[k]) <= 1)
    constraints.append(u @ block_diag(*[horizon["faces"]] * 4).T >= 0)
    constraints.append(u[:, 2::3] <= horizon["headroom"] * horizon["caps"] * (horizon["shares"] > 0))

    errors = x[1:, :12] + np.pad(horizon["offsets"], [(0, 0), (0, 6)]) - horizon["targets"]
    tracking = cp.sum_squares(errors @ np.diag(np.sqrt(horizon["weights"] / horizon["force_weight"])))
    effort = cp.sum_squares(cp.multiply(np.sqrt(shares), u - horizon["carrying"].reshape(HORIZON, 12)))
    problem = cp.Problem(cp.Minimize(tracking + effort), constraints)
    try:
        problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
    except cp.SolverError:
        return None
    return finite(u.value[shares > 0]) if problem.status == cp.OPTIMAL and u.value is not None else None
