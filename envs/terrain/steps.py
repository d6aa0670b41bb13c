"""Steps and blocks, built from MuJoCo boxes that extend below the floor."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import mujoco
import numpy as np

from ...assets.model import HIDDEN_GROUP, RobotModel
from ...assets.robot import LEGS, Robot
from ...common.arrays import Array
from ...common.kernels.vectors import rotate_z
from ...scenarios import Scenario, Stage
from ...scenarios.quantities import bounds

BOX_DEPTH = 0.5
"""Depth of a box below the floor, m, so that contact never pushes anything out through its underside."""
BOX_CONTACT_BIT = 64
"""Contact bit of robot geoms that collide only with steps and blocks."""


class Box(NamedTuple):
    """Centre, size and top of a box, m. `yaw` (rad) turns its axes, and z = 0 before the first riser."""

    ahead: float
    left: float
    length: float
    width: float
    top: float
    yaw: float


class BoxTerrain:
    """The steps and blocks that the `stages` request. `floor` is the height of their lowest level, m."""

    def __init__(self, stages: Sequence[Stage], scenario: Scenario) -> None:
        angle = next((stage.riser_angle for stage in stages if stage.riser_angle), 0.0)
        cos, sin = math.cos(angle), math.sin(angle)
        # Each flight turns about the point where its first riser crosses the initial heading.
        risers = sorted(
            (distance + stage.risers[0][0] * (cos - 1), rise)
            for stage in stages
            for distance, rise in stage.risers
        )
        positions, levels = (
            [position for position, _ in risers],
            [0.0, *accumulate(rise for _, rise in risers)],
        )
        speeds = [
            abs(end) for c in scenario.commands for v in (c.forward, c.lateral) for end in bounds(v or 0)
        ]
        reach = 20 + max(map(abs, [0, *positions])) + 2 * scenario.duration * max(0.5, *speeds)
        self.floor, yaw = min(levels), scenario.initial_yaw
        self.boxes = [
            Box((near + far) / 2, 0.0, far - near, 2 * reach, level, yaw + angle)
            for (near, far), level in zip(pairwise([-reach, *positions, reach]), levels, strict=True)
            if far - near > 1e-6 and level - self.floor > 1e-6
        ]
        for ahead, left, side, height in (block for stage in stages for block in stage.blocks):
            level = levels[np.searchsorted(positions, ahead * cos + left * sin)]
            if height > 1e-6:
                self.boxes.append(Box(ahead, left, side, side, level + height, yaw))
        self.names = [f"floor_column{index}" for index in range(len(self.boxes))]

    def add(self, body: mujoco.MjsBody, base: float, **surface: object) -> None:
        """Add the boxes to `body`, whose origin is at the height `base` (m)."""
        bottom = self.floor - BOX_DEPTH
        for index, box in enumerate(self.boxes):
            shade = 0.85 + 0.15 * (index * 0.618 % 1)  # Vary the shade, so that edges show from above.
            body.add_geom(
                name=self.names[index],
                type=mujoco.mjtGeom.mjGEOM_BOX,
                size=(box.length / 2, box.width / 2, (box.top - bottom) / 2),
                pos=rotate_z(box.yaw, (box.ahead, box.left, (box.top + bottom) / 2 - base)),
                quat=(math.cos(box.yaw / 2), 0, 0, math.sin(box.yaw / 2)),
                conaffinity=1 | BOX_CONTACT_BIT,
                density=0,
                rgba=(shade, 0.86 * shade, 0.66 * shade, 1),
                **surface,
            )


def add_collision_geoms(spec: mujoco.MjSpec, robot: Robot) -> None:
    """Add simple collision geoms to shins and a trunk that have none, as in models optimised for speed."""
    properties = {"contype": BOX_CONTACT_BIT, "conaffinity": 0, "density": 0, "group": HIDDEN_GROUP}
    properties["friction"] = spec.geom(RobotModel.feet[0]).friction

    def lacks_collision(body: mujoco.MjsBody) -> bool:
        return not any(geom.contype and geom.name not in RobotModel.feet for geom in body.geoms)

    for leg, foot in zip(LEGS, RobotModel.feet, strict=True):
        if lacks_collision(calf := spec.body(f"{leg}_calf")):
            ends, size = (0, 0, 0, *0.85 * spec.geom(foot).pos), (robot.foot_radius / 2, 0, 0)
            calf.add_geom(type=mujoco.mjtGeom.mjGEOM_CAPSULE, fromto=ends, size=size, **properties)
    if lacks_collision(trunk := spec.body(RobotModel.trunk)):
        centre, half = trunk_box(robot)
        trunk.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, pos=centre, size=half, **properties)


def trunk_box(robot: Robot) -> tuple[Array, Array]:
    """Return the centre and half extents, each (3,) in m, of a box that stands in for a trunk's shape."""
    hips = robot.joint_anchors[:, 0]
    return hips.mean(axis=0), np.maximum(np.ptp(hips, axis=0) / 2, 0.1 * robot.leg_length)
