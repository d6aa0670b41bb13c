"""`rff`: online learning of the residual dynamics, after Zhou and Tzoumas, arXiv:2510.15626.

`docs/controllers.md` lists where it differs from their published code.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Array
from ...common.constants import GRAVITY
from ..error_model import CHANNELS, ErrorModel, Sample
from ..locomotion.settings import Scale, StackSettings
from ..settings import Tunable

Rate = Annotated[float, Field(ge=0, le=1), Tunable(0.005, 1, log=True)]
Spread = Annotated[float, Field(ge=0), Tunable(0.01, 5, log=True)]


class RffSettings(StackSettings):
    features: int = Field(default=50, ge=1, le=10_000)
    angular_rate: Rate = 0.78
    """Learning rate: about the fraction of an error that one step removes. So are the next two."""
    horizontal_rate: Rate = 0.21
    height_rate: Rate = 0.74
    state_spread: Spread = 3.2
    """Standard deviation of the frequencies on attitude and velocity: the inverse of the kernel width."""
    input_spread: Spread = 0.11
    """Standard deviation of the frequencies on the contact wrench, in units of the robot's weight."""
    seed: int = Field(default=0, ge=0)


class RandomFeatures(ErrorModel):
    """Models the error as a sum of random Fourier features of attitude, velocity and contact wrench."""

    Settings = RffSettings
    settings: RffSettings
    channels = CHANNELS

    def reset(self) -> None:
        s, size, rng = self.settings, Scale.of(self.robot), np.random.default_rng(self.settings.seed)
        state_units = np.repeat([1, 1 / size.time, size.length / size.time], 3)
        wrench_units = self.robot.mass * GRAVITY * np.repeat([size.length, 1], 3)
        self.on_state = rng.normal(0, s.state_spread, (9, s.features)) / state_units[:, None]
        self.on_wrench = rng.normal(0, s.input_spread, (6, s.features)) / wrench_units[:, None]
        self.offsets = rng.uniform(0, 2 * np.pi, s.features)
        self.rates = np.repeat([s.angular_rate, s.horizontal_rate, s.height_rate], [3, 2, 1])
        self.weights = np.zeros((s.features, 6))
        self.state = np.zeros(9)  # at the start of the step in progress

    def forecast(self, sample: Sample) -> Array:
        # One gradient step on the squared prediction error. The features' squared norm is about 1/2.
        features = self._features(sample.wrench)
        self.weights += 2 * np.outer(features, self.rates * (sample.error - features @ self.weights))
        self.state = np.concatenate([sample.deviation[:3], sample.velocity])
        return self._features(sample.planned_wrenches) @ self.weights

    def _features(self, wrenches: Array) -> Array:
        angles = self.state @ self.on_state + wrenches @ self.on_wrench + self.offsets
        return np.cos(angles) / np.sqrt(len(self.offsets))
