"""The ground in MuJoCo: a plane with variable slope, bumps, friction and compliance."""

import math
from collections.abc import Mapping

import mujoco
import numpy as np

from ...assets.contact import Contact
from ...assets.kinematics import leg_geometry
from ...assets.model import CONTACT_SOLIMP, CONTACT_SOLREF, FOOT_FRICTION, HIDDEN_GROUP, RobotModel
from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.constants import GRAVITY
from ...common.kernels.vectors import rotation_from_quaternion
from ...scenarios.hooks import Bumps
from .heightfield import follow_feet
from .steps import BoxTerrain

POINT, NORMAL, ORIGIN, BENEATH, MEAN_NORMAL, LOWEST = 0, 1, 2, 3, 7, 8
"""Rows of a `plane` array, all in the world frame.

POINT and NORMAL define the ground under the robot, and ORIGIN is the origin of the floor's mean plane. Rough
ground adds four rows from BENEATH: the point under each foot. `TerrainHeight` also adds the floor's normal
(MEAN_NORMAL) and the lowest foothold (LOWEST).
"""

# Contact stiffens over the first fraction of a millimetre, like a rubber sole. MuJoCo omits a leg's
# centripetal acceleration, which in a fast trot would lift a foot off a uniformly stiff contact in
# mid-stance. Contact starts above the surface, by about the depth to which a loaded foot sinks.
SOLE_SOFTNESS = 0.2  # 1 − d at first contact, with MuJoCo's impedance d
SOLE_DEPTH = 3e-4  # m
SOLE_MARGIN = 1.8e-4  # m

DRAWN_TILES = 3
DRAWN_POINTS = 193

_CONTACT = {"friction": (FOOT_FRICTION, 0, 0), "margin": SOLE_MARGIN}
_SURFACE = {"type": mujoco.mjtGeom.mjGEOM_PLANE, "size": (0, 0, 0.5), **_CONTACT}


def add_ground(
    spec: mujoco.MjSpec, has_slope: bool, bumps: Mapping[int, Bumps], box_terrain: BoxTerrain, visual: bool
) -> None:
    """Add the floor and the boxes to `spec`.

    A floor that moves is a mocap body. On rough ground, the next four mocap bodies are the feet's contact
    planes.
    """
    material = "floor" if visual else ""
    if not (has_slope or bumps):
        position = (0, 0, box_terrain.floor)
        spec.worldbody.add_geom(name="floor", pos=position, material=material, **_SURFACE)
        box_terrain.add(spec.worldbody, 0.0, material=material, **_CONTACT)
        return
    body = spec.worldbody.add_body(name="ground", pos=(0, 0, box_terrain.floor), mocap=True)
    floor = body.add_geom(name="floor", material=material, **_SURFACE)
    box_terrain.add(body, box_terrain.floor, material=material, **_CONTACT)
    if not bumps:
        return
    floor.contype, floor.conaffinity, floor.pos = 0, 3, (0, 0, -1)
    for leg, foot in enumerate(RobotModel.feet):
        bit = spec.geom(foot).contype = 4 << leg
        patch = spec.worldbody.add_body(mocap=True)
        patch.add_geom(name=f"floor_{foot}", contype=0, conaffinity=bit, group=HIDDEN_GROUP, **_SURFACE)
    for index, bump in bumps.items() if visual else ():
        elevation, half = bump.elevation(DRAWN_POINTS, DRAWN_TILES), DRAWN_TILES * bump.tile / 2
        name, size = f"bumps{index}", (half, half, max(np.ptp(elevation), 1e-6), 0.01)
        spec.add_hfield(
            name=name, nrow=DRAWN_POINTS, ncol=DRAWN_POINTS, size=size, userdata=elevation.ravel()
        )
        shape = {"type": mujoco.mjtGeom.mjGEOM_HFIELD, "hfieldname": name, "pos": (0, 0, elevation.min())}
        body.add_geom(name=name, contype=0, conaffinity=0, material="bumps", **shape)


