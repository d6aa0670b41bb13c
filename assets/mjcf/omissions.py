"""Notes on what affects a model's dynamics in MuJoCo, but is left out when the robot is rebuilt.

The time step, the solver and the contact parameters get no note: they are the same for every robot by design.
"""

from collections.abc import Iterable, Iterator

import mujoco
import numpy as np

from ...common.arrays import BoolArray, IntArray
from ...common.constants import GRAVITY
from ...common.errors import join_names
from .actuators import actuator_mask, is_enabled, is_servo, moment_arms
from .drives import is_direct
from .skeleton import NOT_ROBOT, Skeleton, constrains_robot, joint_name, moves_with_legs

Omission = tuple[str, Iterable[str]]
"""What is left out, and the names of the elements that have it."""

_DEFAULT_SOLREF, _DEFAULT_SOLIMP = (0.02, 1.0), (0.9, 0.95, 0.001, 0.5, 2.0)
_FLAGS = ("constraint", "frictionloss", "limit", "spring", "damper", "gravity")
_PASSIVE = ("stiffness", "stiffnesspoly", "damping", "dampingpoly", "frictionloss", "armature")


def omission_notes(model: mujoco.MjModel, skeleton: Skeleton) -> list[str]:
    """Return one sentence for each kind of omission that applies to the robot in `model`."""
    finders = (_of_options, _of_joints, _of_bodies, _of_couplings, _of_actuators)
    found = [(what, list(names)) for find in finders for what, names in find(model, skeleton)]
    return [f"Not simulated: {what} ({join_names(names)})." for what, names in found if names]


def _of_options(model: mujoco.MjModel, _: Skeleton) -> Iterator[Omission]:
    option = model.opt
    changed = [name for name in ("density", "viscosity") if getattr(option, name)]
    changed += ["wind"] * bool(changed and option.wind.any())
    changed += ["gravity"] * bool(abs(np.linalg.norm(option.gravity) - GRAVITY) > 0.02)
    yield "settings of <option>", changed
    bits = {name: int(getattr(mujoco.mjtDisableBit, f"mjDSBL_{name.upper()}")) for name in _FLAGS}
    yield (
        "flags that disable parts of the physics",
        [n for n, bit in bits.items() if option.disableflags & bit],
    )


def _of_joints(model: mujoco.MjModel, skeleton: Skeleton) -> Iterator[Omission]:
    def names(joints: IntArray) -> list[str]:
        return [joint_name(model, joint) for joint in np.unique(joints).tolist()]

    legs = skeleton.legs.ravel()
    dofs = model.jnt_dofadr[legs]
    yield "`springyield`", names(legs[_is_set(model, "jnt", "springyield")[legs]])
    soft = _is_set(model, "jnt", "margin")[legs] | _is_tuned(model, "jnt")[legs]
    yield "the margin and softness of joint limits", names(legs[soft & (model.jnt_limited[legs] != 0)])
    rubbing = _is_tuned(model, "dof") & _is_set(model, "dof", "frictionloss")
    yield "the softness of dry joint friction", names(legs[rubbing[dofs]])

    # The joints between the world and the trunk become one ideal free joint.
    body = skeleton.trunk
    above: list[int] = []
    while body:
        body, above = model.body_parentid[body], [*above, body]
    passive = _is_set(model, "jnt", "stiffness", "stiffnesspoly")
    passive[model.dof_jntid[_is_set(model, "dof", *_PASSIVE[2:])]] = True
    of_trunk = np.flatnonzero(passive & np.isin(model.jnt_bodyid, above))
    yield (
        "springs, friction and armature between the world and the trunk",
        names(np.setdiff1d(of_trunk, legs)),
    )


def _of_bodies(model: mujoco.MjModel, skeleton: Skeleton) -> Iterator[Omission]:
    own = skeleton.owner != NOT_ROBOT
    yield "gravity compensation", _names(model, "body", own & _is_set(model, "body", "gravcomp"))
    yield "plug-ins", _names(model, "body", own & (model.body_plugin >= 0))
    for attribute in ("adhesion", "surfacevel"):
        geoms = own[model.geom_bodyid] & _is_set(model, "geom", attribute)
        yield f"`{attribute}`", _names(model, "geom", geoms)
    attached = own[model.flex_vertbodyid[model.flex_vertbodyid >= 0]].any()
    yield "deformable parts", ["flex"] * bool(attached)


def _of_couplings(model: mujoco.MjModel, skeleton: Skeleton) -> Iterator[Omission]:
    acts = _is_set(model, "tendon", *_PASSIVE, "limited")
    acts &= np.array([moves_with_legs(model, skeleton, i, or_world=True) for i in range(model.ntendon)], bool)
    yield "the springs, friction, armature and limits of tendons", _names(model, "tendon", acts)
    holds = np.array([constrains_robot(model, skeleton, i) for i in range(model.neq)], bool)
    yield "equality constraints", _names(model, "equality", holds & (model.eq_active0 != 0))


def _of_actuators(model: mujoco.MjModel, skeleton: Skeleton) -> Iterator[Omission]:
    enabled, direct = actuator_mask(is_enabled, model), actuator_mask(is_direct, model)
    on_legs = enabled & (np.abs(moment_arms(model, skeleton.legs.ravel())) > 1e-9).any(axis=1)
    lags = (model.actuator_actnum > 0) | _is_set(model, "actuator", "delay")
    yield (
        "the dynamics and delay of actuators, which --hardware sets",
        _names(model, "actuator", on_legs & lags),
    )
    gain, bias = model.actuator_gaintype, model.actuator_biastype
    varies = (gain != mujoco.mjtGain.mjGAIN_FIXED) & (gain != mujoco.mjtGain.mjGAIN_AFFINE)
    varies |= (gain == mujoco.mjtGain.mjGAIN_AFFINE) & model.actuator_gainprm[:, 1:3].any(axis=1)
    varies |= (bias != mujoco.mjtBias.mjBIAS_NONE) & model.actuator_biasprm.any(axis=1)
    servo = actuator_mask(is_servo, model)
    yield "the gains of servos, which become torque motors", _names(model, "actuator", on_legs & servo)
    yield (
        "the bias of actuators and their dependence on angle and speed",
        _names(model, "actuator", on_legs & varies & ~servo),
    )
    yield "actuators that do not drive a single joint", _names(model, "actuator", enabled & ~direct)


def _is_set(model: mujoco.MjModel, prefix: str, *attributes: str) -> BoolArray:
    """Return for each element whether any of the arrays `PREFIX_ATTRIBUTE` of `model` is not zero."""
    arrays = [getattr(model, f"{prefix}_{attribute}") for attribute in attributes]
    return np.asarray(np.column_stack(arrays).any(axis=1))


def _is_tuned(model: mujoco.MjModel, prefix: str) -> BoolArray:
    """Return for each element whether its `solref` or `solimp` differs from MuJoCo's default."""
    values = np.hstack([getattr(model, f"{prefix}_solref"), getattr(model, f"{prefix}_solimp")])
    return np.asarray(~np.isclose(values, (*_DEFAULT_SOLREF, *_DEFAULT_SOLIMP)).all(axis=1))


def _names(model: mujoco.MjModel, kind: str, selected: BoolArray) -> list[str]:
    return [getattr(model, kind)(i).name or f"{kind} {i}" for i in np.flatnonzero(selected).tolist()]
