"""Terrain height under the feet, on steps, blocks and any geoms that a plug-in adds.

Ray casts find the surface under each foot. The trunk's height and tilt are measured relative to the plane
through the four latest footholds, so a swing foot that passes over an edge has no effect until it lands.
"""

from collections.abc import Sequence

import mujoco
import numpy as np

from ...assets.kinematics import leg_kinematics
from ...assets.model import HIDDEN_GROUP
from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import Vec3, put, rotation_from_quaternion, vec3
from .ground import BENEATH, LOWEST, MEAN_NORMAL, NORMAL, ORIGIN, POINT, Ground
from .heightfield import fit_plane

SHOWN_SOLIDS, HIDDEN_SOLIDS = 1, 4
"""Geom groups that the rays hit. MuJoCo draws groups 0 to 2."""
_GROUPS = np.array([group in (SHOWN_SOLIDS, HIDDEN_SOLIDS) for group in range(6)], np.uint8)
_AROUND = 0.9 * np.array([[1.0, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
MAX_LAYERS = 100


def find_solids(model: mujoco.MjModel, ground: Ground) -> list[int]:
    """Return the ids of the colliding geoms, other than the robot and the floor."""
    touching = np.flatnonzero(model.geom_contype | model.geom_conaffinity)
    return sorted(set(touching.tolist()) - {*ground.robot_geoms, *ground.planes})


class TerrainHeight:
    """Maintains `plane` (9, 3): `Ground.plane` with all rows, and with the `solids` taken into account."""

    def __init__(self, model: mujoco.MjModel, robot: Robot, ground: Ground, solids: Sequence[int]) -> None:
        self.model, self.ground = model, ground
        self.radius, self.leg_length = robot.foot_radius, robot.leg_length
        self.plane = np.zeros((LOWEST + 1, 3))
        self.feet, self.footholds = np.zeros((4, 3)), np.zeros((4, 3))
        # Height above the floor of each foot's centre, of the surface under it, and of its foothold.
        self.heights = np.zeros((3, 4))
        self._geom, self._normal = np.zeros(1, np.int32), np.zeros(3)

        solid = np.isin(np.arange(model.ngeom), solids)
        alphas = np.where(model.geom_matid >= 0, np.append(model.mat_rgba[:, 3], 1)[model.geom_matid], 1)
        # Rays would pass through transparent geoms.
        transparent = solid & ((model.geom_rgba[:, 3] == 0) | (alphas == 0))
        model.geom_rgba[transparent, 3], model.geom_matid[transparent] = 1, -1
        hidden = transparent | (model.geom_group >= HIDDEN_GROUP)
        model.geom_group[np.isin(model.geom_group, (SHOWN_SOLIDS, HIDDEN_SOLIDS))] -= 1
        model.geom_group[solid] = np.where(hidden, HIDDEN_SOLIDS, SHOWN_SOLIDS)[solid]

    @property
    def on_solid(self) -> bool:
        """Whether any foot stands on a solid instead of the floor."""
        return bool(self.heights[2].any())

    def update(self, data: mujoco.MjData, forces: Array) -> None:
        """Update `plane` for the current state. `forces` starts with the four feet's normal forces, N."""
        ground, feet, (centres, surfaces, _) = self.ground, self.feet, self.heights
        locate_feet(ground.legs, data.qpos, ground.plane, ground.quaternion, self.plane, feet, centres)
        down = -self.plane[MEAN_NORMAL]
        for leg, centre in enumerate(centres.tolist()):
            depth = self._depth(data, feet[leg], down)
            if forces[leg] > 0 and min(depth, centre) > 1.1 * self.radius:  # Possibly on an edge.
                depth = min(depth, *(self._depth(data, p, down) for p in feet[leg] + self.radius * _AROUND))
            surfaces[leg] = max(0.0, centre - depth)
        self._update_footholds(forces)

    def initialise(self, data: mujoco.MjData, headroom: float) -> None:
        """Set each foothold to the lowest surface at the foot's position with `headroom` m free above it."""
        mujoco.mj_kinematics(self.model, data)
        ground, (centres, surfaces, _) = self.ground, self.heights
        locate_feet(ground.legs, data.qpos, ground.plane, ground.quaternion, self.plane, self.feet, centres)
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
        self._update_footholds(np.ones(4))

    def _update_footholds(self, forces: Array) -> None:
        update_footholds(
            self.feet,
            self.heights,
            forces,
            self.leg_length,
            self.ground.quaternion,
            self.footholds,
            self.plane,
        )

    def _depth(self, data: mujoco.MjData, point: Array, down: Array) -> float:
        """Return the distance from `point` down to a solid, m. It is negative inside soft ground."""
        distance = self._ray(data, point, down)
        if distance >= 0 and self._normal.dot(down) > 0:
            lift = self.leg_length / 2
            return self._ray(data, point - lift * down, down) - lift
        return distance if distance >= 0 else np.inf

    def _ray(self, data: mujoco.MjData, point: Array, direction: Array) -> float:
        return mujoco.mj_ray(self.model, data, point, direction, _GROUPS, True, -1, self._geom, self._normal)


@kernel
def locate_feet(
    legs: Array, qpos: Array, floor: Array, quaternion: Array, plane: Array, feet: Array, centres: Array
) -> None:
    """Compute the foot positions, and fill `plane` as if there were no solids.

    Args:
        legs: (4, 7, 3), from `leg_geometry`.
        qpos: MuJoCo's positions.
        floor: `Ground.plane`.
        quaternion: (4,), the floor's orientation.
        plane: (9, 3), output: all rows but LOWEST.
        feet: (4, 3), output: foot centres, m, world frame.
        centres: (4,), output: their heights above the floor, m.
    """
    leg_kinematics(legs, qpos[7:19], feet, np.empty((4, 3, 3)), np.empty((4, 3, 3)))
    trunk = rotation_from_quaternion(qpos[3:7])
    up = rotation_from_quaternion(quaternion) @ Vec3(0.0, 0.0, 1.0)
    for row in (POINT, NORMAL, ORIGIN):
        put(plane[row], vec3(floor[row]))
    put(plane[MEAN_NORMAL], up)
    for leg in range(4):
        foot = vec3(qpos) + trunk @ vec3(feet[leg])
        centres[leg] = (foot - vec3(floor[BENEATH + leg if len(floor) > BENEATH else POINT])) @ up
        put(feet[leg], foot)
        put(plane[BENEATH + leg], foot - centres[leg] * up)


@kernel
def update_footholds(
    feet: Array,
    heights: Array,
    forces: Array,
    leg_length: float,
    quaternion: Array,
    footholds: Array,
    plane: Array,
) -> None:
    """Update the footholds, and fit the ground plane through them unless all are on the floor.

    Args:
        feet: (4, 3), from `locate_feet`.
        heights: (3, 4), heights above the floor, m: of each foot's centre, of the surface under it, and of
            its foothold. The last row is updated in place.
        forces: Normal force of each foot in the first four entries, N. A loaded foot updates its foothold.
        leg_length: Leg length, m. A foothold more than twice as far from its foot is updated too.
        quaternion: (4,), the floor's orientation.
        footholds: (4, 3), m, world frame, updated in place.
        plane: (9, 3), from `locate_feet`, updated in place.
    """
    up, origin, frame = vec3(plane[MEAN_NORMAL]), vec3(plane[ORIGIN]), rotation_from_quaternion(quaternion)
    centres, surfaces, foothold_heights = heights[0], heights[1], heights[2]
    points, lowest = np.empty((4, 3)), 0
    for leg in range(4):
        beneath = vec3(feet[leg]) - (centres[leg] - surfaces[leg]) * up
        put(plane[BENEATH + leg], beneath)
        offset = vec3(feet[leg]) - vec3(footholds[leg])
        if forces[leg] > 0 or offset @ offset > (2 * leg_length) ** 2:
            put(footholds[leg], beneath)
            foothold_heights[leg] = surfaces[leg]
        put(points[leg], frame.T @ (vec3(footholds[leg]) - origin))
        if points[leg, 2] < points[lowest, 2]:
            lowest = leg
    put(plane[LOWEST], vec3(footholds[lowest]))
    if foothold_heights.any():
        fit_plane(points, origin, frame, 1e-4 * leg_length**2, plane)
