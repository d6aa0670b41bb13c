"""`armav-plus`: ARMAV on the whole external wrench, with model, footholds and gait fitted to it."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Array
from ...common.constants import GRAVITY
from ..error_model import CHANNELS, HORIZON, ErrorModel, Sample
from ..locomotion.settings import (
    BalanceSettings,
    DelaySettings,
    FootingSettings,
    MpcSettings,
    Scale,
    StackSettings,
)
from ..settings import Tunable
from ..timeseries import OnlineArmav, OnlineSettings
from . import carrying

OVERLOAD, RELIEF = 1.8, 1.6
"""The weight, in legs' worth of force, above which the duty factor rises and below which it returns."""
GRIP_LOSS, GRIP_RECOVERY = 0.8, 0.001
"""Per step: the factor on the grip while a foot slides, and what is added to it while none does."""
SPARE_FRICTION, MOST_FRICTION = 0.13, 0.6
"""Always counted on, beyond what the slope and the external force take; and never more than."""


class PlusSettings(StackSettings):
    mpc: MpcSettings = MpcSettings(joint_limits=True, velocity_weight=3.5)
    delay: DelaySettings = DelaySettings(compensate=True)
    balance: BalanceSettings = BalanceSettings(recover=True)
    footing: FootingSettings = FootingSettings(feel=True)
    learning: OnlineSettings = OnlineSettings(
        window=110,
        mean_gain=0.29,
        persistence=0.45,
        ridge=4.5,
        cross_ridge=12000,
        jump_threshold=4.1,
        jump_gain=0.86,
    )
    horizontal: bool = True
    """Forecast the forward and lateral forces too."""
    rocking: float | None = Field(default=0.08, gt=0)
    """Once the trunk rocks by this RMS speed, in m/s, only their slow part is. Null never holds back."""
    identify_mass: bool = True
    """Put the slow part of the vertical force into the model, as a mass."""
    slow_gain: Annotated[float, Field(gt=0, le=1), Tunable(0.02, 0.3, log=True)] = 0.024
    """The share of the newest forecast that this slow part takes."""
    foot_gain: Annotated[float, Field(ge=0, le=1), Tunable(0.02, 0.1, log=True)] = 0.059
    """The same for the footholds, which move under the forecast wrench. Zero keeps them in place, and
    much above 0.1 they chase a moving load and rock it."""
    raise_duty: bool = True
    """Keep the feet down for longer once two legs barely hold the weight."""
    leg_usage: float = Field(default=0.85, gt=0, le=1)
    """The share of its force cap that a leg is then to use on average."""
    shortest_swing: float = Field(default=0.06, gt=0)
    """Seconds."""
    slip_speed: float | None = Field(default=0.25, gt=0)
    """A stance foot faster than this, in m/s, lowers the friction that is counted on. Null never does."""


class ArmavPlus(ErrorModel):
    """The series is the external wrench, which does not jump when the model's mass is changed."""

    Settings = PlusSettings
    settings: PlusSettings
    channels = CHANNELS
    signals = ("rates",)

    def reset(self) -> None:
        self.series = OnlineArmav(6, 0, self.settings.learning)
        self.size = Scale.of(self.robot)
        self.mass = 0.0
        self.sway = carrying.SwayGuard((self.settings.rocking or math.inf) * self.size.time)

    def forecast(self, sample: Sample) -> Array:
        s, load, length = self.settings, self.adjustments.load, self.robot.leg_length
        inertia, gravity = sample.inertia, sample.gravity
        self.series.update(
            carrying.external_wrench(inertia, load, sample.acceleration, gravity, sample.wrench)
        )
        wrenches, self.order = self.series.forecast(HORIZON), self.series.order
        if not s.horizontal:
            wrenches[:, 3:5] = 0
        elif s.rocking:
            self.sway.restrain(wrenches[:, 3:5], sample)
        mean, own = np.add.reduce(wrenches) / HORIZON, inertia @ gravity

        self.mass += s.slow_gain * (max(-mean[5] / GRAVITY, -inertia[5, 5] / 2) - self.mass)
        if s.identify_mass:
            carrying.guess_load(self.mass, length, load)
        shift = self.adjustments.foot_shift
        shift += s.foot_gain * (carrying.balance_shift(own, mean, sample.height, length) - shift)
        if s.raise_duty:
            self._fit_duty(self.mass * GRAVITY - own[5], sample)
        if s.slip_speed:
            self._fit_grip(sample.slip > s.slip_speed * self.size.time, own + mean)
        return carrying.as_errors(wrenches, inertia, load, gravity)

    def _fit_duty(self, weight: float, sample: Sample) -> None:
        """It only rises while the load stays: a gait that changes often cannot be forecast."""
        legs = weight / sample.force_cap
        if legs > OVERLOAD:
            duty = carrying.duty_for(
                legs / self.settings.leg_usage, sample.period, self.settings.shortest_swing * self.size.time
            )
            self.adjustments.duty = max(self.adjustments.duty, duty)
        elif legs < RELIEF:
            self.adjustments.duty = 0.0

    def _fit_grip(self, sliding: bool, wrench: Array) -> None:
        """Pushing harder on a sliding foot gains nothing, and the forecast would ask for ever more."""
        grip = self.adjustments.grip * GRIP_LOSS if sliding else self.adjustments.grip + GRIP_RECOVERY
        needed = SPARE_FRICTION + math.hypot(wrench[3], wrench[4]) / max(-wrench[5], 1e-9)
        self.adjustments.grip = max(min(grip, 1.0), min(needed, MOST_FRICTION) / self.settings.mpc.friction)
