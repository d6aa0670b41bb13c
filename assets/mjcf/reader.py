"""Converts an MJCF or URDF file to a `RobotModel`. Sirius-Belt is read like any other robot."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import mujoco
import numpy as np

from ...common.arrays import Array, IntArray
from ...common.errors import InputError, unknown_name
from ..model import RobotModel
from ..robot import Robot
from ..strength import without_placeholders
from ..urdf.repair import urdf_spec
from ..urdf.tree import is_urdf
from . import drives
from .feet import find_foot, own_contact
from .files import ModelFiles, scan
from .omissions import omission_notes
from .posture import require_strength, with_stance
from .robot_file import SUFFIX, RobotOverrides, read_overrides
from .shapes import read_shapes
from .skeleton import TRUNK, NotAQuadruped, find_skeleton, joint_name, refuse_couplings
from .trunk_frame import ZeroPoseModel, leg_order, trunk_axes

_UNLIMITED = (-2 * np.pi, 2 * np.pi)
_MIN_MASS = 1e-6  # kg, for the link between two hinges of one body


class CompiledFile(NamedTuple):
    name: str
    model: mujoco.MjModel  # with fixed bodies kept separate
    is_urdf: bool


def read_model(path: Path) -> RobotModel:
    """Read the robot in an MJCF or URDF file, or in the one that a `.robot.yaml` file refers to."""
    file, overrides_path, overrides = read_overrides(path)
    description = overrides_path.name if overrides_path else f"a file {file.stem}{SUFFIX} beside it"
    notes: list[str] = []
    compiled = _compile_file(file, notes)
    name = overrides.name or (file.stem if compiled.name == "MuJoCo Model" else compiled.name)
    try:
        model = _build_model(name, compiled, overrides, notes)
    except NotAQuadruped as error:
        message = "\n".join([f"{file}: {error}", *(note for note in notes if note.startswith("Collision"))])
        raise InputError(message.replace("{description}", description)) from None
    return replace(
        model, notes=tuple(f"{file.name}: {n.replace('{description}', description)}" for n in notes)
    )


def _compile_file(path: Path, notes: list[str]) -> CompiledFile:
    sources = scan(path)
    urdf = is_urdf(sources.texts[path])
    try:
        spec = urdf_spec(path, sources.texts[path], notes) if urdf else _parse(path, sources)
        spec.compiler.fusestatic = spec.compiler.discardvisual = False
        return CompiledFile(spec.modelname, spec.compile(), urdf)
    except InputError:
        raise
    except (ValueError, mujoco.FatalError) as error:
        detail = " ".join(str(error).split())[:600]
        # For a URDF, the line numbers would refer to the repaired text.
        detail = re.sub(r",? line \d+", "", detail) if urdf else detail
        raise InputError(f"{path}: MuJoCo cannot load it: {detail}") from None


def _parse(path: Path, sources: ModelFiles) -> mujoco.MjSpec:
    text = sources.texts[path]
    if not re.search(r"<mujoco\b", text):
        advice = ". It is SDF: name the URDF that it was made from" if "<sdf" in text else ""
        raise InputError(f"{path}: this is not MJCF or URDF: it has no <mujoco> element, nor <robot>{advice}")
    if path.suffix == ".xml" and all(map(_is_utf8, sources.texts)):
        return mujoco.MjSpec.from_file(str(path))
    # MuJoCo opens only UTF-8 files that end in .xml, so others are passed as text.
    includes = {name: sources.texts[file].encode() for name, file in sources.includes.items()}
    spec = mujoco.MjSpec.from_string(text, include=includes)
    spec.modelfiledir = f"{path.parent}/"
    return spec


def _is_utf8(path: Path) -> bool:
    try:
        return not {"\0", "\x1a"} & set(path.read_bytes().decode())
    except UnicodeDecodeError:
        return False


def _build_model(
    name: str, compiled: CompiledFile, overrides: RobotOverrides, notes: list[str]
) -> RobotModel:
    model = compiled.model
    zero_pose = _zero_pose(model, overrides)
    legs = zero_pose.skeleton.legs
    joints = legs[leg_order(zero_pose.point(zero_pose.data.xanchor[legs[:, 0]]))].ravel()
    addresses = model.jnt_qposadr[joints]
    poses = np.vstack([model.key_qpos, model.qpos0])[:, addresses].reshape(-1, 4, 3)
    robot = _build_robot(name, zero_pose, joints, overrides, notes)
    robot = _with_limits(robot, compiled, joints, overrides, notes)
    robot = with_stance(robot, poses, overrides)
    require_strength(robot)
    shapes = read_shapes(zero_pose, joints, robot)
    notes += omission_notes(model, zero_pose.skeleton)
    damping, stiffness = drives.nonlinear_damping(model, joints), model.jnt_stiffnesspoly[joints]
    if damping.any() or stiffness.any() or model.jnt_stiffness[joints].any():
        notes.append(
            "Joint springs and nonlinear damping are simulated, but controllers are not told of them."
        )
    return RobotModel(
        robot=robot,
        source_joints=tuple(joint_name(model, joint) for joint in joints.tolist()),
        shapes=shapes,
        meshes={mesh: zero_pose.mesh(mesh) for mesh in {shape.mesh for shape in shapes} if mesh is not None},
        joint_springs=np.column_stack([model.jnt_stiffness[joints], model.qpos_spring[addresses]]),
        own_contact=own_contact(zero_pose, joints[2], robot.feet[0]),
        nonlinear_damping=damping,
        nonlinear_stiffness=stiffness,
    )


def _zero_pose(model: mujoco.MjModel, overrides: RobotOverrides) -> ZeroPoseModel:
    names = {model.joint(joint).name: joint for joint in range(model.njnt) if model.joint(joint).name}
    data = mujoco.MjData(model)
    for name, position in overrides.lock.items():
        if name not in names:
            raise NotAQuadruped(f"`lock` in {{description}}: {unknown_name('joint', name, names)}")
        if data.joint(name).qpos.size == 1:
            data.joint(name).qpos = position
    skeleton = find_skeleton(model, {names[name] for name in overrides.lock})
    refuse_couplings(model, skeleton)
    data.qpos[model.jnt_qposadr[skeleton.legs]] = 0
    mujoco.mj_kinematics(model, data)
    zero_pose = ZeroPoseModel(
        model, data, skeleton, trunk_axes(model, data, skeleton, overrides), data.xpos[skeleton.trunk]
    )
    mass, com, _ = zero_pose.inertial(TRUNK)
    if mass == 0:
        raise NotAQuadruped(
            f"its trunk '{model.body(skeleton.trunk).name}' has no mass. Give it an <inertial>"
        )
    return replace(zero_pose, origin=zero_pose.origin + zero_pose.axes @ com)


def _build_robot(
    name: str, zero_pose: ZeroPoseModel, joints: IntArray, overrides: RobotOverrides, notes: list[str]
) -> Robot:
    """Build the `Robot`, except for its stance and its actuators' torque limits."""
    model, dofs = zero_pose.model, zero_pose.model.jnt_dofadr[joints]
    found = [find_foot(zero_pose, knee, overrides.feet) for knee in joints[2::3]]
    feet = np.array([foot.centre for foot in found])
    radii = [foot.radius for foot in found]
    if not overrides.foot_radius and max(radii) > 1.05 * min(radii):
        notes.append(f"Its feet have radii from {min(radii):.3g} to {max(radii):.3g} m. All get the mean.")
    axes = (zero_pose.data.xaxis[joints] @ zero_pose.axes).reshape(4, 3, 3)
    anchors = _in_leg_plane(zero_pose.point(zero_pose.data.xanchor[joints]).reshape(4, 3, 3), axes, feet)
    lengths = np.linalg.norm([anchors[:, 2] - anchors[:, 1], feet - anchors[:, 2]], axis=-1)
    for knee, (thigh, calf) in zip(joints[2::3], lengths.T, strict=True):
        if min(thigh, calf) <= 0.2 * max(thigh, calf):
            raise NotAQuadruped(
                f"the leg of {joint_name(model, knee)} has a thigh of {thigh:.3f} m and a calf of "
                f"{calf:.3f} m. If its foot is elsewhere, name four geoms, sites or bodies as `feet` in "
                "{description}"
            )
    trunk_mass, _, trunk_inertia = zero_pose.inertial(TRUNK)
    masses, coms, inertias = map(np.array, zip(*(zero_pose.inertial(joint) for joint in joints), strict=True))
    return Robot(
        name=name,
        trunk_mass=trunk_mass,
        trunk_com=np.zeros(3),
        trunk_inertia=trunk_inertia,
        joint_anchors=anchors,
        joint_axes=axes,
        link_masses=np.maximum(masses, _MIN_MASS).reshape(4, 3),
        link_coms=coms.reshape(4, 3, 3),
        link_inertias=inertias.reshape(4, 3, 3, 3),
        feet=feet,
        foot_radius=overrides.foot_radius or float(np.mean(radii)),
        joint_ranges=np.where(model.jnt_limited[joints, None], model.jnt_range[joints], _UNLIMITED),
        torque_limits=drives.stated_limits(model, joints),
        armature=model.dof_armature[dofs] + drives.reflect_to_joints(model, joints, model.actuator_armature),
        joint_damping=model.dof_damping[dofs]
        + drives.reflect_to_joints(model, joints, model.actuator_damping),
        leg_length=float(lengths.sum(axis=0).mean()),
        stance_height=0.0,
        stance_angles=np.zeros(12),
        joint_friction=model.dof_frictionloss[dofs],
    )


