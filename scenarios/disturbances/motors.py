"""Faults between the controller's action and the torque at the joints."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...assets.robot import JOINTS, LEGS
from ...common.arrays import BoolArray
from ...common.errors import unknown_name
from ..disturbance import Disturbance
from ..disturbance_schedule import BACK_EMF, DEADBAND, LIMIT, SATURATION, STRENGTH, Plan
from ..part import refuse
from ..quantities import Delay, Scales, ticks

_MEMBERSHIP = [("all", leg, joint, f"{leg}_{joint}") for leg in LEGS for joint in JOINTS]
_GROUPS = {name.lower(): name for names in _MEMBERSHIP for name in names}

_Share = Annotated[float, Field(ge=0, le=1)]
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


def select(joints: tuple[str, ...]) -> BoolArray:
    """Which of the twelve joints these names cover."""
    return np.array([not set(names).isdisjoint(joints) for names in _MEMBERSHIP])


class JointFault(Disturbance):
    """A fault of some or all of the twelve joints."""

    joints: Joints = ("all",)
    """One or a list of: `all`, a leg (FL, FR, RL, RR), a joint (abduction, hip, knee), or both (FL_knee)."""

    @model_validator(mode="after")
    def _check_effect(self) -> Self:
        own = [name for name in type(self).model_fields if name not in JointFault.model_fields]
        if not self.model_fields_set.intersection(own):
            refuse([], f"needs at least one of: {', '.join(own)}")
        return self

    def selected(self) -> BoolArray:
        """Which of the twelve joints it affects."""
        return select(self.joints)


class WeakMotors(JointFault):
    """Motors that give less torque than they are asked for, or that reach their limit early."""

    type = "weak_motors"

    strength: _Share = 1.0
    """The share of the requested torque that arrives."""
    limit: _Share = 1.0
    """The share of the torque limit that remains."""

    def schedule(self, plan: Plan) -> None:
        plan.motors[:, STRENGTH, self.selected()] *= self.strength
        plan.motors[:, LIMIT, self.selected()] *= self.limit


class NonlinearMotors(JointFault):
    """Motors with a dead band, a torque constant that sags with load, or less torque at speed."""

    type = "nonlinear_motors"

    deadband: _JointTorque = 0.0
    """N·m that are lost from every request."""
    saturation: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """The share of the torque that is lost at the limit. The share grows in proportion to the torque."""
    no_load_speed: Annotated[float, Field(ge=0.1, le=1000), Scales(length=-0.5)] | None = None
    """rad/s. The most torque in the direction of motion falls linearly to nothing at this speed."""

    def schedule(self, plan: Plan) -> None:
        plan.motors[:, DEADBAND, self.selected()] += self.deadband
        plan.motors[:, SATURATION, self.selected()] += self.saturation
        plan.motors[:, BACK_EMF, self.selected()] += 1 / self.no_load_speed if self.no_load_speed else 0


class JointFriction(JointFault):
    """Friction in the joints, on top of the robot's own."""

    type = "joint_friction"

    dry: _JointTorque = 0.0
    """Coulomb friction, N·m."""
    viscous: Annotated[float, Field(ge=0, le=20), Scales(mass=1, length=1.5)] = 0.0
    """N·m·s/rad."""

    def schedule(self, plan: Plan) -> None:
        plan.joint_friction += np.outer([self.dry, self.viscous], self.selected())


class ActionDelay(Disturbance):
    """The action reaches the motor drivers late. Their own loops are not delayed."""

    type = "action_delay"

    delay: Delay
    """s, a whole number of ticks. A value drawn from a range is rounded to one."""

    def schedule(self, plan: Plan) -> None:
        plan.action_delay += ticks(self.delay)

    def label(self) -> str:
        return f"action delay {self.delay * 1000:.0f} ms"
