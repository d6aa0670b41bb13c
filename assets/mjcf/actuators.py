"""The force range of MuJoCo actuators, found in two independent ways.

`force_range` computes it from the actuation model in MuJoCo's XML reference. `measure_stall_torques`
drives every actuator to saturation in MuJoCo itself. A range is an array (low, high).
"""

from collections.abc import Callable
from copy import copy

import mujoco
import numpy as np

from ...common.arrays import Array, BoolArray, IntArray

UNBOUNDED = np.array([-np.inf, np.inf])
ZERO_RANGE = np.zeros(2)
LARGE = 1e8
"""Larger than any range, but smaller than MuJoCo's threshold for divergence."""
_BISECTION_STEPS = 70
_Gain, _Bias, _Dynamics, _Input = mujoco.mjtGain, mujoco.mjtBias, mujoco.mjtDyn, mujoco.mjtCtrlInput


def actuator_mask(test: Callable[[mujoco.MjModel, int], bool], model: mujoco.MjModel) -> BoolArray:
    """Evaluate `test` for each actuator, as a boolean array of shape (actuators,)."""
    return np.array([test(model, actuator) for actuator in range(model.nactuator)], dtype=bool)


def is_enabled(model: mujoco.MjModel, actuator: int) -> bool:
    group = int(model.actuator_group[actuator])
    if model.opt.disableflags & int(mujoco.mjtDisableBit.mjDSBL_ACTUATION):
        return False
    return not (0 <= group <= 30 and model.opt.disableactuator >> group & 1)


def has_external_force_law(model: mujoco.MjModel, actuator: int) -> bool:
    """Whether a plug-in or a user callback computes the force, so that only `forcerange` is known."""
    return bool(
        model.actuator_plugin[actuator] >= 0
        or model.actuator_gaintype[actuator] == _Gain.mjGAIN_USER
        or model.actuator_biastype[actuator] == _Bias.mjBIAS_USER
        or model.actuator_dyntype[actuator] == _Dynamics.mjDYN_USER
    )


def is_servo(model: mujoco.MjModel, actuator: int) -> bool:
    """Whether it is a position or velocity servo, whose control range does not bound its force."""
    gain, bias = model.actuator_gainprm[actuator], model.actuator_biasprm[actuator]
    if model.actuator_gaintype[actuator] == _Gain.mjGAIN_DCMOTOR:
        return bool(gain[4:7].any())  # kp, ki and kd
    if model.actuator_gaintype[actuator] == _Gain.mjGAIN_PID:
        return bool(gain[0] or bias[1:3].any())
    affine = model.actuator_biastype[actuator] == _Bias.mjBIAS_AFFINE
    return bool(affine and (bias[1] or (bias[2] and bias[2] == -gain[0])))


def force_range(model: mujoco.MjModel, actuator: int) -> Array:
    """Return the force range at standstill, before the gear. A bound that the model omits is infinite."""
    gain, bias = model.actuator_gainprm[actuator], model.actuator_biasprm[actuator]
    kind = model.actuator_gaintype[actuator]
    if has_external_force_law(model, actuator):
        force = UNBOUNDED
    elif kind == _Gain.mjGAIN_DCMOTOR:
        force = _stall_torque(model, actuator)
    elif is_servo(model, actuator):
        force = UNBOUNDED
    elif kind == _Gain.mjGAIN_PID:
        force = _input_range(model, actuator, _Input.mjINPUT_FF)
    elif kind == _Gain.mjGAIN_FIXED or (kind == _Gain.mjGAIN_AFFINE and not gain[1]):
        offset = bias[0] if model.actuator_biastype[actuator] == _Bias.mjBIAS_AFFINE else 0
        force = scale_range(gain[0], _activation_range(model, actuator)) + offset
    else:  # A muscle, or another angle-dependent gain, has no single limit.
        force = UNBOUNDED
    return np.clip(
        force, *range_or_unbounded(model.actuator_forcelimited[actuator], model.actuator_forcerange[actuator])
    )


def range_or_unbounded(limited: bool, ends: Array) -> Array:
    return ends if limited else UNBOUNDED


def scale_range(factor: float, ends: Array) -> Array:
    return np.sort(factor * ends) if factor else ZERO_RANGE


def _control_range(model: mujoco.MjModel, control: int) -> Array:
    clamped = not model.opt.disableflags & int(mujoco.mjtDisableBit.mjDSBL_CLAMPCTRL)
    return range_or_unbounded(
        clamped and model.actuator_ctrllimited[control], model.actuator_ctrlrange[control]
    )


def _input_range(model: mujoco.MjModel, actuator: int, signal: mujoco.mjtCtrlInput) -> Array:
    """Return the range of one input of a multi-input actuator. Inputs are stored in bit order."""
    present, bit = int(model.actuator_ctrlspec[actuator]), int(signal)
    before = (present & (bit - 1)).bit_count()
    return _control_range(model, model.actuator_ctrladr[actuator] + before) if present & bit else ZERO_RANGE


