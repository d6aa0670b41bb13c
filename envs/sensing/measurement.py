"""Measure the state after each physics step: ground truth, ideal observation, reward and fall detection.

MuJoCo's derived quantities are one step behind its state, so all kinematics is computed from the state.
"""

import math

from ...assets.kinematics import leg_kinematics
from ...common.arrays import Array
from ...common.constants import CONTROL_STEP, GRAVITY
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import (
    Mat3,
    Vec3,
    cross,
    norm,
    put,
    rotate_z,
    rotation_from_quaternion,
    vec3,
    wrap,
)
from ...scenarios.motion import GAIT, TILT
from ..actuators.motors import update_temperatures
from ..plant_state import PlantState, Record
from ..terrain.ground import BENEATH, LOWEST, MEAN_NORMAL, NORMAL, ORIGIN, POINT
from ..truth import LOAD_JOINTS, TRUTH
from .layout import OBSERVATION

FALLEN_TILT = 1.0
"""Roll or pitch relative to the ground beyond which the robot has fallen, rad."""
LYING_TICKS = round(1.0 / CONTROL_STEP)
"""Ticks for which a robot that straddles an edge may exceed the fall thresholds."""


@tick_kernel
def measure(
    plant_state: PlantState,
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
    """Fill the ideal observation and the ground truth, and advance the motor temperatures.

    With a point c and the normal n of the ground plane, the trunk position p and its rotation R, the height
    is (p − c) · n, and roll and pitch follow from Rᵀ n.

    Args:
        plant_state: Holds the last tick's torques and wrench, and the previous measurement.
        commands: (n, 12), from `command_table`.
        qpos, qvel: MuJoCo's state.
        foot_forces: Normal ground reaction force of each foot in the first four entries, N.
        ground: (3, 3), (7, 3) or (9, 3): `Ground.plane` or `TerrainHeight.plane`, world frame.
        tick: Ticks since the start of the episode.
        row: Row of this tick in `commands`.
        observation: (OBSERVATION_SIZE,), output, laid out as `OBSERVATION`.
        truth: (TRUTH_SIZE,), output, laid out as `TRUTH`.

    Returns:
        The reward, and whether the robot has fallen.
    """
    state, observed, true = plant_state[0], observation.view(OBSERVATION)[0], truth.view(TRUTH)[0]
    position, rotation = vec3(qpos), rotation_from_quaternion(qpos[3:7])
    velocity, omega = vec3(qvel), vec3(qvel[3:])  # world frame, and trunk frame
    observed.time[0] = true.time = tick * CONTROL_STEP
    _copy(commands[row], observed.command)
    _copy(commands[row, GAIT:], observed.gait)
    _record_commands(commands[row], true)
    _observe(qpos, qvel, rotation, vec3(state.velocity), foot_forces, observed)
    put(state.velocity, velocity)

    point, normal = vec3(ground[POINT]), vec3(ground[NORMAL])
    true.height = (position - point) @ normal
    true.roll, true.pitch = _tilt(rotation.T @ normal)
    true.yaw = state.yaw = state.yaw + wrap(math.atan2(rotation[1][0], rotation[0][0]) - state.yaw)
    true.yaw_rate = rotation[2] @ omega
    put(true.velocity, rotate_z(-true.yaw, velocity))
    true.height_command = commands[row, 0]
    true.yaw_command = state.yaw_command = state.yaw_command + CONTROL_STEP * state.yaw_rate_command
    state.yaw_rate_command = commands[row, 3]
    true.saturated, true.mass = state.saturated, state.mass
    feet, jacobians, axes = state.feet[:], state.jacobians[:], state.axes[:]
    leg_kinematics(state.legs[:], qpos[7:19], feet, jacobians, axes)
    up = vec3(ground[MEAN_NORMAL]) if len(ground) > MEAN_NORMAL else normal
    true.slip = _slip(feet, jacobians, axes, state.foot_radius, rotation, up, qvel, foot_forces)
    for leg in range(4):
        foot = position + rotation @ vec3(feet[leg])
        beneath = vec3(ground[BENEATH + leg]) if len(ground) > BENEATH else point
        true.foot_heights[leg] = (foot - beneath) @ up - state.foot_radius
    for axis in range(3):
        true.position[axis], true.ground_origin[axis] = qpos[axis], ground[ORIGIN, axis]
        true.external_force[axis], true.external_torque[axis] = state.wrench[axis], state.wrench[3 + axis]
        true.velocity_command[axis] = commands[row, 1 + axis]
    _copy(state.torques, true.torques)
    _copy(state.available_torques, true.torque_limits)
    if state.has_thermal_model:
        update_temperatures(state, CONTROL_STEP if tick else 0.0)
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
def _tilt(normal: Vec3) -> tuple[float, float]:
    """Return roll and pitch (rad) relative to a plane, from its `normal` in the trunk frame."""
    return math.atan2(normal[1], normal[2]), -math.asin(min(1.0, max(-1.0, normal[0])))


@kernel
def _has_fallen(state: Record, true: Record, rotation: Mat3, ground: Array) -> bool:
    """Return whether the trunk is too low or too tilted.

    On steps, the ground plane jumps when a foot lands beyond an edge. There a fall also requires that the
    trunk is too tilted relative to the treads, or too low above the lowest foothold, or that it stays beyond
    the thresholds for `LYING_TICKS`.
    """
    low, tilted = true.height < state.fallen_height, max(abs(true.roll), abs(true.pitch)) > FALLEN_TILT
    if len(ground) <= LOWEST:
        return low or tilted
    up = vec3(ground[MEAN_NORMAL])
    roll, pitch = _tilt(rotation.T @ up)
    state.low_ticks = state.low_ticks + 1 if low or tilted else 0
    return (
        (low and (vec3(true.position) - vec3(ground[LOWEST])) @ up < state.fallen_height)
        or (tilted and max(abs(roll), abs(pitch)) > FALLEN_TILT)
        or state.low_ticks > LYING_TICKS
    )


@kernel
def reward(true: Record, torque_limits: Array) -> float:
    """Return the reward, from 0 to 1. It is 1 for exact tracking with zero torque.

        r = 0.3 k(height, 0.03 m) + 0.2 k(roll and pitch, 0.1 rad) + 0.3 k(planar velocity, 0.3 m/s)
            + 0.1 k(yaw rate, 0.5 rad/s) + 0.1 (1 − mean((τ / limit)²))

    Here k(x, σ) = exp(−|x − command|² / σ²).

    Args:
        true: A `TRUTH` record.
        torque_limits: (12,), N·m.
    """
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
def foot_motion(
    feet: Array, jacobians: Array, axes: Array, leg: int, omega: Vec3, speeds: Array
) -> tuple[Vec3, Vec3]:
    """Return the velocity of a foot's centre relative to the trunk CoM, and the foot's angular velocity.

    They are ω × r + J q̇ (m/s) and ω + Σ axisⱼ q̇ⱼ (rad/s). All vectors are in the trunk frame.

    Args:
        feet, jacobians, axes: (4, 3), (4, 3, 3) and (4, 3, 3), from `leg_kinematics`.
        leg: Index of the leg.
        omega: ω, the trunk's angular velocity, rad/s.
        speeds: (12,), joint velocities, rad/s.
    """
    velocity, foot_omega = cross(omega, vec3(feet[leg])), omega
    for joint in range(3):
        velocity += speeds[3 * leg + joint] * vec3(jacobians[leg, joint])
        foot_omega += speeds[3 * leg + joint] * vec3(axes[leg, joint])
    return velocity, foot_omega


@kernel
def _record_commands(command: Array, true: Record) -> None:
    """Write the commanded tilt and gait to `true`, and the gait's contacts in the middle of the next tick."""
    true.roll_command, true.pitch_command = command[TILT], command[TILT + 1]
    _copy(command[GAIT:], true.gait)
    cycles = (true.time + CONTROL_STEP / 2) / true.gait[0]
    for leg in range(4):
        phase = cycles - true.gait[2 + leg]
        true.contact_command[leg] = true.gait[1] >= 1 or phase - math.floor(phase) < true.gait[1]


@kernel
def _observe(
    qpos: Array, qvel: Array, rotation: Mat3, previous_velocity: Vec3, forces: Array, observed: Record
) -> None:
    """Write the readings of ideal sensors to the `OBSERVATION` record `observed`.

    Like a real IMU, the accelerometer reports the mean over the tick h: Rᵀ ((v − v_previous) / h + g).
    """
    acceleration = 1 / CONTROL_STEP * (vec3(qvel) - previous_velocity)
    put(observed.acceleration, rotation.T @ (acceleration + Vec3(0.0, 0.0, GRAVITY)))
    put(observed.position, qpos)
    put(observed.linear_velocity, qvel)
    put(observed.angular_velocity, qvel[3:])
    for index in range(4):
        observed.orientation[index] = min(1.0, max(-1.0, qpos[3 + index]))
        observed.foot_contacts[index] = forces[index] > 0
    _copy(qpos[7:], observed.joint_positions)
    _copy(qvel[6:], observed.joint_velocities)


@kernel
def _slip(
    feet: Array,
    jacobians: Array,
    axes: Array,
    radius: float,
    rotation: Mat3,
    up: Vec3,
    qvel: Array,
    forces: Array,
) -> float:
    """Return the mean tangential speed of the loaded feet's contact points, m/s. Pure rolling gives 0.

    For one foot it is |n × (v_centre − radius · ω_foot × n)|, where n is the world-frame ground normal `up`
    rotated into the trunk frame. The first three arguments are those of `foot_motion`.
    """
    normal, total, loaded = rotation.T @ up, 0.0, 0
    for leg in range(4):
        if forces[leg] > 0:
            relative, foot_omega = foot_motion(feet, jacobians, axes, leg, vec3(qvel[3:]), qvel[6:18])
            centre = rotation.T @ vec3(qvel) + relative
            total += norm(cross(normal, centre - radius * cross(foot_omega, normal)))
            loaded += 1
    return total / max(loaded, 1)


@kernel
def _copy(source: Array, target: Array) -> None:
    for index in range(len(target)):
        target[index] = source[index]
