"""Fits a sphere to each foot, whatever its shape in the model, and reads the foot's contact parameters."""

from typing import NamedTuple

import mujoco
import numpy as np

from ...common.arrays import Array, IntArray
from ...common.errors import unknown_name
from ..contact import Contact
from .skeleton import NotAQuadruped, joint_name
from .trunk_frame import ZeroPoseModel

_ROUND = (int(mujoco.mjtGeom.mjGEOM_SPHERE), int(mujoco.mjtGeom.mjGEOM_CAPSULE))
_TIP = 0.15
"""The fraction of a calf's length that counts as its tip."""


class Foot(NamedTuple):
    centre: Array  # (3,), trunk frame
    radius: float


def find_foot(zero_pose: ZeroPoseModel, knee: int, names: list[str] | None) -> Foot:
    """Find the foot below the joint `knee`: the one in `names`, or else the far end of the calf."""
    anchor = zero_pose.point(zero_pose.data.xanchor[knee])
    if names:
        return _named_foot(zero_pose, knee, anchor, names)
    geoms = zero_pose.geoms(knee)
    geoms = np.array([geom for geom in geoms if zero_pose.collides(geom)] or geoms)
    if not geoms.size:
        raise NotAQuadruped(
            f"there is no foot below {joint_name(zero_pose.model, knee)}: the link has no geom. "
            "Add one, or name four sites or bodies as `feet` in {description}"
        )
    return _foot_at_tip(zero_pose, geoms, anchor)


def _foot_at_tip(zero_pose: ZeroPoseModel, geoms: IntArray, knee: Array) -> Foot:
    reach = np.array([np.linalg.norm(zero_pose.outline(geom) - knee, axis=1).max() for geom in geoms])
    at_tip = geoms[np.argsort(-reach)][: np.count_nonzero(reach >= (1 - _TIP / 3) * reach.max())]
    geom = next((geom for geom in at_tip if zero_pose.model.geom_type[geom] in _ROUND), at_tip[0])
    if zero_pose.model.geom_type[geom] not in _ROUND:
        return _fit_sphere(zero_pose.outline(geom), knee)
    radius, half_length, _ = zero_pose.model.geom_size[geom]
    centre, axis = (
        zero_pose.point(zero_pose.data.geom_xpos[geom]),
        zero_pose.rotation(zero_pose.data.geom_xmat[geom])[:, 2],
    )
    along = axis @ (centre - knee)
    if zero_pose.model.geom_type[geom] == _ROUND[1] and abs(along) > 0.3 * np.linalg.norm(centre - knee):
        centre = centre + np.sign(along) * half_length * axis  # A capsule across the calf keeps its centre.
    return Foot(centre, float(radius))


def _fit_sphere(points: Array, knee: Array) -> Foot:
    """Fit a sphere that is as wide as the tip of `points` (n, 3), and reaches as far from `knee` (3,)."""
    distance = np.linalg.norm(points - knee, axis=1)
    tip = points[distance >= (1 - _TIP) * distance.max()] - knee
    along = (tip.min(axis=0) + tip.max(axis=0)) / 2
    along /= max(float(np.linalg.norm(along)), 1e-12)
    widths = np.ptp(tip @ np.linalg.svd(along[None])[2][1:].T, axis=0)
    radius = float(np.clip(widths.min() / 2, 0.03 * distance.max(), _TIP * distance.max()))
    return Foot(knee + ((tip @ along).max() - radius) * along, radius)


def _named_foot(zero_pose: ZeroPoseModel, knee: int, anchor: Array, names: list[str]) -> Foot:
    model, data = zero_pose.model, zero_pose.data
    points = {model.body(i).name: (i, data.xpos[i]) for i in range(model.nbody)}
    points |= {model.site(i).name: (model.site_bodyid[i], data.site_xpos[i]) for i in range(model.nsite)}
    geoms = {model.geom(i).name: i for i in range(model.ngeom)}
    for name in names:
        if not name or name not in points | geoms:
            raise NotAQuadruped(
                f"`feet`: {unknown_name('geom, site or body', name, {*points, *geoms} - {''})}"
            )
        if name in geoms and geoms[name] in zero_pose.geoms(knee):
            return _foot_at_tip(zero_pose, np.array([geoms[name]]), anchor)
        if name in points and zero_pose.skeleton.owner[points[name][0]] == knee:
            centre = zero_pose.point(points[name][1])
            return Foot(centre, _TIP / 2 * float(np.linalg.norm(centre - anchor)))
    raise NotAQuadruped(f"none of `feet` in {{description}} is below {joint_name(model, knee)}")


def own_contact(zero_pose: ZeroPoseModel, knee: int, centre: Array) -> Contact:
    """Read MuJoCo's contact parameters for the foot at `centre` on the file's floor or a default plane."""
    model, probe, kinds = zero_pose.model, mujoco.MjSpec(), mujoco.mjtGeom
    geoms = [geom for geom in zero_pose.geoms(knee).tolist() if zero_pose.collides(geom)]
    geoms.sort(key=lambda geom: np.linalg.norm(zero_pose.point(zero_pose.data.geom_xpos[geom]) - centre))
    floors = [
        g for g in np.flatnonzero(model.geom_type == kinds.mjGEOM_PLANE).tolist() if zero_pose.collides(g)
    ]
    ball, sides = probe.worldbody.add_body(), {*floors[:1], *geoms[:1]}
    ball.add_freejoint()
    for body, kind, own in (
        (probe.worldbody, kinds.mjGEOM_PLANE, floors),
        (ball, kinds.mjGEOM_SPHERE, geoms),
    ):
        attributes = (
            {key: getattr(model, f"geom_{key}")[own[0]] for key in ("priority", *Contact._fields)}
            if own
            else {}
        )
        body.add_geom(name=kind.name, type=kind, size=(1, 1, 1), **attributes)
    for pair in (i for i in range(model.npair) if {model.pair_geom1[i], model.pair_geom2[i]} == sides):
        attributes = {key: getattr(model, f"pair_{key}".replace("con", ""))[pair] for key in Contact._fields}
        probe.add_pair(geomname1="mjGEOM_PLANE", geomname2="mjGEOM_SPHERE", **attributes)
    probe.option.fricmix, probe.option.solmix = model.opt.fricmix, model.opt.solmix
    data = mujoco.MjData(probe.compile())
    mujoco.mj_fwdPosition(data.model, data)
    found = data.contact[0]
    first, second = found.solref.tolist()
    if first < 0:  # A stiffness and a damping, both negated.
        second = max(-second, 1e-3)
        first, second = 2 / second, second / (2 * (-first) ** 0.5)
    solimp = np.clip(found.solimp, (1e-4, 1e-4, 1e-9, 1e-4, 1), (0.9999, 0.9999, np.inf, 0.9999, np.inf))
    friction = found.friction[[0, 2, 3]].tolist()
    return Contact(found.dim, tuple(friction), (first, second), tuple(solimp.tolist()), found.includemargin)
