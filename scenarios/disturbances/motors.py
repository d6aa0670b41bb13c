"""Actuator faults: weak or nonlinear motors, and joint friction."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...assets.robot import JOINTS, LEGS
from ...common.arrays import BoolArray
from ...common.errors import unknown_name
from ..disturbance import Disturbance
from ..disturbance_schedule import BACK_EMF, DEADBAND, LIMIT, SATURATION, STRENGTH, DisturbanceSchedule
from ..part import refuse
from ..quantities import Scales

_MEMBERSHIP = [("all", leg, joint, f"{leg}_{joint}") for leg in LEGS for joint in JOINTS]
_GROUPS = {name.lower(): name for names in _MEMBERSHIP for name in names}

_Fraction = Annotated[float, Field(ge=0, le=1)]
_JointTorque = Annotated[float, Field(ge=0, le=100), Scales(mass=1, length=1)]


def _read_joints(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    if not names:
        raise ValueError("names no joint. Write 'all', a leg such as FL, or a joint such as knee or FL_knee")
    for name in names:
        if str(name).lower() not in _GROUPS:
            raise ValueError(unknown_name("joint", name, _GROUPS))
    return tuple(_GROUPS[name.lower()] for name in names)


Joints = Annotated[tuple[str, ...], BeforeValidator(_read_joints, json_schema_input_type=str | list[str])]


def joint_mask(joints: tuple[str, ...]) -> BoolArray:
    """Return a (12,) mask of the joints that these names cover."""
    return np.array([not set(names).isdisjoint(joints) for names in _MEMBERSHIP])


class JointFault(Disturbance):
    """A fault of some or all of the twelve joints."""

    joints: Joints = ("all",)
    """A name or a list: `all`, a leg (FL, FR, RL, RR), a joint (abduction, hip, knee), or both (FL_knee)."""

    @model_validator(mode="after")
    def _check_effect(self) -> Self:
        own = [name for name in type(self).model_fields if name not in JointFault.model_fields]
        if not self.model_fields_set.intersection(own):
            refuse([], f"needs at least one of: {', '.join(own)}")
        return self

    def mask(self) -> BoolArray:
        """Return a (12,) mask of the affected joints."""
        return joint_mask(self.joints)


class WeakMotors(JointFault):
    """Motors that deliver less torque than requested, or have a reduced torque limit."""

    type = "weak_motors"

    strength: _Fraction = 1.0
    """Delivered torque as a fraction of the requested torque."""
    limit: _Fraction = 1.0
    """Remaining fraction of the torque limit."""

    def schedule(self, plan: DisturbanceSchedule) -> None:
        plan.motors[:, STRENGTH, self.mask()] *= self.strength
        plan.motors[:, LIMIT, self.mask()] *= self.limit


class NonlinearMotors(JointFault):
    """Motors with a dead band, a torque constant that falls with load, or a torque-speed limit."""

    type = "nonlinear_motors"

    deadband: _JointTorque = 0.0
    """Torque lost from every request, N·m."""
    saturation: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """Fraction of the torque that is lost at the limit. The fraction is proportional to the torque."""
    no_load_speed: Annotated[float, Field(ge=0.1, le=1000), Scales(length=-0.5)] | None = None
    """Joint speed at which the limit on driving torque has fallen linearly to zero, rad/s."""

    def schedule(self, plan: DisturbanceSchedule) -> None:
        plan.motors[:, DEADBAND, self.mask()] += self.deadband
        plan.motors[:, SATURATION, self.mask()] += self.saturation
        plan.motors[:, BACK_EMF, self.mask()] += 1 / self.no_load_speed if self.no_load_speed else 0


class JointFriction(JointFault):
    """Joint friction, added to the robot's own."""

    type = "joint_friction"

    dry: _JointTorque = 0.0
    """Coulomb friction, N·m."""
    viscous: Annotated[float, Field(ge=0, le=20), Scales(mass=1, length=1.5)] = 0.0
    """Viscous friction coefficient, N·m·s/rad."""

    def schedule(self, plan: DisturbanceSchedule) -> None:
        plan.joint_friction += np.outer([self.dry, self.viscous], self.mask())
