"""The ground underfoot where there is more than the floor: steps, blocks, and whatever a plug-in adds.

Rays find the surface beneath each foot. Height and tilt are then measured against the plane through the
places where the four feet last stood, so that a foot swung over an edge changes nothing until it lands.
"""

from collections.abc import Sequence

import mujoco
import numpy as np

from ...assets.kinematics import leg_kinematics
from ...assets.model import HIDDEN_GROUP
from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import (
    add,
    dot,
    put,
    rotate,
    rotation_from_quaternion,
    scale,
    sub,
    unrotate,
    vector,
)
from .ground import BENEATH, LOWEST, MEAN_NORMAL, NORMAL, ORIGIN, POINT, Ground
from .heightfield import fit_plane

SHOWN_SOLIDS, HIDDEN_SOLIDS = 1, 4
"""The geom groups that rays see. MuJoCo draws groups 0 to 2."""
_GROUPS = np.array([group in (SHOWN_SOLIDS, HIDDEN_SOLIDS) for group in range(6)], np.uint8)
_AROUND = 0.9 * np.array([[1.0, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
MAX_LAYERS = 100


def find_solids(model: mujoco.MjModel, ground: Ground) -> list[int]:
    """The geoms that can be stood on, other than the floor."""
    touching = np.flatnonzero(model.geom_contype | model.geom_conaffinity)
    return sorted(set(touching.tolist()) - {*ground.robot_geoms, *ground.planes})


class Relief:
    """Keeps `plane` up to date, which is `Ground.plane` with the `solids` counted and with all its rows."""

    def __init__(self, model: mujoco.MjModel, robot: Robot, ground: Ground, solids: Sequence[int]) -> None:
        self.model, self.ground = model, ground
        self.radius, self.reach = robot.foot_radius, robot.leg_length
        self.plane = np.zeros((LOWEST + 1, 3))
        self.feet, self.stood = np.zeros((4, 3)), np.zeros((4, 3))
        self.rises = np.zeros((3, 4))  # over the floor: of each foot's centre, the surface, where it stood
        self._geom, self._normal = np.zeros(1, np.int32), np.zeros(3)

        solid = np.isin(np.arange(model.ngeom), solids)
        colours = np.where(model.geom_matid >= 0, np.append(model.mat_rgba[:, 3], 1)[model.geom_matid], 1)
        clear = solid & ((model.geom_rgba[:, 3] == 0) | (colours == 0))  # Rays pass through these.
        model.geom_rgba[clear, 3], model.geom_matid[clear] = 1, -1
        hidden = clear | (model.geom_group >= HIDDEN_GROUP)
        model.geom_group[np.isin(model.geom_group, (SHOWN_SOLIDS, HIDDEN_SOLIDS))] -= 1
        model.geom_group[solid] = np.where(hidden, HIDDEN_SOLIDS, SHOWN_SOLIDS)[solid]

    @property
    def raised(self) -> bool:
        """Whether any foot stands on something other than the floor."""
        return bool(self.rises[2].any())

    def follow(self, data: mujoco.MjData, forces: Array) -> None:
        """Find the ground for the present state, in which the feet bear `forces`."""
        ground, feet, (centres, surfaces, stood) = self.ground, self.feet, self.rises
        locate_feet(ground.legs, data.qpos, ground.plane, ground.turn, self.plane, feet, centres)
        down = -self.plane[MEAN_NORMAL]
        for leg, centre in enumerate(centres.tolist()):
            depth = self._depth(data, feet[leg], down)
            if forces[leg] > 0 and min(depth, centre) > 1.1 * self.radius:  # It may stand on an edge.
                depth = min(depth, *(self._depth(data, p, down) for p in feet[leg] + self.radius * _AROUND))
            surfaces[leg] = max(0.0, centre - depth)
        settle(feet, centres, surfaces, forces, self.reach, ground.turn, self.stood, stood, self.plane)

    def begin(self, data: mujoco.MjData, headroom: float) -> None:
        """Find where the feet can stand, wherever they are now: on the lowest surface with `headroom`."""
        mujoco.mj_kinematics(self.model, data)
        ground, (centres, surfaces, stood) = self.ground, self.rises
        locate_feet(ground.legs, data.qpos, ground.plane, ground.turn, self.plane, self.feet, centres)
        up = self.plane[MEAN_NORMAL].copy()
        for leg, floor in enumerate(self.plane[BENEATH : BENEATH + 4]):
            rise = 1e-7
            for _ in range(MAX_LAYERS):
                distance = self._ray(data, floor + rise * up, up)
                if distance < 0 or (distance > headroom and self._normal @ up < 0):
                    break
                rise += distance + 1e-7
            rise += 0.9 * headroom
            surfaces[leg] = max(0.0, rise - self._depth(data, floor + rise * up, -up))
        settle(
            self.feet, centres, surfaces, np.ones(4), self.reach, ground.turn, self.stood, stood, self.plane
        )

    def _depth(self, data: mujoco.MjData, point: Array, down: Array) -> float:
        """How far below `point` a solid's surface is. Negative for a point sunk into soft ground."""
        distance = self._ray(data, point, down)
        if distance >= 0 and self._normal.dot(down) > 0:
            lift = self.reach / 2
            return self._ray(data, point - lift * down, down) - lift
        return distance if distance >= 0 else np.inf

    def _ray(self, data: mujoco.MjData, point: Array, direction: Array) -> float:
        return mujoco.mj_ray(self.model, data, point, direction, _GROUPS, True, -1, self._geom, self._normal)


@kernel
def locate_feet(
    legs: Array, qpos: Array, floor: Array, turn: Array, plane: Array, feet: Array, centres: Array
) -> None:
    """Fill `plane` as if there were only the `floor`, `feet` in the world frame and their heights over it."""
    leg_kinematics(legs, qpos[7:19], feet, np.empty((4, 3, 3)), np.empty((4, 3, 3)))
    trunk, up = rotation_from_quaternion(qpos[3:7]), rotate(rotation_from_quaternion(turn), (0.0, 0.0, 1.0))
    for row in (POINT, NORMAL, ORIGIN):
        put(plane[row], vector(floor[row]))
    put(plane[MEAN_NORMAL], up)
    for leg in range(4):
        foot = add(vector(qpos), rotate(trunk, vector(feet[leg])))
        centres[leg] = dot(sub(foot, vector(floor[BENEATH + leg if len(floor) > BENEATH else POINT])), up)
        put(feet[leg], foot)
        put(plane[BENEATH + leg], sub(foot, scale(centres[leg], up)))


@kernel
def settle(
    feet: Array,
    centres: Array,
    surfaces: Array,
    forces: Array,
    reach: float,
    turn: Array,
    stood: Array,
    rises: Array,
    plane: Array,
) -> None:
    """Raise the points beneath the feet to the `surfaces`, and fit `plane` through where the feet `stood`."""
    up, origin, frame = vector(plane[MEAN_NORMAL]), vector(plane[ORIGIN]), rotation_from_quaternion(turn)
    points, lowest = np.empty((4, 3)), 0
    for leg in range(4):
        beneath = sub(vector(feet[leg]), scale(centres[leg] - surfaces[leg], up))
        put(plane[BENEATH + leg], beneath)
        away = sub(vector(feet[leg]), vector(stood[leg]))
        if forces[leg] > 0 or dot(away, away) > (2 * reach) ** 2:
            put(stood[leg], beneath)
            rises[leg] = surfaces[leg]
        put(points[leg], unrotate(frame, sub(vector(stood[leg]), origin)))
        if points[leg, 2] < points[lowest, 2]:
            lowest = leg
    put(plane[LOWEST], vector(stood[lowest]))
    if rises.any():
        fit_plane(points, origin, frame, 1e-4 * reach**2, plane)
