"""Stumble detection and recovery on steps.

A swing foot that is blocked on its way has stumbled. For the next strides the robot is *cautious*: it takes
high, slow steps, expects each foot's ground at the height where that foot last stood, and puts a foot into
stance as soon as it lands. A high step goes up, across and down, and is replanned on every tick.

A step down (see `late_touchdown.py`) starts the cautious mode too. The feet then stay low, and aim one step
below where they last stood. An early touchdown only adds support, whereas a late one removes it.
"""

import math

from ....common.arrays import Array
from ....common.constants import CONTROL_STEP
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import Vec3, norm, put, vec3
from ..kinematics import clip, clip_norm
from ..layout import Record, zeros
from ..observation import Sensed
from ..planning.footholds import Footholds
from ..planning.gait import Gait, swing_timing
from ..planning.ground_plane import GroundPlane
from ..planning.reference import Reference
from ..planning.swing import Swing
from ..settings import FootingSettings, Scale
from .delay_estimation import HISTORY, history_row
from .smith_predictor import Motion

FREE, LIFTING, DROPPING = range(3)
"""The modes of a swing foot: not blocked, passing over the edge, or landing in front of it."""
EARLY, LATE = 0.3, 0.85
"""Swing progress before which a blocked foot passes over the edge, and after which it has landed short."""
HIGH_STEP, LIFTED_STEP, STEP_DOWN = (0.2, 0.4, 0.6, 0.8), (0.2, 0.6, 0.7, 0.95), (0.05, 0.3, 0.45, 0.75)
"""Swing progress at which each kind of step starts across, reaches the top, starts down, and is across."""
HIGH_EARLY, HIGH_BLIND = 0.5, 0.4
"""In a high step, the first replaces EARLY. Before the second, only the contact sensor shows a stumble,
because the knee is near its speed limit and the foot lags anyway."""
ERROR_MARGIN, ERROR_TIME = 2.0, 0.3
"""The tolerance is at least this many times the swing feet's mean tracking error over this time, in s.
Lost and irregular commands also stop a foot, and raise that mean."""
UNCONFIRMED = 0.35
"""The share of `range` for which a stumble makes the robot cautious, unless a foot then finds an edge."""
STOP_SPEED = 0.2
"""A foot slower than this counts as stopped, m/s."""
BRAKING = 0.3
"""The fraction of the reference speed that remains after a leading foot stumbles."""
ONSET_TIME, RELEASE_TIME = 0.05, 0.3
"""Time to enter the cautious mode and time to leave it, s."""
RETREAT_TIME, MIN_TIME = 0.06, 0.02
"""Time in which a blocked foot retreats, and the shortest time that is planned for any move, s."""
MAX_ACCELERATION = 150.0
"""Limit on a foot's acceleration, m/s²."""


class StumbleRecovery(Record):
    """The state of stumble recovery. `FootingSettings` describes most parameters. World frame."""

    enabled: bool
    tolerance: float
    first_clearance: float
    margin: float  # clearance above the height at which a foot was blocked
    min_edge: float  # the smallest height change that counts as an edge
    range: float
    frequency_ratio: float
    descent_ratio: float  # replaces `frequency_ratio` on the way down
    first_depth: float
    reach: float  # the greatest vertical distance of a foot from its hip
    duty: float
    slowing: float
    pausing: float
    pause_time: float
    tuck: float
    pitch: float
    feedback: float
    retreat_distance: float
    mean_error: float  # of the swing feet, m. It starts high, since the delay is not known yet
    cautious: float = 0.0  # remaining distance in the cautious mode
    pause_left: float = 0.0  # s
    paused: float = 0.0  # from 0 to 1
    climbing: float = 0.0  # from 0 to 1, where 1 means cautious and not on the way down
    count: int = 0  # of stumbles
    clearance: float = 0.0  # of the current high steps
    depth: float = 0.0  # of the steps down. Zero on the way up
    swing_ticks: Array = zeros(4)  # since liftoff
    airborne: Array = zeros(4)  # 1 once the contact sensor has been off in this swing
    mode: Array = zeros(4)
    footprints: Array = zeros(4, 3)  # where each foot last stood
    retreat: Array = zeros(4, 3)  # the point to which a blocked foot retreats
    targets: Array = zeros(HISTORY, 4, 3)  # past desired foot positions


