"""Observation and action conventions of learned policies.

The training wrappers and the controllers share this module, so that training and evaluation agree.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from .arrays import Array
from .constants import CONTROL_STEP, GRAVITY
from .drivers import ANGLE, COMMAND_SHAPE, KD, KP, driver_torques

FEATURES = 54
FEATURE_BOUND = 10.0

Features = NDArray[np.float32]

# Torque limits as multiples of weight times leg length. Real quadrupeds have 0.2 to 1.2.
PLACEHOLDER_LIMIT, TYPICAL_LIMIT = 1.5, 0.4


def _one_three_or_twelve(values: float | tuple[float, ...]) -> float | tuple[float, ...]:
    if np.size(values) not in (1, 3, 12):
        raise ValueError(f"give one number, 3 for each leg's joints, or 12, not {np.size(values)}")
    return values


def _not_negative(values: float | tuple[float, ...]) -> float | tuple[float, ...]:
    if np.min(values) < 0:
        raise ValueError("a gain cannot be negative")
    return values


PerJoint = Annotated[float | tuple[float, ...], AfterValidator(_one_three_or_twelve)]
Gains = Annotated[PerJoint, AfterValidator(_not_negative)]


def in_robot_order(values: ArrayLike, order: Sequence[int] = range(12)) -> Array:
    """Expand per-joint values to shape (12,), in the robot's joint order.

    Args:
        values: One number for all joints, three (abduction, hip, knee) for every leg, or twelve.
        order: For twelve values, the robot's joint index of each.
    """
    given = np.asarray(values, dtype=float)
    return given[np.argsort(order)] if given.size == 12 else np.resize(given, 12)


def command_to_torques(command: Array, observation: Mapping[str, Any]) -> Array:
    """Convert a driver command (5, 12) to joint torques (12,), N·m. The plant applies the torque limits."""
    angles, speeds = (np.asarray(observation[key]) for key in ("joint_positions", "joint_velocities"))
    return driver_torques(command, angles, speeds)


class Decimator:
    """Triggers a policy at `rate` Hz by the observations' time stamps, at any calling frequency."""

    def __init__(self, rate: float) -> None:
        self._period = 1 / rate
        self._stamp, self._due = math.inf, 0.0

    def is_due(self, observation: Mapping[str, Any]) -> bool:
        stamp = float(observation["time"][0])
        if stamp < self._stamp:  # The first call, or the clock was set back.
            self._due = stamp
        elif stamp == self._stamp:  # If the time does not advance, each call counts as one tick.
            self._due -= CONTROL_STEP
        self._stamp = stamp
        late = stamp - self._due + CONTROL_STEP / 2
        if late < 0:
            return False
        self._due += self._period * (1 + late // self._period)
        return True


class RobotLike(Protocol):
    """The attributes of `assets.RobotLike` that are used here. This package may not import `assets`."""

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
    @property
    def mass(self) -> float: ...


class ServoSettings(BaseModel):
    """Settings that map actions to joint PD commands."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    rate: Annotated[float, Field(ge=1, le=1 / CONTROL_STEP)] = 50.0
    """Actions per second. It must divide the control rate."""
    action_scale: Annotated[float, Field(gt=0)] = 0.5
    """Offset of a joint's target from its stance angle for an action of 1, rad."""
    saturation_angle: Annotated[float, Field(gt=0)] = 0.3
    """Position error at which the joint PD reaches the torque limit, rad. This sets the stiffness."""
    damping_time: Annotated[float, Field(ge=0)] = 0.02
    """Ratio of damping to stiffness, s."""
    kp: Gains | None = None
    """Stiffness, N·m/rad: 1, 3 or 12 numbers. Overrides `saturation_angle`."""
    kd: Gains | None = None
    """Damping, N·m·s/rad: 1, 3 or 12 numbers. Overrides `damping_time`."""
    action_clip: Annotated[float, Field(gt=0)] = 1.0
    """Actions are clipped to ± this value."""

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
    """Converts actions to joint PD commands. `command` is the current driver command, shape (5, 12)."""

    def __init__(self, robot: RobotLike, settings: ServoSettings) -> None:
        self._robot, self._settings = robot, settings
        load = robot.mass * GRAVITY * robot.leg_length
        limits = robot.torque_limits
        limits = np.where(limits > PLACEHOLDER_LIMIT * load, TYPICAL_LIMIT * load, limits)
        kp = limits / settings.saturation_angle if settings.kp is None else in_robot_order(settings.kp)
        kd = settings.damping_time * kp if settings.kd is None else in_robot_order(settings.kd)
        self.command = np.zeros(COMMAND_SHAPE)
        self.command[[ANGLE, KP, KD]] = robot.stance_angles, kp, kd
        self.has_clipped = False

    def set_action(self, action: ArrayLike) -> None:
        """Set the joint targets to stance angles + `action_scale` × `action`, within the joint ranges.

        `action` has shape (12,) and is clipped first. `command` becomes a new array.
        """
        values = np.asarray(action, dtype=float).squeeze()
        if values.shape != (12,) or not np.isfinite(values).all():
            raise ValueError(f"a policy's action must be 12 finite numbers, not {values!r:.200}")
        bound = self._settings.action_clip
        self.has_clipped |= bool(np.abs(values).max() > bound)
        offsets = self._settings.action_scale * values.clip(-bound, bound)
        self.command = self.command.copy()
        self.command[ANGLE] = (self._robot.stance_angles + offsets).clip(*self._robot.joint_ranges.T)


class FeatureMap:
    """Converts one episode's observations to vectors of shape (54,), scaled to order 1 by the robot's size.

    The features do not depend on the robot's position or on its initial heading.
    """

    def __init__(self, robot: RobotLike) -> None:
        self._robot = robot
        self._rate = math.sqrt(GRAVITY / robot.leg_length)  # pendulum frequency of the leg, rad/s
        self._speed = self._rate * robot.leg_length / 2
        self._heading: tuple[float, float, float] | None = None  # time, commanded yaw and yaw rate

    def __call__(self, observation: Mapping[str, Any]) -> Features:
        observation = {key: np.asarray(value) for key, value in observation.items()}
        robot, time = self._robot, float(observation["time"][0])
        rotation = rotation_of(observation["orientation"])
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


def rotation_of(quaternion: Array) -> Array:
    """Convert a unit quaternion (w, x, y, z) to the rotation matrix (3, 3) from trunk to world frame."""
    w, x, y, z = quaternion.tolist()
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
            [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
            [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
        ]
    )
