"""Terrain: friction, soft ground, slopes, rough ground, steps and blocks."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...common.arrays import Array
from ..disturbance import Disturbance
from ..disturbance_schedule import DisturbanceSchedule, ramp_in_out
from ..hooks import Bumps, Stage
from ..part import refuse
from ..quantities import MAX_DURATION, Added, Angle, Scales, bounds, ticks

MAX_SLOPE = 0.7  # rad
MAX_STEP_ANGLE = 1.4  # rad
WAVES = 12
WAVELENGTHS_PER_TILE = 8


class Friction(Disturbance):
    """A change of the friction between feet and ground. Where two overlap in time, the lower applies."""

    type = "friction"

    value: Annotated[float, Field(ge=0.01, le=5)]
    """Friction coefficient."""

    def schedule(self, plan: DisturbanceSchedule) -> None:
        np.minimum(plan.friction, self.value, out=plan.friction)

    def label(self) -> str:
        return f"friction {self.value:.2g}"


class Terrain(Disturbance):
    """Base class of terrain that forms gradually. With `start` 0 it is fully formed from the beginning."""

    ramp: Annotated[float, Field(ge=0.1, le=MAX_DURATION)] = 2.0
    """Time to form after `start`, and to disappear after `stop`, s."""

    def span(self) -> tuple[float, float | None]:
        return self.start, None if self.stop is None else self.stop + self.ramp

    def formed_fraction(self, plan: DisturbanceSchedule) -> Array:
        """Return the fraction of the terrain that has formed on each tick: (n,), 0 to 1."""
        x = ramp_in_out(plan.tick, self.start, self.ramp if ticks(self.start) else 0, self.stop, self.ramp)
        return x * x * (3 - 2 * x)  # Smoothstep: ground that starts at full speed would strike the feet.


class SoftGround(Terrain):
    """Compliant ground that acts as a damped spring under each foot."""

    type = "soft_ground"

    stiffness: Annotated[float, Field(ge=100, le=1e7), Scales(mass=1, length=-1)] = 10_000.0
    """Stiffness under one foot, N/m."""

    def schedule(self, plan: DisturbanceSchedule) -> None:
        plan.compliance += self.formed_fraction(plan) / self.stiffness

    def label(self) -> str:
        return f"soft ground {self.stiffness / 1000:.3g} kN/m"


def _refuse_degrees(limit: float) -> BeforeValidator:
    """Return a validator that explains an angle beyond `limit` (rad) that looks like degrees."""

    def check(angle: Any) -> Any:
        if isinstance(angle, int | float) and limit < abs(angle) <= math.degrees(limit):
            raise ValueError(f"is in radians, up to {limit}. For {angle:g}°, write {math.radians(angle):.3g}")
        return angle

    return BeforeValidator(check)


class Slope(Terrain):
    """An inclined plane. If it forms during the episode, it rotates about the point under the trunk."""

    type = "slope"

    angle: Annotated[float, Field(ge=-MAX_SLOPE, le=MAX_SLOPE), _refuse_degrees(MAX_SLOPE)]
    """Inclination, rad. Positive rises toward `direction`."""
    direction: Angle = 0.0
    """Uphill direction, as a yaw angle in the world frame, rad."""

    def build(self, stage: Stage) -> None:
        stage.tilts_ground = True

    def schedule(self, plan: DisturbanceSchedule) -> None:
        uphill = (math.cos(self.direction), math.sin(self.direction))
        plan.gradient += np.outer(np.tan(self.formed_fraction(plan) * self.angle), uphill)

    def label(self) -> str:
        return f"slope {math.degrees(self.angle):.0f}°"


class RoughGround(Terrain):
    """Unbounded, smooth random bumps, different for each seed."""

    type = "rough_ground"

    height: Annotated[float, Field(ge=0, le=0.3), Scales(length=1)] = 0.04
    """Peak-to-peak height, m."""
    wavelength: Annotated[float, Field(ge=0.1, le=20), Scales(length=1)] = 0.5
    """Typical distance from one bump to the next, m."""

    @model_validator(mode="after")
    def _check_steepness(self) -> Self:
        highest = bounds(self.wavelength)[0] / 3
        if bounds(self.height)[1] > highest * 1.001:
            refuse(["height"], f"the limit at this wavelength is {highest:.3g} m. Raise the wavelength")
        return self

    def build(self, stage: Stage) -> None:
        tile = WAVELENGTHS_PER_TILE * self.wavelength
        heading = math.pi * (np.arange(WAVES) + stage.rng.random(WAVES)) / WAVES
        cycles = WAVELENGTHS_PER_TILE * stage.rng.uniform(0.6, 1.4, WAVES)
        # A whole number of cycles per tile makes the ground periodic, so one tile gives its extremes.
        k = 2 * math.pi / tile * np.round(cycles * [np.cos(heading), np.sin(heading)])
        waves = np.column_stack([*k, stage.rng.uniform(0, 2 * math.pi, WAVES), np.ones(WAVES)])
        waves[:, 3] = self.height / np.ptp(Bumps(waves, tile, self.height).elevation(points=129))
        stage.bumps = Bumps(waves, tile, self.height)

    def schedule(self, plan: DisturbanceSchedule) -> None:
        plan.share[:] = self.formed_fraction(plan)

    def label(self) -> str:
        return f"rough ground {self.height * 1000:.0f} mm"


MAX_STEPS = 200
MAX_BLOCKS = 2500

_StepAngle = Annotated[float, Field(ge=-MAX_STEP_ANGLE, le=MAX_STEP_ANGLE), _refuse_degrees(MAX_STEP_ANGLE)]
_Length = Annotated[float, Field(ge=0.02, le=100), Scales(length=1)]


class Obstacle(Disturbance):
    """Base class of box terrain. It lies along the initial heading and lasts for the whole episode.

    The feet, shins and trunk all collide with it.
    """

    distance: Annotated[float, Field(ge=-100, le=100), Scales(length=1)] = 1.0
    """Distance from the initial trunk position to the first edge, m."""

    @model_validator(mode="after")
    def _check_whole_episode(self) -> Self:
        if self.start != 0 or self.stop is not None:
            key = "start" if self.start != 0 else "stop"
            refuse([key], f"{self.type} last for the whole episode. To reach them later, raise 'distance'")
        return self


class Steps(Obstacle):
    """A kerb or stairs across the initial heading, with level ground after the last. Heights add up."""

    type = "steps"

    height: Annotated[float, Field(ge=-1, le=1), Scales(length=1)]
    """Height of each riser, m. Negative values lead down."""
    count: Annotated[int, Field(ge=1, le=MAX_STEPS)] = 1
    """Number of risers."""
    tread: _Length = 0.3
    """Distance from one riser to the next, m."""
    angle: Annotated[_StepAngle | None, Added] = None
    """Direction of the steps, from the initial heading, rad. Default: that of other steps, or 0."""

    def build(self, stage: Stage) -> None:
        stage.risers += [(self.distance + index * self.tread, self.height) for index in range(self.count)]
        stage.riser_angle = self.angle

    def label(self) -> str:
        steps = "step" if self.count == 1 else f"{self.count} steps"
        angle = f" at {math.degrees(self.angle):.0f}°" if self.angle else ""
        return f"{steps} {'down' if self.height < 0 else 'up'} {abs(self.height) * 1000:.0f} mm{angle}"


class Blocks(Obstacle):
    """A field of square, flat-topped blocks with random heights for each seed."""

    type = "blocks"

    height: Annotated[float, Field(ge=0, le=1), Scales(length=1)] = 0.04
    """Maximum block height, m. Heights are uniform from 0 to this value."""
    size: _Length = 0.3
    """Side length of a block, m."""
    length: _Length = 6.0
    """Length of the field along the initial heading, m."""
    width: _Length = 3.0
    """Width of the field, m."""

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        size = bounds(self.size)[0]
        count = max(1, bounds(self.length)[1] / size) * max(1, bounds(self.width)[1] / size)
        if count > MAX_BLOCKS:
            refuse(["size"], f"makes {count:.0f} blocks, and the limit is {MAX_BLOCKS}. Shrink the field")
        return self

    def build(self, stage: Stage) -> None:
        rows, columns = (max(1, round(side / self.size)) for side in (self.length, self.width))
        for (row, column), height in np.ndenumerate(stage.rng.uniform(0, self.height, (rows, columns))):
            ahead, left = self.distance + (row + 0.5) * self.size, (column - (columns - 1) / 2) * self.size
            stage.blocks.append((ahead, left, self.size, float(height)))

    def label(self) -> str:
        return f"blocks {self.height * 1000:.0f} mm"
