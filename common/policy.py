"""What a learned policy sees, and what its actions mean.

The training wrappers and the `policy` controller both use this, so that they cannot drift apart.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

from .arrays import Array
from .constants import CONTROL_STEP, GRAVITY

FEATURES = 54
FEATURE_BOUND = 10.0

Features = NDArray[np.float32]


class Robot(Protocol):
    """What is needed of `assets.Robot`, which lies above this package."""

    @property
    def torque_limits(self) -> Array: ...
    @property
    def joint_ranges(self) -> Array: ...
    @property
    def stance_angles(self) -> Array: ...
    @property
    def stance_height(self) -> float: ...
    @property
    def leg_length(self) -> float: ...


class ServoSettings(BaseModel):
    """How actions become torques."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    rate: Annotated[float, Field(ge=1, le=1 / CONTROL_STEP)] = 50.0
    """Actions per second. It must divide the control rate."""
    action_scale: Annotated[float, Field(gt=0)] = 0.5
    """How far an action of 1 moves a joint's target from its stance angle, rad."""
    saturation_angle: Annotated[float, Field(gt=0)] = 0.3
    """The error at which a servo asks for its joint's torque limit, rad. This sets the stiffness."""
    damping_time: Annotated[float, Field(ge=0)] = 0.02
    """Damping over stiffness, s."""

    @property
    def ticks(self) -> int:
        """Control ticks per action."""
        return round(1 / (self.rate * CONTROL_STEP))

    @model_validator(mode="after")
    def _rate_divides(self) -> Self:
        if not math.isclose(self.ticks * self.rate * CONTROL_STEP, 1):
            raise ValueError(f"a rate of {self.rate:g} Hz does not divide 500 Hz. Try 25, 50 or 100")
        return self


class Servos:
    """PD control of the 12 joints toward the latest action."""

    def __init__(self, robot: Robot, settings: ServoSettings) -> None:
        self._robot, self._settings = robot, settings
        self._stiffness = robot.torque_limits / settings.saturation_angle
        self._targets = robot.stance_angles

    def aim(self, action: ArrayLike) -> None:
        """Take 12 numbers, which are clipped to [-1, 1]."""
        values = np.asarray(action, dtype=float).squeeze()
        if values.shape != (12,) or not np.isfinite(values).all():
            raise ValueError(f"a policy's action must be 12 finite numbers, not {values!r:.200}")
        offsets = self._settings.action_scale * values.clip(-1, 1)
        self._targets = (self._robot.stance_angles + offsets).clip(*self._robot.joint_ranges.T)

    def torques(self, observation: Mapping[str, Any]) -> Array:
        """For one control tick, N·m. The plant limits them."""
        speeds = np.asarray(observation["joint_velocities"])
        ahead = observation["joint_positions"] + self._settings.damping_time * speeds
        return self._stiffness * (self._targets - ahead)


class FeatureMap:
    """One episode's observations as flat vectors, scaled to order 1 by the robot's size.

    Nothing in them depends on where the robot is, or on its initial heading.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._rate = math.sqrt(GRAVITY / robot.leg_length)  # of the leg as a pendulum, rad/s
        self._speed = self._rate * robot.leg_length / 2
        self._heading: tuple[float, float, float] | None = None  # time, commanded yaw and yaw rate

    def __call__(self, observation: Mapping[str, Any]) -> Features:
        observation = {key: np.asarray(value) for key, value in observation.items()}
        robot, time = self._robot, float(observation["time"][0])
        rotation = _rotation(observation["orientation"])
        height, forward, lateral, yaw_rate = observation["command"]
        period, duty = observation["gait"][:2]
        phases = 2 * np.pi * (time / period - observation["gait"][2:])
        parts = (
            -rotation[2],
            observation["linear_velocity"] @ rotation / self._speed,
            observation["angular_velocity"] / self._rate,
            observation["acceleration"] / GRAVITY - rotation[2],
            observation["joint_positions"] - robot.stance_angles,
            observation["joint_velocities"] / (2 * self._rate),
            observation["foot_contacts"],
            [10 * (height - robot.stance_height) / robot.leg_length],
            [forward / self._speed, lateral / self._speed, yaw_rate / self._rate],
            [self._yaw_error(time, math.atan2(rotation[1, 0], rotation[0, 0]), yaw_rate), duty],
            np.sin(phases),
            np.cos(phases),
        )
        return np.concatenate(parts).clip(-FEATURE_BOUND, FEATURE_BOUND).astype(np.float32)

    def _yaw_error(self, time: float, yaw: float, yaw_rate: float) -> float:
        then, commanded, rate = self._heading or (time, yaw, 0.0)
        commanded += rate * (time - then)
        self._heading = time, commanded, yaw_rate
        return math.remainder(yaw - commanded, math.tau)


def _rotation(quaternion: Array) -> Array:
    w, x, y, z = quaternion.tolist()
    skew = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + 2 * (w * skew + skew @ skew)
