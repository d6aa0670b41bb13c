"""After the physics of a tick: the truth, the ideal observation, the reward, and whether the robot fell.

MuJoCo's derived quantities lag a step behind its state, so all kinematics is worked out from the state.
"""

import math
from typing import Any

from ...assets.kinematics import leg_kinematics
from ...common.arrays import Array, Vector
from ...common.constants import CONTROL_STEP, GRAVITY
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import (
    add,
    cross,
    dot,
    put,
    rotate,
    rotation_from_quaternion,
    scale,
    sub,
    turn,
    unrotate,
    vector,
    wrap,
)
from ...scenarios.motion import GAIT, TILT
from ..actuators.motors import warm
from ..plant_state import Rig
from ..terrain.ground import BENEATH, LOWEST, MEAN_NORMAL, NORMAL, ORIGIN, POINT
from ..truth import LOAD_JOINTS, TRUTH
from .layout import OBSERVATION

FALLEN_TILT = 1.0
"""rad of roll or pitch against the ground."""
LYING_TICKS = round(1.0 / CONTROL_STEP)
"""For which a robot astride an edge may be closer to the ground than a fall is."""

Record = Any


@tick_kernel
def measure(
    rig: Rig,
    commands: Array,
    qpos: Array,
    qvel: Array,
    foot_forces: Array,
    ground: Array,
    tick: int,
    row: int,
    observation: Array,
    truth: Array,
) -> tuple[float, bool]:
    """Fill the flat `observation` and `truth`, and give the reward and whether the robot has fallen.

    `commands` is a `command_table`, and `ground` is `Ground.plane`.
    """
    state, seen, true = rig[0], observation.view(OBSERVATION)[0], truth.view(TRUTH)[0]
    rotation, velocity = rotation_from_quaternion(qpos[3:7]), vector(qvel)
    seen.time[0] = true.time = tick * CONTROL_STEP
    _copy(commands[row], seen.command)
    _copy(commands[row, GAIT:], seen.gait)
    _schedule(commands[row], true)
    _observe(state, rotation, qpos, qvel, foot_forces, seen)

    normal = unrotate(rotation, vector(ground[NORMAL]))
    true.height = dot(sub(vector(qpos), vector(ground[POINT])), vector(ground[NORMAL]))
    true.roll, true.pitch = _tilt(normal)
    true.yaw = state.yaw = state.yaw + wrap(math.atan2(rotation[1][0], rotation[0][0]) - state.yaw)
    true.yaw_rate = dot(rotation[2], vector(qvel[3:]))
    put(true.velocity, turn(-true.yaw, velocity))
    true.height_command = commands[row, 0]
    true.yaw_command = state.yaw_command = state.yaw_command + CONTROL_STEP * state.yaw_rate_command
    state.yaw_rate_command = commands[row, 3]
    true.saturated, true.mass = state.saturated, state.mass
    leg_kinematics(state.legs[:], qpos[7:19], state.feet[:], state.jacobians[:], state.axes[:])
    up = vector(ground[MEAN_NORMAL]) if len(ground) > MEAN_NORMAL else vector(ground[NORMAL])
    true.slip = _slip(state, rotation, unrotate(rotation, up), qvel, foot_forces)
    for leg in range(4):
        foot = add(vector(qpos), rotate(rotation, vector(state.feet[leg])))
        beneath = vector(ground[BENEATH + leg]) if len(ground) > BENEATH else vector(ground[POINT])
        true.foot_heights[leg] = dot(sub(foot, beneath), up) - state.foot_radius
    for axis in range(3):
        true.position[axis], true.ground_origin[axis] = qpos[axis], ground[ORIGIN, axis]
        true.external_force[axis], true.external_torque[axis] = state.wrench[axis], state.wrench[3 + axis]
        true.velocity_command[axis] = commands[row, 1 + axis]
    _copy(state.torques, true.torques)
    if state.warms:
        warm(state, CONTROL_STEP if tick else 0.0)
    _copy(state.temperatures, true.temperatures)
    _copy(qvel[6:], true.joint_velocities)
    _copy(foot_forces, true.foot_forces)
    _copy(qpos, true.qpos)
    for joint in range(LOAD_JOINTS):
        true.load_qpos[joint] = qpos[19 + joint] if joint < state.load_joints else 0.0

    if _has_fallen(state, true, rotation, ground):
        return 0.0, True
    return reward(true, state.torque_limits), False


@kernel
def _tilt(normal: Vector) -> tuple[float, float]:
    """Roll and pitch against a plane, from its `normal` in the trunk frame."""
    return math.atan2(normal[1], normal[2]), -math.asin(min(1.0, max(-1.0, normal[0])))