def _with_limits(
    robot: Robot, compiled: CompiledFile, joints: IntArray, overrides: RobotOverrides, notes: list[str]
) -> Robot:
    """Set the torque limits. Placeholders are replaced in a URDF, which must give an effort, not in MJCF."""
    if overrides.torque_limits:
        return replace(robot, torque_limits=np.tile(overrides.torque_limits, 4))
    if not compiled.is_urdf:
        robot = replace(robot, torque_limits=drives.torque_limits(compiled.model, joints, notes))
    typical = without_placeholders(robot)
    if (replaced := typical.torque_limits != robot.torque_limits).any():
        stated, guess = robot.torque_limits[replaced][0], typical.torque_limits[replaced][0]
        which = f"of {stated:g} N·m" if np.isfinite(stated) else "that are zero or missing"
        notes.append(
            f"Torque limits {which} are placeholders on a robot of {robot.mass:.3g} kg. {replaced.sum()} "
            f"joints {'get' if compiled.is_urdf else 'keep them, in place of'} the {guess:g} N·m that is "
            f"typical for its size. Write the real ones as {drives.LIMITS_HINT}."
        )
    return typical if compiled.is_urdf else robot


def _in_leg_plane(anchors: Array, axes: Array, feet: Array) -> Array:
    """Move the hip and knee anchors along their parallel axes into the foot's plane. Motion is unchanged."""
    parallel = np.abs((axes[:, 1] * axes[:, 2]).sum(axis=-1)) > 0.99
    slide = ((feet[:, None] - anchors) * axes).sum(axis=-1) * parallel[:, None] * (0, 1, 1)
    return anchors + slide[..., None] * axes