def _activation_range(model: mujoco.MjModel, actuator: int) -> Array:
    """Return the range of the value that the gain multiplies: the control or the activation state."""
    dynamics, control = (
        model.actuator_dyntype[actuator],
        _control_range(model, model.actuator_ctrladr[actuator]),
    )
    if dynamics == _Dynamics.mjDYN_NONE:
        return control
    if dynamics == _Dynamics.mjDYN_INTEGRATOR:
        control = UNBOUNDED
    elif dynamics == _Dynamics.mjDYN_MUSCLE:
        control = control.clip(0, 1)
    return np.clip(
        control, *range_or_unbounded(model.actuator_actlimited[actuator], model.actuator_actrange[actuator])
    )


def _stall_torque(model: mujoco.MjModel, actuator: int) -> Array:
    """Return the range of a DC motor's stall torque K V / R, with its winding at ambient temperature."""
    resistance, constant, per_kelvin, reference, *_, max_voltage = model.actuator_gainprm[actuator, :8]
    heats, ambient = model.actuator_dynprm[actuator, [2, 4]]
    per_volt = constant / resistance
    commanded = UNBOUNDED if is_servo(model, actuator) else _input_range(model, actuator, _Input.mjINPUT_FF)
    if max_voltage > 0:
        commanded = commanded.clip(-per_volt * max_voltage, per_volt * max_voltage)
    torque = commanded + scale_range(per_volt, _input_range(model, actuator, _Input.mjINPUT_VOLTAGE))
    return torque / (1 + per_kelvin * (ambient - reference) if heats > 0 else 1)


def moment_arms(model: mujoco.MjModel, joints: IntArray) -> Array:
    """Return joint torque per unit actuator force, shape (actuators, joints), in the default pose."""
    data, arms = _at_rest(model), np.zeros((model.nout, model.nv))
    mujoco.mju_sparse2dense(
        arms, data.actuator_moment, data.moment_rownnz, data.moment_rowadr, data.moment_colind
    )
    return arms[np.ix_(model.actuator_outadr, model.jnt_dofadr[joints])]


def measure_stall_torques(model: mujoco.MjModel, joints: IntArray) -> Array:
    """Measure the torque, N·m, that MuJoCo delivers to each joint in both directions, at steady stall."""
    model = _without_lags(model)
    data, arms = _at_rest(model), moment_arms(model, joints).sum(axis=1)
    up, down = (_drive(model, data, np.full(model.nactuator, sign)) for sign in (1.0, -1.0))
    forward, torques = np.where((up - down) * arms < 0, -1.0, 1.0), []
    for sign in (1, -1):
        _drive(model, data, sign * forward)
        torques.append(sign * data.qfrc_actuator[model.jnt_dofadr[joints]])
    return np.min(torques, axis=0)


def _at_rest(model: mujoco.MjModel) -> mujoco.MjData:
    data = mujoco.MjData(model)
    for stage in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_tendon, mujoco.mj_transmission):
        stage(model, data)
    return data


def _without_lags(model: mujoco.MjModel) -> mujoco.MjModel:
    """Copy the model without delays, slew limits and cogging, none of which changes the limit."""
    model = copy(model)
    model.actuator_delay[:] = 0
    for dynamics, slew in ((mujoco.mjtDyn.mjDYN_DCMOTOR, 7), (mujoco.mjtDyn.mjDYN_PID, 1)):
        model.actuator_dynprm[model.actuator_dyntype == int(dynamics), slew] *= LARGE**2
    model.actuator_biasprm[model.actuator_biastype == int(mujoco.mjtBias.mjBIAS_DCMOTOR), 0] = 0
    return model


def _drive(model: mujoco.MjModel, data: mujoco.MjData, signs: Array) -> Array:
    """Return each actuator's force with its controls saturated, and each servo far from its setpoint."""
    data.ctrl[:] = np.repeat(LARGE * signs, model.actuator_ctrlnum)
    is_motor = model.actuator_gaintype == int(mujoco.mjtGain.mjGAIN_DCMOTOR)
    servos = actuator_mask(is_servo, model)
    data.actuator_length[model.actuator_outadr[servos]] = -LARGE * signs[servos]
    sliding = servos & ~is_motor  # A DC motor's speed would add its back-EMF.
    data.actuator_velocity[model.actuator_outadr[sliding]] = -LARGE * signs[sliding]

    # The last state sets the force (in a DC motor, only if it is the current). Bisect for its steady value.
    stateful = np.flatnonzero((model.actuator_actnum > 0) & ~(is_motor & (model.actuator_dynprm[:, 0] <= 0)))
    last = (model.actuator_actadr + model.actuator_actnum - 1)[stateful]
    ranges = [range_or_unbounded(model.actuator_actlimited[i], model.actuator_actrange[i]) for i in stateful]
    low, high = np.clip(np.reshape(ranges, (-1, 2)), -LARGE, LARGE).T
    for _ in range(_BISECTION_STEPS if last.size else 1):
        middle = data.act[last] = (low + high) / 2
        mujoco.mj_fwdActuation(model, data)
        rising = data.act_dot[last] > 0
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return data.actuator_force[model.actuator_outadr]
