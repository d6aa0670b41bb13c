"""Where a foot should land: Raibert's rule, about a stance centred under the whole robot's CoM."""

import math

from ...common.arrays import Array, Vector
from ...common.constants import GRAVITY
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, cross, dot, scale, sub, turn, unrotate, vector
from .algebra import rows, shorten
from .records import Record, record, zeros
from .settings import Scale, SteppingSettings


def new_footholds(stance_feet: Array, settings: SteppingSettings, size: Scale) -> Record:
    return record(
        stance=(stance_feet - stance_feet.mean(axis=0)) * [1, 1, 0],
        shift=zeros(3),  # of the whole stance, by an error model
        width=1,  # of the stance, over the usual
        velocity_gain=settings.velocity_gain * size.time,
        gathering=[settings.shortening, settings.narrowing],
        reach=0.25 * size.length,
    )


@kernel
def stance_offset(footholds: Record, gait: Record, leg: int) -> Vector:
    """A foot's place about the centre. Feet that carry the robot together, off to one side, move inward."""
    side = (0.0, 0.0, 0.0)
    for other in range(4):
        together = math.cos(2 * math.pi * (gait.landings[other] - gait.landings[leg]))
        side = add(side, scale(together / 4, vector(footholds.stance[other])))
    inward = (footholds.gathering[0] * side[0], footholds.gathering[1] * side[1], 0.0)
    forward, left, up = sub(vector(footholds.stance[leg]), inward)
    return (forward, footholds.width * left, up)


@kernel
def foothold(stack: Record, leg: int, wait: float) -> Vector:
    """The centre of the foot, in the world frame, for a landing in `wait` seconds."""
    sensed, ground, footholds = stack.sensed, stack.ground, stack.footholds
    frame, wanted = rows(ground.frame[:]), vector(stack.reference.velocity_w)
    half_stance = stack.gait.period * stack.gait.duty / 2

    velocity = vector(sensed.linear_velocity)
    step = add(scale(half_stance, velocity), scale(footholds.velocity_gain, sub(velocity, wanted)))
    lean = scale(ground.height / GRAVITY, cross(wanted, (0.0, 0.0, sensed.yaw_rate)))
    step = shorten(add(step, lean), footholds.reach)

    angle = sensed.yaw_rate * (wait + half_stance)
    centre = unrotate(frame, turn(angle, vector(stack.plan.centre)))
    centre = add(add(vector(sensed.position), centre), add(scale(wait, wanted), step))
    drop = dot(frame[2], sub(centre, vector(ground.point))) / frame[2][2]  # along gravity
    offset = unrotate(frame, turn(angle, stance_offset(footholds, stack.gait, leg)))
    return add(sub(centre, (0.0, 0.0, drop)), offset)
