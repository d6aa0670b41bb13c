"""`repetitive`: repetitive control, as a running mean plus a table of the error by gait phase."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...assets.robot import Robot
from ...common.arrays import Array, IntArray
from ..error_model import CHANNELS, HORIZON, MPC_STEP, ErrorModel, Sample
from ..locomotion.settings import StackSettings
from ..settings import Tunable

Gain = Annotated[float, Field(ge=0, le=1), Tunable(0.02, 1, log=True)]

MAX_ROWS = 200
SAME_GAIT = 0.06
"""A larger change of the duty factor or of a leg's phase offset, in cycles, counts as a new gait."""


class RepetitiveSettings(StackSettings):
    mean_gain: Gain = 0.45
    """Fraction of the prediction error that is added to the mean."""
    table_gain: Gain = 0.29
    """Fraction of the prediction error that is added to the table, at the current phase."""
    horizontal: bool = False
    """Forecast the forward and lateral forces too, which `armav` does not."""


def neighbours(phases: Array, rows: int) -> tuple[IntArray, IntArray, Array]:
    """Return the rows of a cyclic table before and after each phase, and the weight of the latter."""
    before, weight = np.divmod(phases * rows, 1)
    return before.astype(int) % rows, (before.astype(int) + 1) % rows, weight[:, None]


def look_up(table: Array, phases: Array) -> Array:
    """Interpolate a cyclic table linearly at `phases`, in cycles."""
    before, after, weight = neighbours(phases, len(table))
    return (1 - weight) * table[before] + weight * table[after]


class Repetitive(ErrorModel):
    """Forecasts the error seen at the same phase of earlier cycles. The table has one row per MPC step."""

    Settings = RepetitiveSettings
    settings: RepetitiveSettings

    def __init__(self, robot: Robot, settings: Any = None) -> None:
        super().__init__(robot, settings)
        if self.settings.horizontal:
            self.channels = CHANNELS

    def reset(self) -> None:
        self.mean, self.table = np.zeros(len(self.channels)), np.zeros((1, len(self.channels)))
        self.duty, self.offsets = 0.0, np.zeros(4)  # of the gait that the table describes

    def forecast(self, sample: Sample) -> Array:
        self._follow_gait(sample.period, sample.duty, sample.phases - sample.phases[0])
        phases = sample.phases[0] + np.arange(HORIZON + 1) * MPC_STEP / sample.period
        self._learn(sample.error, phases[:1])
        return self.mean + look_up(self.table, phases[1:])

    def _learn(self, error: Array, phase: Array) -> None:
        innovation = error - self.mean - look_up(self.table, phase)
        before, after, weight = neighbours(phase, len(self.table))
        self.mean += self.settings.mean_gain * innovation[0]
        self.table[before] += self.settings.table_gain * (1 - weight) * innovation
        self.table[after] += self.settings.table_gain * weight * innovation
        self.table -= self.table.mean(axis=0)

    def _follow_gait(self, period: float, duty: float, offsets: Array) -> None:
        """Resample the table for a new period, and clear it for a new footfall pattern. Keep the mean."""
        rows = min(max(round(period / MPC_STEP), 1), MAX_ROWS)
        if rows != len(self.table):
            self.table = look_up(self.table, np.arange(rows) / rows)
        if max(abs(duty - self.duty), np.abs((offsets - self.offsets + 0.5) % 1 - 0.5).max()) > SAME_GAIT:
            self.table[:] = 0
            self.duty, self.offsets = duty, offsets
