"""Loads with dynamics of their own, which MuJoCo simulates together with the robot."""

import math
from typing import Annotated, Literal

from pydantic import Field

from ...common.constants import GRAVITY
from ..hooks import Stage
from ..quantities import Position, Scales
from .payloads import Load, add_visual

MAX_MOVING = 4
AXES = {"x": (1, 0, 0), "y": (0, 1, 0)}

_Release = Annotated[float, Field(ge=-1.2, le=1.2)]


class MovingLoad(Load):
    """A load on joints. It begins at rest relative to the trunk."""

    damping_ratio: Annotated[float, Field(ge=0, le=2)] = 0.02
    """Of its own oscillation: 1 is critical."""


class SwingingPayload(MovingLoad):
    """A pendulum that hangs from a pivot on the trunk and swings in any direction."""

    type = "swinging_payload"

    shape: Literal["box", "cylinder", "sphere"] = "sphere"
    """A uniform solid. A cylinder stands upright."""
    position: Position = (0.0, 0.0, 0.35)
    """Of the pivot, trunk frame, m."""
    length: Annotated[float, Field(ge=0.02, le=2), Scales(length=1)] = 0.2
    """From the pivot to the load's centre, m."""
    release: tuple[_Release, _Release] = (0.0, 0.0)
    """The angles about the trunk's x and y axes from which it is let go, rad."""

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
    """A load that slides on the trunk between end stops, loose or held by a spring."""

    type = "sliding_payload"

    position: Position = (0.0, 0.0, 0.1)
    """Of its centre in the middle of its travel, trunk frame, m."""
    axis: Literal["x", "y", "xy"] = "x"
    """The trunk's axes along which it slides."""
    travel: Annotated[float, Field(ge=0.001, le=1), Scales(length=1)] = 0.1
    """From the middle to each end stop, m."""
    friction: Annotated[float, Field(ge=0, le=2)] = 0.02
    """Dry friction along each axis, as a share of its weight."""
    frequency: Annotated[float, Field(ge=0, le=20), Scales(length=-0.5)] = 0.0
    """Of a spring that centres it, Hz. With 0 it is loose."""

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
