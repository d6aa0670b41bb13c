"""Torque limits and reflected rotor inertia at the joints, for any kind of actuator."""

import mujoco
import numpy as np

from ...common.arrays import Array, BoolArray, IntArray
from ...common.errors import join_names
from .actuators import (
    UNBOUNDED,
    actuator_mask,
    force_range,
    has_external_force_law,
    is_enabled,
    measure_stall_torques,
    moment_arms,
    range_or_unbounded,
    scale_range,
)
from .skeleton import NotAQuadruped, joint_name

LIMITS_HINT = "`torque_limits: [ABDUCTION, HIP, KNEE]`, in N·m, in {description}"
_ON_JOINT = (int(mujoco.mjtTrn.mjTRN_JOINT), int(mujoco.mjtTrn.mjTRN_JOINTINPARENT))
_ON_TENDON = int(mujoco.mjtTrn.mjTRN_TENDON)


def torque_limits(model: mujoco.MjModel, joints: IntArray, notes: list[str]) -> Array:
    """Compute the torque that each joint can apply in both directions at standstill.

    Args:
        model: The compiled model.
        joints: MuJoCo's ids of the leg joints, shape (12,).
        notes: Receives messages for the user.

    Returns:
        Torque limits, shape (12,), N·m.

    Raises:
        NotAQuadruped: If a limit is unknown, or differs from the torque that MuJoCo delivers.
    """
    arms = moment_arms(model, joints)
    enabled = actuator_mask(is_enabled, model)
    acting = (np.abs(arms) > 1e-9) & enabled[:, None]
    direct = actuator_mask(is_direct, model)
    limits, uneven = stated_limits(model, joints), []
    for index, joint in enumerate(joints):
        if (own := np.flatnonzero(acting[:, index])).size:
            ends = _total_range(model, own, arms[:, index]) if direct[own].all() else UNBOUNDED
            low, high = ends = np.clip(ends, *_joint_bounds(model, joint))
            limits[index] = _smaller_side(ends)
            uneven += [joint_name(model, joint)] * (not np.isclose(-low, high, rtol=0.01))

    if (unknown := ~((limits > 0) & (limits < np.inf))).any():
        first, names = int(unknown.argmax()), ", ".join(joint_name(model, joint) for joint in joints[unknown])
        if not arms[:, first].any():
            problem, fix = "no actuator and no torque limit", "Add actuators"
        elif not acting[:, first].any():
            problem, fix = "only actuators that its <option> disables", "Enable them"
        elif not direct[acting[:, first]].all():
            problem, fix = (
                "actuators that act through a linkage, and no single torque limit",
                "Drive each joint",
            )
        elif limits[first] <= 0:
            problem, fix = "actuators that act in one direction only", "Widen their ranges"
        else:
            problem, fix = "no torque limit", "Give the actuators a `forcerange`"
        raise NotAQuadruped(f"it has {problem} for {names}. {fix}, or write {LIMITS_HINT}")

    external = actuator_mask(has_external_force_law, model)
    _cross_check(model, joints, limits, np.any(acting, axis=0) & ~np.any(acting[external], axis=0))
    if (shared := acting[model.actuator_ctrlnum > 0].sum(axis=0) > 1).any():
        notes.append(
            f"Several actuators drive {joint_name(model, joints[shared][0])}, and add up to "
            f"{limits[shared][0]:g} N·m, as in MuJoCo. If they are modes of one motor, write {LIMITS_HINT}."
        )
    if uneven:
        notes.append(f"The torque limit of the weaker direction is used for both ({join_names(uneven)}).")
    return limits


def stated_limits(model: mujoco.MjModel, joints: IntArray) -> Array:
    """Return the limits set on the joints, such as a URDF's `effort`, N·m. Missing ones are infinite."""
    return np.array([_smaller_side(_joint_bounds(model, joint)) for joint in joints])


def reflect_to_joints(model: mujoco.MjModel, joints: IntArray, per_actuator: Array, order: int = 1) -> Array:
    """Reflect the actuators' inertia or damping to the joints: the sum of value × gear ratio².

    `order` is the power of the speed that the value multiplies. MuJoCo takes that speed before the
    actuator's own gear, so only a tendon's ratio is raised to a higher power.
    """
    arms, gears = np.abs(moment_arms(model, joints)), np.abs(model.actuator_gear[model.actuator_outadr, :1])
    reflected = per_actuator[:, None] * arms**2 * (arms / np.maximum(gears, 1e-12)) ** (order - 1)
    return reflected[actuator_mask(is_direct, model)].sum(axis=0)


def nonlinear_damping(model: mujoco.MjModel, joints: IntArray) -> Array:
    """Return the joints' coefficients of speed² and speed³, with those of their actuators: shape (12, 2)."""
    reflected = [reflect_to_joints(model, joints, model.actuator_dampingpoly[:, i], i + 2) for i in range(2)]
    return model.dof_dampingpoly[model.jnt_dofadr[joints]] + np.transpose(reflected)


def is_direct(model: mujoco.MjModel, actuator: int) -> bool:
    """Whether it drives one joint at a fixed ratio, directly or through a tendon of that joint alone."""
    kind, target = int(model.actuator_trntype[actuator]), model.actuator_trnid[actuator, 0]
    return kind in _ON_JOINT or (kind == _ON_TENDON and model.tendon_num[target] == 1)


def _total_range(model: mujoco.MjModel, actuators: IntArray, arms: Array) -> Array:
    """Sum the torque ranges of the `actuators` of one joint, N·m. `arms` holds the moment arms."""
    total = np.zeros(2)
    for actuator in actuators:
        force = force_range(model, actuator)
        if model.actuator_trntype[actuator] == _ON_TENDON:
            tendon = model.actuator_trnid[actuator, 0]
            force = force.clip(
                *range_or_unbounded(model.tendon_actfrclimited[tendon], model.tendon_actfrcrange[tendon])
            )
        total += scale_range(arms[actuator], force)
    return total


def _cross_check(model: mujoco.MjModel, joints: IntArray, limits: Array, testable: BoolArray) -> None:
    measured = measure_stall_torques(model, joints) if testable.any() else limits
    for index in np.flatnonzero(testable & ~np.isclose(measured, limits, rtol=0.01)):
        raise NotAQuadruped(
            f"the actuators of {joint_name(model, joints[index])} state a limit of {limits[index]:.4g} N·m, "
            f"but MuJoCo delivers {measured[index] + 0:.4g}. Write the correct one as {LIMITS_HINT}"
        )


def _joint_bounds(model: mujoco.MjModel, joint: int) -> Array:
    return range_or_unbounded(model.jnt_actfrclimited[joint], model.jnt_actfrcrange[joint])


def _smaller_side(ends: Array) -> float:
    return float(min(-ends[0], ends[1]))
