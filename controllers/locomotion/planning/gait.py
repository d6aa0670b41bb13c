"""The contact schedule. A leg's cycle starts at touchdown, and the leg swings from phase `liftoff` to 1."""

from ....common.arrays import Array
from ....common.constants import CONTROL_STEP
from ....common.kernels.jit import kernel
from ...error_model import TICKS_PER_STEP
from ..layout import Record, zeros
from ..observation import Sensed

LATEST_START = 0.3
"""The fraction of its swing that a leg may skip to join a new gait. If later, it waits for the next swing."""
LATE_TICKS = 30
"""The MPC expects a late foot to land after this many ticks."""


class Gait(Record):
    """The gait that is being executed. Phases are in cycles, from 0 to 1."""

    commanded_period: float = 0.0
    landing_phases: Array = zeros(4)  # as commanded
    frequency_ratio: float = 1.0  # step frequency over the commanded one. Only reflexes change it
    phase_offset: float = 0.0  # cycles by which the gait is ahead of the commanded phase
    period: float = 0.0
    duty: float = 0.0
    changing: bool = False  # a new gait is waiting for the swing feet to land
    phase: Array = zeros(4)
    liftoff: Array = zeros(4) + 1  # the phase at which each leg lifts in this cycle
    stance: Array = zeros(4) + 1  # 1 in stance, 0 in swing
    late: Array = zeros(4)  # 1 for a foot that is due on the ground and has not found it. Its `stance` is 0


@kernel
def _finish_swings(gait: Gait) -> bool:
    """Continue the current swings and start no new one. Return True while a foot is in the air."""
    swinging = False
    for leg in range(4):
        gait.phase[leg] += CONTROL_STEP / gait.period
        if gait.stance[leg] > 0 or gait.late[leg] or gait.phase[leg] >= 1:
            gait.phase[leg], gait.liftoff[leg], gait.stance[leg] = gait.phase[leg] % 1.0, 1.0, 1.0
        swinging |= gait.stance[leg] == 0
    return swinging


@kernel
def update_gait(gait: Gait, sensed: Sensed, min_duty: float) -> None:
    """Advance the phases to the middle of this tick. A leg that misses its liftoff waits for a cycle."""
    changed = sensed.period != gait.commanded_period
    for leg in range(4):
        changed |= sensed.landing_phases[leg] != gait.landing_phases[leg]
    joining = gait.commanded_period > 0 and (changed or gait.changing)
    gait.duty = max(sensed.duty, min_duty)
    gait.changing = joining and _finish_swings(gait)
    if gait.changing:
        return

    gait.commanded_period, gait.period = sensed.period, sensed.period / gait.frequency_ratio
    tick = CONTROL_STEP / gait.period
    gait.phase_offset += tick - CONTROL_STEP / sensed.period
    for leg in range(4):
        gait.landing_phases[leg] = sensed.landing_phases[leg]
        phase = (sensed.time / sensed.period + gait.phase_offset + tick / 2 - gait.landing_phases[leg]) % 1.0
        if phase < gait.liftoff[leg] and phase < gait.duty + tick:
            gait.liftoff[leg] = gait.duty
        elif joining and phase < gait.duty + LATEST_START * (1 - gait.duty):
            gait.liftoff[leg] = phase
        gait.phase[leg] = phase
        gait.stance[leg] = 1.0 if phase < gait.liftoff[leg] else 0.0


@kernel
def swing_timing(gait: Gait, leg: int) -> tuple[float, float]:
    """Return a swing leg's progress, from 0 to 1, and the duration of its swing in s."""
    span = 1 - gait.liftoff[leg]
    return (gait.phase[leg] - gait.liftoff[leg]) / span, span * gait.period


@kernel
def predict_contact(gait: Gait, leg: int, step: int) -> tuple[float, int]:
    """Return the fraction of MPC step `step` in which `leg` is in stance, and its touchdowns until then."""
    ticks, landings = 0, 0
    for tick in range(step * TICKS_PER_STEP, (step + 1) * TICKS_PER_STEP):
        phase = gait.phase[leg] + tick * CONTROL_STEP / gait.period
        cycle = int(phase)
        if gait.late[leg] and tick < LATE_TICKS:
            continue
        if phase - cycle < (gait.liftoff[leg] if cycle == 0 else gait.duty):
            ticks += 1
            landings = cycle
    if gait.liftoff[leg] >= 1.0:  # The leg does not lift in this cycle, so the next starts at the same spot.
        landings = 0 if gait.duty >= 1.0 else max(0, landings - 1)
    return ticks / TICKS_PER_STEP, landings
