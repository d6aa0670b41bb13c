"""The trunk frame: finding its axes and the order of the legs, and expressing a model in it."""

import re
from dataclasses import dataclass
from itertools import product

import mujoco
import numpy as np

from ...common.arrays import Array, IntArray
from .robot_file import RobotOverrides
from .skeleton import NotAQuadruped, Skeleton

_AXES = {
    sign + name: (-1.0 if sign else 1.0) * np.eye(3)[i] for sign in ("", "-") for i, name in enumerate("xyz")
}
_FRONT = {"fl", "fr", "lf", "rf", "front", "fore"}
_REAR = {"rl", "rr", "hl", "hr", "lh", "rh", "bl", "br", "lb", "rb", "lr", "rear", "hind", "back"}
_ALIGNED = np.cos(np.radians(20))
_CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_RIMS = np.array([(np.cos(a), np.sin(a), z) for a in _ANGLES for z in (-1, 1)])
_BALL = np.array(
    [(np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), np.sin(b)) for a in _ANGLES[:12] for b in _ANGLES]
)


@dataclass(frozen=True)
class ZeroPoseModel:
    """A compiled model with its leg joints at zero, with conversions to the trunk frame."""

    model: mujoco.MjModel
    data: mujoco.MjData
    skeleton: Skeleton
    axes: Array  # (3, 3), of the trunk frame in the world
    origin: Array  # (3,), of the trunk frame in the world, m

    def point(self, world: Array) -> Array:
        """Convert world positions (..., 3) to the trunk frame."""
        return (world - self.origin) @ self.axes

    def rotation(self, world: Array) -> Array:
        """Convert world orientations (..., 9) to rotation matrices (..., 3, 3) in the trunk frame."""
        return self.axes.T @ world.reshape(*world.shape[:-1], 3, 3)

    def geoms(self, owner: int) -> IntArray:
        """Return the ids of the geoms that move with `owner`, which is a joint or `TRUNK`."""
        flat = np.isin(
            self.model.geom_type, (int(mujoco.mjtGeom.mjGEOM_PLANE), int(mujoco.mjtGeom.mjGEOM_HFIELD))
        )
        return np.flatnonzero((self.skeleton.owner[self.model.geom_bodyid] == owner) & ~flat)

    def collides(self, geom: int) -> bool:
        model = self.model
        paired = geom in model.pair_geom1 or geom in model.pair_geom2
        return bool(model.geom_contype[geom] or model.geom_conaffinity[geom] or paired)

    def inertial(self, owner: int) -> tuple[float, Array, Array]:
        """Combine the bodies that move with `owner`, which is a joint or `TRUNK`.

        Returns:
            Mass (kg), CoM ((3,), m) and inertia about the CoM ((3, 3), kg·m²), in the trunk frame.
        """
        bodies = np.flatnonzero(self.skeleton.owner == owner)
        masses, centres = self.model.body_mass[bodies], self.point(self.data.xipos[bodies])
        if not masses.any():
            return 0.0, np.zeros(3), np.zeros((3, 3))
        com = masses @ centres / masses.sum()
        rotations, arms = self.rotation(self.data.ximat[bodies]), centres - com
        own = np.einsum("bij,bj,bkj->ik", rotations, self.model.body_inertia[bodies], rotations)
        spread = arms.T @ (masses[:, None] * arms)
        return float(masses.sum()), com, own + np.trace(spread) * np.eye(3) - spread

    def mesh(self, mesh: int) -> tuple[Array, IntArray]:
        """Return a mesh's vertices (n, 3), in the frame of its geoms, and its faces (m, 3)."""
        model = self.model
        vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
        return vertices.copy(), model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]].copy()

    def outline(self, geom: int) -> Array:
        """Sample points (n, 3) that span a geom's surface, in the trunk frame."""
        kinds, size = mujoco.mjtGeom, self.model.geom_size[geom]
        primitives = {
            kinds.mjGEOM_SPHERE: _BALL * size[0],
            kinds.mjGEOM_ELLIPSOID: _BALL * size,
            kinds.mjGEOM_CAPSULE: _BALL * size[0] + np.sign(_BALL) * (0, 0, size[1]),
            kinds.mjGEOM_CYLINDER: _RIMS * size[[0, 0, 1]],
            kinds.mjGEOM_BOX: _CORNERS * size,
        }
        points = primitives.get(kinds(self.model.geom_type[geom]))
        if points is None:
            points = self.mesh(self.model.geom_dataid[geom])[0]
        return self.point(self.data.geom_xpos[geom]) + points @ self.rotation(self.data.geom_xmat[geom]).T


