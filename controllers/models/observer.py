"""`observer`: offset-free MPC, the classical method for model mismatch."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Array
from ..error_model import CHANNELS, HORIZON, ErrorModel, Sample
from ..locomotion.settings import StackSettings
from ..settings import Tunable

Gain = Annotated[float, Field(ge=0, le=1), Tunable(0.005, 1, log=True)]


class ObserverSettings(StackSettings):
    """Observer gains: the weight of the newest error in the estimate."""

    tilt_gain: Gain = 0.24
    yaw_gain: Gain = 0.62
    horizontal_gain: Gain = 0.2
    height_gain: Gain = 0.91


class Observer(ErrorModel):
    """A constant disturbance on each channel, tracked by a reduced-order Luenberger observer."""

    Settings = ObserverSettings
    settings: ObserverSettings
    channels = CHANNELS

    def reset(self) -> None:
        s = self.settings
        self.gains = np.repeat([s.tilt_gain, s.yaw_gain, s.horizontal_gain, s.height_gain], [2, 1, 2, 1])
        self.disturbance = np.zeros(6)

    def forecast(self, sample: Sample) -> Array:
        self.disturbance += self.gains * (sample.error - self.disturbance)
        return np.tile(self.disturbance, (HORIZON, 1))
