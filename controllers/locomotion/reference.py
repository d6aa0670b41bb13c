"""Where the trunk should be, and its state against that in the ground frame.

A state is 12 numbers: Euler angles, position, angular velocity and velocity.
"""

from ...common.arrays import Array, Vector
from ...common.constants import CONTROL_STEP
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import (
    add,
    dot,
    euler_angles,
    put,
    rotate,
    scale,
    sub,
    turn,
    unrotate,
    vector,
    wrap,
)
from .algebra import clip, rows, shorten
from .blocks import ANGLES, POSITION, SPIN, VELOCITY, YAW
from .records import Record, record, zeros
from .settings import Scale, SteppingSettings

YAW_LEAD = 0.3
"""Radians. A larger heading error is worked off as if it were this."""


def new_reference(settings: SteppingSettings, size: Scale) -> Record:
    return record(
        acceleration=settings.acceleration,
        lead=0.1 * size.length,  # the furthest that the reference runs ahead of the trunk
        climb=0.3 * size.time,  # m/s, toward a new height
        speed=zeros(3),  # in the heading frame
        position_w=zeros(3),
        velocity_w=zeros(3),
        yaw=0,
        height=0,
        state=zeros(12),
        target=zeros(12),
    )


@kernel
def relative_rotation(frame: Vector, rotation: Vector) -> Vector:
    """Trunk to ground frame."""
    return (unrotate(rotation, frame[0]), unrotate(rotation, frame[1]), unrotate(rotation, frame[2]))


@kernel
def measure(sensed: Record, body: Record, frame: Vector, origin: Vector, state: Array) -> None:
    """The trunk's `state` in `frame`, with its position counted from `origin`."""
    tilt = relative_rotation(frame, rows(body.rotation[:]))
    put(state[ANGLES], euler_angles(tilt))
    put(state[POSITION], rotate(frame, sub(vector(sensed.position), origin)))
    put(state[SPIN], rotate(tilt, vector(sensed.angular_velocity)))
    put(state[VELOCITY], rotate(frame, vector(sensed.linear_velocity)))


@kernel
def update_reference(reference: Record, sensed: Record, body: Record, ground: Record, first: bool) -> None:
    position, frame = vector(sensed.position), rows(ground.frame[:])
    if first:
        put(reference.position_w, position)
        reference.yaw = ground.yaw
        reference.height = ground.height + clip(sensed.height - ground.height, reference.lead / 10)
    change = sub((sensed.speed[0], sensed.speed[1], 0.0), vector(reference.speed))
    speed = add(vector(reference.speed), shorten(change, reference.acceleration * CONTROL_STEP))
    put(reference.speed, speed)
    rise = clip(sensed.height - reference.height, reference.climb * CONTROL_STEP)
    reference.height += rise

    # The commanded velocity is horizontal; on a slope the trunk climbs besides.
    level = turn(ground.yaw, speed)
    velocity = (level[0], level[1], (ground.drift - dot(level, frame[2])) / frame[2][2])
    put(reference.velocity_w, velocity)
    ahead = rotate(frame, sub(vector(reference.position_w), position))
    ahead = shorten((ahead[0], ahead[1], 0.0), reference.lead)
    put(reference.position_w, add(add(position, unrotate(frame, ahead)), scale(CONTROL_STEP, velocity)))

    state, target = reference.state[:], reference.target[:]
    measure(sensed, body, frame, position, state)
    yaw = state[YAW] + clip(wrap(reference.yaw - ground.yaw), YAW_LEAD)
    put(target[ANGLES], (sensed.tilt[0], sensed.tilt[1], yaw))
    put(target[POSITION], (ahead[0], ahead[1], reference.height - ground.height))
    put(target[SPIN], (0.0, 0.0, sensed.yaw_rate))
    put(target[VELOCITY], add(rotate(frame, velocity), (0.0, 0.0, rise / CONTROL_STEP)))
    reference.yaw = wrap(reference.yaw + sensed.yaw_rate * CONTROL_STEP)
