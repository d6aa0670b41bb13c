"""Forces and torques on the robot, given in the world frame."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...assets.robot import LEGS
from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ...common.errors import unknown_name
from ..disturbance import Disturbance, Event
from ..disturbance_schedule import DisturbanceSchedule, LegPush, ramp_in
from ..part import refuse
from ..quantities import MAX_DURATION, ZERO, Added, Angle, Force, Position, Time, Torque, Velocity, ticks

PUSH_DURATION = 0.2
BODIES = ("trunk", *(f"{leg}_{link}" for leg in LEGS for link in ("hip", "thigh", "calf", "foot")))


class Wrench(Disturbance):
    """Base class of forces and torques that are scaled by a time profile."""

    force: Force = ZERO
    """Force, world frame, N."""
    torque: Torque = ZERO
    """Torque, world frame, N·m."""
    position: Position = ZERO
    """Point of application of the force, trunk frame, m."""
    angle: Annotated[Angle, Added] = 0.0
    """Rotation of the force and the torque about the vertical, anticlockwise from above, rad."""

    @model_validator(mode="after")
    def _check_wrench(self) -> Self:
        if not self.model_fields_set & {"force", "torque", "velocity"}:
            others = "a 'torque' or a 'velocity'" if isinstance(self, Push) else "a 'torque'"
            refuse([], f"needs a 'force' or {others}, such as force: [0, 40, 0]")
        return self

    def profile(self, plan: DisturbanceSchedule) -> Array:
        """Return the factor for each force and torque component: (n, 6), or (n, 1) if all are equal."""
        return np.ones((len(plan.tick), 1))

    def unrotated(self, plan: DisturbanceSchedule) -> Array:
        """Return the force (N) and torque (N·m) on each tick before `angle` is applied, (n, 6)."""
        return self.profile(plan) * np.array([*self.force, *self.torque])

    def wrench(self, plan: DisturbanceSchedule) -> Array:
        """Return the force (N) and torque (N·m) on each tick, (n, 6), world frame."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        rotation = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        return (self.unrotated(plan).reshape(-1, 2, 3) @ rotation.T).reshape(-1, 6)

    def schedule(self, plan: DisturbanceSchedule) -> None:
        wrench = self.wrench(plan)
        plan.add_wrench(wrench[:, :3], wrench[:, 3:], self.position)

    def label(self) -> str:
        force, torque = math.hypot(*self.force), math.hypot(*self.torque)
        return f"{super().label()} " + (f"{force:.0f} N" if force else f"{torque:.3g} N·m")


class ConstantForce(Wrench):
    """A constant force or torque."""

    type = "constant_force"

    ramp: Time = 0.0
    """Time after `start` over which it rises from zero, s."""

    def profile(self, plan: DisturbanceSchedule) -> Array:
        return ramp_in(plan.tick, self.start, self.ramp)[:, None]


def _read_body(name: Any) -> str:
    for body in BODIES:
        if str(name).lower() == body.lower():
            return body
    raise ValueError(unknown_name("body", name, BODIES))


class Push(Wrench):
    """A constant force or torque of short duration, or a change of velocity, on the trunk or a leg."""

    type = "push"

    duration: Annotated[float, Field(ge=CONTROL_STEP, le=MAX_DURATION)] | None = None
    """Duration, s. Give either this or `stop`. Default: 0.2 s."""
    velocity: Annotated[Velocity | None, Added] = None
    """In place of `force`: the change of velocity of the whole robot with its payloads, world frame, m/s."""
    body: Annotated[str, BeforeValidator(_read_body), Field(examples=list(BODIES)), Added] = "trunk"
    """`trunk`, or a link such as FL_hip, FL_thigh, FL_calf or FL_foot. `position` is from its CoM."""

    @model_validator(mode="after")
    def _check_alternatives(self) -> Self:
        if self.velocity is not None and self.force != ZERO:
            refuse(["velocity"], "give 'force' or 'velocity', and not both")
        if self.duration is not None and self.stop is not None:
            refuse(["duration"], "give 'duration' or 'stop', and not both")
        return self

    def span(self) -> tuple[float, float | None]:
        if self.stop is not None:
            return self.start, self.stop
        # Round to whole ticks, so that the impulse is the same for a start time between two ticks.
        return self.start, (ticks(self.start) + ticks(self.duration or PUSH_DURATION)) * CONTROL_STEP

    def event(self) -> Event:
        return Event(*self.span(), self.label())

    def unrotated(self, plan: DisturbanceSchedule) -> Array:
        wrench = super().unrotated(plan)
        if self.velocity is not None:
            start, stop = self.span()
            duration = (ticks(stop or 0) - ticks(start)) * CONTROL_STEP
            wrench[:, :3] = np.outer(plan.mass, self.velocity) / duration
        return wrench

    def schedule(self, plan: DisturbanceSchedule) -> None:
        if self.body == "trunk":
            super().schedule(plan)
        else:
            plan.leg_pushes.append(LegPush(self.body, int(plan.tick[0]), self.wrench(plan), self.position))

    def label(self) -> str:
        label = super().label() if self.velocity is None else f"push {math.hypot(*self.velocity):.2g} m/s"
        return label if self.body == "trunk" else f"{label} on {self.body}"


class PeriodicForce(Wrench):
    """A sinusoidal force or torque, with amplitudes `force` and `torque`."""

    type = "periodic_force"

    frequency: Annotated[float, Field(gt=0, le=100)]
    """Frequency, Hz."""
    phase: Angle = 0.0
    """Phase at `start`, rad."""

    def profile(self, plan: DisturbanceSchedule) -> Array:
        return np.sin(2 * math.pi * self.frequency * (plan.time - self.start) + self.phase)[:, None]

    def label(self) -> str:
        return f"{super().label()}, {self.frequency:.3g} Hz"


class RandomForce(Wrench):
    """Smooth Gaussian noise in each component, with standard deviations `force` and `torque`."""

    type = "random_force"

    interval: Annotated[float, Field(ge=CONTROL_STEP, le=60)] = 0.25
    """Time between independent samples, s."""

    def profile(self, plan: DisturbanceSchedule) -> Array:
        knot, blend = np.divmod((plan.tick - ticks(self.start)) * CONTROL_STEP / self.interval, 1)
        before, after = plan.random_sequence(
            np.array([knot, knot + 1]), lambda rng, n: rng.normal(size=(n, 6))
        )
        angle = math.pi / 2 * blend[:, None]  # cos² + sin² keeps the variance the same between knots
        return np.cos(angle) * before + np.sin(angle) * after
