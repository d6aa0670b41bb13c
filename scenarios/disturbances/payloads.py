"""Rigid and moving payloads on the trunk. Each is a MuJoCo body with mass and inertia but no collisions."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ...assets.robot import Robot
from ...common.constants import CONTROL_STEP, GRAVITY
from ..disturbance import Disturbance
from ..disturbance_schedule import DisturbanceSchedule, ramp_in_out
from ..hooks import Stage
from ..part import refuse
from ..quantities import Mass, Position, Scales, Size, Time, ticks

if TYPE_CHECKING:
    import mujoco

DENSITY = 2700.0
"""Density of aluminium, kg/m³. It determines the size of a payload if the scenario gives none."""
MIN_MASS = 1e-4
"""Minimum mass, kg. MuJoCo cannot compile a moving body without mass."""
IMPACT_TICKS = 10
"""Duration of the impact of a dropped payload, in ticks."""
COLOUR = (0.9, 0.45, 0.1, 1.0)


class Solid(NamedTuple):
    """A uniform solid, described by its full extents along x, y and z."""

    geom: str
    proportions: tuple[float, float, float]  # default ratio of the extents
    fill: float  # volume divided by the product of the extents
    spread: tuple[float, float, float]  # mean of x² divided by the squared extent, and likewise for y and z


SOLIDS = {
    "box": Solid("mjGEOM_BOX", (2.0, 1.5, 1.0), 1.0, (1 / 12, 1 / 12, 1 / 12)),
    "cylinder": Solid("mjGEOM_CYLINDER", (2.0, 2.0, 1.0), math.pi / 4, (1 / 16, 1 / 16, 1 / 12)),
    "sphere": Solid("mjGEOM_ELLIPSOID", (1.0, 1.0, 1.0), math.pi / 6, (1 / 20, 1 / 20, 1 / 20)),
}


class Load(Disturbance):
    """Base class of payloads."""

    mass: Mass | None = None
    """Mass, kg. Give either this or `share`."""
    share: Annotated[float, Field(ge=0, le=10)] | None = None
    """Mass as a fraction of the robot's mass: 0.34 is 34%."""
    shape: Literal["box", "cylinder", "sphere"] = "box"
    """Shape, of uniform density. A cylinder is upright."""
    size: Size | None = None
    """Full extents along x, y and z, m. Default: the size of that mass of aluminium."""
    ramp: Time = 0.0
    """Time after `start` over which the mass rises from zero, s."""
    ramp_out: Time = 0.0
    """Time after `stop` over which the mass falls to zero, s. With 0 it is removed at once."""

    @model_validator(mode="after")
    def _check_load(self) -> Self:
        if (self.mass is None) == (self.share is None):
            refuse([], "give either 'mass' in kg or 'share' of the robot's mass, and not both")
        if self.shape == "cylinder" and self.size and self.size[0] != self.size[1]:
            refuse(["size"], "a cylinder's size is [diameter, diameter, height]")
        return self

    def kilograms(self, robot: Robot) -> float:
        """Return the full mass of the payload on `robot`, kg."""
        return (self.share or 0.0) * robot.mass if self.mass is None else self.mass

    def add_body(
        self, stage: Stage, anchor: tuple[float, float, float], drop: float = 0.0
    ) -> "mujoco.MjsBody":
        """Attach the payload at `anchor` (m, trunk frame), with its centre `drop` m below that point."""
        import mujoco

        solid, mass = SOLIDS[self.shape], max(self.kilograms(stage.robot), MIN_MASS)
        size = np.array(self.size or solid.proportions)
        if self.size is None:
            size *= (mass / (DENSITY * solid.fill * size.prod())) ** (1 / 3)
        moments = mass * np.array(solid.spread) * size**2
        centre = [0.0, 0.0, -drop]
        body = stage.load = stage.trunk.add_body(
            pos=anchor,
            explicitinertial=True,
            mass=mass,
            ipos=centre,
            inertia=moments.sum() - moments,
        )
        half = size[[0, 2, 1]] / 2 if self.shape == "cylinder" else size / 2
        add_visual(body, type=getattr(mujoco.mjtGeom, solid.geom), size=half, pos=centre)
        return body

    def span(self) -> tuple[float, float | None]:
        return self.start, None if self.stop is None else self.stop + self.ramp_out

    def schedule(self, plan: DisturbanceSchedule) -> None:
        if self.kilograms(plan.robot) > 0:
            plan.share[:] = ramp_in_out(plan.tick, self.start, self.ramp, self.stop, self.ramp_out)

    def label(self) -> str:
        amount = f"{self.share:.0%}" if self.mass is None else f"{self.mass:.3g} kg"
        return f"{super().label()} {amount}"