@kernel
def _has_fallen(state: Record, true: Record, rotation: Vector, ground: Array) -> bool:
    """Whether the trunk is too low or too tilted.

    The plane underfoot leaps when a foot lands beyond an edge. There the trunk must also be too tilted
    against the treads, or too low over the lowest foothold, unless it stays down.
    """
    low, tilted = true.height < state.fallen_height, max(abs(true.roll), abs(true.pitch)) > FALLEN_TILT
    if len(ground) <= LOWEST:
        return low or tilted
    up = vector(ground[MEAN_NORMAL])
    roll, pitch = _tilt(unrotate(rotation, up))
    state.low_ticks = state.low_ticks + 1 if low or tilted else 0
    return (
        (low and dot(sub(vector(true.position), vector(ground[LOWEST])), up) < state.fallen_height)
        or (tilted and max(abs(roll), abs(pitch)) > FALLEN_TILT)
        or state.low_ticks > LYING_TICKS
    )


@kernel
def reward(true: Record, torque_limits: Array) -> float:
    """1 for following the command exactly with no effort, falling toward 0."""
    height = ((true.height - true.height_command) / 0.03) ** 2
    tilt = ((true.roll - true.roll_command) ** 2 + (true.pitch - true.pitch_command) ** 2) / 0.1**2
    forward, lateral = (
        true.velocity[0] - true.velocity_command[0],
        true.velocity[1] - true.velocity_command[1],
    )
    speed = (forward**2 + lateral**2) / 0.3**2
    turning = ((true.yaw_rate - true.velocity_command[2]) / 0.5) ** 2
    effort = 0.0
    for joint in range(12):
        effort += (true.torques[joint] / torque_limits[joint]) ** 2 / 12
    tracking = 0.3 * math.exp(-height) + 0.2 * math.exp(-tilt) + 0.3 * math.exp(-speed)
    return tracking + 0.1 * math.exp(-turning) + 0.1 * (1 - effort)


@kernel
def foot_motion(feet: Array, jacobians: Array, axes: Array, leg: int, omega: Vector, speeds: Array) -> Vector:
    """A foot's centre's velocity relative to the trunk's CoM, and its angular velocity: both trunk frame."""
    velocity, spin = cross(omega, (feet[leg, 0], feet[leg, 1], feet[leg, 2])), omega
    for joint in range(3):
        velocity = add(velocity, scale(speeds[3 * leg + joint], vector(jacobians[leg, joint])))
        spin = add(spin, scale(speeds[3 * leg + joint], vector(axes[leg, joint])))
    return velocity, spin


@kernel
def _schedule(command: Array, true: Record) -> None:
    """The commanded tilt and gait, and which feet that has down in the middle of the coming tick."""
    true.roll_command, true.pitch_command = command[TILT], command[TILT + 1]
    _copy(command[GAIT:], true.gait)
    cycles = (true.time + CONTROL_STEP / 2) / true.gait[0]
    for leg in range(4):
        phase = cycles - true.gait[2 + leg]
        true.contact_command[leg] = true.gait[1] >= 1 or phase - math.floor(phase) < true.gait[1]


@kernel
def _observe(state: Record, rotation: Vector, qpos: Array, qvel: Array, forces: Array, seen: Record) -> None:
    """What perfect sensors report. Like a real IMU, the accelerometer gives the mean over the tick."""
    change = scale(1 / CONTROL_STEP, sub(vector(qvel), vector(state.velocity)))
    put(seen.acceleration, unrotate(rotation, add(change, (0.0, 0.0, GRAVITY))))
    for axis in range(3):
        seen.position[axis], seen.angular_velocity[axis] = qpos[axis], qvel[3 + axis]
        seen.linear_velocity[axis] = state.velocity[axis] = qvel[axis]
    for index in range(4):
        seen.orientation[index] = min(1.0, max(-1.0, qpos[3 + index]))
        seen.foot_contacts[index] = forces[index] > 0
    _copy(qpos[7:], seen.joint_positions)
    _copy(qvel[6:], seen.joint_velocities)


@kernel
def _slip(state: Record, rotation: Vector, normal: Vector, qvel: Array, forces: Array) -> float:
    """The mean speed along the ground of the loaded feet's lowest points. Rolling does not count."""
    feet, jacobians, axes = state.feet[:], state.jacobians[:], state.axes[:]
    total, loaded = 0.0, 0
    for leg in range(4):
        if forces[leg] > 0:
            relative, spin = foot_motion(feet, jacobians, axes, leg, vector(qvel[3:]), qvel[6:18])
            centre = add(unrotate(rotation, vector(qvel)), relative)
            sliding = cross(normal, sub(centre, scale(state.foot_radius, cross(spin, normal))))
            total, loaded = total + math.sqrt(dot(sliding, sliding)), loaded + 1
    return total / max(loaded, 1)


@kernel
def _copy(source: Array, target: Array) -> None:
    for index in range(len(target)):
        target[index] = source[index]
