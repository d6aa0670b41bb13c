"""What a learned policy sees, and what its actions mean.

The training wrappers and the controllers all use this, so that they cannot drift apart.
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
PLACEHOLDER_LIMIT, USUAL_LIMIT = 1.5, 0.4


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
    """One value for each joint. Twelve go to the joints in `order`; three are abduction, hip and knee."""
    given = np.asarray(values, dtype=float)
    return given[np.argsort(order)] if given.size == 12 else np.resize(given, 12)


def torques_for(command: Array, observation: Mapping[str, Any]) -> Array:
    """What the drivers would make of `command`, for a loop that takes torques. The plant limits them."""
    angles, speeds = (np.asarray(observation[key]) for key in ("joint_positions", "joint_velocities"))
    return driver_torques(command, angles, speeds)


class Decimator:
    """Says when a policy acts, by the observations' time stamps, however often it is asked."""

    def __init__(self, rate: float) -> None:
        self._period = 1 / rate
        self._stamp, self._due = math.inf, 0.0

    def is_due(self, observation: Mapping[str, Any]) -> bool:
        stamp = float(observation["time"][0])
        if stamp < self._stamp:  # The first call, or the clock was set back.
            self._due = stamp
        elif stamp == self._stamp:  # Under a clock that stands still, a call is a tick.
            self._due -= CONTROL_STEP
        self._stamp = stamp
        late = stamp - self._due + CONTROL_STEP / 2
        if late < 0:
            return False
        self._due += self._period * (1 + late // self._period)
        return True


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
    @property
    def mass(self) -> float: ...


class ServoSettings(BaseModel):
    """How actions become commands for the motor drivers."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    rate: Annotated[float, Field(ge=1, le=1 / CONTROL_STEP)] = 50.0
    """Actions per second. It must divide the control rate."""
    action_scale: Annotated[float, Field(gt=0)] = 0.5
    """How far an action of 1 moves a joint's target from its stance angle, rad."""
    saturation_angle: Annotated[float, Field(gt=0)] = 0.3
    """The error at which a servo asks for its joint's torque limit, rad. This sets the stiffness."""
    damping_time: Annotated[float, Field(ge=0)] = 0.02
    """Damping over stiffness, s."""
    kp: Gains | None = None
    """The stiffness itself, N·m/rad, in place of `saturation_angle`: 1, 3 or 12 numbers."""
    kd: Gains | None = None
    """The damping itself, N·m·s/rad, in place of `damping_time`."""
    action_clip: Annotated[float, Field(gt=0)] = 1.0
    """Actions are clipped to plus and minus this."""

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
    """Turns actions into commands for the motor drivers' PD."""

    def __init__(self, robot: Robot, settings: ServoSettings) -> None:
        self._robot, self._settings = robot, settings
        load = robot.mass * GRAVITY * robot.leg_length
        limits = robot.torque_limits
        limits = np.where(limits > PLACEHOLDER_LIMIT * load, USUAL_LIMIT * load, limits)
        kp = limits / settings.saturation_angle if settings.kp is None else in_robot_order(settings.kp)
        kd = settings.damping_time * kp if settings.kd is None else in_robot_order(settings.kd)
        self.command = np.zeros(COMMAND_SHAPE)
        self.command[[ANGLE, KP, KD]] = robot.stance_angles, kp, kd
        self.has_clipped = False

    def set_action(self, action: ArrayLike) -> None:
        """Take 12 numbers, and make `command` anew."""
        values = np.asarray(action, dtype=float).squeeze()
        if values.shape != (12,) or not np.isfinite(values).all():
            raise ValueError(f"a policy's action must be 12 finite numbers, not {values!r:.200}")
        bound = self._settings.action_clip
        self.has_clipped |= bool(np.abs(values).max() > bound)
        offsets = self._settings.action_scale * values.clip(-bound, bound)
        self.command = self.command.copy()
        self.command[ANGLE] = (self._robot.stance_angles + offsets).clip(*self._robot.joint_ranges.T)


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
    """From the trunk frame to the world frame."""
    w, x, y, z = quaternion.tolist()
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
            [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
            [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
        ]
    )
