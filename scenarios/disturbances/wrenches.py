"""Forces and torques on the trunk, given in the world frame."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ..disturbance import Disturbance, Event
from ..disturbance_schedule import Plan, progress
from ..part import refuse
from ..quantities import MAX_DURATION, ZERO, Angle, Force, Position, Time, Torque, ticks

PUSH_DURATION = 0.2
KNOTS_PER_DRAW = 256


class Wrench(Disturbance):
    """A force and a torque that follow one profile over time."""

    force: Force = ZERO
    """World frame, N."""
    torque: Torque = ZERO
    """World frame, N·m."""
    position: Position = ZERO
    """Where the force acts, trunk frame, m."""

    @model_validator(mode="after")
    def _check_wrench(self) -> Self:
        if not self.model_fields_set & {"force", "torque"}:
            refuse([], "needs a 'force' or a 'torque', such as force: [0, 40, 0]")
        return self

    def profile(self, plan: Plan) -> Array:
        """The factor on each component of the force and the torque: (n, 6), or (n, 1) if they share it."""
        return np.ones((len(plan.tick), 1))

    def schedule(self, plan: Plan) -> None:
        wrench = self.profile(plan) * np.array([*self.force, *self.torque])
        plan.add_wrench(wrench[:, :3], wrench[:, 3:], self.position)

    def label(self) -> str:
        force, torque = math.hypot(*self.force), math.hypot(*self.torque)
        return f"{super().label()} " + (f"{force:.0f} N" if force else f"{torque:.3g} N·m")


class ConstantForce(Wrench):
    """A steady force or torque."""

    type = "constant_force"

    ramp: Time = 0.0
    """Seconds after `start` over which it grows from nothing."""

    def profile(self, plan: Plan) -> Array:
        return progress(plan.tick, self.start, self.ramp)[:, None]


class Push(Wrench):
    """A short, steady force or torque."""

    type = "push"

    duration: Annotated[float, Field(ge=CONTROL_STEP, le=MAX_DURATION)] | None = None
    """s. Give this or `stop`; with neither, 0.2 s."""

    @model_validator(mode="after")
    def _check_end(self) -> Self:
        if self.duration is not None and self.stop is not None:
            refuse(["duration"], "give 'duration' or 'stop', and not both")
        return self

    def span(self) -> tuple[float, float | None]:
        if self.stop is not None:
            return self.start, self.stop
        # Whole ticks, so that the impulse does not depend on where between two ticks the start is drawn.
        return self.start, (ticks(self.start) + ticks(self.duration or PUSH_DURATION)) * CONTROL_STEP

    def event(self) -> Event:
        return Event(*self.span(), self.label())


class PeriodicForce(Wrench):
    """A sine wave, whose amplitudes are `force` and `torque`."""

    type = "periodic_force"

    frequency: Annotated[float, Field(gt=0, le=100)]
    """Hz."""
    phase: Angle = 0.0
    """At `start`, rad."""

    def profile(self, plan: Plan) -> Array:
        return np.sin(2 * math.pi * self.frequency * (plan.time - self.start) + self.phase)[:, None]

    def label(self) -> str:
        return f"{super().label()}, {self.frequency:.3g} Hz"


class RandomForce(Wrench):
    """Smooth Gaussian noise in each component, whose standard deviations are `force` and `torque`."""

    type = "random_force"

    interval: Annotated[float, Field(ge=CONTROL_STEP, le=60)] = 0.25
    """Seconds between independent values."""

    def profile(self, plan: Plan) -> Array:
        knot, blend = np.divmod((plan.tick - ticks(self.start)) * CONTROL_STEP / self.interval, 1)
        # Knots are drawn in numbered batches, so any stretch of time can be made without those before it.
        batches = range(int(knot[0]) // KNOTS_PER_DRAW, int(knot[-1] + 1) // KNOTS_PER_DRAW + 1)
        draws = [np.random.default_rng([*plan.seed, 3, n]).normal(size=(KNOTS_PER_DRAW, 6)) for n in batches]
        knots, row = np.vstack(draws), knot.astype(int) - batches[0] * KNOTS_PER_DRAW
        angle = math.pi / 2 * blend[:, None]  # cos² + sin² keeps the variance the same between knots
        return np.cos(angle) * knots[row] + np.sin(angle) * knots[row + 1]
