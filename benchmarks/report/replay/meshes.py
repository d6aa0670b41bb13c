"""Triangle meshes of a MuJoCo model's visible geoms. The terrain is cropped to the robot's path."""

from collections.abc import Iterator
from typing import NamedTuple

import mujoco
import numpy as np
from numpy.typing import NDArray

from ....common.arrays import Array

Colour = tuple[int, int, int]

FLOOR_COLOURS: tuple[Colour, Colour] = ((125, 131, 140), (102, 108, 119))
TERRAIN_BRIGHTNESS = 0.62  # The light in the browser is stronger than in MuJoCo.
SHADES = 6  # of rough ground, from its lowest to its highest point
TILE = 0.25  # m, side of the floor's squares
MAX_CELLS = 240  # along one side of the floor
SEGMENTS = 20  # around a round shape
RESOLUTION = 0.003
"""Vertices of a robot's mesh files that are closer than this are merged, m. It keeps the page small."""

_GEOM = mujoco.mjtGeom
_DEFAULT_RGBA = (0.5, 0.5, 0.5, 1.0)


class Mesh(NamedTuple):
    """Vertices (n, 3) in m, and triangles (k, 3) of their indices."""

    vertices: Array
    faces: NDArray[np.int_]


class Region(NamedTuple):
    """A rectangle from `low` to `high` (2,), in m, along the axes of a body's frame turned by `yaw`."""

    low: Array
    high: Array
    yaw: float

    def grid(self, spacing: float) -> Array:
        """Return points (rows, columns, 3) that cover the rectangle at z = 0, in the body's frame."""
        counts = np.clip(np.round((self.high - self.low) / spacing), 1, MAX_CELLS).astype(int) + 1
        x, y = np.meshgrid(*map(np.linspace, self.low, self.high, counts))
        return np.stack([x, y, 0 * x], axis=-1) @ yaw_rotation(self.yaw).T


def yaw_rotation(yaw: float) -> Array:
    """Return the rotation matrix (3, 3) about z."""
    return np.array([[np.cos(yaw), -np.sin(yaw), 0], [np.sin(yaw), np.cos(yaw), 0], [0, 0, 1]])


def geom_meshes(model: mujoco.MjModel, geom: int, region: Region | None) -> Iterator[tuple[Colour, Mesh]]:
    """Yield the coloured meshes of one geom, in its body's frame.

    Args:
        model: The compiled model.
        geom: Index of the geom.
        region: For terrain, the part to keep. None for a geom that moves with the robot.
    """
    kind, size, position = model.geom_type[geom], model.geom_size[geom], model.geom_pos[geom]
    rotation = np.empty((3, 3))
    mujoco.mju_quat2Mat(rotation.ravel(), model.geom_quat[geom])
    floor = model.geom("floor")
    level = 0.0 if floor.bodyid[0] else float(floor.pos[2])  # Rough ground lowers the plane of a mocap body.
    if region and geom == floor.id:
        points = region.grid(TILE) + np.array([0, 0, level])
        squares = _surface(points).faces.reshape(2, points.shape[0] - 1, points.shape[1] - 1, 3)
        parity = np.indices(squares.shape[1:3]).sum(axis=0) % 2
        for index, colour in enumerate(FLOOR_COLOURS):
            yield colour, Mesh(points.reshape(-1, 3), squares[:, parity == index].reshape(-1, 3))
        return
    if region and is_rough_ground(model, geom):
        vertices, faces = _rough_ground(model, geom, region)
        heights = vertices[faces, 2].mean(axis=1)
        shades = np.digitize(heights, np.linspace(heights.min(), heights.max(), SHADES + 1)[1:-1])
        for shade in np.unique(shades):
            yield _colour(model, geom, 0.5 + 0.6 * shade / SHADES), Mesh(vertices, faces[shades == shade])
        return
    if kind == _GEOM.mjGEOM_BOX:
        low, high = -size, size.copy()
        if region:
            corners = (region.grid(np.inf).reshape(-1, 3) + np.array([0, 0, level]) - position) @ rotation
            low, high[:2] = np.maximum(low, corners.min(axis=0)), np.minimum(high, corners.max(axis=0))[:2]
        mesh = _box(low, high) if (low < high).all() else None
    elif kind == _GEOM.mjGEOM_MESH:
        mesh = _mesh_file(model, model.geom_dataid[geom])
    elif kind == _GEOM.mjGEOM_HFIELD:
        heights, (half_x, half_y, *_) = _heights(model, geom), model.hfield_size[model.geom_dataid[geom]]
        x, y = np.meshgrid(np.linspace(-1, 1, heights.shape[1]), np.linspace(-1, 1, heights.shape[0]))
        mesh = _surface(np.stack([half_x * x, half_y * y, heights], axis=-1))
    else:
        mesh = _round_shape(kind, size)
    if mesh is not None:
        colour = _colour(model, geom, TERRAIN_BRIGHTNESS if region else 1.0)
        yield colour, Mesh(mesh.vertices @ rotation.T + position, mesh.faces)


