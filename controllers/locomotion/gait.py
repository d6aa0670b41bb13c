"""The contact schedule. A leg's cycle starts when it lands, and it swings from phase `lift` to 1."""

from ...common.constants import CONTROL_STEP
from ...common.kernels.jit import kernel
from ..error_model import TICKS_PER_STEP
from .records import Record, record, zeros

LATEST_START = 0.3
"""The share of its swing that a leg may miss on joining a new gait. Any later, it waits for the next."""


def new_gait() -> Record:
    return record(
        cycle=0,  # the commanded period
        landings=zeros(4),  # the commanded phases
        pace=1,  # of the gait's clock over the true one. Only a reflex changes it
        lead=0,  # cycles by which that has put the clock ahead
        period=0,
        duty=0,
        changing=0,  # 1 while a new gait waits for the feet to land
        phase=zeros(4),
        lift=zeros(4) + 1,
        stance=zeros(4) + 1,
    )


@kernel
def _land_first(gait: Record) -> bool:
    """Go on with the swings that are under way, and start none. True while a foot is in the air."""
    swinging = False
    for leg in range(4):
        gait.phase[leg] += CONTROL_STEP / gait.period
        if gait.stance[leg] > 0 or gait.phase[leg] >= 1:
            gait.phase[leg], gait.lift[leg], gait.stance[leg] = gait.phase[leg] % 1.0, 1.0, 1.0
        swinging |= gait.stance[leg] == 0
    return swinging


@kernel
def update_gait(gait: Record, sensed: Record, least_duty: float) -> None:
    """Advance to the middle of this tick. A leg never starts a swing late: it waits for its next cycle."""
    changed = sensed.period != gait.cycle
    for leg in range(4):
        changed |= sensed.landing_phases[leg] != gait.landings[leg]
    joining = gait.cycle > 0 and (changed or gait.changing > 0)
    gait.duty = max(sensed.duty, least_duty)
    gait.changing = joining and _land_first(gait)
    if gait.changing:
        return

    gait.cycle, gait.period = sensed.period, sensed.period / gait.pace
    tick = CONTROL_STEP / gait.period
    gait.lead += tick - CONTROL_STEP / gait.cycle
    for leg in range(4):
        gait.landings[leg] = sensed.landing_phases[leg]
        phase = (sensed.time / gait.cycle + gait.lead + tick / 2 - gait.landings[leg]) % 1.0
        if phase < gait.lift[leg] and phase < gait.duty + tick:
            gait.lift[leg] = gait.duty
        elif joining and phase < gait.duty + LATEST_START * (1 - gait.duty):
            gait.lift[leg] = phase
        gait.phase[leg] = phase
        gait.stance[leg] = 1.0 if phase < gait.lift[leg] else 0.0


@kernel
def stance_share(gait: Record, leg: int, step: int) -> tuple[float, int]:
    """The share of MPC step `step` that `leg` stands, and how often it has landed by then."""
    ticks, landings = 0, 0
    for tick in range(step * TICKS_PER_STEP, (step + 1) * TICKS_PER_STEP):
        phase = gait.phase[leg] + tick * CONTROL_STEP / gait.period
        cycle = int(phase)
        if phase - cycle < (gait.lift[leg] if cycle == 0 else gait.duty):
            ticks += 1
            landings = cycle
    if gait.lift[leg] >= 1.0:  # It does not lift in this cycle, so the next starts from the same spot.
        landings = 0 if gait.duty >= 1.0 else max(0, landings - 1)
    return ticks / TICKS_PER_STEP, landings
