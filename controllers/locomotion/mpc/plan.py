"""The plan: the MPC's solution and the forecast that it used. The WBC follows it until the next solve."""

import numpy as np

from ....common.arrays import Array
from ...error_model import HORIZON
from ..layout import NORMAL, Record, zeros
from .horizon import FACES, Horizon

PER_STEP = ("forces", "wrenches", "disturbance", "offsets")


class Plan(Record):
    """Everything that takes effect when a solve finishes. Row 0 is the current MPC step. Ground frame."""

    forces: Array = zeros(HORIZON, 4, 3)  # ground reaction forces
    wrenches: Array = zeros(HORIZON, 6)  # the forecast, as a wrench on the trunk
    disturbance: Array = zeros(HORIZON, 6)  # the same forecast, as an acceleration of the trunk
    offsets: Array = zeros(HORIZON, 6)  # the forecast, as an addition to the pose
    load: Array = zeros(6, 6)  # see `missing_inertia`. Trunk frame, Pinocchio's order
    centre_b: Array = zeros(3)  # the point of the trunk below which the stance is centred
    min_duty: float = 0.0
    faces: Array = zeros(FACES, 3)  # of the friction pyramid
    steps_left: int = 0  # future steps that the last successful solve still covers


def store_solution(plan: Plan, forces: Array) -> None:
    """Store a solver's result, shape (HORIZON, 12)."""
    plan["forces"][:] = forces.reshape(HORIZON, 4, 3)
    plan["steps_left"] = HORIZON - 1


def shift_plan(plan: Plan) -> None:
    """Advance the plan by one MPC step, repeating its last row."""
    for name in PER_STEP:
        rows = plan[name]
        rows[:-1] = rows[1:]
    plan["steps_left"] = max(0, plan["steps_left"] - 1)


def fall_back(plan: Plan, horizon: Horizon) -> None:
    """Replace a missing solution by the rest of the previous plan, followed by the feedforward forces.

    The forces are clipped to the current force limits and friction pyramid.
    """
    left = int(plan["steps_left"])
    forces = np.nan_to_num(horizon["feedforward"])
    forces[:left] = plan["forces"][1 : left + 1]
    f_max = np.nan_to_num(horizon["f_max"]) * (horizon["contact_fraction"] > 0)
    forces[..., NORMAL] = np.clip(forces[..., NORMAL], 0, f_max)
    tangential = horizon["friction"] * forces[..., NORMAL:]
    forces[..., :NORMAL] = np.clip(forces[..., :NORMAL], -tangential, tangential)
    plan["forces"], plan["steps_left"] = forces, max(0, left - 1)
