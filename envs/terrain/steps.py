"""Steps and blocks as boxes in MuJoCo. Each is a column that reaches below the floor."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import mujoco
import numpy as np

from ...assets.model import HIDDEN_GROUP, RobotModel
from ...assets.robot import LEGS, Robot
from ...common.kernels.vectors import turn
from ...scenarios import Scenario, Stage
from ...scenarios.ranges import bounds

FOOTING = 0.5
"""m by which a column reaches below the floor, so that nothing is ever pushed out through its underside."""
GUARD = 64
"""The contact bit of shapes that touch only steps and blocks."""


class Column(NamedTuple):
    """In the frame of the initial heading, with z = 0 at the level before the first riser."""

    ahead: float
    left: float
    length: float
    width: float
    top: float


class Masonry:
    """The steps and blocks that the `stages` ask for. The floor lies at their lowest level, `floor`."""

    def __init__(self, stages: Sequence[Stage], scenario: Scenario) -> None:
        risers = sorted(riser for stage in stages for riser in stage.risers)
        places, levels = [place for place, _ in risers], [0.0, *accumulate(rise for _, rise in risers)]
        speeds = [
            abs(end) for c in scenario.commands for v in (c.forward, c.lateral) for end in bounds(v or 0)
        ]
        reach = 20 + max(map(abs, [0, *places])) + 2 * scenario.duration * max(0.5, *speeds)
        self.floor, self.yaw = min(levels), scenario.initial_yaw
        self.columns = [
            Column((near + far) / 2, 0.0, far - near, 2 * reach, level)
            for (near, far), level in zip(pairwise([-reach, *places, reach]), levels, strict=True)
            if far - near > 1e-6 and level - self.floor > 1e-6
        ]
        for ahead, left, side, height in (block for stage in stages for block in stage.blocks):
            level = levels[np.searchsorted(places, ahead)]
            if height > 1e-6:
                self.columns.append(Column(ahead, left, side, side, level + height))
        self.names = [f"floor_column{index}" for index in range(len(self.columns))]

    def add(self, body: mujoco.MjsBody, base: float, **surface: object) -> None:
        """Add the columns to `body`, whose origin is at the level `base`."""
        bottom, heading = self.floor - FOOTING, (math.cos(self.yaw / 2), 0, 0, math.sin(self.yaw / 2))
        for index, column in enumerate(self.columns):
            shade = 0.85 + 0.15 * (index * 0.618 % 1)  # Neighbours differ, so that edges show from above.
            body.add_geom(
                name=self.names[index],
                type=mujoco.mjtGeom.mjGEOM_BOX,
                size=(column.length / 2, column.width / 2, (column.top - bottom) / 2),
                pos=turn(self.yaw, (column.ahead, column.left, (column.top + bottom) / 2 - base)),
                quat=heading,
                conaffinity=1 | GUARD,
                density=0,
                rgba=(shade, 0.86 * shade, 0.66 * shade, 1),
                **surface,
            )


def add_guards(spec: mujoco.MjSpec, robot: Robot) -> None:
    """Give shins and a trunk that would touch nothing, as in models made for speed, a plain shape."""
    guard = {"contype": GUARD, "conaffinity": 0, "density": 0, "group": HIDDEN_GROUP}
    guard["friction"] = spec.geom(RobotModel.feet[0]).friction

    def is_bare(body: mujoco.MjsBody) -> bool:
        return not any(geom.contype and geom.name not in RobotModel.feet for geom in body.geoms)

    for leg, foot in zip(LEGS, RobotModel.feet, strict=True):
        if is_bare(calf := spec.body(f"{leg}_calf")):
            ends, size = (0, 0, 0, *0.85 * spec.geom(foot).pos), (robot.foot_radius / 2, 0, 0)
            calf.add_geom(type=mujoco.mjtGeom.mjGEOM_CAPSULE, fromto=ends, size=size, **guard)
    if is_bare(trunk := spec.body(RobotModel.trunk)):
        hips = robot.joint_anchors[:, 0]
        size = np.maximum(np.ptp(hips, axis=0) / 2, 0.1 * robot.leg_length)
        trunk.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, pos=hips.mean(axis=0), size=size, **guard)
