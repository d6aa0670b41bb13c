"""Ground truth on the contacts that walking should avoid: the body on the ground, and legs against risers.

MuJoCo's contacts are not enough for the body: on rough ground it collides only with a plane at the lowest
level, and some models have no collision shapes but their feet. So points on the outline of the trunk, hips
and thighs are compared with the terrain's height. Contact sensors add what touches a step, a block or a
plug-in's geom. Like the foot forces, all of this describes the start of the last physics step.
"""

import itertools
import math

import mujoco
import numpy as np

from ..assets.model import RobotModel
from ..assets.robot import LEGS, Robot
from ..common.arrays import Array, IntArray
from ..common.kernels.binding import tick_kernel
from ..common.kernels.jit import kernel
from ..common.kernels.vectors import Mat3, Vec3, cross, norm, rotation_from_quaternion, vec3
from .terrain.ground import ORIGIN, Ground
from .terrain.steps import BoxTerrain, trunk_box
from .truth import TRUTH

TOUCHING = 0.001
"""Distance from the ground within which a link touches it, m."""
STEEP = math.sin(math.radians(45))
"""Sine of the inclination above which a surface is an obstacle, and not a foothold."""

BODY_LINKS = (RobotModel.trunk, *(f"{leg}_{link}" for link in ("hip", "thigh") for leg in LEGS))
SLOTS = 4
"""Contacts that the sensor of one shin reports, strongest first. Each is a force (3) and a normal (3)."""

_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
_BOX = np.vstack([_CORNERS, [(0, 0, -1), (0, 0, 1)]])
_RIM = np.array([(np.cos(a), np.sin(a), end) for a in np.arange(16) * np.pi / 8 for end in (-1, 1)])
_DIRECTIONS = np.array([d for d in itertools.product(range(-2, 3), repeat=3) if any(d)], dtype=float)


def add_contact_sensors(spec: mujoco.MjSpec) -> None:
    """Add a contact sensor to each of `BODY_LINKS` and to each shin. They must be the last sensors."""
    fields = mujoco.mjtConDataField
    count = (1 << int(fields.mjCONDATA_FOUND), 0, 1)
    strongest = (1 << int(fields.mjCONDATA_FORCE) | 1 << int(fields.mjCONDATA_NORMAL), 2, SLOTS)
    contact = {"type": mujoco.mjtSensor.mjSENS_CONTACT, "objtype": mujoco.mjtObj.mjOBJ_BODY}
    for name in BODY_LINKS:
        spec.add_sensor(objname=name, intprm=count, **contact)
    for leg in LEGS:
        spec.add_sensor(objname=f"{leg}_calf", intprm=strongest, **contact)


class Contacts:
    """The constant inputs of `measure_contacts` for one compiled model."""

    def __init__(
        self, model: mujoco.MjModel, robot: Robot, ground: Ground, terrain: BoxTerrain, has_sensors: bool
    ) -> None:
        self.ground = ground
        self.readings = len(BODY_LINKS) + 4 * 6 * SLOTS if has_sensors else 0
        links, outlines = [], [np.empty((0, 4))]
        for name in BODY_LINKS:
            body = model.body(name).id
            geoms = np.flatnonzero((model.geom_bodyid == body) & (model.geom_contype != 0)).tolist()
            first = sum(map(len, outlines))
            outlines += [_outline(model, geom) for geom in geoms] or [_default_outline(model, robot, name)]
            links.append((body, first, sum(map(len, outlines)), len(geoms) > 0))
        self.links, self.points = np.array(links, dtype=np.int64), np.vstack(outlines)
        boxes = [
            (b.ahead, b.left, b.length / 2, b.width / 2, b.top - terrain.floor, np.cos(b.yaw), np.sin(b.yaw))
            for b in terrain.boxes
        ]
        self.boxes = np.array(boxes, dtype=float).reshape(-1, 7)

    def arguments(self, data: mujoco.MjData) -> tuple[Array | IntArray, ...]:
        """Return the arguments of `measure_contacts`, except the last."""
        ground, readings = self.ground, data.sensordata[len(data.sensordata) - self.readings :]
        terrain = (ground.plane, ground.quaternion, ground.waves, self.boxes)
        return self.links, self.points, data.xpos, data.xmat, *terrain, readings