def is_rough_ground(model: mujoco.MjModel, geom: int) -> bool:
    """Return whether `geom` is the periodic height field that draws a `rough_ground` disturbance."""
    return bool(model.geom_type[geom] == _GEOM.mjGEOM_HFIELD) and model.geom(geom).name.startswith("bumps")


def merge(meshes: list[Mesh]) -> Mesh:
    """Join `meshes` into one."""
    offsets = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    faces = [mesh.faces + offset for mesh, offset in zip(meshes, offsets, strict=False)]
    return Mesh(np.vstack([mesh.vertices for mesh in meshes]), np.vstack(faces))


def _colour(model: mujoco.MjModel, geom: int, brightness: float) -> Colour:
    """Return the geom's colour, in coarse steps so that hundreds of blocks share a few meshes."""
    rgba, material = model.geom_rgba[geom], model.geom_matid[geom]
    if material >= 0 and tuple(rgba) == _DEFAULT_RGBA:
        rgba = model.mat_rgba[material]
    red, green, blue = (5 * round(51 * float(channel)) for channel in np.clip(brightness * rgba[:3], 0, 1))
    return red, green, blue


def _surface(points: Array) -> Mesh:
    """Triangulate a grid of points (rows, columns, 3). The first half of the faces has one of each cell."""
    index = np.arange(points.shape[0] * points.shape[1]).reshape(points.shape[:2])
    a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
    faces = np.stack([np.stack([a, b, c], axis=-1), np.stack([a, c, d], axis=-1)])
    return Mesh(points.reshape(-1, 3), faces.reshape(-1, 3))


def _box(low: Array, high: Array) -> Mesh:
    """Return a box with separate vertices for each side, so that its edges are shaded as sharp."""
    top = np.array([[[-1, -1, 1], [1, -1, 1]], [[-1, 1, 1], [1, 1, 1]]])
    sides = [np.roll(side, axis, axis=-1) for side in (top, -top[::-1]) for axis in range(3)]
    return merge([_surface((high + low) / 2 + side * (high - low) / 2) for side in sides])


def _round_shape(kind: int, size: Array) -> Mesh | None:
    """Return a sphere, ellipsoid, capsule or cylinder as a surface of revolution about z."""
    latitude = np.concatenate([np.linspace(-np.pi / 2, 0, 6), np.linspace(0, np.pi / 2, 6)])
    radii, heights, scale = np.cos(latitude), np.sin(latitude), np.full(3, size[0])
    if kind == _GEOM.mjGEOM_ELLIPSOID:
        scale = size
    elif kind == _GEOM.mjGEOM_CAPSULE:
        heights = heights + np.repeat([-1, 1], 6) * size[1] / size[0]
    elif kind == _GEOM.mjGEOM_CYLINDER:
        radii, heights, scale[2] = np.array([0, 1, 1, 1, 1, 0]), np.repeat([-1, 1], 3), size[1]
    elif kind != _GEOM.mjGEOM_SPHERE:
        return None
    angle = np.linspace(0, 2 * np.pi, SEGMENTS + 1)
    rings = np.outer(radii, np.cos(angle)), np.outer(radii, np.sin(angle)), np.outer(heights, 1 + 0 * angle)
    return _surface(np.stack(rings, axis=-1) * scale)


def _mesh_file(model: mujoco.MjModel, mesh: int) -> Mesh:
    """Return one of the model's meshes, simplified by vertex clustering."""
    vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
    faces = model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]]
    _, kept, cluster = np.unique(np.round(vertices / RESOLUTION), True, True, axis=0)
    faces = cluster.ravel()[faces]
    return Mesh(vertices[kept].astype(float), faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)])


def _heights(model: mujoco.MjModel, geom: int) -> Array:
    field = model.hfield(model.geom_dataid[geom])
    return field.data * field.size[2]


def _rough_ground(model: mujoco.MjModel, geom: int, region: Region) -> Mesh:
    """Sample a periodic height field over `region`."""
    from scipy.ndimage import map_coordinates

    heights, half = _heights(model, geom), model.hfield_size[model.geom_dataid[geom], 0]
    spacing = 2 * half / (len(heights) - 1)
    points = region.grid(spacing / 2)
    cells = (points - model.geom_pos[geom] + half) / spacing
    points[..., 2] = map_coordinates(heights, [cells[..., 1], cells[..., 0]], mode="wrap")
    points[..., 2] += model.geom_pos[geom, 2]
    return _surface(points)
