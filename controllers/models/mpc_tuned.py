"""`mpc-tuned`: the baseline without an error model, with its gains tuned in the same way as the rivals'."""

from typing import Annotated, ClassVar

from pydantic import Field

from ..locomotion.controller import Locomotion
from ..locomotion.settings import MpcSettings, StackSettings, WbcSettings
from ..settings import Tunable


class TunedMpcSettings(MpcSettings):
    """Weights are on squared errors in SI units."""

    height_weight: Annotated[float, Field(ge=0), Tunable(200, 20_000, log=True)] = 3800.0
    velocity_weight: Annotated[float, Field(ge=0), Tunable(0.3, 30, log=True)] = 0.9


class TunedWbcSettings(WbcSettings):
    """Gains are in 1/s² and 1/s, except those of the joints."""

    body_stiffness: Annotated[float, Field(ge=0), Tunable(30, 2000, log=True)] = 820.0
    body_damping: Annotated[float, Field(ge=0), Tunable(5, 80, log=True)] = 59.0
    body_weight: Annotated[float, Field(gt=0), Tunable(0.1, 10_000, log=True)] = 66.0
    """Relaxation QP weight on the trunk's linear acceleration error. The weight on force changes is 1."""
    tilt_weight: Annotated[float, Field(gt=0), Tunable(0.1, 1000, log=True)] = 20.0
    """Relaxation QP weight on the trunk's angular acceleration error."""


class TunedSettings(StackSettings):
    mpc: TunedMpcSettings = TunedMpcSettings()
    wbc: TunedWbcSettings = TunedWbcSettings()


class TunedLocomotion(Locomotion):
    """`mpc` with tuned gains. It shows how much tuning achieves without adaptation."""

    Settings: ClassVar[type[StackSettings]] = TunedSettings
