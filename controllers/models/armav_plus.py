"""`armav-plus`: ARMAV on the whole external wrench, with the model, footholds and gait adapted to it."""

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
from .external_wrench import (
    SwayGuard,
    load_inertia,
    measure_wrench,
    required_duty,
    wrenches_to_errors,
    zmp_shift,
)

OVERLOAD, UNLOADED = 1.8, 1.6
"""Weight over one leg's force limit above which the duty factor is raised, and below which it is reset."""
GRIP_LOSS, GRIP_RECOVERY = 0.8, 0.001
"""Per step, the friction scale is multiplied by the first while a foot slips, or else gains the second."""
FRICTION_MARGIN, MAX_FRICTION = 0.13, 0.6
"""The assumed friction covers the slope and the external force plus this margin, up to this maximum."""


class PlusSettings(StackSettings):
    mpc: MpcSettings = MpcSettings(joint_limits=True, velocity_weight=3.5)
    delay: DelaySettings = DelaySettings(compensate=True)
    balance: BalanceSettings = BalanceSettings(recover=True)
    footing: FootingSettings = FootingSettings(feel=True)
    learning: OnlineSettings = OnlineSettings(
        window=110,
        mean_gain=0.29,
        persistence=0.45,
        ridge=10,
        noise_floor=0.4,
        cross_ridge=12000,
        jump_threshold=4.1,
        jump_gain=0.86,
    )
    horizontal: bool = True
    """Forecast the forward and lateral forces too."""
    rocking: float | None = Field(default=0.08, gt=0)
    """RMS trunk oscillation, in m/s, above which only slow horizontal forces are forecast. Null: no limit."""
    identify_mass: bool = True
    """Add the low-pass filtered vertical force to the model, as a mass."""
    slow_gain: Annotated[float, Field(gt=0, le=1), Tunable(0.02, 0.3, log=True)] = 0.024
    """Gain of that low-pass filter, per MPC step."""
    foot_gain: Annotated[float, Field(ge=0, le=1), Tunable(0.02, 0.1, log=True)] = 0.059
    """Filter gain of the foothold shift, which follows the forecast wrench. Zero disables the shift. Well
    above 0.1, the footholds follow a moving load and excite it."""
    raise_duty: bool = True
    """Raise the duty factor when the weight is close to the force limit of two legs."""
    leg_usage: float = Field(default=0.85, gt=0, le=1)
    """Mean fraction of a leg's force limit that the raised duty factor aims for."""
    shortest_swing: float = Field(default=0.06, gt=0)
    """Minimum swing duration at a raised duty factor, s."""
    slip_speed: float | None = Field(default=0.25, gt=0)
    """Stance foot speed, in m/s, above which the assumed friction is reduced. Null disables this."""


class ArmavPlus(ErrorModel):
    """Models the external wrench, which unlike the residual does not jump when the model's mass changes."""

    Settings = PlusSettings
    settings: PlusSettings
    channels = CHANNELS
    signals = ("rates",)

    def reset(self) -> None:
        self.series = OnlineArmav(6, 0, self.settings.learning)
        self.size = Scale.of(self.robot)
        self.mass = 0.0
        self.sway = SwayGuard((self.settings.rocking or math.inf) * self.size.time)

    def forecast(self, sample: Sample) -> Array:
        s, load, length = self.settings, self.adjustments.load, self.robot.leg_length
        inertia, gravity = sample.inertia, sample.gravity
        self.series.update(measure_wrench(inertia, load, sample.acceleration, gravity, sample.wrench))
        wrenches, self.order = self.series.forecast(HORIZON), self.series.order
        if not s.horizontal:
            wrenches[:, 3:5] = 0
        elif s.rocking:
            self.sway.attenuate(wrenches[:, 3:5], sample)
        mean, own = np.add.reduce(wrenches) / HORIZON, inertia @ gravity

        self.mass += s.slow_gain * (max(-mean[5] / GRAVITY, -inertia[5, 5] / 2) - self.mass)
        if s.identify_mass:
            load_inertia(self.mass, length, load)
        shift = self.adjustments.foot_shift
        shift += s.foot_gain * (zmp_shift(own, mean, sample.height, length) - shift)
        if s.raise_duty:
            self._adapt_duty(self.mass * GRAVITY - own[5], sample)
        if s.slip_speed:
            self._adapt_friction(sample.slip > s.slip_speed * self.size.time, own + mean)
        return wrenches_to_errors(wrenches, inertia, load, gravity)

    def _adapt_duty(self, weight: float, sample: Sample) -> None:
        """Raise the duty factor and keep it while loaded. Frequent gait changes degrade the forecast."""
        legs = weight / sample.force_cap
        if legs > OVERLOAD:
            duty = required_duty(
                legs / self.settings.leg_usage, sample.period, self.settings.shortest_swing * self.size.time
            )
            self.adjustments.duty = max(self.adjustments.duty, duty)
        elif legs < UNLOADED:
            self.adjustments.duty = 0.0

    def _adapt_friction(self, sliding: bool, wrench: Array) -> None:
        """Reduce the assumed friction while a foot slips. The forecast would otherwise demand ever more."""
        grip = self.adjustments.grip * GRIP_LOSS if sliding else self.adjustments.grip + GRIP_RECOVERY
        needed = FRICTION_MARGIN + math.hypot(wrench[3], wrench[4]) / max(-wrench[5], 1e-9)
        self.adjustments.grip = max(min(grip, 1.0), min(needed, MAX_FRICTION) / self.settings.mpc.friction)
