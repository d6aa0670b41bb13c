"""Push recovery: give up position tracking to keep balance.

During a recovery the reference moves with the robot, which trots faster, lower and wider. If the push is too
strong for step recovery, the robot skids: see `skid.py`.
"""

import math

from ....common.constants import CONTROL_STEP
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import Vec3, norm, put, rotate_z, rotation_from_quaternion, vec3
from ..kinematics import clip, clip_norm
from ..layout import NORMAL, Record
from ..observation import Sensed
from ..planning.footholds import Footholds
from ..planning.gait import Gait
from ..planning.ground_plane import GroundPlane
from ..planning.reference import Reference
from ..settings import BalanceSettings, Scale
from .skid import Skid, start_skid

TROT = (0.0, 0.5, 0.5, 0.0)
RIPPLE_MARGIN, RIPPLE_LIMIT = 2.2, 2.5
"""The threshold rises to RIPPLE_MARGIN times the gait's speed ripple, but at most RIPPLE_LIMIT-fold."""
RIPPLE_RISE, RIPPLE_TIME = 1.0, 1.0
"""The ripple estimate's maximum growth in m/s², which a push exceeds, and its decay time in s."""
BRACE_TIME, RELAX_TIME = 0.05, 0.4
"""Time to enter the low, wide posture and time to leave it, s."""
GROWTH_TIME, LOOKAHEAD = 0.015, 0.06
"""Time over which the velocity error is differentiated, and time for which it is extrapolated, s."""
STAIRS_TOLERANCE = 2.0
"""On stairs the velocity varies more, so the threshold is this many times as high."""
SETTLED_SPIN, SETTLED_TILT = 0.33, 0.6
"""A skid goes on while the angular speed is above this fraction of `skid_spin`, or the tilt above this."""
MAX_PHASE_CORRECTION = 0.15
"""The largest relative change of step frequency that is used to return to the commanded phase."""


class PushRecovery(Record):
    """The state of push recovery. `BalanceSettings` describes the parameters."""

    enabled: bool
    trigger: float
    hold: float
    braking: float
    skid_speed: float
    skid_end: float
    skid_spin: float
    max_period: float
    stride: float
    shortest_swing: float
    crouch: float
    widening: float
    ripple: float  # the velocity error of undisturbed walking
    on_stairs: bool = False  # while stumble recovery is cautious, or a foot is late
    error: float = 0.0  # magnitude of the horizontal velocity error, low-pass filtered
    error_rate: float = 0.0
    recovering: float = 0.0  # remaining recovery time
    braced: float = 0.0  # from 0 in the normal posture to 1 in the low, wide one
    total_time: float = 0.0  # spent in recovery


def new_push_recovery(s: BalanceSettings, size: Scale) -> PushRecovery:
    return PushRecovery.new(
        enabled=s.recover,
        trigger=s.trigger * size.time,
        hold=s.hold * size.time,
        braking=s.braking * size.time,
        skid_speed=s.skid_speed * size.time,
        skid_end=s.skid_end * size.time,
        skid_spin=s.skid_spin / size.time,
        max_period=0.36 * size.time,
        stride=s.stride * size.length,
        shortest_swing=s.shortest_swing * size.time,
        crouch=s.crouch,
        widening=s.widening,
        ripple=0.75 * s.trigger * size.time,
    )


@kernel
def _detect_push(push: PushRecovery, error: float) -> None:
    """Start or extend a recovery if the horizontal velocity `error`, in m/s, exceeds the threshold."""
    push.error_rate = (error - push.error) / GROWTH_TIME
    push.error += CONTROL_STEP * push.error_rate
    push.recovering = max(0.0, push.recovering - CONTROL_STEP)
    if error > min(max(push.trigger, RIPPLE_MARGIN * push.ripple), RIPPLE_LIMIT * push.trigger):
        push.recovering = push.hold
    if push.recovering > 0:
        push.total_time += CONTROL_STEP
        push.braced = min(1.0, push.braced + CONTROL_STEP / BRACE_TIME)
        return
    push.braced = max(0.0, push.braced - CONTROL_STEP / RELAX_TIME)
    rise = min(error - push.ripple, RIPPLE_RISE * CONTROL_STEP)
    push.ripple += rise if rise > 0 else -push.ripple * CONTROL_STEP / RIPPLE_TIME


