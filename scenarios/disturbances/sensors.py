"""Sensor faults: noise and bias. They work with both ideal and onboard sensing."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..disturbance import Disturbance
from ..disturbance_schedule import SENSORS, DisturbanceSchedule
from ..part import refuse
from ..quantities import ZERO, Added, Scales
from .motors import Joints, joint_mask

_Small = Annotated[float, Field(ge=0, le=1)]
_Large = Annotated[float, Field(ge=0, le=20)]
_SmallOffset = Annotated[float, Field(ge=-1, le=1)]
_LargeOffset = Annotated[float, Field(ge=-20, le=20)]


class SensorFault(Disturbance):
    """Base class of faults with one field per sensor."""

    @model_validator(mode="after")
    def _check_effect(self) -> Self:
        if not self.model_fields_set.intersection(SENSORS):
            refuse([], f"needs at least one of: {', '.join(self.magnitudes())}")
        return self

    def magnitudes(self) -> dict[str, float]:
        """Return the magnitude of the fault for each sensor."""
        return {name: value for name, value in self if name in SENSORS}


class SensorNoise(SensorFault):
    """White Gaussian noise, independent for each tick and axis. Values are standard deviations."""

    type = "sensor_noise"

    position: Annotated[_Small, Scales(length=1)] = 0.0
    """Noise on the trunk position, added after the estimator, m."""
    velocity: Annotated[_Large, Scales(length=0.5)] = 0.0
    """Noise on the trunk velocity, added after the estimator, m/s."""
    orientation: _Small = 0.0
    """Noise on the trunk orientation, rad."""
    gyro: _Large = 0.0
    """Noise on the angular velocity, rad/s."""
    accelerometer: _Large = 0.0
    """Noise on the acceleration, m/s²."""
    joint_position: _Small = 0.0
    """Noise on the joint angles, rad."""
    joint_velocity: _Large = 0.0
    """Noise on the joint velocities, rad/s."""
    foot_force: Annotated[float, Field(ge=0, le=1000), Scales(mass=1)] = 0.0
    """Noise on the foot force that is used to detect contact, N."""

    def schedule(self, plan: DisturbanceSchedule) -> None:
        for name, deviation in self.magnitudes().items():
            plan.sensor_variance[:, SENSORS[name]] += deviation**2


class SensorBias(SensorFault):
    """A constant sensor offset."""

    type = "sensor_bias"

    position: Annotated[tuple[_SmallOffset, _SmallOffset, _SmallOffset], Scales(length=1)] = ZERO
    """Offset of the trunk position, added after the estimator, world frame, m."""
    velocity: Annotated[tuple[_LargeOffset, _LargeOffset, _LargeOffset], Scales(length=0.5)] = ZERO
    """Offset of the trunk velocity, added after the estimator, world frame, m/s."""
    orientation: tuple[_SmallOffset, _SmallOffset, _SmallOffset] = ZERO
    """Offset of the orientation, about the trunk's axes, rad."""
    gyro: tuple[_LargeOffset, _LargeOffset, _LargeOffset] = ZERO
    """Offset of the angular velocity, trunk frame, rad/s."""
    accelerometer: tuple[_LargeOffset, _LargeOffset, _LargeOffset] = ZERO
    """Offset of the acceleration, trunk frame, m/s²."""
    joint_position: _SmallOffset = 0.0
    """Offset of the angle of each of `joints`, rad."""
    joint_velocity: _LargeOffset = 0.0
    """Offset of the velocity of each of `joints`, rad/s."""
    joints: Annotated[Joints, Added] = ("all",)
    """A name or a list: `all`, a leg (FL, FR, RL, RR), a joint (abduction, hip, knee), or both (FL_knee)."""

    def schedule(self, plan: DisturbanceSchedule) -> None:
        for name, offset in self.magnitudes().items():
            plan.sensor_bias[:, SENSORS[name]] += (
                offset * joint_mask(self.joints) if "joint" in name else offset
            )
