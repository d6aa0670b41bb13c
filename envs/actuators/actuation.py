"""Before the physics of a tick: from the action to the motors' torques, and the wrench on the trunk."""

import math

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ...common.drivers import ANGLE, KD, KP, SPEED, TORQUE
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, cross, rotation_from_quaternion, vector
from ...scenarios.disturbance_schedule import BACK_EMF, DEADBAND, LIMIT, SATURATION, STRENGTH
from ..plant_state import MAX_DELAY_TICKS, Rig
from .motors import available

MAX_GAINS = (1e6, 1e4)
"""kp in N·m/rad and kd in N·m·s/rad."""

DONE, REFUSED, STIFF = range(3)
"""What `actuate` returns. After `STIFF`, the torques are still to be found by `drivers.solve_stiff`."""


@kernel
def motor_torque(
    request: float, speed: float, rated: float, share: float, faults: Array
) -> tuple[float, bool]:
    """What a motor with a `share` of its `rated` limit gives, and whether that is all. `faults` is (5,)."""
    limit = rated * faults[LIMIT] * share
    if request * speed > 0:
        limit *= max(0.0, 1 - faults[BACK_EMF] * abs(speed))
    size = max(0.0, min(abs(request), limit) - faults[DEADBAND])
    size *= faults[STRENGTH] * max(0.0, 1 - faults[SATURATION] * size / rated)
    return math.copysign(size, request), abs(request) >= limit * (1 - 1e-9)


@tick_kernel
def deliver(rig: Rig, faults: Array, qvel: Array, ctrl: Array) -> None:
    """Turn the rig's `requests` into `torques`, and set `ctrl`. `faults` is (5, 12)."""
    state = rig[0]
    state.saturated = 0.0
    for joint in range(12):
        request, speed, rated = state.requests[joint], qvel[6 + joint], state.torque_limits[joint]
        share = available(state, joint, request, speed)
        torque, saturated = motor_torque(request, speed, rated, share, faults[:, joint])
        ctrl[joint] = state.torques[joint] = torque
        state.slopes[joint] = 0.0 if saturated else faults[STRENGTH, joint]
        state.saturated = max(state.saturated, saturated)


@kernel
def servo(command: Array, angle: float, speed: float, inertia: float) -> tuple[float, float]:
    """A driver asks for `request` − `lag` × the joint's acceleration. At ordinary gains `lag` is 0."""
    kp, kd = command[KP], command[KD]
    if kp == 0 and kd == 0:
        return command[TORQUE], 0.0
    request = command[TORQUE] + kp * (command[ANGLE] - angle) + kd * (command[SPEED] - speed)
    lag = CONTROL_STEP * (kd + CONTROL_STEP * kp)
    # A sampled PD is stable while 2·h·kd + h²·kp < 4·inertia.
    excess = max(0.0, 1 - 1.5 * inertia / lag)
    return request - excess * kp * CONTROL_STEP * speed, excess * lag


@kernel
def is_valid(command: Array) -> bool:
    """Whether the (5, 12) `command` is finite, with gains that the drivers take."""
    for joint in range(12):
        if not (0 <= command[KP, joint] <= MAX_GAINS[0] and 0 <= command[KD, joint] <= MAX_GAINS[1]):
            return False
        for row in (ANGLE, SPEED, TORQUE):
            if not math.isfinite(command[row, joint]):
                return False
    return True


@kernel
def arriving(queue: Array, tick: int, delay: float) -> int:
    """The place in `queue` of the command that reaches the drivers. Before the episode it is the first."""
    return max(0, tick - min(int(delay), MAX_DELAY_TICKS)) % len(queue)


@tick_kernel
def actuate(
    rig: Rig,
    command: Array,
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
) -> int:
    """Set `ctrl`, and the trunk's wrench `applied`, from a `row` of the plan.

    `queue` holds the latest commands. They arrive late, but each driver reads its own joint at once.
    """
    if not is_valid(command):
        return REFUSED
    state, outcome = rig[0], DONE
    latest, sent = queue[tick % len(queue)], queue[arriving(queue, tick, delays[row])]
    for joint in range(12):
        for entry in range(5):
            latest[entry, joint] = command[entry, joint]
        request, lag = servo(sent[:, joint], qpos[7 + joint], qvel[6 + joint], state.inertias[joint])
        request, lag = (0.0, 0.0) if state.cut[joint] else (request + state.edits[joint], lag)
        state.requests[joint], state.lags[joint] = request, lag
        if lag > 0:
            outcome = STIFF
    deliver(rig, motors[row], qvel, ctrl)

    rotation, torques = rotation_from_quaternion(qpos[3:7]), vector(wrenches[row, 1])
    for axis in range(3):
        direction = (rotation[0][axis], rotation[1][axis], rotation[2][axis])
        torques = add(torques, cross(direction, vector(wrenches[row, 2 + axis])))
    for axis, value in enumerate(vector(wrenches[row, 0]) + torques):
        # Where the scenario applies nothing, a value that the user put into MuJoCo's data is left alone.
        if value != 0 or state.wrench[axis] != 0:
            applied[axis] = state.wrench[axis] = value
    return outcome
