"""The contact schedule. A leg's cycle starts when it lands, and it swings from phase `lift` to 1."""

from ...common.constants import CONTROL_STEP
from ...common.kernels.jit import kernel
from ..error_model import TICKS_PER_STEP
from .records import Record, record, zeros


def new_gait() -> Record:
    return record(period=0, duty=0, least_duty=0, phase=zeros(4), lift=zeros(4) + 1, stance=zeros(4) + 1)


@kernel
def update_gait(gait: Record, sensed: Record) -> None:
    """Advance to the middle of this tick. A leg never starts a swing late: it waits for its next cycle."""
    gait.period = sensed.period
    gait.duty = max(sensed.duty, gait.least_duty)
    tick = CONTROL_STEP / gait.period
    for leg in range(4):
        phase = (sensed.time / gait.period + tick / 2 - sensed.landing_phases[leg]) % 1.0
        if phase < gait.lift[leg] and phase < gait.duty + tick:
            gait.lift[leg] = gait.duty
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
