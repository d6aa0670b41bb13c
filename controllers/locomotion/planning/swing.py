"""The trajectory of a swing foot, from its liftoff position to its foothold."""

from ....common.arrays import Array
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import ZERO, Vec3, put, vec3
from ..kinematics import Body
from ..layout import NORMAL, Record, zeros
from ..settings import Scale, SteppingSettings
from .footholds import Footholds, foothold
from .gait import Gait, swing_timing
from .ground_plane import GroundPlane


class Swing(Record):
    """The desired motion of each foot, in the world frame."""

    height: float
    full_duration: float  # shorter swings are lower in proportion
    overridden: Array = zeros(4)  # 1 while stumble recovery sets the foot's trajectory
    start: Array = zeros(4, 3)
    position: Array = zeros(4, 3)
    velocity: Array = zeros(4, 3)
    acceleration: Array = zeros(4, 3)


def new_swing(settings: SteppingSettings, size: Scale) -> Swing:
    return Swing.new(
        height=settings.swing_height * size.length, full_duration=settings.full_swing * size.time
    )


@kernel
def smoothstep(s: float) -> tuple[float, float, float]:
    """Return 3s² − 2s³ and its first two derivatives. It rises from 0 to 1, at rest at both ends."""
    return 3 * s**2 - 2 * s**3, 6 * s * (1 - s), 6 - 12 * s


@kernel
def arch(s: float) -> tuple[float, float, float]:
    """Return 16s²(1 − s)² and its first two derivatives. It rises to 1 and returns, at rest at both ends."""
    return 16 * (s * (1 - s)) ** 2, 32 * s * (1 - s) * (1 - 2 * s), 32 * (1 - 6 * s * (1 - s))


@kernel
def update_swing(
    swing: Swing,
    gait: Gait,
    body: Body,
    footholds: Footholds,
    ground: GroundPlane,
    centre_b: Vec3,
    first: bool,
) -> None:
    """Set each foot's desired motion: start + smoothstep(s) step + arch(s) lift. A stance foot stays put."""
    for leg in range(4):
        if first or gait.stance[leg] > 0:
            put(swing.start[leg], vec3(body.feet_w[leg]))
        elif swing.overridden[leg]:
            continue
        start = vec3(swing.start[leg])
        position, velocity, acceleration = start, ZERO, ZERO
        if gait.stance[leg] == 0:
            progress, duration = swing_timing(gait, leg)
            step = foothold(footholds, ground, centre_b, leg, (1 - progress) * duration) - start
            lift = swing.height * min(1.0, duration / swing.full_duration) * vec3(ground.frame[NORMAL])
            along, up = smoothstep(progress), arch(progress)
            position = start + along[0] * step + up[0] * lift
            velocity = (along[1] * step + up[1] * lift) / duration
            acceleration = (along[2] * step + up[2] * lift) / duration**2
        put(swing.position[leg], position)
        put(swing.velocity[leg], velocity)
        put(swing.acceleration[leg], acceleration)
