"""Interface between error models and the MPC.

6-vectors are in the order of `CHANNELS` and in the ground frame: origin at the trunk's CoM, z along the
estimated ground normal, x along the heading. Units are SI.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..assets.robot import Robot
from ..common.arrays import Array
from ..common.constants import CONTROL_STEP
from .locomotion.settings import Signal, StackSettings

HORIZON = 12
"""The number of MPC steps that are planned and forecast: N in equation (5)."""
TICKS_PER_STEP = 15
MPC_STEP = TICKS_PER_STEP * CONTROL_STEP
CHANNELS = ("roll", "pitch", "yaw", "forward", "lateral", "height")


class Sample(NamedTuple):
    """The input of an error model at the end of each MPC step. The model may keep the arrays."""

    time: float
    error: Array  # (channels,), the newest e_t
    inputs: Array  # (12,), the step's planned ground reaction forces over the robot's weight: the paper's u_t
    planned_inputs: Array  # (HORIZON, 12), the same for the coming steps, from the last plan
    period: float  # gait period
    duty: float  # commanded duty factor
    height: float  # reference height
    force_cap: float  # the normal force that a leg's joints can hold, mean over the last plan
    slip: float  # the highest speed of a stance foot along the ground, m/s
    deviation: Array  # (12,), measured minus reference: the six channels, then their rates
    wrench: Array  # (6,), planned torque and force from the feet, mean over the step
    acceleration: Array  # (6,), measured minus gravity, mean over the step
    gravity: Array  # (6,), as an acceleration
    inertia: Array  # (6, 6), of the nominal rigid body: without error, inertia @ acceleration = wrench
    phases: Array = np.zeros(4)  # each leg's gait phase, from 0 at touchdown to 1
    velocity: Array = np.zeros(6)  # measured: the rates of the six channels
    exerted: Array = np.zeros(6)  # as `wrench`, but of the forces that the WBC converted to torques
    planned_wrenches: Array = np.zeros((HORIZON, 6))  # as `wrench` for the coming steps, from the last plan
    upset: bool = False  # a push or a stumble was filtered out of this sample: see `balance.forget`


@dataclass
class Adjustments:
    """Changes that an error model may make to the locomotion stack, in addition to its forecast."""

    load: Array = field(default_factory=lambda: np.zeros((6, 6)))
    """Spatial inertia added to the trunk in the MPC and the WBC, weight included. Trunk frame."""
    foot_shift: Array = field(default_factory=lambda: np.zeros(2))
    """Forward and lateral shift of all footholds, in metres."""
    duty: float = 0.0
    """Minimum duty factor. If it overrides the commanded one, the results note this."""
    grip: float = 1.0
    """Factor on the setting `mpc.friction`, in the MPC and the WBC."""


class ErrorModel(ABC):
    """Takes the newest error of the MPC's model and forecasts the next `HORIZON`."""

    Settings: ClassVar[type[StackSettings]] = StackSettings
    channels: tuple[str, ...] = ("roll", "pitch", "yaw", "height")
    signals: ClassVar[tuple[Signal, ...]] = ("rates", "literal", "tracking")
    """The error signals that this model can work on."""

    order: tuple[int, int] | None = None
    """The order (n, m) of the latest forecast, if the model has an order. It is stored as `log_order`."""

    def __init__(self, robot: Robot, settings: Any = None) -> None:
        self.robot = robot
        self.settings: Any = self.Settings() if settings is None else settings
        self.adjustments = Adjustments()

    def reset(self) -> None:  # noqa: B027 - a model without memory needs none
        """Clear all internal state. Called before each episode."""

    @abstractmethod
    def forecast(self, sample: Sample) -> Array:
        """Return ê of equation (4): the error at the end of each future step, shape (HORIZON, channels)."""
