"""The ground: its grip, give, tilt and bumps."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...common.arrays import Array
from ..disturbance import Disturbance
from ..disturbance_schedule import Plan, presence
from ..hooks import Bumps, Stage
from ..part import refuse
from ..quantities import MAX_DURATION, Angle, Scales, ticks
from ..ranges import bounds

MAX_SLOPE = 0.7  # rad
WAVES = 12
WAVELENGTHS_PER_TILE = 8


class Friction(Disturbance):
    """Another friction coefficient between the feet and the ground. Where two overlap, the lower holds."""

    type = "friction"

    value: Annotated[float, Field(ge=0.01, le=5)]
    """The coefficient."""

    def schedule(self, plan: Plan) -> None:
        np.minimum(plan.friction, self.value, out=plan.friction)

    def label(self) -> str:
        return f"friction {self.value:.2g}"


class Terrain(Disturbance):
    """Ground that changes shape under the robot. What starts at time 0 is there in full from the outset."""

    ramp: Annotated[float, Field(ge=0.1, le=MAX_DURATION)] = 2.0
    """Seconds that it takes to form after `start`, and to go after `stop`."""

    def span(self) -> tuple[float, float | None]:
        return self.start, None if self.stop is None else self.stop + self.ramp

    def formed(self, plan: Plan) -> Array:
        """How much of it is there on each tick, 0 to 1."""
        x = presence(plan.tick, self.start, self.ramp if ticks(self.start) else 0, self.stop, self.ramp)
        return x * x * (3 - 2 * x)  # Ground that set off at full speed would strike the feet.


class SoftGround(Terrain):
    """Ground that gives under each foot like a damped spring."""

    type = "soft_ground"

    stiffness: Annotated[float, Field(ge=100, le=1e7), Scales(mass=1, length=-1)] = 10_000.0
    """Under one foot, N/m."""

    def schedule(self, plan: Plan) -> None:
        plan.compliance += self.formed(plan) / self.stiffness

    def label(self) -> str:
        return f"soft ground {self.stiffness / 1000:.3g} kN/m"


def _refuse_degrees(angle: Any) -> Any:
    if isinstance(angle, int | float) and MAX_SLOPE < abs(angle) <= math.degrees(MAX_SLOPE):
        raise ValueError(f"is in radians, up to {MAX_SLOPE}. For {angle:g}°, write {math.radians(angle):.3g}")
    return angle


class Slope(Terrain):
    """A tilted plane. If it forms during the episode, it tilts about the point beneath the trunk."""

    type = "slope"

    angle: Annotated[float, Field(ge=-MAX_SLOPE, le=MAX_SLOPE), BeforeValidator(_refuse_degrees)]
    """rad. Positive rises toward `direction`."""
    direction: Angle = 0.0
    """The world's yaw that leads uphill, rad."""

    def build(self, stage: Stage) -> None:
        stage.tilts_ground = True

    def schedule(self, plan: Plan) -> None:
        uphill = (math.cos(self.direction), math.sin(self.direction))
        plan.gradient += np.outer(np.tan(self.formed(plan) * self.angle), uphill)

    def label(self) -> str:
        return f"slope {math.degrees(self.angle):.0f}°"


class RoughGround(Terrain):
    """Smooth random bumps without end, different for each seed."""

    type = "rough_ground"

    height: Annotated[float, Field(ge=0, le=0.3), Scales(length=1)] = 0.04
    """From the deepest hollow to the highest bump, m."""
    wavelength: Annotated[float, Field(ge=0.1, le=20), Scales(length=1)] = 0.5
    """The typical distance from one bump to the next, m."""

    @model_validator(mode="after")
    def _check_steepness(self) -> Self:
        highest = bounds(self.wavelength)[0] / 3
        if bounds(self.height)[1] > highest * 1.001:
            refuse(["height"], f"bumps this close are at most {highest:.3g} m high. Raise the wavelength")
        return self

    def build(self, stage: Stage) -> None:
        tile = WAVELENGTHS_PER_TILE * self.wavelength
        heading = math.pi * (np.arange(WAVES) + stage.rng.random(WAVES)) / WAVES
        cycles = WAVELENGTHS_PER_TILE * stage.rng.uniform(0.6, 1.4, WAVES)
        # A whole number of cycles per tile makes the ground repeat, so that its extremes can be known.
        k = 2 * math.pi / tile * np.round(cycles * [np.cos(heading), np.sin(heading)])
        waves = np.column_stack([*k, stage.rng.uniform(0, 2 * math.pi, WAVES), np.ones(WAVES)])
        waves[:, 3] = self.height / np.ptp(Bumps(waves, tile, self.height).elevation(points=129))
        stage.bumps = Bumps(waves, tile, self.height)

    def schedule(self, plan: Plan) -> None:
        plan.share[:] = self.formed(plan)

    def label(self) -> str:
        return f"rough ground {self.height * 1000:.0f} mm"