class Ground:
    """Updates the ground of a compiled model. `plane` describes the floor and its bumps, without boxes.

    `own` replaces the default rigid contact. It is set on both the feet and the ground, because MuJoCo mixes
    the two. With `priority` instead, the foot would also override a slippery patch added by a plug-in.
    """

    def __init__(
        self,
        model: mujoco.MjModel,
        robot: Robot,
        bumps: Mapping[int, Bumps],
        box_terrain: BoxTerrain,
        own: Contact | None,
    ) -> None:
        self.model, self.bumps, self.legs = model, bumps, leg_geometry(robot)
        first = int(model.body_mocapid[model.geom("floor").bodyid[0]])
        self.moves, self.mocap = first >= 0, slice(first, first + 5)
        patches = [f"floor_{foot}" for foot in RobotModel.feet] if bumps else []
        self.planes = [model.geom(name).id for name in ("floor", *patches)]
        self.surfaces = self.planes + [model.geom(name).id for name in box_terrain.names]
        self.feet = [model.geom(name).id for name in RobotModel.feet]
        trunk = model.body(RobotModel.trunk).id
        self.robot_geoms = np.flatnonzero(model.body_rootid[model.geom_bodyid] == trunk).tolist()
        self.depths = {index: -bump.elevation(129).min() for index, bump in bumps.items()}
        self.waves = np.vstack([np.empty((0, 4)), *(bump.waves for bump in bumps.values())])
        self.plane = np.zeros((7 if bumps else 3, 3))
        self.level = box_terrain.floor  # the floor's initial height
        self.quaternion = np.zeros(4)  # the floor's orientation
        self.own, self.foot_load = own, robot.mass * GRAVITY / 4
        if own:
            both_sides = self.surfaces + self.feet
            model.geom_condim[both_sides], model.geom_friction[both_sides] = own.condim, own.friction
            model.geom_margin[self.surfaces] = own.margin
        self.reset()
        self.set_compliance(0.0)

    def reset(self) -> None:
        """Reset `plane` to the floor as it was built."""
        self.plane[:BENEATH] = (0, 0, self.level), (0, 0, 1), (0, 0, self.level)
        self.quaternion[:] = 1, 0, 0, 0

    @property
    def origin(self) -> Array:
        """Origin of the mean plane, to which the bumps are fixed: (3,), m, world frame."""
        return self.plane[ORIGIN]

    def set_friction(self, value: float) -> None:
        """Set the friction of ground and feet, since MuJoCo uses the lower. Infinity restores the default."""
        default = self.own.friction[0] if self.own else FOOT_FRICTION
        self.model.geom_friction[self.surfaces + self.feet, 0] = default if math.isinf(value) else value

    def set_compliance(self, compliance: float) -> None:
        """Make a foot sink by `compliance` m/N more than into rigid ground.

        At rest, MuJoCo's contact sinks by τ²·(1 − d)·w per newton, with the time constant τ, the impedance d
        and the inverse weight w of the foot's body. The added compliance is divided between τ² and 1 − d. A
        robot's own contact may be nonlinear, so it is scaled to match at a quarter of the robot's weight.
        """
        inverse_weight = self.model.body_invweight0[self.model.geom_bodyid[self.feet], 0].mean()
        both_sides = self.surfaces + self.robot_geoms  # MuJoCo averages the two.
        if self.own:
            law = self.own.with_scaled_depth(
                1 + compliance * self.foot_load / self.own.penetration(self.foot_load * inverse_weight)
            )
            self.model.geom_solref[both_sides], self.model.geom_solimp[both_sides] = law.solref, law.solimp
            return
        rigid = CONTACT_SOLREF[0] ** 2 * (1 - CONTACT_SOLIMP[1])
        softened = rigid + compliance / inverse_weight
        softness = min(0.5, (1 - CONTACT_SOLIMP[1]) * math.sqrt(softened / rigid))
        self.model.geom_solimp[both_sides, :3] = 1 - max(softness, SOLE_SOFTNESS), 1 - softness, SOLE_DEPTH
        self.model.geom_margin[self.surfaces] = SOLE_MARGIN * math.sqrt(rigid / softened)
        self.model.geom_solref[both_sides, 0] = math.sqrt(softened / softness)

    def set_bumps(self, shares: Array) -> None:
        """Scale each disturbance's bumps by its entry in `shares`."""
        if self.bumps:
            self.waves[:, 3] = np.concatenate([shares[i] * b.waves[:, 3] for i, b in self.bumps.items()])
            self.model.geom_pos[self.surfaces[0], 2] = -sum(shares[i] * d for i, d in self.depths.items())

    def set_slope(self, data: mujoco.MjData, gradient: Array) -> None:
        """Set the slope to `gradient` (dz/dx, dz/dy), rotating about the ground point nearest the trunk."""
        if self.moves:
            x, y, _ = self._trunk_position(data)
            quaternion = data.mocap_quat[self.mocap][0]
            pivot = self.origin + np.array(rotation_from_quaternion(quaternion)) @ (x, y, 0)
            mujoco.mju_quatZ2Vec(quaternion, np.array([-gradient[0], -gradient[1], 1.0]))
            rotation = np.array(rotation_from_quaternion(quaternion))
            self.plane[NORMAL], self.quaternion[:] = rotation[:, 2], quaternion
            self.set_origin(data, pivot - rotation @ (x, y, 0))

    def set_origin(self, data: mujoco.MjData, origin: Array) -> None:
        """Move the origin of the mean plane to `origin` (m, world frame)."""
        if self.moves:
            data.mocap_pos[self.mocap][0] = self.plane[POINT] = self.plane[ORIGIN] = origin

    def follow_arguments(self, data: mujoco.MjData) -> tuple[Array, ...]:
        """Return the arguments of `follow_feet`. Without bumps they are empty, and no call is needed."""
        poses = (data.mocap_pos[self.mocap], data.mocap_quat[self.mocap])
        return (self.legs, self.waves, data.qpos, *poses, self.plane) if self.bumps else ()

    def surfaces_under_feet(self, data: mujoco.MjData) -> list[Array]:
        """Update the contact planes, and return the surface under each foot: a point and the normal."""
        if not self.bumps:
            return [self.plane[:2]] * 4
        follow_feet(*self.follow_arguments(data))
        normals = [np.array(rotation_from_quaternion(q))[:, 2] for q in data.mocap_quat[self.mocap]]
        return list(np.stack([data.mocap_pos[self.mocap], np.array(normals)], axis=1)[1:])

    def pose_drawn_bumps(self, data: mujoco.MjData, shares: Array) -> None:
        """Move the drawn bumps by whole tiles to lie under the robot. Hide those less than half formed."""
        for index, bump in self.bumps.items():
            geom = mujoco.mj_name2id(self.model, mujoco.mjtObj.mjOBJ_GEOM, f"bumps{index}")
            if geom >= 0:
                self.model.geom_pos[geom, :2] = (
                    np.round(self._trunk_position(data)[:2] / bump.tile) * bump.tile
                )
                self.model.geom_group[geom] = 0 if shares[index] >= 0.5 else HIDDEN_GROUP

    def _trunk_position(self, data: mujoco.MjData) -> Array:
        """Return the trunk position in the ground frame."""
        return (data.qpos[:3] - self.origin) @ np.array(
            rotation_from_quaternion(data.mocap_quat[self.mocap][0])
        )
