"""`rff`: online learning of the residual dynamics, after Zhou and Tzoumas, arXiv:2510.15626."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Array
from ..error_model import CHANNELS, ErrorModel, Sample
from ..settings import Tunable
from ..stack_settings import StackSettings

Rate = Annotated[float, Field(ge=0, le=1), Tunable(0.005, 1, log=True)]
Spread = Annotated[float, Field(ge=0), Tunable(0.01, 5, log=True)]


class RffSettings(StackSettings):
    features: int = Field(default=64, ge=1, le=10_000)
    angular_rate: Rate = 0.75
    """The step of the gradient descent: the share of an error that it removes. Likewise the next two."""
    horizontal_rate: Rate = 0.25
    height_rate: Rate = 0.4
    state_spread: Spread = 2.8
    """Of the random frequencies on the state: one over the Gaussian kernel's width."""
    input_spread: Spread = 0.018
    """The same on the foot forces."""
    seed: int = Field(default=0, ge=0)


class RandomFeatures(ErrorModel):
    """The error as a sum of random Fourier features of state and input, fitted by online least squares."""

    Settings = RffSettings
    settings: RffSettings
    channels = CHANNELS

    def reset(self) -> None:
        s, rng = self.settings, np.random.default_rng(self.settings.seed)
        self.on_state = rng.normal(0, s.state_spread, (12, s.features))
        self.on_inputs = rng.normal(0, s.input_spread, (12, s.features))
        self.phases = rng.uniform(0, 2 * np.pi, s.features)
        self.rates = np.repeat([s.angular_rate, s.horizontal_rate, s.height_rate], [3, 2, 1])
        self.weights = np.zeros((s.features, 6))
        self.state = np.zeros(12)  # at the start of the step in progress

    def forecast(self, sample: Sample) -> Array:
        features = self._features(sample.inputs)
        miss = sample.error - features @ self.weights
        self.weights += np.outer(features / (features @ features + 1e-9), self.rates * miss)
        self.state = sample.deviation
        return self._features(sample.planned_inputs) @ self.weights

    def _features(self, inputs: Array) -> Array:
        return np.cos(self.state @ self.on_state + inputs @ self.on_inputs + self.phases)
