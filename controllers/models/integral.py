"""`integral`: integral action on the tracking error, the simplest adaptive baseline."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Array
from ...common.constants import GRAVITY
from ..error_model import CHANNELS, HORIZON, MPC_STEP, ErrorModel, Sample
from ..locomotion.settings import Scale, StackSettings
from ..settings import Tunable

Gain = Annotated[float, Field(ge=0), Tunable(0.03, 10, log=True)]


class IntegralSettings(StackSettings):
    """Gains are in 1/s: the rate error that each step adds to the forecast, per unit of tracking error."""

    height_gain: Gain = 1.5
    tilt_gain: Gain = 0.3
    yaw_gain: Gain = 0.35


class Integral(ErrorModel):
    """Integrates the tracking error into a constant force and torque. It needs no model."""

    Settings = IntegralSettings
    settings: IntegralSettings
    signals = ("rates",)

    def reset(self) -> None:
        s, size = self.settings, Scale.of(self.robot)
        self.rows = [CHANNELS.index(channel) for channel in self.channels]
        self.gains = np.array([s.tilt_gain, s.tilt_gain, s.yaw_gain, s.height_gain]) / size.time**2
        self.windup = 3 * GRAVITY * MPC_STEP * np.repeat([10 / size.length, 1], [3, 1])
        self.total = np.zeros(4)

    def forecast(self, sample: Sample) -> Array:
        self.total = np.clip(self.total + self.gains * sample.deviation[self.rows], -self.windup, self.windup)
        return np.tile(self.total, (HORIZON, 1))
