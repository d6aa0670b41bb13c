"""The path of a swinging foot, from where it left the ground to its foothold."""

from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, put, scale, sub, vector
from .footholds import foothold
from .records import Record, record, zeros
from .settings import Scale, SteppingSettings


def new_swing(settings: SteppingSettings, size: Scale) -> Record:
    return record(
        height=settings.swing_height * size.length,
        full_time=settings.full_swing * size.time,
        led=zeros(4),  # 1 while a reflex sets the foot's path
        start=zeros(4, 3),
        position=zeros(4, 3),
        velocity=zeros(4, 3),
        acceleration=zeros(4, 3),
    )


@kernel
def advance(s: float) -> tuple[float, float, float]:
    """From 0 to 1, at rest at both ends: the value and two derivatives at progress `s`."""
    return 3 * s**2 - 2 * s**3, 6 * s * (1 - s), 6 - 12 * s


@kernel
def arch(s: float) -> tuple[float, float, float]:
    """From 0 up to 1 and back, at rest at both ends: the value and two derivatives."""
    return 16 * (s * (1 - s)) ** 2, 32 * s * (1 - s) * (1 - 2 * s), 32 * (1 - 6 * s * (1 - s))


@kernel
def update_swing(stack: Record, first: bool) -> None:
    """Set each foot's target motion in the world frame. A stance foot stays where it is."""
    swing, gait = stack.swing, stack.gait
    for leg in range(4):
        if first or gait.stance[leg] > 0:
            put(swing.start[leg], vector(stack.body.feet_w[leg]))
        elif swing.led[leg]:
            continue
        start = vector(swing.start[leg])
        position, velocity, acceleration = start, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        if gait.stance[leg] == 0:
            duration = (1 - gait.lift[leg]) * gait.period
            progress = (gait.phase[leg] - gait.lift[leg]) / (1 - gait.lift[leg])
            step = sub(foothold(stack, leg, (1 - progress) * duration), start)
            lift = scale(swing.height * min(1.0, duration / swing.full_time), vector(stack.ground.frame[2]))
            along, up = advance(progress), arch(progress)
            position = add(start, add(scale(along[0], step), scale(up[0], lift)))
            velocity = scale(1 / duration, add(scale(along[1], step), scale(up[1], lift)))
            acceleration = scale(1 / duration**2, add(scale(along[2], step), scale(up[2], lift)))
        put(swing.position[leg], position)
        put(swing.velocity[leg], velocity)
        put(swing.acceleration[leg], acceleration)
