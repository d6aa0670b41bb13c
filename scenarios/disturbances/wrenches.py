"""Forces and torques on the trunk, given in the world frame."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ..disturbance import Disturbance, Event
from ..disturbance_schedule import DisturbanceSchedule, ramp_in
from ..part import refuse
from ..quantities import MAX_DURATION, ZERO, Angle, Force, Position, Time, Torque, ticks

PUSH_DURATION = 0.2
KNOTS_PER_DRAW = 256


class Wrench(Disturbance):
    """Base class of forces and torques that are scaled by a time profile."""

    force: Force = ZERO
    """Force, world frame, N."""
    torque: Torque = ZERO
    """Torque, world frame, N·m."""
    position: Position = ZERO
    """Point of application of the force, trunk frame, m."""

    @model_validator(mode="after")
    def _check_wrench(self) -> Self:
        if not self.model_fields_set & {"force", "torque"}:
            refuse([], "needs a 'force' or a 'torque', such as force: [0, 40, 0]")
        return self

    def profile(self, plan: DisturbanceSchedule) -> Array:
        """Return the factor for each force and torque component: (n, 6), or (n, 1) if all are equal."""
        return np.ones((len(plan.tick), 1))

    def schedule(self, plan: DisturbanceSchedule) -> None:
        wrench = self.profile(plan) * np.array([*self.force, *self.torque])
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


class Push(Wrench):
    """A constant force or torque of short duration."""

    type = "push"

    duration: Annotated[float, Field(ge=CONTROL_STEP, le=MAX_DURATION)] | None = None
    """Duration, s. Give either this or `stop`. Default: 0.2 s."""

    @model_validator(mode="after")
    def _check_end(self) -> Self:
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
        # Knots are sampled in numbered batches, so that a block of ticks does not depend on earlier blocks.
        batches = range(int(knot[0]) // KNOTS_PER_DRAW, int(knot[-1] + 1) // KNOTS_PER_DRAW + 1)
        draws = [np.random.default_rng([*plan.seed, 3, n]).normal(size=(KNOTS_PER_DRAW, 6)) for n in batches]
        knots, row = np.vstack(draws), knot.astype(int) - batches[0] * KNOTS_PER_DRAW
        angle = math.pi / 2 * blend[:, None]  # cos² + sin² keeps the variance the same between knots
        return np.cos(angle) * knots[row] + np.sin(angle) * knots[row + 1]