def new_stumble_recovery(s: FootingSettings, size: Scale) -> StumbleRecovery:
    return StumbleRecovery.new(
        enabled=s.feel,
        tolerance=s.tolerance * size.length,
        first_clearance=s.clearance * size.length,
        margin=0.1 * size.length,
        min_edge=0.04 * size.length,
        range=s.range * size.length,
        frequency_ratio=s.pace,
        descent_ratio=s.descent_pace,
        first_depth=s.descent * size.length,
        reach=0.47 * size.length,
        duty=s.duty,
        slowing=s.slowing,
        pausing=s.pausing,
        pause_time=s.pause * size.time,
        tuck=s.tuck * size.length,
        pitch=s.pitch,
        feedback=s.feedback,
        retreat_distance=0.02 * size.length,
        mean_error=2 * s.tolerance * size.length,
    )


@kernel
def slow_down(
    stumble: StumbleRecovery, sensed: Sensed, gait: Gait, ground: GroundPlane, reference: Reference
) -> None:
    """In the cautious mode, reduce the commanded speed and step frequency, and raise the duty factor."""
    speed = math.hypot(reference.speed[0], reference.speed[1])
    stumble.cautious = max(0.0, stumble.cautious - CONTROL_STEP * max(speed, STOP_SPEED))
    stumble.pause_left = max(0.0, stumble.pause_left - CONTROL_STEP)
    cautious = stumble.cautious > 0
    ground.stairs += clip(cautious - ground.stairs, CONTROL_STEP / (ONSET_TIME if cautious else RELEASE_TIME))
    stumble.paused += clip((stumble.pause_left > 0) - stumble.paused, CONTROL_STEP / RELEASE_TIME)
    if cautious:
        gait.frequency_ratio = stumble.descent_ratio if stumble.depth > 0 else stumble.frequency_ratio
        sensed.duty = max(sensed.duty, stumble.duty)
    else:
        stumble.depth = 0.0
    # On stairs the height is measured vertically. Otherwise the hind legs could not reach the ground.
    sensed.height *= 1 + ground.stairs * (ground.frame[2, 2] - 1)
    for axis in range(2):
        sensed.speed[axis] *= (1 - stumble.slowing * ground.stairs) * (1 - stumble.pausing * stumble.paused)


@kernel
def climb(stumble: StumbleRecovery, sensed: Sensed, footholds: Footholds) -> None:
    """On the way up, raise the nose, and weaken the feedback that shortens the steps of a blocked robot."""
    rising = stumble.cautious > 0 and stumble.depth == 0
    stumble.climbing += clip(rising - stumble.climbing, CONTROL_STEP / RELEASE_TIME)
    footholds.feedback = 1 + (stumble.feedback - 1) * stumble.climbing
    sensed.tilt[1] -= stumble.pitch * stumble.climbing


