"""Foothold planning by Raibert's heuristic, about a stance that is centred below the whole robot's CoM."""

import math

from ....common.arrays import Array
from ....common.constants import GRAVITY
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import ZERO, Vec3, cross, mat3, put, rotate_z, vec3
from ..kinematics import clip_norm
from ..layout import NORMAL, Record, zeros
from ..observation import Sensed
from ..settings import Scale, SteppingSettings
from .gait import Gait
from .ground_plane import GroundPlane


class Footholds(Record):
    """The foothold planner's parameters, and the terms that all four footholds share at this tick."""

    nominal: Array  # (4, 3), foot positions of the standing robot about their centre
    velocity_gain: float  # s
    shortening: float
    narrowing: float
    max_step: float
    shift: Array = zeros(3)  # of all footholds, set by an error model. Trunk frame
    width: float = 1.0  # stance width over the nominal one
    feedback: float = 1.0  # the share of `velocity_gain` that is used
    offsets: Array = zeros(4, 3)  # `nominal`, adapted to the gait and to `width`
    position_w: Array = zeros(3)  # of the trunk, plus Raibert's step
    velocity_w: Array = zeros(3)  # of the reference
    yaw_rate: float = 0.0
    half_stance: float = 0.0  # half the stance duration


def new_footholds(stance_feet: Array, settings: SteppingSettings, size: Scale) -> Footholds:
    return Footholds.new(
        nominal=(stance_feet - stance_feet.mean(axis=0)) * [1, 1, 0],
        velocity_gain=settings.velocity_gain * size.time,
        shortening=settings.shortening,
        narrowing=settings.narrowing,
        max_step=0.25 * size.length,
    )


@kernel
def _stance_offset(footholds: Footholds, gait: Gait, leg: int) -> Vec3:
    """Return a foot's offset from the stance centre. Feet that land together on one side move inward."""
    side = ZERO
    for other in range(4):
        in_phase = math.cos(2 * math.pi * (gait.landing_phases[other] - gait.landing_phases[leg]))
        side += in_phase / 4 * vec3(footholds.nominal[other])
    inward = Vec3(footholds.shortening * side.x, footholds.narrowing * side.y, 0.0)
    offset = vec3(footholds.nominal[leg]) - inward
    return Vec3(offset.x, footholds.width * offset.y, offset.z)


@kernel
def update_footholds(footholds: Footholds, sensed: Sensed, gait: Gait, v_ref: Vec3, height: float) -> None:
    """Compute Raibert's step: T_stance / 2 · v + k (v − v_ref) + h / g · v_ref × ω_ref.

    Args:
        v_ref: Reference velocity of the trunk, world frame.
        height: h, the trunk's height above the ground.
    """
    v, omega_ref = vec3(sensed.linear_velocity), Vec3(0.0, 0.0, sensed.yaw_rate)
    half_stance = gait.period * gait.duty / 2
    step = half_stance * v + footholds.feedback * footholds.velocity_gain * (v - v_ref)
    step += height / GRAVITY * cross(v_ref, omega_ref)
    put(footholds.position_w, vec3(sensed.position) + clip_norm(step, footholds.max_step))
    put(footholds.velocity_w, v_ref)
    footholds.yaw_rate, footholds.half_stance = sensed.yaw_rate, half_stance
    for leg in range(4):
        put(footholds.offsets[leg], _stance_offset(footholds, gait, leg))


@kernel
def foothold(footholds: Footholds, ground: GroundPlane, centre_b: Vec3, leg: int, wait: float) -> Vec3:
    """Return the position of the foot's centre, in the world frame, for a touchdown in `wait` seconds.

    `centre_b` is the point of the trunk below which the stance is centred.
    """
    frame = mat3(ground.frame)
    yaw = footholds.yaw_rate * (wait + footholds.half_stance)  # at mid-stance
    centre = vec3(footholds.position_w) + wait * vec3(footholds.velocity_w)
    centre += frame.T @ rotate_z(yaw, centre_b)
    drop = frame[NORMAL] @ (centre - vec3(ground.point)) / frame[NORMAL].z  # to the plane, along gravity
    return centre - Vec3(0.0, 0.0, drop) + frame.T @ rotate_z(yaw, vec3(footholds.offsets[leg]))
