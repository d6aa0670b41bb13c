"""What a finished solve hands to the ticks that follow: foot forces, and the forecast that goes with them."""

import numpy as np

from ...common.arrays import Array
from ...common.kernels.jit import kernel
from ..error_model import HORIZON
from .blocks import NORMAL
from .records import Record, record, zeros

BY_STEP = ("forces", "wrenches", "disturbance", "offsets")


def new_plan() -> Record:
    """Row 0 is the present MPC step. Forces and wrenches are in the ground frame."""
    return record(
        forces=zeros(HORIZON, 4, 3),
        wrenches=zeros(HORIZON, 6),  # the forecast
        disturbance=zeros(HORIZON, 6),  # the same, as the trunk's acceleration
        offsets=zeros(HORIZON, 6),  # the forecast, as an addition to the pose
        load=zeros(6, 6),  # what the full model's trunk lacks, in Pinocchio's order
        centre=zeros(3),  # the point of the trunk frame to stand under
        least_duty=0,
        faces=zeros(4, 3),  # of the friction pyramid
        fresh=0,  # steps left of the last plan that was solved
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


def age(plan: Record) -> None:
    """Move on by one MPC step. The last row stays."""
    for name in BY_STEP:
        rows = plan[name]
        rows[:-1] = rows[1:]
    plan["fresh"] = max(0, plan["fresh"] - 1)


def fall_back(plan: Record, horizon: Record) -> None:
    """Go on with the last plan; where it has run out, carry the load. Either way within today's limits."""
    fresh = int(plan["fresh"])
    forces = np.nan_to_num(horizon["carrying"])
    forces[:fresh] = plan["forces"][1 : fresh + 1]
    caps = np.nan_to_num(horizon["caps"]) * (horizon["shares"] > 0)
    forces[..., NORMAL] = np.clip(forces[..., NORMAL], 0, caps)
    grip = horizon["friction"] * forces[..., NORMAL:]
    forces[..., :NORMAL] = np.clip(forces[..., :NORMAL], -grip, grip)
    plan["forces"], plan["fresh"] = forces, max(0, fresh - 1)
