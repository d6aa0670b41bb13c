"""`armav`: the error model of Zeng et al. 2024, arXiv:2407.10124."""

from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from ...assets.robot import Robot
from ...common.arrays import Array
from ..error_model import HORIZON, MPC_STEP, ErrorModel, Sample
from ..stack_settings import StackSettings
from ..timeseries import Armav, FittedModel, OnlineArmav, OnlineSettings


class ArmavSettings(StackSettings):
    learning: OnlineSettings = OnlineSettings(
        window=130,
        mean_gain=0.14,
        persistence=0.39,
        ridge=17,
        cross_ridge=6200,
        input_ridge=4.8,
        jump_threshold=5.3,
        jump_gain=0.73,
    )
    model: Path | None = None
    """A model from `sirius-bench fit` to start from, instead of a cold start."""
    frozen: bool = False
    """Keep that model as it is, and learn nothing."""

    @model_validator(mode="after")
    def _model_fits(self) -> Self:
        self.start()
        return self

    def start(self) -> Armav | None:
        """The stored model, if it describes this controller's own error signal."""
        if self.model is None:
            if self.frozen:
                raise ValueError("`frozen` needs a `model`: make one with `sirius-bench fit`")
            return None
        fitted = FittedModel.load(self.model)
        fitted.require(self.signal, MPC_STEP, ArmavModel.channels)
        return fitted.model


class ArmavModel(ErrorModel):
    """ARMAV(n, m) with the C·u term, on roll, pitch, yaw and height, learned online."""

    Settings = ArmavSettings
    settings: ArmavSettings

    def __init__(self, robot: Robot, settings: Any = None) -> None:
        super().__init__(robot, settings)
        self._start = self.settings.start()
        self.reset()

    def reset(self) -> None:
        self.series = OnlineArmav(
            len(self.channels), 12, self.settings.learning, self._start, self.settings.frozen
        )

    def forecast(self, sample: Sample) -> Array:
        self.series.update(sample.error, sample.inputs)
        return self.series.forecast(HORIZON, sample.planned_inputs)
