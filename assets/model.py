"""The robot for the simulator. All robots get the same body layout, physics options and contact."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import mujoco
import numpy as np

from ..common.arrays import Array
from ..common.constants import CONTROL_STEP, GRAVITY
from .contact import Contact
from .robot import JOINTS, LEGS, Robot

FOOT_FRICTION = 0.6
CONTACT_SOLREF = (0.005, 1.0)
CONTACT_SOLIMP = (0.99, 0.99, 0.001, 0.5, 2.0)
"""Stiff contact. MuJoCo averages the two geoms' values, so rigid ground needs the same."""

HIDDEN_GROUP = 3
"""MuJoCo does not draw geoms of this group."""

_LINKS = ("hip", "thigh", "calf")


@dataclass(frozen=True, eq=False)
class Shape:
    """A geom without mass, in the trunk frame with every joint at zero."""

    link: int | None  # index among the 12 joints, or None on the trunk
    type: int  # an mjtGeom
    size: Array  # (3,)
    position: Array  # (3,)
    quaternion: Array  # (4,)
    rgba: Array  # (4,)
    visible: bool
    collides: bool
    mesh: int | None  # key in `RobotModel.meshes`


@dataclass(frozen=True, eq=False)
class RobotModel:
    """A `Robot`, with the additional data that the simulator needs.

    In `spec` the trunk body's frame is the trunk frame, and joints are ordered by `LEGS`, then `JOINTS`.
    """

    robot: Robot
    source_joints: tuple[str, ...]  # the names of the 12 joints in the robot's own file
    shapes: tuple[Shape, ...]
    meshes: dict[int, tuple[Array, Any]]  # vertices (n, 3) and faces (m, 3)
    joint_springs: Array  # (12, 2): stiffness in N·m/rad, and the angle at rest
    own_contact: Contact  # the foot contact of the robot's own file; `spec` does not use it
    trunk_com: Array = field(default_factory=lambda: np.zeros(3))  # in the trunk body's frame
    notes: tuple[str, ...] = ()  # repairs and assumptions made in reading the file
    # Coefficients (12, 2) of the second and third power of the joint's speed, and of its spring's deflection.
    nonlinear_damping: Array = field(default_factory=lambda: np.zeros((12, 2)))
    nonlinear_stiffness: Array = field(default_factory=lambda: np.zeros((12, 2)))

    trunk: ClassVar[str] = "trunk"
    joints: ClassVar[tuple[str, ...]] = tuple(f"{leg}_{joint}" for leg in LEGS for joint in JOINTS)
    feet: ClassVar[tuple[str, ...]] = tuple(f"{leg}_foot" for leg in LEGS)

    @property
    def spec(self) -> mujoco.MjSpec:
        """A new MuJoCo specification that holds only the robot."""
        return self.build()

    def build(self, visual: bool = True) -> mujoco.MjSpec:
        """Build `spec`. Without `visual`, non-colliding meshes are left out, which changes no physics."""
        robot, spec = self.robot, mujoco.MjSpec()
        spec.modelname = robot.name
        _set_physics(spec)
        trunk = spec.worldbody.add_body(name=self.trunk, pos=(0, 0, robot.stance_height))
        trunk.add_freejoint(name="root")
        _set_inertial(trunk, robot.trunk_mass, robot.trunk_com, robot.trunk_inertia)
        links = [link for leg in range(4) for link in self._add_leg(spec, trunk, leg)]

        shapes = [shape for shape in self.shapes if visual or shape.collides or shape.mesh is None]
        for key in sorted({shape.mesh for shape in shapes if shape.mesh is not None}):
            vertices, faces = self.meshes[key]
            mesh = spec.add_mesh(name=f"mesh{key}", inertia=mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL)
            mesh.uservert, mesh.userface = vertices.ravel().tolist(), faces.ravel().tolist()
        anchors = robot.joint_anchors.reshape(12, 3)
        for shape in shapes:
            body, origin = (trunk, 0) if shape.link is None else (links[shape.link], anchors[shape.link])
            body.add_geom(
                type=shape.type,
                size=shape.size,
                pos=shape.position - origin,
                quat=shape.quaternion,
                rgba=shape.rgba,
                meshname="" if shape.mesh is None else f"mesh{shape.mesh}",
                group=0 if shape.visible else HIDDEN_GROUP,
                **_contact(shape.collides),
            )
        return spec

    def _add_leg(self, spec: mujoco.MjSpec, trunk: mujoco.MjsBody, leg: int) -> list[mujoco.MjsBody]:
        robot, body, origin = self.robot, trunk, np.zeros(3)
        links = []
        for joint, anchor in enumerate(robot.joint_anchors[leg]):
            at, index = (leg, joint), 3 * leg + joint
            body, origin = body.add_body(name=f"{LEGS[leg]}_{_LINKS[joint]}", pos=anchor - origin), anchor
            links.append(body)
            _set_inertial(body, robot.link_masses[at], robot.link_coms[at] - anchor, robot.link_inertias[at])
            body.add_joint(
                name=self.joints[index],
                axis=robot.joint_axes[at],
                range=robot.joint_ranges[index],
                armature=robot.armature[index],
                damping=(robot.joint_damping[index], *self.nonlinear_damping[index]),
                frictionloss=robot.joint_friction[index],
                stiffness=(self.joint_springs[index, 0], *self.nonlinear_stiffness[index]),
                springref=self.joint_springs[index, 1],
            )
            limits = (-robot.torque_limits[index], robot.torque_limits[index])
            spec.add_actuator(
                name=self.joints[index],
                target=self.joints[index],
                trntype=mujoco.mjtTrn.mjTRN_JOINT,
                ctrlrange=limits,
                forcerange=limits,
            )
        body.add_geom(
            name=self.feet[leg],
            size=(robot.foot_radius, 0, 0),
            pos=robot.feet[leg] - origin,
            rgba=(0.08, 0.08, 0.09, 1),
            **_contact(True),
        )
        return links


def _set_physics(spec: mujoco.MjSpec) -> None:
    spec.compiler.degree = False
    spec.option.timestep = CONTROL_STEP
    spec.option.gravity = (0, 0, -GRAVITY)
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    spec.option.cone = mujoco.mjtCone.mjCONE_ELLIPTIC  # With a pyramid, friction depends on the heading.
    spec.option.impratio = 10  # At 1, a foot in stance creeps at 0.3 mm/s.
    spec.option.fricmix = mujoco.mjtFricMix.mjFRICMIX_MIN


def _set_inertial(body: mujoco.MjsBody, mass: float, com: Array, inertia: Array) -> None:
    body.explicitinertial = True
    body.mass, body.ipos = mass, com
    inertia = inertia + 1e-12 * np.eye(3)  # MuJoCo rejects point masses and rounded thin plates.
    body.fullinertia = inertia[(0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)]


def _contact(collides: bool) -> dict[str, Any]:
    """Return attributes for a geom that collides with contype 1 (the ground), but not with the robot."""
    return {
        "contype": 2 * collides,
        "conaffinity": 1 * collides,
        "friction": (FOOT_FRICTION, 0, 0),
        "solref": CONTACT_SOLREF,
        "solimp": CONTACT_SOLIMP,
        "density": 0,
    }
