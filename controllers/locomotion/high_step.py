"""The path of a foot among edges: up, across, and down. It is planned anew on every tick."""

from ...common.arrays import Vector
from ...common.constants import CONTROL_STEP
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, dot, put, scale, vector
from .algebra import shorten
from .records import Record, record, zeros
from .settings import FootingSettings, Scale

FREE, LIFTING, DROPPING = range(3)
"""What a foot does in this swing. Once stopped, it goes over the edge or comes down before it."""
SET_OFF, APEX, DESCENT, ARRIVAL = 0.2, 0.4, 0.6, 0.8
"""The shares of a swing at which a foot starts across, is at the top, starts down, and is across."""
QUICK, QUICKEST = 0.06, 0.02
"""Seconds in which a foot backs off, and in which it is at most asked to get anywhere."""
HARDEST = 150.0
"""m/s²."""


def new_high_step(settings: FootingSettings, size: Scale) -> Record:
    return record(
        tuck=settings.tuck * size.length,
        gap=0.02 * size.length,  # that a stopped foot backs off
        clearance=0,
        mode=zeros(4),
        ground=zeros(4),  # the height at which each foot last stood
        retreat=zeros(4, 3),
    )


@kernel
def _steer(swing: Record, leg: int, axis: int, goal: float, time: float) -> float:
    """The acceleration with which a cubic starts, that comes to rest at `goal` after `time`."""
    time = max(time, QUICKEST)
    return 6 * (goal - swing.position[leg, axis]) / time**2 - 4 * swing.velocity[leg, axis] / time


@kernel
def lead_foot(stack: Record, leg: int, goal: Vector, progress: float, duration: float) -> None:
    """Advance the foot's target by a tick."""
    step, swing = stack.footing.step, stack.swing
    mode, ground = step.mode[leg], step.ground[leg]
    hip = stack.sensed.position[2] + dot(vector(stack.body.rotation[2]), vector(stack.footholds.stance[leg]))
    apex = max(min(ground + step.clearance, hip - step.tuck), ground + swing.height)
    top, descent, arrival = (DESCENT, 0.7, 0.95) if mode == LIFTING else (APEX, DESCENT, ARRIVAL)

    across = (arrival - progress) * duration
    below = swing.position[leg, 2] < ground + 0.9 * (apex - ground) and progress < top
    if mode == DROPPING or (mode == LIFTING and below):
        goal, across = vector(step.retreat[leg]), QUICK
    elif mode == FREE and progress < SET_OFF:
        goal, across = vector(swing.start[leg]), QUICK
    height, due = (apex, top) if progress < descent and mode != DROPPING else (ground, 1.0)
    wanted = (
        _steer(swing, leg, 0, goal[0], across),
        _steer(swing, leg, 1, goal[1], across),
        _steer(swing, leg, 2, height, (due - progress) * duration),
    )
    acceleration = shorten(wanted, HARDEST)
    velocity = add(vector(swing.velocity[leg]), scale(CONTROL_STEP, acceleration))
    put(swing.acceleration[leg], acceleration)
    put(swing.velocity[leg], velocity)
    put(swing.position[leg], add(vector(swing.position[leg]), scale(CONTROL_STEP, velocity)))
