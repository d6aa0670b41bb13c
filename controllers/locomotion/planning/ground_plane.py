"""Estimation of the ground plane from the foot positions. The plane defines the ground frame."""

import math

from ....common.arrays import Array
from ....common.constants import CONTROL_STEP
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import Vec3, cross, euler_angles, mat3, norm, put, vec3
from ..kinematics import Body
from ..layout import NORMAL, Record, zeros
from ..observation import Sensed
from ..settings import Scale, SteppingSettings
from .gait import Gait


class GroundPlane(Record):
    """The estimated ground. Positions are in the world frame."""

    filter_gain: float  # per tick
    contacts: Array = zeros(4, 3)  # each foot's last position in stance
    point: Array = zeros(3)  # below the trunk, one foot radius above the ground
    frame: Array = zeros(3, 3)  # rotation from the world to the ground frame. Rows: heading, left, normal
    drift: float = 0.0  # apparent vertical speed of the plane, caused by the state estimator's bias
    stairs: float = 0.0  # from 0 to 1, where 1 means level treads whatever the slope of the plane
    yaw: float = 0.0  # of the trunk
    height: float = 0.0  # of the trunk, along the normal


def new_ground_plane(settings: SteppingSettings, size: Scale) -> GroundPlane:
    return GroundPlane.new(filter_gain=min(1.0, CONTROL_STEP / (settings.ground_time * size.time)))


@kernel
def _left(yaw: float) -> Vec3:
    """Return the horizontal unit vector to the left of the heading `yaw`."""
    return Vec3(-math.sin(yaw), math.cos(yaw), 0.0)


@kernel
def update_ground_plane(ground: GroundPlane, sensed: Sensed, body: Body, gait: Gait, first: bool) -> None:
    """Low-pass filter the plane through the last contact points. On the `first` tick, initialise it."""
    for leg in range(4):
        if first or (gait.stance[leg] > 0 and sensed.foot_contacts[leg] > 0.5):
            put(ground.contacts[leg], vec3(body.feet_w[leg]))
    fl, fr = vec3(ground.contacts[0]), vec3(ground.contacts[1])
    rl, rr = vec3(ground.contacts[2]), vec3(ground.contacts[3])
    centre, measured = (fl + fr + rl + rr) / 4, cross(fr - rl, fl - rr)
    if ground.stairs > 0:  # On stairs the trunk pitches with the feet, but does not roll with them.
        left = _left(ground.yaw)
        measured -= ground.stairs * (left @ measured) * left

    gain = 1.0 if first else ground.filter_gain
    normal = (1 - gain) * vec3(ground.frame[NORMAL]) + gain * measured / norm(measured)
    normal /= norm(normal)
    gap = normal @ (centre - vec3(ground.point))
    if not first:
        gap *= min(1.0, 3 * gain)
        ground.drift += gap * gain / (3 * CONTROL_STEP)
    point = vec3(ground.point) + (gap + ground.drift * CONTROL_STEP) * normal
    above = normal @ (vec3(sensed.position) - point)
    put(ground.point, vec3(sensed.position) - above * normal)
    ground.height = above + body.foot_radius

    ground.yaw = euler_angles(mat3(body.rotation))[2]
    heading = cross(_left(ground.yaw), normal)
    heading /= norm(heading)
    put(ground.frame[0], heading)
    put(ground.frame[1], cross(normal, heading))
    put(ground.frame[2], normal)


@kernel
def follow_plane(ground: GroundPlane, body: Body) -> None:
    """Move the contact points along the plane to below the feet. A skid would leave old ones far behind."""
    normal = vec3(ground.frame[NORMAL])
    for leg in range(4):
        foot = vec3(body.feet_w[leg])
        put(ground.contacts[leg], foot - normal @ (foot - vec3(ground.point)) * normal)
