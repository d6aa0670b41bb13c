"""Late touchdown: a foot that is due on the ground and has not found it reaches down for it.

This happens at a step down, and when a foot slips off an edge. The WBC would push such a foot into the air
with the leg's whole force. Instead the foot is treated as a swing foot, and follows its foothold while it
descends. The gait goes on: waiting for the foot would let the trunk fall forward over the other feet.
"""

from ....common.arrays import Array
from ....common.constants import CONTROL_STEP
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import ZERO, Vec3, norm, put, vec3
from ..kinematics import clip_norm
from ..layout import Record, zeros
from ..planning.gait import Gait
from ..planning.swing import Swing
from ..settings import FootingSettings, Scale
from .smith_predictor import Motion

FALLING_SPEED = 0.3
"""A foot that descends more slowly than this is taken to be on the ground, m/s."""
ACCELERATION = 60.0
"""Downward acceleration of a late foot, m/s²."""
FOLLOWING_GAIN = 25.0
"""Gain with which a late foot follows its foothold horizontally, 1/s."""


class LateTouchdown(Record):
    enabled: bool
    drop: float  # see `FootingSettings`
    speed: float  # of the descent
    tolerance: float  # a foot that stops this far from its target has landed, whatever its sensor says
    reach: float  # the greatest distance of a foot from its hip
    expected: Array = zeros(4)  # the height at which each foot should find the ground, world frame


def new_late_touchdown(settings: FootingSettings, size: Scale, leg_length: float) -> LateTouchdown:
    return LateTouchdown.new(
        enabled=settings.drop is not None,
        drop=(settings.drop or 0.0) * size.length,
        speed=2.25 * size.time,
        tolerance=0.04 * size.length,
        reach=0.88 * leg_length,
    )


@kernel
def track_ground(late: LateTouchdown, swing: Swing, gait: Gait, leg: int, foot: Vec3, touching: bool) -> None:
    """Update the height at which a foot expects the ground. A high step that ends in the air is late."""
    if gait.stance[leg] == 0:
        late.expected[leg], gait.late[leg] = swing.position[leg, 2], 0.0
    elif touching and not gait.late[leg]:
        late.expected[leg] = foot.z
    elif late.enabled and swing.overridden[leg]:
        gait.late[leg] = 1.0


@kernel
def detect_miss(late: LateTouchdown, swing: Swing, gait: Gait, measured: Motion, leg: int) -> bool:
    """Return whether a stance foot is falling. If so, make it late. This needs no contact sensor."""
    speed = measured.foot_velocities[leg, 2]
    falling = speed < -FALLING_SPEED and measured.feet[leg, 2] < late.expected[leg] - late.drop
    if not (late.enabled and falling and gait.stance[leg] > 0 and not gait.late[leg]):
        return False
    gait.late[leg], swing.overridden[leg] = 1.0, 1.0
    put(swing.position[leg], vec3(measured.feet[leg]) + Vec3(0.0, 0.0, 0.01 * speed))
    put(swing.velocity[leg], Vec3(0.0, 0.0, -late.speed))
    return True


@kernel
def detect_landing(
    late: LateTouchdown, swing: Swing, gait: Gait, measured: Motion, leg: int, error: Vec3, touching: bool
) -> bool:
    """Return whether a late foot has landed, and set its stance. `error` is its target minus its position."""
    landed = touching or (measured.foot_velocities[leg, 2] > -FALLING_SPEED and norm(error) > late.tolerance)
    gait.stance[leg] = landed
    if landed:
        gait.late[leg], swing.overridden[leg], late.expected[leg] = 0.0, 0.0, measured.feet[leg, 2]
    return landed


@kernel
def reach_down(
    late: LateTouchdown, swing: Swing, leg: int, goal: Vec3, hip: Vec3, hip_velocity: Vec3
) -> None:
    """Advance a late foot's desired motion by one tick, down and toward its foothold `goal`."""
    p = vec3(swing.position[leg])
    velocity = clip_norm(FOLLOWING_GAIN * Vec3(goal.x - p.x, goal.y - p.y, 0.0), late.speed)
    velocity -= Vec3(0.0, 0.0, min(late.speed, ACCELERATION * CONTROL_STEP - swing.velocity[leg, 2]))
    p += CONTROL_STEP * velocity
    if norm(p - hip) > late.reach:
        p, velocity = hip + clip_norm(p - hip, late.reach), hip_velocity
    put(swing.position[leg], p)
    put(swing.velocity[leg], velocity)
    put(swing.acceleration[leg], ZERO)
