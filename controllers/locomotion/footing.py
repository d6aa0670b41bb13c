"""Ground with edges, felt by the feet.

A foot that is stopped on its way has stumbled. For the next strides the robot is *wary*: it steps high and
slowly, takes each foot's ground to be where that foot last stood, and stands on a foot as soon as it lands.
"""

import math

from ...common.arrays import Vector
from ...common.constants import CONTROL_STEP
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import dot, put, scale, sub, vector
from .algebra import clip
from .delay import KEPT, row_of
from .footholds import foothold
from .high_step import DESCENT, DROPPING, FREE, LIFTING, lead_foot, new_high_step
from .records import Record, record, zeros
from .settings import FootingSettings, Scale

EARLY, LATE = 0.3, 0.85
"""A foot stopped before this share of its swing goes over. After the other, it has only landed short."""
STOPPED = 0.2
"""m/s."""
BRAKING = 0.3
"""The share of its speed that the reference keeps when a leading foot stumbles."""
ALERT_TIME, CALM_TIME = 0.05, 0.3
"""Seconds to become wary, and to cease."""


def new_footing(settings: FootingSettings, size: Scale) -> Record:
    s, length = settings, size.length
    return record(
        enabled=s.feel,
        tolerance=s.tolerance * length,
        first_clearance=s.clearance * length,
        margin=0.1 * length,  # over the height at which a foot was stopped
        edge=0.04 * length,  # the least rise that counts as one
        range=s.range * length,
        pace=s.pace,
        duty=s.duty,
        slowing=s.slowing,
        pausing=s.pausing,
        pause_time=s.pause * size.time,
        wary=0,  # metres left
        pause=0,  # seconds left
        paused=0,  # from 0 to 1
        stumbles=0,
        airborne=zeros(4),  # ticks
        targets=zeros(KEPT, 4, 3),  # of the feet
        step=new_high_step(s, size),
    )


@kernel
def tread_warily(stack: Record) -> None:
    """Change the command, before the rest of the stack sees it."""
    footing, sensed, ground = stack.footing, stack.sensed, stack.ground
    speed = math.hypot(stack.reference.speed[0], stack.reference.speed[1])
    footing.wary = max(0.0, footing.wary - CONTROL_STEP * max(speed, STOPPED))
    footing.pause = max(0.0, footing.pause - CONTROL_STEP)
    wary = footing.wary > 0
    ground.level += clip(wary - ground.level, CONTROL_STEP / (ALERT_TIME if wary else CALM_TIME))
    footing.paused += clip((footing.pause > 0) - footing.paused, CONTROL_STEP / CALM_TIME)
    if wary:
        stack.gait.pace, sensed.duty = footing.pace, max(sensed.duty, footing.duty)
    sensed.height *= 1 + ground.level * (
        ground.frame[2, 2] - 1
    )  # Upright, or the hind legs run out of reach.
    for axis in range(2):
        sensed.speed[axis] *= (1 - footing.slowing * ground.level) * (1 - footing.pausing * footing.paused)


@kernel
def _stumble(stack: Record, leg: int, foot: Vector, way: Vector, progress: float) -> None:
    footing, step, reference = stack.footing, stack.footing.step, stack.reference
    known = step.clearance if footing.wary > 0 else footing.first_clearance
    step.clearance = max(known, foot[2] - step.ground[leg] + footing.margin)
    footing.wary = footing.range
    footing.stumbles += 1
    if dot(vector(stack.footholds.stance[leg]), vector(reference.speed)) > 0:  # Or the trunk would pass it.
        footing.pause = footing.pause_time
        put(reference.speed, scale(BRAKING, vector(reference.speed)))
        put(reference.position_w, vector(stack.sensed.position))
    step.mode[leg], stack.swing.led[leg] = LIFTING if progress < EARLY else DROPPING, 1.0
    put(step.retreat[leg], sub(foot, scale(step.gap, way)))
    for axis in range(2):
        stack.swing.position[leg, axis], stack.swing.velocity[leg, axis] = foot[axis], 0.0


@kernel
def _feel_swing(stack: Record, leg: int, foot: Vector, target: Vector) -> None:
    """`foot` is as measured, and `target` is what the command that it now obeys was aiming at."""
    footing, step, gait, swing = stack.footing, stack.footing.step, stack.gait, stack.swing
    velocity, lag = vector(stack.prediction.measured.foot_velocities[leg]), stack.delay.ticks
    duration = (1 - gait.lift[leg]) * gait.period
    progress = (gait.phase[leg] - gait.lift[leg]) / (1 - gait.lift[leg])
    touching = stack.sensed.foot_contacts[leg] > 0.5
    tolerance = footing.tolerance * (1 if touching else 2)  # A shin has no sensor.

    goal = foothold(stack, leg, (1 - progress) * duration)
    way = (goal[0] - swing.start[leg, 0], goal[1] - swing.start[leg, 1], 0.0)
    length = math.sqrt(dot(way, way))
    under_way = footing.airborne[leg] > lag + 1 and progress - lag * CONTROL_STEP / duration < LATE
    if under_way and step.mode[leg] == FREE and length > 2 * footing.tolerance and stack.balance.upset == 0:
        way = scale(1 / length, way)
        if dot(way, velocity) < STOPPED and dot(way, sub(target, foot)) > tolerance:
            _stumble(stack, leg, foot, way, progress)
    if not swing.led[leg]:
        return
    resting = progress > DESCENT and swing.velocity[leg, 2] < 0 and velocity[2] > -1.5 * STOPPED
    if resting and foot[2] - target[2] > (0.7 * footing.tolerance if touching else 2 * footing.edge):
        gait.lift[leg], gait.stance[leg] = 1.0, 1.0
    else:
        lead_foot(stack, leg, goal, progress, duration)


@kernel
def feel_ground(stack: Record, tick: int) -> None:
    footing, step, swing = stack.footing, stack.footing.step, stack.swing
    for leg in range(4):
        put(footing.targets[row_of(tick - 1), leg], vector(swing.position[leg]))
        foot = vector(stack.prediction.measured.feet[leg])
        if stack.gait.stance[leg] > 0:
            footing.airborne[leg], step.mode[leg], swing.led[leg] = 0.0, FREE, 0.0
            if footing.wary > 0 and stack.sensed.foot_contacts[leg] > 0.5:
                if abs(foot[2] - step.ground[leg]) > footing.edge:
                    footing.wary = footing.range
                step.ground[leg] = foot[2]
            continue
        if footing.airborne[leg] == 0:
            step.ground[leg], swing.led[leg] = swing.start[leg, 2], footing.wary > 0
        footing.airborne[leg] += 1
        _feel_swing(stack, leg, foot, vector(footing.targets[row_of(tick - 1 - int(stack.delay.ticks)), leg]))
