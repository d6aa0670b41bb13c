"""Torque limits and rotor inertia at the joints, from whatever actuators a model has."""

import mujoco
import numpy as np

from ...common.arrays import Array, IntArray
from .skeleton import ELSEWHERE, NotAQuadruped, Skeleton, joint_name

_ON_JOINT = (int(mujoco.mjtTrn.mjTRN_JOINT), int(mujoco.mjtTrn.mjTRN_JOINTINPARENT))


def torque_limits(model: mujoco.MjModel, joints: IntArray) -> Array:
    """The torque, in N·m, that each of `joints` can give in both directions."""
    limits = np.array([_joint_limit(model, joint) for joint in joints])
    unknown = [joint for joint, limit in zip(joints, limits, strict=True) if not 0 < limit < np.inf]
    if unknown:
        lack = "no torque limit" if _actuators(model, unknown[0]).size else "no actuator and no torque limit"
        raise NotAQuadruped(
            f"it has {lack} for {', '.join(joint_name(model, joint) for joint in unknown)}. Give "
            "the actuators a `forcerange`, or write `torque_limits: [ABDUCTION, HIP, KNEE]`, in N·m, "
            "in {description}"
        )
    return limits


def reflected(model: mujoco.MjModel, joints: IntArray, per_actuator: Array) -> Array:
    """The actuators' own inertia or damping as each of `joints` feels it, through the gears."""
    geared = per_actuator * model.actuator_gear[:, 0] ** 2
    return np.array([geared[_actuators(model, joint)].sum() for joint in joints])


def refuse_couplings(model: mujoco.MjModel, skeleton: Skeleton) -> None:
    """Legs are rebuilt as plain chains, so a model that couples their joints would silently change."""
    for index in np.flatnonzero(model.eq_active0):
        if _couples(model, skeleton, int(index)):
            name = model.equality(index).name or index
            raise NotAQuadruped(f"equality constraint '{name}' couples its joints. Legs must be open chains")


def _couples(model: mujoco.MjModel, skeleton: Skeleton, equality: int) -> bool:
    """A constraint that ties the robot to the world does not count: it is left behind with the world."""
    kind, ends = model.eq_type[equality], np.array([model.eq_obj1id[equality], model.eq_obj2id[equality]])
    if kind == mujoco.mjtEq.mjEQ_JOINT:
        return bool(np.isin(ends, skeleton.legs).any())
    if kind in (int(mujoco.mjtEq.mjEQ_CONNECT), int(mujoco.mjtEq.mjEQ_WELD)):
        bodies = model.site_bodyid[ends] if model.eq_objtype[equality] == mujoco.mjtObj.mjOBJ_SITE else ends
        return bool((skeleton.owner[bodies] != ELSEWHERE).all())
    return bool(kind == mujoco.mjtEq.mjEQ_TENDON)


def _actuators(model: mujoco.MjModel, joint: int) -> IntArray:
    return np.flatnonzero(np.isin(model.actuator_trntype, _ON_JOINT) & (model.actuator_trnid[:, 0] == joint))


def _joint_limit(model: mujoco.MjModel, joint: int) -> float:
    actuators = _actuators(model, joint)
    total = sum(_actuator_limit(model, actuator) for actuator in actuators) if actuators.size else np.inf
    return min(total, _bound(model.jnt_actfrclimited[joint], model.jnt_actfrcrange[joint]))


def _actuator_limit(model: mujoco.MjModel, actuator: int) -> float:
    motor = model.actuator(actuator)
    force = _bound(motor.forcelimited[0], motor.forcerange)
    # A servo's control range is one of angles or speeds, and says nothing about torque.
    if motor.biastype[0] == mujoco.mjtBias.mjBIAS_NONE or not motor.biasprm.any():
        force = min(force, abs(motor.gainprm[0]) * _bound(motor.ctrllimited[0], motor.ctrlrange))
    return float(abs(motor.gear[0]) * force)


def _bound(limited: bool, bounds: Array) -> float:
    return float(min(-bounds[0], bounds[1])) if limited else np.inf
