"""The ground in MuJoCo: a plane that can tilt, carry bumps, and change its grip and its give."""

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
from .steps import Masonry

POINT, NORMAL, ORIGIN, BENEATH, MEAN_NORMAL, LOWEST = 0, 1, 2, 3, 7, 8
"""The rows of a `plane`: a point and the normal of the ground underfoot, and the origin of the floor's mean
plane. Uneven ground adds the point beneath each foot, and `Relief` the floor's normal and lowest foothold.
"""

# Contact stiffens over its first fraction of a millimetre, as a rubber sole does. MuJoCo leaves out a leg's
# centripetal acceleration, which in a fast trot would lift a foot clear of a uniformly stiff contact in
# mid-stance. Contact begins above the surface by about as much as a loaded foot then sinks.
SOLE_GIVE = 0.2  # 1 − d at first touch
SOLE_DEPTH = 3e-4  # m
SOLE_MARGIN = 1.8e-4  # m

DRAWN_TILES = 3
DRAWN_POINTS = 193

_CONTACT = {"friction": (FOOT_FRICTION, 0, 0), "margin": SOLE_MARGIN}
_SURFACE = {"type": mujoco.mjtGeom.mjGEOM_PLANE, "size": (0, 0, 0.5), **_CONTACT}


def add_ground(
    spec: mujoco.MjSpec, tilts: bool, bumps: Mapping[int, Bumps], masonry: Masonry, visual: bool
) -> None:
    """Add the floor. One that moves is a mocap body, and on bumps the feet's own planes are the next four."""
    material = "floor" if visual else ""
    if not (tilts or bumps):
        place = (0, 0, masonry.floor)
        spec.worldbody.add_geom(name="floor", pos=place, material=material, **_SURFACE)
        masonry.add(spec.worldbody, 0.0, material=material, **_CONTACT)
        return
    body = spec.worldbody.add_body(name="ground", pos=(0, 0, masonry.floor), mocap=True)
    floor = body.add_geom(name="floor", material=material, **_SURFACE)
    masonry.add(body, masonry.floor, material=material, **_CONTACT)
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
    """Changes the ground of a compiled model. `plane` is that of the floor and its bumps.

    `own` takes the place of the rigid contact. Foot and ground both get it, since MuJoCo mixes the two: by
    `priority` the foot would also overrule a plug-in's slippery patch.
    """

    def __init__(
        self,
        model: mujoco.MjModel,
        robot: Robot,
        bumps: Mapping[int, Bumps],
        masonry: Masonry,
        own: Contact | None,
    ) -> None:
        self.model, self.bumps, self.legs = model, bumps, leg_geometry(robot)
        first = int(model.body_mocapid[model.geom("floor").bodyid[0]])
        self.moves, self.mocap = first >= 0, slice(first, first + 5)
        patches = [f"floor_{foot}" for foot in RobotModel.feet] if bumps else []
        self.planes = [model.geom(name).id for name in ("floor", *patches)]
        self.surfaces = self.planes + [model.geom(name).id for name in masonry.names]
        self.feet = [model.geom(name).id for name in RobotModel.feet]
        trunk = model.body(RobotModel.trunk).id
        self.robot_geoms = np.flatnonzero(model.body_rootid[model.geom_bodyid] == trunk).tolist()
        self.depths = {index: -bump.elevation(129).min() for index, bump in bumps.items()}
        self.waves = np.vstack([np.empty((0, 4)), *(bump.waves for bump in bumps.values())])
        self.plane = np.zeros((7 if bumps else 3, 3))
        self.level, self.turn = masonry.floor, np.zeros(4)  # the floor's first level, and its quaternion
        self.own, self.share = own, robot.mass * GRAVITY / 4
        if own:
            both_sides = self.surfaces + self.feet
            model.geom_condim[both_sides], model.geom_friction[both_sides] = own.condim, own.friction
            model.geom_margin[self.surfaces] = own.margin
        self.restart()
        self.set_compliance(0.0)

    def restart(self) -> None:
        """Make `plane` that of the floor as it was built."""
        self.plane[:BENEATH] = (0, 0, self.level), (0, 0, 1), (0, 0, self.level)
        self.turn[:] = 1, 0, 0, 0

    @property
    def origin(self) -> Array:
        """Of the mean plane, to which the bumps are fixed."""
        return self.plane[ORIGIN]

    def set_friction(self, value: float) -> None:
        """Set both sides, since MuJoCo takes the lower of the two. Infinity restores the default."""
        default = self.own.friction[0] if self.own else FOOT_FRICTION
        self.model.geom_friction[self.surfaces + self.feet, 0] = default if math.isinf(value) else value

    def set_compliance(self, compliance: float) -> None:
        """Let a foot sink by `compliance` m/N more than into rigid ground.

        At rest MuJoCo's contact sinks by τ²·(1 − d)·w per newton, with the time constant τ, the impedance d
        and the inverse weight w of the foot's body. The softening is shared between τ² and 1 − d.
        A robot's own contact need not be linear, and is deepened to match under a quarter of the weight.
        """
        inverse_weight = self.model.body_invweight0[self.model.geom_bodyid[self.feet], 0].mean()
        both_sides = self.surfaces + self.robot_geoms  # MuJoCo averages the two.
        if self.own:
            law = self.own.deepened(
                1 + compliance * self.share / self.own.sinkage(self.share * inverse_weight)
            )
            self.model.geom_solref[both_sides], self.model.geom_solimp[both_sides] = law.solref, law.solimp
            return
        rigid = CONTACT_SOLREF[0] ** 2 * (1 - CONTACT_SOLIMP[1])
        softened = rigid + compliance / inverse_weight
        give = min(0.5, (1 - CONTACT_SOLIMP[1]) * math.sqrt(softened / rigid))
        self.model.geom_solimp[both_sides, :3] = 1 - max(give, SOLE_GIVE), 1 - give, SOLE_DEPTH
        self.model.geom_margin[self.surfaces] = SOLE_MARGIN * math.sqrt(rigid / softened)
        self.model.geom_solref[both_sides, 0] = math.sqrt(softened / give)

    def set_bumps(self, shares: Array) -> None:
        """Scale each disturbance's bumps by its entry in `shares`."""
        if self.bumps:
            self.waves[:, 3] = np.concatenate([shares[i] * b.waves[:, 3] for i, b in self.bumps.items()])
            self.model.geom_pos[self.surfaces[0], 2] = -sum(shares[i] * d for i, d in self.depths.items())

    def tilt(self, data: mujoco.MjData, gradient: Array) -> None:
        """Turn the ground to rise by `gradient` (2,), about the point of it that is nearest to the trunk."""
        if self.moves:
            x, y, _ = self._local(data)
            turn = data.mocap_quat[self.mocap][0]
            pivot = self.origin + np.array(rotation_from_quaternion(turn)) @ (x, y, 0)
            mujoco.mju_quatZ2Vec(turn, np.array([-gradient[0], -gradient[1], 1.0]))
            rotation = np.array(rotation_from_quaternion(turn))
            self.plane[NORMAL], self.turn[:] = rotation[:, 2], turn
            self.place(data, pivot - rotation @ (x, y, 0))

    def place(self, data: mujoco.MjData, origin: Array) -> None:
        """Move the mean plane's origin."""
        if self.moves:
            data.mocap_pos[self.mocap][0] = self.plane[POINT] = self.plane[ORIGIN] = origin

    def following(self, data: mujoco.MjData) -> tuple[Array, ...]:
        """The arguments of `follow_feet`. Without bumps there are none, and no need to call it."""
        poses = (data.mocap_pos[self.mocap], data.mocap_quat[self.mocap])
        return (self.legs, self.waves, data.qpos, *poses, self.plane) if self.bumps else ()

    def beneath_feet(self, data: mujoco.MjData) -> list[Array]:
        """Follow the feet, and give a point and the normal of the surface beneath each, shape (2, 3)."""
        if not self.bumps:
            return [self.plane[:2]] * 4
        follow_feet(*self.following(data))
        normals = [np.array(rotation_from_quaternion(turn))[:, 2] for turn in data.mocap_quat[self.mocap]]
        return list(np.stack([data.mocap_pos[self.mocap], np.array(normals)], axis=1)[1:])

    def pose_drawn_bumps(self, data: mujoco.MjData, shares: Array) -> None:
        """Move the drawn bumps by whole tiles to lie under the robot, and hide those not yet half formed."""
        for index, bump in self.bumps.items():
            geom = mujoco.mj_name2id(self.model, mujoco.mjtObj.mjOBJ_GEOM, f"bumps{index}")
            if geom >= 0:
                self.model.geom_pos[geom, :2] = np.round(self._local(data)[:2] / bump.tile) * bump.tile
                self.model.geom_group[geom] = 0 if shares[index] >= 0.5 else HIDDEN_GROUP

    def _local(self, data: mujoco.MjData) -> Array:
        """The trunk's position in the ground's own frame."""
        return (data.qpos[:3] - self.origin) @ np.array(
            rotation_from_quaternion(data.mocap_quat[self.mocap][0])
        )
