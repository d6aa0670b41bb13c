"""`armav`: the ARMAV (autoregressive moving average vector) error model of Zeng et al. 2024.

The paper is arXiv:2407.10124. This file connects `timeseries.OnlineArmav` to the MPC, and sets its defaults.
`controllers/timeseries/__init__.py` lists where each equation is.
"""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...assets.robot import Robot
from ...common.arrays import Array
from ..error_model import HORIZON, MPC_STEP, ErrorModel, Sample
from ..locomotion.settings import StackSettings
from ..settings import Tunable
from ..timeseries import Armav, FittedModel, OnlineArmav, OnlineSettings


def _default(name: str, value: Any) -> Any:
    """A field of `OnlineSettings` with another default, and without its range for tuning."""
    field = OnlineSettings.model_fields[name]
    bounds = {key: getattr(m, key) for m in field.metadata for key in ("gt", "ge", "le") if hasattr(m, key)}
    return Field(value, description=field.description, **bounds)


class Learning(OnlineSettings):
    """The paper's method, with the changes that a stable closed loop needs. See docs/method.md.

    The default `estimator="residuals"` skips equations (13) and (14). `inverse` and `refined` run them.
    """

    search: Literal["extended", "paper", "none"] = _default("search", "paper")
    max_order: int = _default("max_order", 14)
    max_ma_order: int = _default("max_ma_order", 13)

    estimator: Literal["inverse", "refined", "residuals"] = _default("estimator", "residuals")
    window: Annotated[int, Tunable(80, 160, log=True)] = _default("window", 130)
    mean_gain: Annotated[float, Tunable(0.05, 0.4, log=True)] = _default("mean_gain", 0.14)
    ridge: Annotated[float, Tunable(8, 50, log=True)] = _default("ridge", 15.0)
    cross_ridge: Annotated[float, Tunable(30, 3000, log=True)] = _default("cross_ridge", 300.0)
    input_ridge: Annotated[float, Tunable(0.5, 10, log=True)] = _default("input_ridge", 1.5)

    persistence: float | None = _default("persistence", None)
    jump_threshold: float | None = _default("jump_threshold", None)
    jump_gain: float = _default("jump_gain", 0.73)
    peak_margin: float | None = _default("peak_margin", None)
    keep_better: bool = _default("keep_better", False)


class ArmavSettings(StackSettings):
    learning: Learning = Learning()
    model: Path | None = None
    """A model from `sirius-bench fit` to start from, instead of a cold start."""
    frozen: bool = False
    """Keep that model fixed, without online fitting."""

    @field_validator("learning", mode="before")
    @classmethod
    def _keep_online_defaults(cls, given: Any) -> Any:
        """Accept an `OnlineSettings`, with its own defaults instead of those of `Learning`."""
        return given.model_dump() if type(given) is OnlineSettings else given

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        self.start()
        return self

    def start(self) -> Armav | None:
        """Load the stored model, if any, and check that it describes this controller's error signal."""
        if self.model is None:
            if self.frozen:
                raise ValueError("`frozen` needs a `model`: make one with `sirius-bench fit`")
            return None
        fitted = FittedModel.load(self.model)
        fitted.require(self.signal, MPC_STEP, ArmavModel.channels)
        return fitted.model


class ArmavModel(ErrorModel):
    """ARMAV(n, m) with the C·u term, equation (3), on roll, pitch, yaw and height, fitted online.

    The inputs u are the 12 components of the planned ground reaction forces, divided by the robot's weight.
    """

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
        self.order = self.series.order

    def forecast(self, sample: Sample) -> Array:
        """Add the newest error, and forecast it over the MPC's horizon: (HORIZON, channels)."""
        self.series.update(sample.error, sample.inputs)
        self.order = self.series.order
        return self.series.forecast(HORIZON, sample.planned_inputs)
