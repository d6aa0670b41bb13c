"""A compiled model with its leg joints at zero, seen from the trunk frame."""

from dataclasses import dataclass
from itertools import product

import mujoco
import numpy as np

from ...common.arrays import Array, IntArray
from .skeleton import Skeleton

_CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_RIMS = np.array([(np.cos(a), np.sin(a), z) for a in _ANGLES for z in (-1, 1)])
_BALL = np.array(
    [(np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), np.sin(b)) for a in _ANGLES[:12] for b in _ANGLES]
)


@dataclass(frozen=True)
class Posed:
    model: mujoco.MjModel
    data: mujoco.MjData
    skeleton: Skeleton
    axes: Array  # (3, 3), of the trunk frame in the world
    origin: Array  # (3,)

    def point(self, world: Array) -> Array:
        """World positions (..., 3) in the trunk frame."""
        return (world - self.origin) @ self.axes

    def rotation(self, world: Array) -> Array:
        """World orientations (..., 9) as rotations (..., 3, 3) into the trunk frame."""
        return self.axes.T @ world.reshape(*world.shape[:-1], 3, 3)

    def geoms(self, owner: int) -> IntArray:
        """The geoms that move with the joint `owner`, or with the trunk."""
        flat = np.isin(
            self.model.geom_type, (int(mujoco.mjtGeom.mjGEOM_PLANE), int(mujoco.mjtGeom.mjGEOM_HFIELD))
        )
        return np.flatnonzero((self.skeleton.owner[self.model.geom_bodyid] == owner) & ~flat)

    def collides(self, geom: int) -> bool:
        model = self.model
        paired = geom in model.pair_geom1 or geom in model.pair_geom2
        return bool(model.geom_contype[geom] or model.geom_conaffinity[geom] or paired)

    def inertial(self, owner: int) -> tuple[float, Array, Array]:
        """Mass, CoM and inertia about it, of all that moves with the joint `owner` or with the trunk."""
        bodies = np.flatnonzero(self.skeleton.owner == owner)
        masses, centres = self.model.body_mass[bodies], self.point(self.data.xipos[bodies])
        if not masses.any():
            return 0.0, np.zeros(3), np.zeros((3, 3))
        com = masses @ centres / masses.sum()
        turns, arms = self.rotation(self.data.ximat[bodies]), centres - com
        own = np.einsum("bij,bj,bkj->ik", turns, self.model.body_inertia[bodies], turns)
        spread = arms.T @ (masses[:, None] * arms)
        return float(masses.sum()), com, own + np.trace(spread) * np.eye(3) - spread

    def mesh(self, mesh: int) -> tuple[Array, IntArray]:
        """Vertices (n, 3) in the frame of the mesh's geoms, and faces (m, 3)."""
        model = self.model
        vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
        return vertices.copy(), model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]].copy()

    def outline(self, geom: int) -> Array:
        """Points (n, 3) on a geom's surface that span it, in the trunk frame."""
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