def trunk_axes(
    model: mujoco.MjModel, data: mujoco.MjData, skeleton: Skeleton, overrides: RobotOverrides
) -> Array:
    """Return the trunk's forward, left and up axes in the world frame, as the columns of a (3, 3) matrix."""
    body = data.xmat[skeleton.trunk].reshape(3, 3)
    first = skeleton.legs[:, 0]
    hips = (data.xanchor[first] - data.xanchor[first].mean(axis=0)) @ body
    if overrides.up:
        up = _AXES[overrides.up]
    else:
        up = _snap_to_axis(np.linalg.svd(hips)[2][2])
        knees = (data.xanchor[skeleton.legs[:, 2]] - data.xanchor[first]).mean(axis=0) @ body
        clues = (up @ body[2], -up @ knees / np.abs(hips).max(initial=1e-9), up.sum())
        up = up * np.sign(next((clue for clue in clues if abs(clue) > 0.3), 1.0))
    if overrides.forward:
        forward = _AXES[overrides.forward]
    else:
        ends = np.array([_front_or_rear(model, leg) for leg in skeleton.legs])
        named = sorted(ends) == [-1, -1, 1, 1]
        knee_axes = data.xaxis[skeleton.legs[:, 2]] @ body
        forward = _snap_to_axis(ends @ hips) if named else _infer_forward(hips, knee_axes, up)
    if abs(forward @ up) > 0.5:
        raise NotAQuadruped("forward and up are not at right angles. Set `forward` and `up` in {description}")
    left = np.cross(up, forward) / np.linalg.norm(np.cross(up, forward))
    return body @ np.column_stack([np.cross(left, up), left, up])


def leg_order(hips: Array) -> IntArray:
    """Return the indices that sort hip positions (4, 3), in the trunk frame, into the order of `LEGS`."""
    offsets = hips - hips.mean(axis=0)
    corners = 2 * (offsets[:, 0] < 0) + (offsets[:, 1] < 0)
    if len(set(corners)) < 4:
        raise NotAQuadruped(
            "its legs are not at the trunk's corners. If they are, set `forward` and `up` in {description}"
        )
    return np.argsort(corners)


def _front_or_rear(model: mujoco.MjModel, leg: IntArray) -> int:
    """Return 1 if the names in a leg indicate a front leg, -1 for a rear leg, and otherwise 0."""
    names = " ".join(f"{model.joint(j).name} {model.body(model.jnt_bodyid[j]).name}" for j in leg)
    words = {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", names)}
    return bool(words & _FRONT) - bool(words & _REAR)


def _infer_forward(hips: Array, knee_axes: Array, up: Array) -> Array:
    """Infer the forward axis: normal to the knee axes if they are parallel, or else along the trunk.

    The sign is that of the nearest of the body's +x, +y and +z axes.
    """
    if np.abs(knee_axes @ knee_axes[0]).min() > _ALIGNED and abs(knee_axes[0] @ up) < 0.5:
        forward = _snap_to_axis(np.cross(knee_axes[0], up))
    else:
        forward = _snap_to_axis(sorted(hips[1:] - hips[0], key=lambda side: float(side @ side))[1])
    return forward * np.sign(forward[np.abs(forward).argmax()])


def _snap_to_axis(direction: Array) -> Array:
    """Normalise `direction`, and snap it to a body axis that is within 20°."""
    unit = direction / max(float(np.linalg.norm(direction)), 1e-12)
    nearest = max(_AXES.values(), key=lambda axis: float(axis @ unit))
    return nearest if nearest @ unit > _ALIGNED or not unit.any() else unit
