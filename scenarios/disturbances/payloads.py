"""Loads on the trunk. Each is a MuJoCo body with its own mass and inertia, and none collides."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ...assets.robot import Robot
from ...common.constants import CONTROL_STEP, GRAVITY
from ..disturbance import Disturbance
from ..disturbance_schedule import Plan, presence
from ..hooks import Stage
from ..part import refuse
from ..quantities import Mass, Position, Scales, Size, Time, ticks

if TYPE_CHECKING:
    import mujoco

DENSITY = 2700.0
"""kg/m³, aluminium. It gives a payload its size where the scenario does not."""
LIGHTEST = 1e-4
"""kg. MuJoCo cannot compile a body that moves and has no mass."""
IMPACT_TICKS = 10
"""How long a dropped payload takes to come to rest on the trunk."""
COLOUR = (0.9, 0.45, 0.1, 1.0)


class Solid(NamedTuple):
    """A uniform solid, described by its full extents along x, y and z."""

    geom: str
    proportions: tuple[float, float, float]  # the default ratio of the extents
    fill: float  # its volume over the product of the extents
    spread: tuple[float, float, float]  # the mean of x² over the square of the extent, and so on


SOLIDS = {
    "box": Solid("mjGEOM_BOX", (2.0, 1.5, 1.0), 1.0, (1 / 12, 1 / 12, 1 / 12)),
    "cylinder": Solid("mjGEOM_CYLINDER", (2.0, 2.0, 1.0), math.pi / 4, (1 / 16, 1 / 16, 1 / 12)),
    "sphere": Solid("mjGEOM_ELLIPSOID", (1.0, 1.0, 1.0), math.pi / 6, (1 / 20, 1 / 20, 1 / 20)),
}


class Load(Disturbance):
    """What every kind of payload has."""

    mass: Mass | None = None
    """kg. Give this or `share`."""
    share: Annotated[float, Field(ge=0, le=10)] | None = None
    """The mass as a share of the robot's own: 0.34 is 34%."""
    shape: Literal["box", "cylinder", "sphere"] = "box"
    """A uniform solid. A cylinder stands upright."""
    size: Size | None = None
    """Full extents along x, y and z, m. By default, those of that mass of aluminium."""
    ramp: Time = 0.0
    """Seconds after `start` over which the mass grows from nothing."""
    ramp_out: Time = 0.0
    """Seconds after `stop` over which it is taken off. With 0 it drops off at once."""

    @model_validator(mode="after")
    def _check_load(self) -> Self:
        if (self.mass is None) == (self.share is None):
            refuse([], "give either 'mass' in kg or 'share' of the robot's mass, and not both")
        if self.shape == "cylinder" and self.size and self.size[0] != self.size[1]:
            refuse(["size"], "a cylinder's size is [diameter, diameter, height]")
        return self

    def kilograms(self, robot: Robot) -> float:
        """Its full mass on `robot`."""
        return (self.share or 0.0) * robot.mass if self.mass is None else self.mass

    def add_body(
        self, stage: Stage, anchor: tuple[float, float, float], drop: float = 0.0
    ) -> "mujoco.MjsBody":
        """Attach the solid to the trunk at `anchor`, with its centre `drop` below that."""
        import mujoco

        solid, mass = SOLIDS[self.shape], max(self.kilograms(stage.robot), LIGHTEST)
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

    def schedule(self, plan: Plan) -> None:
        if self.kilograms(plan.robot) > 0:
            plan.share[:] = presence(plan.tick, self.start, self.ramp, self.stop, self.ramp_out)

    def label(self) -> str:
        amount = f"{self.share:.0%}" if self.mass is None else f"{self.mass:.3g} kg"
        return f"{super().label()} {amount}"


class Payload(Load):
    """A rigid load."""

    type = "payload"

    position: Position = (0.0, 0.0, 0.1)
    """Of its centre, trunk frame, m."""
    drop: Annotated[float, Field(ge=0, le=2), Scales(length=1)] = 0.0
    """The height, m, from which it falls onto the trunk at `start`, without bouncing."""

    @model_validator(mode="after")
    def _check_drop(self) -> Self:
        if self.drop and self.ramp:
            refuse(["drop"], "a dropped payload arrives at once: remove 'ramp' or 'drop'")
        return self

    def build(self, stage: Stage) -> None:
        self.add_body(stage, self.position)

    def schedule(self, plan: Plan) -> None:
        super().schedule(plan)
        landing = plan.tick < ticks(self.start) + IMPACT_TICKS
        if self.drop and landing.any():
            momentum = self.kilograms(plan.robot) * math.sqrt(2 * GRAVITY * self.drop)
            force = np.outer(landing, [0, 0, -momentum / (IMPACT_TICKS * CONTROL_STEP)])
            plan.add_wrench(force, np.zeros(3), self.position)


def add_visual(body: "mujoco.MjsBody", **shape: Any) -> None:
    """Add a geom that is drawn but touches nothing and weighs nothing."""
    body.add_geom(contype=0, conaffinity=0, density=0, rgba=COLOUR, **shape)