@kernel
def track_foot(
    stumble: StumbleRecovery,
    swing: Swing,
    gait: Gait,
    measured: Motion,
    normal: Vec3,
    leg: int,
    touching: bool,
) -> None:
    """Record where a foot stands. A step that leaves the plane with this `normal` has crossed an edge.

    That extends the cautious mode, which therefore ends on a smooth slope.
    """
    if gait.stance[leg] > 0:
        stumble.swing_ticks[leg], stumble.mode[leg], swing.overridden[leg] = 0.0, FREE, 0.0
        if stumble.cautious > 0 and touching:
            step = vec3(measured.feet[leg]) - vec3(stumble.footprints[leg])
            if abs(normal @ step) > stumble.min_edge:
                stumble.cautious = stumble.range
            if abs(step.z) > stumble.min_edge:
                stumble.depth = max(stumble.depth, -step.z) if stumble.depth > 0 and step.z < 0 else 0.0
            put(stumble.footprints[leg], vec3(measured.feet[leg]))
        return
    if stumble.swing_ticks[leg] == 0:
        put(stumble.footprints[leg], vec3(swing.start[leg]))
        swing.overridden[leg] = stumble.cautious > 0
    stumble.swing_ticks[leg] += 1
    stumble.airborne[leg] = not touching or (stumble.airborne[leg] > 0 and stumble.swing_ticks[leg] > 1)


@kernel
def start_descent(stumble: StumbleRecovery) -> None:
    """Enter the cautious mode after a foot has missed the ground. At the first step down, slow down."""
    if stumble.cautious == 0:
        stumble.clearance, stumble.depth = stumble.first_clearance, stumble.first_depth
        stumble.pause_left = stumble.pause_time / 2
        stumble.count += 1
    stumble.cautious = stumble.range


@kernel
def record_target(stumble: StumbleRecovery, swing: Swing, leg: int, tick: int, ticks: int) -> None:
    """Record a foot's desired position as its target in the `ticks` ticks before this one."""
    for earlier in range(tick - ticks, tick):
        put(stumble.targets[history_row(earlier), leg], vec3(swing.position[leg]))


@kernel
def foot_error(stumble: StumbleRecovery, measured: Motion, leg: int, delay: int, tick: int) -> Vec3:
    """Return the target of the command that is acting now, `delay` ticks old, minus the foot's position."""
    return vec3(stumble.targets[history_row(tick - 1 - delay), leg]) - vec3(measured.feet[leg])


@kernel
def detect_stumble(
    stumble: StumbleRecovery,
    swing: Swing,
    gait: Gait,
    measured: Motion,
    leg: int,
    goal: Vec3,
    error: Vec3,
    touching: bool,
    delay: int,
) -> bool:
    """Return whether a swing foot has just been blocked. If so, enter the cautious mode and retract the foot.

    Args:
        goal: The foot's foothold.
        error: See `foot_error`.
        touching: Whether the foot's contact sensor is on.
        delay: The actuator delay, in ticks.
    """
    progress, duration = swing_timing(gait, leg)
    stride = Vec3(goal.x - swing.start[leg, 0], goal.y - swing.start[leg, 1], 0.0)
    if not swing.overridden[leg]:
        stumble.mean_error += CONTROL_STEP / (2 * ERROR_TIME) * (norm(error) - stumble.mean_error)
    mid_swing = stumble.swing_ticks[leg] > delay + 1 and progress - delay * CONTROL_STEP / duration < LATE
    if not (mid_swing and stumble.mode[leg] == FREE and norm(stride) > 2 * stumble.tolerance):
        return False
    if swing.overridden[leg] and progress < HIGH_BLIND and not touching:
        return False
    direction, foot = stride / norm(stride), vec3(measured.feet[leg])
    tolerance = max(stumble.tolerance, ERROR_MARGIN * stumble.mean_error)
    if not (touching and stumble.airborne[leg]):  # A shin may be blocked, which has no contact sensor.
        tolerance *= 2
    if not (direction @ vec3(measured.foot_velocities[leg]) < STOP_SPEED and direction @ error > tolerance):
        return False

    clearance = stumble.clearance if stumble.cautious > 0 else stumble.first_clearance
    stumble.clearance = max(clearance, foot.z - stumble.footprints[leg, 2] + stumble.margin)
    stumble.cautious = max(stumble.cautious, UNCONFIRMED * stumble.range)
    stumble.count += 1
    early = progress < (HIGH_EARLY if swing.overridden[leg] else EARLY)
    stumble.mode[leg], swing.overridden[leg] = LIFTING if early else DROPPING, 1.0
    put(stumble.retreat[leg], foot - stumble.retreat_distance * direction)
    for axis in range(2):
        swing.position[leg, axis], swing.velocity[leg, axis] = foot[axis], 0.0
    return True


