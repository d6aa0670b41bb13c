"""Apply the controller's action before each physics step.

The path is: command -> validation -> delay and loss (`link`) -> gain limits and joint PD (`drivers`) -> motor
limits (`motors`) -> MuJoCo's `ctrl`. The external wrench of the scenario is applied here too.
"""

import math

import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array, BoolArray
from ...common.drivers import ANGLE, COMMAND_SHAPE, KD, KP, MAX_GAINS, SPEED, TORQUE
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import Mat3, Vec3, cross, rotation_from_quaternion, vec3
from ..link import transmit
from ..plant_state import PlantState
from .drivers import joint_pd, limit_gains
from .motors import apply_motor_model

DONE, INVALID, STIFF = range(3)
"""Return values of `actuate`. After `STIFF`, `drivers.solve_implicit_pd` must compute the torques."""


@tick_kernel
def actuate(
    plant_state: PlantState,
    command: Array,
    queue: Array,
    delays: Array,
    lost: BoolArray,
    motor_faults: Array,
    wrenches: Array,
    qpos: Array,
    qvel: Array,
    ctrl: Array,
    applied: Array,
    tick: int,
    row: int,
) -> int:
    """Set the joint torques and the external wrench for one tick.

    Only the command is delayed: the joint PD uses the current joint state.

    Args:
        plant_state: Receives the requested and applied torques, and the wrench.
        command: (5, 12), the latest driver command; see `common.drivers`.
        queue: Past commands, from `link.make_queue`, updated here.
        delays, lost: (n,), the schedule's actuator delay, in ticks, and its lost commands.
        motor_faults: (n, 5, 12), the schedule's `motors`.
        wrenches: (n, 5, 3), the schedule's `wrench`.
        qpos, qvel: MuJoCo's state.
        ctrl: (12,), output: joint torques, N·m.
        applied: (6,), output: force (N) and torque (N·m) at the trunk CoM, world frame.
        tick: Ticks since the start of the episode.
        row: Row of this tick in the schedule.

    Returns:
        `DONE`, `STIFF`, or `INVALID` if the command was rejected and nothing was changed.
    """
    if not is_valid(command):
        return INVALID
    state, status = plant_state[0], DONE
    transmit(queue, command, tick, delays[row], lost[row])
    delayed = queue[-1]
    limit_gains(plant_state, delayed)
    for joint in range(12):
        request, lag = joint_pd(delayed[:, joint], qpos[7 + joint], qvel[6 + joint], state.inertias[joint])
        request, lag = (0.0, 0.0) if state.zeroed[joint] else (request + state.torque_offsets[joint], lag)
        state.requests[joint], state.lags[joint] = request, lag
        if lag > 0:
            status = STIFF
    apply_motor_model(plant_state, motor_faults[row], qvel, ctrl)

    force, torque = trunk_wrench(wrenches[row], rotation_from_quaternion(qpos[3:7]))
    for axis, value in enumerate((force.x, force.y, force.z, torque.x, torque.y, torque.z)):
        # If the scenario applies nothing, keep any value that the user wrote to `data.xfrc_applied`.
        if value != 0 or state.wrench[axis] != 0:
            applied[axis] = state.wrench[axis] = value
    return status


@kernel
def trunk_wrench(wrench: Array, rotation: Mat3) -> tuple[Vec3, Vec3]:
    """Return the external force (N) and torque about the trunk CoM (N·m), both in the world frame.

    The moment of forces f at trunk-frame points r is Σ (R r) × f = Σᵢ (R eᵢ) × (Σ rᵢ f).

    Args:
        wrench: (5, 3), one row of the schedule: force, torque, then Σ rᵢ f for i = x, y, z.
        rotation: R, trunk to world.
    """
    torque, axes = vec3(wrench[1]), rotation.T
    for i in range(3):
        torque += cross(axes[i], vec3(wrench[2 + i]))
    return vec3(wrench[0]), torque


@kernel
def is_valid(command: Array) -> bool:
    """Return whether the (5, 12) `command` is finite and its gains lie from 0 to `MAX_GAINS`."""
    for joint in range(12):
        if not (0 <= command[KP, joint] <= MAX_GAINS[0] and 0 <= command[KD, joint] <= MAX_GAINS[1]):
            return False
        for row in (ANGLE, SPEED, TORQUE):
            if not math.isfinite(command[row, joint]):
                return False
    return True


def describe_invalid(command: Array) -> str:
    """Return the error message for an action that `is_valid` rejects."""
    if not np.isfinite(command).all():
        return f"the action must be finite, and is {command}"
    return (
        f"the gains must lie from 0 to {MAX_GAINS[0]:g} N·m/rad and from 0 to {MAX_GAINS[1]:g} N·m·s/rad, "
        f"and are kp = {command[KP]} and kd = {command[KD]}"
    )


def command_bounds(robot: Robot) -> tuple[Array, Array]:
    """Return the lower and upper bounds, each (5, 12), of the Gymnasium space of driver commands.

    They are the joint ranges, the torque limits and typical gains. At the highest gains, an error of
    0.01 rad or of 0.4 rad/s requests the full torque.
    """
    low, high, limits = np.zeros(COMMAND_SHAPE), np.zeros(COMMAND_SHAPE), robot.torque_limits
    gains = np.minimum(np.outer((100, 2.5), limits), np.array(MAX_GAINS)[:, None])
    angles = robot.joint_ranges.clip(-100, 100)
    low[:] = angles[:, 0], np.full(12, -50), *np.zeros((2, 12)), -limits
    high[:] = angles[:, 1], np.full(12, 50), *gains, limits
    return low, high