@kernel
def relax_reference(push: PushRecovery, reference: Reference, sensed: Sensed, ground: GroundPlane) -> None:
    """Detect a push. During recovery, move the reference with the robot, so that it brakes only gently."""
    velocity = Vec3(sensed.linear_velocity[0], sensed.linear_velocity[1], 0.0)
    error = velocity - rotate_z(ground.yaw, vec3(reference.speed))
    _detect_push(push, norm(error) / (STAIRS_TOLERANCE if push.on_stairs else 1.0))
    if push.recovering > 0:
        put(reference.speed, rotate_z(-ground.yaw, velocity - clip_norm(error, push.braking)))
        put(reference.position_w, vec3(sensed.position))


@kernel
def _switch_skid(push: PushRecovery, skid: Skid, sensed: Sensed, ground: GroundPlane) -> None:
    """Start or end a skid. On stairs, where impacts are common, only the speed itself starts one."""
    velocity = Vec3(sensed.linear_velocity[0], sensed.linear_velocity[1], 0.0)
    commanded = rotate_z(ground.yaw, Vec3(sensed.speed[0], sensed.speed[1], 0.0))
    speed = norm(velocity)
    spin = norm(vec3(sensed.angular_velocity) - Vec3(0.0, 0.0, sensed.yaw_rate)) / push.skid_spin
    if skid.active:
        upright = rotation_from_quaternion(sensed.orientation[:]).T[2] @ vec3(ground.frame[NORMAL])
        skid.active = speed > push.skid_end or spin > SETTLED_SPIN or upright < math.cos(SETTLED_TILT)
        return
    excess = min(speed, norm(velocity - commanded))
    imminent = excess + LOOKAHEAD * push.error_rate > push.skid_speed or spin > 1
    if excess > push.skid_speed or (imminent and not push.on_stairs and excess > 1.2 * push.skid_end):
        start_skid(skid, sensed)


@kernel
def select_recovery_gait(
    push: PushRecovery, skid: Skid, gait: Gait, sensed: Sensed, reference: Reference, ground: GroundPlane
) -> None:
    """Replace the commanded gait by a skid, or by a trot whose stance length is at most `push.stride`."""
    _switch_skid(push, skid, sensed, ground)
    speed = math.hypot(sensed.linear_velocity[0], sensed.linear_velocity[1])
    sensed.period, sensed.duty = min(sensed.period, push.max_period), 0.5
    for leg in range(4):
        sensed.landing_phases[leg] = TROT[leg]
    if skid.active:
        push.recovering, sensed.duty = push.hold, 1.0
        reference.height = ground.height  # After the skid, the reference rises from the actual height.
    elif gait.duty >= 1:  # The robot is standing: lift two legs now.
        gait.phase_offset, gait.frequency_ratio = (0.5 - sensed.time / sensed.period) % 1.0, 1.0
    else:
        fastest = sensed.period * (1 - gait.duty) / push.shortest_swing
        gait.frequency_ratio = max(1.0, min(fastest, speed * sensed.period * gait.duty / push.stride))


@kernel
def is_driven(push: PushRecovery, sensed: Sensed) -> bool:
    """Return whether a push on level ground drives the robot. One that an edge has stopped is not driven."""
    speed = math.hypot(sensed.linear_velocity[0], sensed.linear_velocity[1])
    return push.recovering > 0 and not push.on_stairs and speed > math.hypot(sensed.speed[0], sensed.speed[1])


@kernel
def brace(push: PushRecovery, sensed: Sensed, footholds: Footholds, ground: GroundPlane) -> None:
    """Lower the commanded height and widen the stance, except on stairs, where the height is needed."""
    posture = push.braced * (1 - ground.stairs)
    sensed.height *= 1 - push.crouch * posture
    footholds.width = 1 + push.widening * posture


@kernel
def restore_gait_phase(gait: Gait) -> None:
    """Set the step frequency so that the gait returns to the commanded phase."""
    gait.frequency_ratio = 1 - clip(20 * ((gait.phase_offset + 0.5) % 1.0 - 0.5), MAX_PHASE_CORRECTION)