@kernel
def brake(stumble: StumbleRecovery, reference: Reference, sensed: Sensed, nominal_foot: Vec3) -> None:
    """Slow the reference if the blocked foot is a leading one. The trunk would otherwise overtake it."""
    if nominal_foot @ vec3(reference.speed) > 0:
        stumble.pause_left = stumble.pause_time
        put(reference.speed, BRAKING * vec3(reference.speed))
        put(reference.position_w, vec3(sensed.position))


@kernel
def detect_touchdown(
    stumble: StumbleRecovery,
    swing: Swing,
    gait: Gait,
    measured: Motion,
    leg: int,
    error: Vec3,
    touching: bool,
) -> bool:
    """Return whether a descending foot has stopped above its target. If so, put the leg into stance."""
    descending = swing_timing(gait, leg)[0] > STEP_DOWN[2] and swing.velocity[leg, 2] < 0
    stopped = measured.foot_velocities[leg, 2] > -1.5 * STOP_SPEED
    blocked = -error.z > (0.7 * stumble.tolerance if touching else 2 * stumble.min_edge)
    struck = touching and stumble.mode[leg] == FREE and swing.velocity[leg, 2] < -2.5 * STOP_SPEED
    if descending and stopped and (blocked or struck):
        gait.liftoff[leg], gait.stance[leg], swing.overridden[leg] = 1.0, 1.0, 0.0
        return True
    return False


@kernel
def _cubic_acceleration(distance: float, velocity: float, time: float) -> float:
    """Return the initial acceleration of the cubic that covers `distance` and is at rest after `time`."""
    time = max(time, MIN_TIME)
    return 6 * distance / time**2 - 4 * velocity / time


@kernel
def advance_high_step(
    stumble: StumbleRecovery, swing: Swing, gait: Gait, leg: int, goal: Vec3, hip_height: float
) -> None:
    """Advance a foot's desired motion by one tick, toward its foothold `goal`."""
    progress, duration = swing_timing(gait, leg)
    mode, ground = stumble.mode[leg], stumble.footprints[leg, 2]
    p, v = vec3(swing.position[leg]), vec3(swing.velocity[leg])
    apex = max(min(ground + stumble.clearance, hip_height - stumble.tuck), ground + swing.height)
    departure, top, descent, arrival = LIFTED_STEP if mode == LIFTING else HIGH_STEP
    if stumble.depth > 0:
        departure, top, descent, arrival = STEP_DOWN
        apex, ground = ground + swing.height, max(ground - stumble.depth, hip_height - stumble.reach)
    else:
        ground -= stumble.tolerance  # The foot then arrives with some speed, and its sensor responds.

    time_across = (arrival - progress) * duration
    below_edge = p.z < ground + 0.9 * (apex - ground) and progress < top
    if mode == DROPPING or (mode == LIFTING and below_edge):
        goal, time_across = vec3(stumble.retreat[leg]), RETREAT_TIME
    elif mode == FREE and progress < departure:
        goal, time_across = vec3(swing.start[leg]), RETREAT_TIME
    height, due = (apex, top) if progress < descent and mode != DROPPING else (ground, 1.0)
    a = Vec3(
        _cubic_acceleration(goal.x - p.x, v.x, time_across),
        _cubic_acceleration(goal.y - p.y, v.y, time_across),
        _cubic_acceleration(height - p.z, v.z, (due - progress) * duration),
    )
    a = clip_norm(a, MAX_ACCELERATION)
    v += CONTROL_STEP * a
    put(swing.acceleration[leg], a)
    put(swing.velocity[leg], v)
    put(swing.position[leg], p + CONTROL_STEP * v)
