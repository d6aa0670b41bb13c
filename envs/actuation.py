"""Before the physics of a tick: from the action to the motors' torques, and the wrench on the trunk."""

import math

from ..common.arrays import Array
from ..common.kernels.binding import tick_kernel
from ..common.kernels.jit import kernel
from ..common.kernels.vectors import add, cross, rotation_from_quaternion, vector
from ..scenarios.plan import BACK_EMF, DEADBAND, LIMIT, SATURATION, STRENGTH
from .rig import MAX_DELAY_TICKS, Rig


@kernel
def motor_torque(request: float, speed: float, rated: float, faults: Array) -> tuple[float, bool]:
    """What a motor with the limit `rated` gives, and whether it is at a limit. `faults` is (5,)."""
    limit = rated * faults[LIMIT]
    if request * speed > 0:
        limit *= max(0.0, 1 - faults[BACK_EMF] * abs(speed))
    size = max(0.0, min(abs(request), limit) - faults[DEADBAND])
    size *= faults[STRENGTH] * max(0.0, 1 - faults[SATURATION] * size / rated)
    return math.copysign(size, request), abs(request) >= limit * (1 - 1e-9)


@tick_kernel
def actuate(
    rig: Rig,
    action: Array,
    queue: Array,
    delays: Array,
    motors: Array,
    wrenches: Array,
    qpos: Array,
    qvel: Array,
    ctrl: Array,
    applied: Array,
    tick: int,
    row: int,
) -> bool:
    """Set `ctrl`, and the trunk's wrench `applied`, from a `row` of the plan. False on a non-finite action.

    `queue` holds the latest actions. A delay that reaches back before the episode finds the first one.
    """
    for joint in range(12):
        if not math.isfinite(action[joint]):
            return False
    state = rig[0]
    sent = max(0, tick - min(int(delays[row]), MAX_DELAY_TICKS))
    state.saturated = 0.0
    for joint in range(12):
        queue[tick % len(queue), joint] = action[joint]
        request, rated = queue[sent % len(queue), joint], state.torque_limits[joint]
        torque, saturated = motor_torque(request, qvel[6 + joint], rated, motors[row, :, joint])
        ctrl[joint] = state.torques[joint] = torque
        state.saturated = max(state.saturated, saturated)

    rotation, torques = rotation_from_quaternion(qpos[3:7]), vector(wrenches[row, 1])
    for axis in range(3):
        direction = (rotation[0][axis], rotation[1][axis], rotation[2][axis])
        torques = add(torques, cross(direction, vector(wrenches[row, 2 + axis])))
    for axis, value in enumerate(vector(wrenches[row, 0]) + torques):
        # Where the scenario applies nothing, a value that the user put into MuJoCo's data is left alone.
        if value != 0 or state.wrench[axis] != 0:
            applied[axis] = state.wrench[axis] = value
    return True
