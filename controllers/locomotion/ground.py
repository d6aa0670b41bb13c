"""The ground as the feet feel it: a plane, and the frame in which the MPC plans."""

import math

from ...common.constants import CONTROL_STEP
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, cross, dot, euler_angles, put, scale, sub, vector
from .algebra import rows
from .records import Record, record, zeros
from .settings import Scale, SteppingSettings


def new_ground(settings: SteppingSettings, size: Scale) -> Record:
    smoothing = min(1.0, CONTROL_STEP / (settings.ground_time * size.time))
    return record(
        smoothing=smoothing,
        contacts=zeros(4, 3),  # where each foot last stood
        point=zeros(3),  # under the trunk, one foot radius above the ground
        frame=zeros(3, 3),  # rows: heading, left and the normal, in the world frame
        drift=0,  # m/s at which the plane seems to rise: the state estimator's bias
        level=0,  # 1 where the feet stand on level treads, whatever the plane's slope
        yaw=0,
        height=0,  # of the trunk, along the normal
    )


@kernel
def update_ground(ground: Record, sensed: Record, body: Record, gait: Record, first: bool) -> None:
    for leg in range(4):
        if first or (gait.stance[leg] > 0 and sensed.foot_contacts[leg] > 0.5):
            put(ground.contacts[leg], vector(body.feet_w[leg]))
    fl, fr = vector(ground.contacts[0]), vector(ground.contacts[1])
    rl, rr = vector(ground.contacts[2]), vector(ground.contacts[3])
    felt = vector(cross(sub(fr, rl), sub(fl, rr)))
    if ground.level > 0:  # On treads the trunk pitches with the feet, and does not roll with them.
        left = (-math.sin(ground.yaw), math.cos(ground.yaw), 0.0)
        felt = sub(felt, scale(ground.level * dot(left, felt), left))
    centre = scale(0.25, add(add(fl, fr), add(rl, rr)))

    blend = 1.0 if first else ground.smoothing
    normal = add(scale(1 - blend, vector(ground.frame[2])), scale(blend / math.sqrt(dot(felt, felt)), felt))
    normal = scale(1 / math.sqrt(dot(normal, normal)), normal)
    gap = dot(normal, sub(centre, vector(ground.point)))
    if not first:
        gap *= min(1.0, 3 * blend)
        ground.drift += gap * blend / (3 * CONTROL_STEP)
    point = add(vector(ground.point), scale(gap + ground.drift * CONTROL_STEP, normal))
    above = dot(normal, sub(vector(sensed.position), point))
    put(ground.point, sub(vector(sensed.position), scale(above, normal)))
    ground.height = above + body.foot_radius

    ground.yaw = euler_angles(rows(body.rotation[:]))[2]
    heading = cross((-math.sin(ground.yaw), math.cos(ground.yaw), 0.0), normal)
    heading = scale(1 / math.sqrt(dot(heading, heading)), heading)
    put(ground.frame[0], heading)
    put(ground.frame[1], cross(normal, heading))
    put(ground.frame[2], normal)