def _outline(model: mujoco.MjModel, geom: int) -> Array:
    """Return spheres (n, 4) whose convex hull is the geom: centres in its body's frame, then radii, m."""
    kind, size, radius = mujoco.mjtGeom(model.geom_type[geom]).name, model.geom_size[geom], 0.0
    if kind in ("mjGEOM_SPHERE", "mjGEOM_CAPSULE"):
        points, radius = np.outer((-1, 0, 1), (0, 0, size[1] if kind == "mjGEOM_CAPSULE" else 0)), size[0]
    elif kind == "mjGEOM_CYLINDER":
        points = _RIM * size[[0, 0, 1]]
    elif kind == "mjGEOM_ELLIPSOID":
        points = _DIRECTIONS / np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True) * size
    elif kind == "mjGEOM_MESH":
        mesh = model.geom_dataid[geom]
        vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
        points = vertices[np.unique((vertices @ _DIRECTIONS.T).argmax(axis=0))]
    else:
        points = _BOX * size
    rotation = np.empty(9)
    mujoco.mju_quat2Mat(rotation, model.geom_quat[geom])
    centres = model.geom_pos[geom] + points @ rotation.reshape(3, 3).T
    return np.column_stack([centres, np.full(len(centres), radius)])


def _default_outline(model: mujoco.MjModel, robot: Robot, name: str) -> Array:
    """Return the outline of a link without collision shapes: a box for the trunk, and a rod for a thigh."""
    if name == RobotModel.trunk:
        centre, size = trunk_box(robot)
        return np.column_stack([centre + _BOX * size, np.zeros(len(_BOX))])
    if name.endswith("hip"):
        return np.empty((0, 4))
    knee = model.body(name.replace("thigh", "calf")).pos
    return np.column_stack([np.outer((0, 0.5, 1), knee), np.full(3, robot.foot_radius)])


@tick_kernel
def measure_contacts(
    links: IntArray,
    points: Array,
    positions: Array,
    rotations: Array,
    plane: Array,
    quaternion: Array,
    waves: Array,
    boxes: Array,
    readings: Array,
    truth: Array,
) -> None:
    """Fill `body_contact` and `obstacle_force` of the ground truth.

    Args:
        links: (9, 4), for each of `BODY_LINKS`: its body, its first and end row in `points`, and whether it
            collides.
        points: (n, 4), from `_outline`.
        positions, rotations: MuJoCo's `xpos` and `xmat`.
        plane, quaternion, waves: As in `Ground`.
        boxes: (n, 7), ground frame: centre (2), half extents (2) and top, m, then cosine and sine of the yaw.
        readings: Those of `add_contact_sensors`, or empty.
        truth: (TRUTH_SIZE,), output, laid out as `TRUTH`.
    """
    true, to_ground = truth.view(TRUTH)[0], rotation_from_quaternion(quaternion).T
    up, highest, touches = to_ground[2], 0.0, False
    for wave in range(len(waves)):
        highest += abs(waves[wave, 3])
    for link in range(len(links)):
        body, tests_boxes = links[link, 0], len(boxes) > 0 and not links[link, 3]
        rotation = Mat3(vec3(rotations[body]), vec3(rotations[body, 3:]), vec3(rotations[body, 6:]))
        origin, link_up = to_ground @ (vec3(positions[body]) - vec3(plane[ORIGIN])), rotation.T @ up
        for row in range(links[link, 1], links[link, 2]):
            point = Vec3(points[row, 0], points[row, 1], points[row, 2])
            bottom = origin.z + link_up @ point - points[row, 3] - TOUCHING
            if (bottom < highest or tests_boxes) and not touches:
                x, y, _ = origin + to_ground @ (rotation @ point)
                touches = bottom < _bump_height(waves, x, y) or (
                    tests_boxes and bottom < _box_top(boxes, x, y)
                )
        touches = touches or (len(readings) > 0 and readings[link] > 0)
    true.body_contact = touches

    for leg in range(4):
        true.obstacle_force[leg] = 0.0
        for slot in range(SLOTS if len(readings) else 0):
            first = len(links) + 6 * (SLOTS * leg + slot)
            sine = norm(cross(vec3(readings[first + 3 :]), up))
            if sine > STEEP:
                true.obstacle_force[leg] += sine * abs(readings[first])


@kernel
def _bump_height(waves: Array, x: float, y: float) -> float:
    height = 0.0
    for wave in range(len(waves)):
        height += waves[wave, 3] * math.sin(waves[wave, 0] * x + waves[wave, 1] * y + waves[wave, 2])
    return height


@kernel
def _box_top(boxes: Array, x: float, y: float) -> float:
    top = -math.inf
    for box in range(len(boxes)):
        cos, sin = boxes[box, 5], boxes[box, 6]
        ahead, left = cos * x + sin * y - boxes[box, 0], cos * y - sin * x - boxes[box, 1]
        if abs(ahead) <= boxes[box, 2] and abs(left) <= boxes[box, 3]:
            top = max(top, boxes[box, 4])
    return top
