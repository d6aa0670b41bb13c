"""Converts a model's geoms to visual and collision shapes."""

import mujoco
import numpy as np

from ...common.arrays import Array, IntArray
from ..model import HIDDEN_GROUP, Shape
from ..robot import Robot
from ..stance import leg_points
from .skeleton import TRUNK
from .trunk_frame import ZeroPoseModel

_MESHES = (int(mujoco.mjtGeom.mjGEOM_MESH), int(mujoco.mjtGeom.mjGEOM_SDF))
_CALF_LINKS = (2, 5, 8, 11)
_DEFAULT_RGBA = (0.5, 0.5, 0.5, 1.0)


def read_shapes(zero_pose: ZeroPoseModel, joints: IntArray, robot: Robot) -> tuple[Shape, ...]:
    """Read the geoms of the trunk and of the links of the 12 `joints`, in the trunk frame."""
    model = zero_pose.model
    links = [(None, TRUNK), *enumerate(joints)]
    geoms = [(link, geom) for link, owner in links for geom in zero_pose.geoms(owner)]
    all_hidden = all(model.geom_group[geom] >= HIDDEN_GROUP for _, geom in geoms)
    shapes = []
    for link, geom in geoms:
        is_mesh = model.geom_type[geom] in _MESHES
        position, quaternion = zero_pose.point(zero_pose.data.geom_xpos[geom]), np.empty(4)
        mujoco.mju_mat2Quat(quaternion, zero_pose.rotation(zero_pose.data.geom_xmat[geom]).ravel())
        on_calf, leg = link in _CALF_LINKS, (link or 0) // 3
        shape = Shape(
            link=link,
            type=_MESHES[0] if is_mesh else int(model.geom_type[geom]),
            size=model.geom_size[geom].copy(),
            position=position,
            quaternion=quaternion,
            rgba=_colour(model, geom),
            visible=bool(all_hidden or model.geom_group[geom] < HIDDEN_GROUP),
            collides=zero_pose.collides(geom)
            and not (on_calf and _overlaps_foot(zero_pose, geom, robot, leg)),
            mesh=int(model.geom_dataid[geom]) if is_mesh else None,
        )
        is_foot = (
            on_calf and shape.type == mujoco.mjtGeom.mjGEOM_SPHERE and (position == robot.feet[leg]).all()
        )
        if (shape.visible or shape.collides) and not is_foot:
            shapes.append(shape)
    return tuple(shapes)


def _overlaps_foot(zero_pose: ZeroPoseModel, geom: int, robot: Robot, leg: int) -> bool:
    """Whether a calf geom is so close to the ground in stance that it would take load from the foot."""
    points, axes = leg_points(robot, robot.stance_angles.reshape(4, 3))
    at_zero = _basis(robot.feet[leg] - robot.joint_anchors[leg, 2], robot.joint_axes[leg, 2])
    up = at_zero @ _basis(points[leg, 3] - points[leg, 2], axes[leg, 2])[2]
    return bool(((zero_pose.outline(geom) - robot.feet[leg]) @ up).min() < -robot.foot_radius / 2)


def _basis(calf: Array, knee_axis: Array) -> Array:
    across = np.cross(knee_axis, calf) / np.linalg.norm(np.cross(knee_axis, calf))
    return np.column_stack([knee_axis, across, np.cross(knee_axis, across)])


def _colour(model: mujoco.MjModel, geom: int) -> Array:
    """Return the RGBA colour in which MuJoCo draws a geom. A texture is replaced by its mean colour."""
    material = model.geom_matid[geom]
    if material < 0 or tuple(model.geom_rgba[geom]) != _DEFAULT_RGBA:
        return model.geom_rgba[geom].astype(float)
    rgba = model.mat_rgba[material].astype(float)
    texture = model.mat_texid[material, mujoco.mjtTextureRole.mjTEXROLE_RGB]
    if texture >= 0 and model.tex_nchannel[texture] >= 3:
        rgba[:3] *= model.tex(texture).data[..., :3].mean(axis=(0, 1)) / 255
    return rgba
