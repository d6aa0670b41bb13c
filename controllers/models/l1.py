"""`l1`: L1 adaptive force control, after Sombolestan and Nguyen, arXiv:2307.04030."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Array
from ...common.constants import GRAVITY
from ..error_model import CHANNELS, HORIZON, MPC_STEP, ErrorModel, Sample
from ..locomotion.settings import Scale, StackSettings
from ..settings import Tunable

Bandwidth = Annotated[float, Field(gt=0), Tunable(0.3, 100, log=True)]


class L1Settings(StackSettings):
    predictor_gain: Annotated[float, Field(gt=0, le=1), Tunable(0.2, 1)] = 1.0
    """Fraction of the state predictor's error that is corrected in each step."""
    adaptation: Annotated[float, Field(gt=0, le=1), Tunable(0.05, 1, log=True)] = 1.0
    """Adaptation gain Γ for β, the constant part of the uncertainty."""
    state_adaptation: Annotated[float, Field(ge=0), Tunable(0.01, 10, log=True)] = 0.19
    """Γ for α, the part that grows with the tracking error, as a ratio to `adaptation`."""
    angular_bandwidth: Bandwidth = 11.0
    """Bandwidth of the low-pass filter C(s), rad/s. The next two are for the other channels."""
    horizontal_bandwidth: Bandwidth = 19.0
    height_bandwidth: Bandwidth = 100.0


class L1Adaptive(ErrorModel):
    """A state predictor, fast adaptation of θ = α‖e‖ + β with projection, and a low-pass filter on θ."""

    Settings = L1Settings
    settings: L1Settings
    channels = CHANNELS
    signals = ("rates",)

    def reset(self) -> None:
        s, size = self.settings, Scale.of(self.robot)
        bandwidths = np.repeat([s.angular_bandwidth, s.horizontal_bandwidth, s.height_bandwidth], [3, 2, 1])
        self.smoothing = 1 - np.exp(-bandwidths * MPC_STEP)
        self.bound = 3 * GRAVITY * MPC_STEP * np.repeat([10 / size.length, 1], 3)
        self.alpha, self.beta, self.mismatch, self.first_stage, self.filtered = np.zeros((5, 6))
        self.norm = 0.0

    def forecast(self, sample: Sample) -> Array:
        s = self.settings
        # The predictor is driven by the same forces as the robot, and by θ in place of the true error.
        self.mismatch = (1 - s.predictor_gain) * self.mismatch + self._uncertainty() - sample.error
        step = s.adaptation * self.mismatch / (1 + s.state_adaptation * self.norm**2)
        self.beta = np.clip(self.beta - step, -self.bound, self.bound)
        self.alpha = np.clip(self.alpha - s.state_adaptation * self.norm * step, -self.bound, self.bound)
        self.norm = float(np.linalg.norm(sample.deviation))

        # C(s) is of second order, critically damped.
        self.first_stage += self.smoothing * (self._uncertainty() - self.first_stage)
        self.filtered += self.smoothing * (self.first_stage - self.filtered)
        return np.tile(self.filtered, (HORIZON, 1))

    def _uncertainty(self) -> Array:
        return self.alpha * self.norm + self.beta
