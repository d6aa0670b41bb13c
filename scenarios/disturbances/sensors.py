"""Faults in what the controller is told about the state. They work with either kind of sensing."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..disturbance import Disturbance
from ..disturbance_schedule import SENSORS, Plan
from ..part import refuse
from ..quantities import ZERO, Added, Delay, Scales, ticks
from .motors import Joints, select

_Small = Annotated[float, Field(ge=0, le=1)]
_Large = Annotated[float, Field(ge=0, le=20)]
_SmallOffset = Annotated[float, Field(ge=-1, le=1)]
_LargeOffset = Annotated[float, Field(ge=-20, le=20)]


class SensorFault(Disturbance):
    """A fault whose fields are named after the sensors."""

    @model_validator(mode="after")
    def _check_effect(self) -> Self:
        if not self.model_fields_set.intersection(SENSORS):
            refuse([], f"needs at least one of: {', '.join(self.amounts())}")
        return self

    def amounts(self) -> dict[str, float]:
        """The size of the fault for each sensor."""
        return {name: value for name, value in self if name in SENSORS}


class SensorNoise(SensorFault):
    """White Gaussian noise, drawn anew on each tick for each axis. Values are standard deviations."""

    type = "sensor_noise"

    position: Annotated[_Small, Scales(length=1)] = 0.0
    """m, added after the estimator."""
    velocity: Annotated[_Large, Scales(length=0.5)] = 0.0
    """m/s, added after the estimator."""
    orientation: _Small = 0.0
    """rad."""
    gyro: _Large = 0.0
    """rad/s."""
    accelerometer: _Large = 0.0
    """m/s²."""
    joint_position: _Small = 0.0
    """rad."""
    joint_velocity: _Large = 0.0
    """rad/s."""
    foot_force: Annotated[float, Field(ge=0, le=1000), Scales(mass=1)] = 0.0
    """N, on the force from which contact is detected."""

    def schedule(self, plan: Plan) -> None:
        for name, deviation in self.amounts().items():
            plan.sensor_variance[:, SENSORS[name]] += deviation**2


class SensorBias(SensorFault):
    """A constant offset."""

    type = "sensor_bias"

    position: Annotated[tuple[_SmallOffset, _SmallOffset, _SmallOffset], Scales(length=1)] = ZERO
    """m, world frame, added after the estimator."""
    velocity: Annotated[tuple[_LargeOffset, _LargeOffset, _LargeOffset], Scales(length=0.5)] = ZERO
    """m/s, world frame, added after the estimator."""
    orientation: tuple[_SmallOffset, _SmallOffset, _SmallOffset] = ZERO
    """rad, about the trunk's axes."""
    gyro: tuple[_LargeOffset, _LargeOffset, _LargeOffset] = ZERO
    """rad/s, trunk frame."""
    accelerometer: tuple[_LargeOffset, _LargeOffset, _LargeOffset] = ZERO
    """m/s², trunk frame."""
    joint_position: _SmallOffset = 0.0
    """rad, on each of `joints`."""
    joint_velocity: _LargeOffset = 0.0
    """rad/s, on each of `joints`."""
    joints: Annotated[Joints, Added] = ("all",)
    """One or a list of: `all`, a leg (FL, FR, RL, RR), a joint (abduction, hip, knee), or both (FL_knee)."""

    def schedule(self, plan: Plan) -> None:
        for name, offset in self.amounts().items():
            plan.sensor_bias[:, SENSORS[name]] += offset * select(self.joints) if "joint" in name else offset


class SensorDelay(Disturbance):
    """Every measurement arrives late. The time and the command do not."""

    type = "sensor_delay"

    delay: Delay
    """s, a whole number of ticks. A value drawn from a range is rounded to one."""

    def schedule(self, plan: Plan) -> None:
        plan.sensor_delay += ticks(self.delay)

    def label(self) -> str:
        return f"sensor delay {self.delay * 1000:.0f} ms"
