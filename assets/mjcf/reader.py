"""From an MJCF file to a `RobotModel`. Sirius-Belt takes the same path as any other robot."""

from dataclasses import replace
from pathlib import Path

import mujoco
import numpy as np

from ...common.arrays import Array, IntArray
from ...common.errors import InputError, unknown_name
from ..model import RobotModel
from ..robot import Robot
from . import drives
from .description import SUFFIX, Description, describe
from .feet import find_foot
from .frame import leg_order, trunk_axes
from .posed import Posed
from .posture import require_strength, with_stance
from .shapes import read_shapes
from .skeleton import TRUNK, NotAQuadruped, find_skeleton, joint_name
from .source import compile_source

_UNLIMITED = (-2 * np.pi, 2 * np.pi)
_LEAST_MASS = 1e-6  # for the link between two hinges of one body


def read_model(path: Path) -> RobotModel:
    """Read the robot in an MJCF file, or in the one that a description file names."""
    mjcf, described, given = describe(path)
    name, model = compile_source(mjcf)
    try:
        return _interpret(given.name or (mjcf.stem if name == "MuJoCo Model" else name), model, given)
    except NotAQuadruped as fault:
        description = described.name if described else f"a file {mjcf.stem}{SUFFIX} beside it"
        raise InputError(f"{mjcf}: {str(fault).replace('{description}', description)}") from None


def _interpret(name: str, model: mujoco.MjModel, given: Description) -> RobotModel:
    posed = _pose(model, given)
    legs = posed.skeleton.legs
    joints = legs[leg_order(posed.point(posed.data.xanchor[legs[:, 0]]))].ravel()
    addresses = model.jnt_qposadr[joints]
    poses = np.vstack([model.key_qpos, model.qpos0])[:, addresses].reshape(-1, 4, 3)
    robot = with_stance(_robot(name, posed, joints, given), poses, given)
    require_strength(robot)
    shapes = read_shapes(posed, joints, robot)
    return RobotModel(
        robot=robot,
        source_joints=tuple(joint_name(model, joint) for joint in joints.tolist()),
        shapes=shapes,
        meshes={mesh: posed.mesh(mesh) for mesh in {shape.mesh for shape in shapes} if mesh is not None},
        joint_springs=np.column_stack([model.jnt_stiffness[joints], model.qpos_spring[addresses]]),
    )


def _pose(model: mujoco.MjModel, given: Description) -> Posed:
    names = {model.joint(joint).name: joint for joint in range(model.njnt) if model.joint(joint).name}
    data = mujoco.MjData(model)
    for name, position in given.lock.items():
        if name not in names:
            raise NotAQuadruped(f"`lock` in {{description}}: {unknown_name('joint', name, names)}")
        if data.joint(name).qpos.size == 1:
            data.joint(name).qpos = position
    skeleton = find_skeleton(model, {names[name] for name in given.lock})
    drives.refuse_couplings(model, skeleton)
    data.qpos[model.jnt_qposadr[skeleton.legs]] = 0
    mujoco.mj_kinematics(model, data)
    posed = Posed(model, data, skeleton, trunk_axes(model, data, skeleton, given), data.xpos[skeleton.trunk])
    mass, com, _ = posed.inertial(TRUNK)
    if mass == 0:
        raise NotAQuadruped(
            f"its trunk '{model.body(skeleton.trunk).name}' has no mass. Give it an <inertial>"
        )
    return replace(posed, origin=posed.origin + posed.axes @ com)


def _robot(name: str, posed: Posed, joints: IntArray, given: Description) -> Robot:
    """All of the description but the stance."""
    model, dofs = posed.model, posed.model.jnt_dofadr[joints]
    found = [find_foot(posed, knee, given.feet) for knee in joints[2::3]]
    feet = np.array([foot.centre for foot in found])
    axes = (posed.data.xaxis[joints] @ posed.axes).reshape(4, 3, 3)
    anchors = _in_leg_plane(posed.point(posed.data.xanchor[joints]).reshape(4, 3, 3), axes, feet)
    lengths = np.linalg.norm([anchors[:, 2] - anchors[:, 1], feet - anchors[:, 2]], axis=-1)
    for knee, (thigh, calf) in zip(joints[2::3], lengths.T, strict=True):
        if min(thigh, calf) <= 0.2 * max(thigh, calf):
            raise NotAQuadruped(
                f"the leg of {joint_name(model, knee)} has a thigh of {thigh:.3f} m and a calf of "
                f"{calf:.3f} m. If its foot is elsewhere, name four geoms, sites or bodies as `feet` in "
                "{description}"
            )
    trunk_mass, _, trunk_inertia = posed.inertial(TRUNK)
    masses, coms, inertias = map(np.array, zip(*(posed.inertial(joint) for joint in joints), strict=True))
    limits = np.tile(given.torque_limits, 4) if given.torque_limits else drives.torque_limits(model, joints)
    return Robot(
        name=name,
        trunk_mass=trunk_mass,
        trunk_com=np.zeros(3),
        trunk_inertia=trunk_inertia,
        joint_anchors=anchors,
        joint_axes=axes,
        link_masses=np.maximum(masses, _LEAST_MASS).reshape(4, 3),
        link_coms=coms.reshape(4, 3, 3),
        link_inertias=inertias.reshape(4, 3, 3, 3),
        feet=feet,
        foot_radius=given.foot_radius or float(np.mean([foot.radius for foot in found])),
        joint_ranges=np.where(model.jnt_limited[joints, None], model.jnt_range[joints], _UNLIMITED),
        torque_limits=limits,
        armature=model.dof_armature[dofs] + drives.reflected(model, joints, model.actuator_armature),
        joint_damping=model.dof_damping[dofs] + drives.reflected(model, joints, model.actuator_damping),
        leg_length=float(lengths.sum(axis=0).mean()),
        stance_height=0.0,
        stance_angles=np.zeros(12),
        joint_friction=model.dof_frictionloss[dofs],
    )


def _in_leg_plane(anchors: Array, axes: Array, feet: Array) -> Array:
    """Slide hip and knee anchors along parallel axes into the foot's plane, which changes no motion."""
    parallel = np.abs((axes[:, 1] * axes[:, 2]).sum(axis=-1)) > 0.99
    slide = ((feet[:, None] - anchors) * axes).sum(axis=-1) * parallel[:, None] * (0, 1, 1)
    return anchors + slide[..., None] * axes