class Payload(Load):
    """A rigid payload."""

    type = "payload"

    position: Position = (0.0, 0.0, 0.1)
    """Position of its centre, trunk frame, m."""
    drop: Annotated[float, Field(ge=0, le=2), Scales(length=1)] = 0.0
    """Height from which it falls onto the trunk at `start`, m. It does not bounce."""

    @model_validator(mode="after")
    def _check_drop(self) -> Self:
        if self.drop and self.ramp:
            refuse(["drop"], "a dropped payload arrives at once: remove 'ramp' or 'drop'")
        return self

    def build(self, stage: Stage) -> None:
        self.add_body(stage, self.position)

    def schedule(self, plan: DisturbanceSchedule) -> None:
        super().schedule(plan)
        landing = plan.tick < ticks(self.start) + IMPACT_TICKS
        if self.drop and landing.any():
            momentum = self.kilograms(plan.robot) * math.sqrt(2 * GRAVITY * self.drop)
            force = np.outer(landing, [0, 0, -momentum / (IMPACT_TICKS * CONTROL_STEP)])
            plan.add_wrench(force, np.zeros(3), self.position)


def add_visual(body: "mujoco.MjsBody", **shape: Any) -> None:
    """Add a visual geom without collisions or mass."""
    body.add_geom(contype=0, conaffinity=0, density=0, rgba=COLOUR, **shape)


MAX_MOVING = 4
AXES = {"x": (1, 0, 0), "y": (0, 1, 0)}

_Release = Annotated[float, Field(ge=-1.2, le=1.2)]


class MovingLoad(Load):
    """Base class of payloads on joints, which MuJoCo simulates with the robot. They start at rest on it."""

    damping_ratio: Annotated[float, Field(ge=0, le=2)] = 0.02
    """Damping ratio of the payload's oscillation. 1 is critical damping."""


class SwingingPayload(MovingLoad):
    """A pendulum that hangs from a pivot on the trunk and swings in any direction."""

    type = "swinging_payload"

    shape: Literal["box", "cylinder", "sphere"] = "sphere"
    """Shape, of uniform density. A cylinder is upright."""
    position: Position = (0.0, 0.0, 0.35)
    """Position of the pivot, trunk frame, m."""
    length: Annotated[float, Field(ge=0.02, le=2), Scales(length=1)] = 0.2
    """Distance from the pivot to the payload's centre, m."""
    release: tuple[_Release, _Release] = (0.0, 0.0)
    """Initial angles about the trunk's x and y axes, rad."""

    def build(self, stage: Stage) -> None:
        import mujoco

        body = self.add_body(stage, self.position, drop=self.length)
        stage.load_qpos = self.release
        critical = 2 * body.mass * self.length * math.sqrt(GRAVITY * self.length)
        for axis in AXES.values():
            hinge = mujoco.mjtJoint.mjJNT_HINGE
            body.add_joint(type=hinge, axis=axis, damping=self.damping_ratio * critical)
        rod = [0, 0, 0, 0, 0, -self.length]
        add_visual(body, type=mujoco.mjtGeom.mjGEOM_CAPSULE, fromto=rod, size=[0.005, 0, 0])


class SlidingPayload(MovingLoad):
    """A payload that slides on the trunk between end stops, freely or on a spring."""

    type = "sliding_payload"

    position: Position = (0.0, 0.0, 0.1)
    """Position of its centre at mid-travel, trunk frame, m."""
    axis: Literal["x", "y", "xy"] = "x"
    """Trunk axes along which it slides."""
    travel: Annotated[float, Field(ge=0.001, le=1), Scales(length=1)] = 0.1
    """Distance from mid-travel to each end stop, m."""
    friction: Annotated[float, Field(ge=0, le=2)] = 0.02
    """Dry friction along each axis, as a fraction of its weight."""
    frequency: Annotated[float, Field(ge=0, le=20), Scales(length=-0.5)] = 0.0
    """Natural frequency on the centring spring, Hz. 0 means no spring."""

    def build(self, stage: Stage) -> None:
        import mujoco

        body = self.add_body(stage, self.position)
        stage.load_qpos = (0.0,) * len(self.axis)
        omega = 2 * math.pi * self.frequency
        for axis in self.axis:
            body.add_joint(
                type=mujoco.mjtJoint.mjJNT_SLIDE,
                axis=AXES[axis],
                limited=True,
                range=[-self.travel, self.travel],
                frictionloss=self.friction * body.mass * GRAVITY,
                solimp_friction=[0.99, 0.99, 0.001, 0.5, 2],  # MuJoCo's default lets it creep
                stiffness=body.mass * omega**2,
                damping=2 * self.damping_ratio * body.mass * omega,
            )
