"""Online estimation of the actuator delay.

The motion of a leg in the air gives the torques that act on it: τ = M q̈ + b. The estimate is the age of the
past commands that have recently matched those torques best. It is the round-trip delay, since a sensor delay
has the same effect as an actuator delay.
"""

from ....common.arrays import Array
from ....common.constants import CONTROL_STEP, GRAVITY
from ....common.drivers import ANGLE, COMMAND_SHAPE, KD, KP, SPEED, TORQUE
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import Vec3, rotation_from_quaternion, vec3
from ..kinematics import clip
from ..layout import ROTATION, TRANSLATION, TRUNK, Record, of_leg, zeros
from ..observation import Sensed
from ..wbc.relaxation import Wbc

LAGS = 72
"""The candidate delays are 0 to LAGS − 1 ticks."""
HISTORY = LAGS + 1
"""Length of the ring buffers, in ticks."""
AVERAGING_TIME = 0.2
"""Swing time over which the torque mismatch is averaged, s."""
MAX_MISMATCH = 0.25
"""Saturation of the mismatch, as a fraction of the torque limit. It limits the effect of a collision."""
HYSTERESIS = 0.9
"""Another delay is selected once its mismatch is below this fraction of the current one's."""


class DelayEstimator(Record):
    enabled: bool
    ticks: int = 0  # the estimate
    commands: Array = zeros(HISTORY, *COMMAND_SHAPE)
    mismatch: Array = zeros(LAGS)  # mean squared torque mismatch of each candidate


@kernel
def history_row(tick: int) -> int:
    """Return the ring buffer row of `tick`. The first command is assumed to have acted before tick 0."""
    return max(tick, 0) % HISTORY


@kernel
def buffer_command(delay: DelayEstimator, wbc: Wbc, tick: int, use_drivers: bool) -> None:
    """Store this tick's command. It holds only torques unless the drivers' PD is used."""
    stored = delay.commands[history_row(tick)]
    for joint in range(12):
        for entry in range(len(stored)):
            stored[entry, joint] = wbc.command[entry, joint] if use_drivers else 0.0
        if not use_drivers:
            stored[TORQUE, joint] = wbc.torques[joint]


@kernel
def estimate_delay(
    delay: DelayEstimator,
    now: Sensed,
    before: Sensed,
    M: Array,
    b: Array,
    damping: Array,
    limits: Array,
    tick: int,
) -> None:
    """Update each candidate's mismatch from the motion between two ticks, and select the best candidate.

    Args:
        now, before: The measurements of this tick and the previous one.
        M, b: Mass matrix, shape (18, 18), and Coriolis and centrifugal forces, shape (18,).
        damping, limits: Each joint's passive damping and torque limit, shape (12,).
    """
    a_w = (vec3(now.linear_velocity) - vec3(before.linear_velocity)) / CONTROL_STEP
    a = rotation_from_quaternion(now.orientation[:]).T @ (a_w + Vec3(0.0, 0.0, GRAVITY))
    alpha = (vec3(now.angular_velocity) - vec3(before.angular_velocity)) / CONTROL_STEP
    for joint in range(12):
        leg = joint // 3
        if now.foot_contacts[leg] > 0.5 or before.foot_contacts[leg] > 0.5:
            continue
        q, q_dot = before.joint_positions[joint], before.joint_velocities[joint]
        joints, row = of_leg(leg), M[TRUNK + joint]
        q_ddot = (vec3(now.joint_velocities[joints]) - vec3(before.joint_velocities[joints])) / CONTROL_STEP
        actual = vec3(row[TRANSLATION]) @ a + vec3(row[ROTATION]) @ alpha + vec3(row[TRUNK:][joints]) @ q_ddot
        actual += b[TRUNK + joint] + damping[joint] * q_dot
        for lag in range(LAGS):
            sent = delay.commands[history_row(tick - 1 - lag), :, joint]
            torque = sent[TORQUE] + sent[KP] * (sent[ANGLE] - q) + sent[KD] * (sent[SPEED] - q_dot)
            error = clip((clip(torque, limits[joint]) - actual) / limits[joint], MAX_MISMATCH)
            delay.mismatch[lag] += CONTROL_STEP / (6 * AVERAGING_TIME) * (error**2 - delay.mismatch[lag])
    best = 0
    for lag in range(LAGS):
        if delay.mismatch[lag] < delay.mismatch[best]:
            best = lag
    if delay.mismatch[best] < HYSTERESIS * delay.mismatch[delay.ticks]:
        delay.ticks = best
