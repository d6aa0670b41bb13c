"""The error signal e_t: how it is measured, and how its forecast enters the MPC and the WBC."""

import math
from typing import Any, get_args

import numpy as np

from ...common.arrays import Array, IntArray
from ...common.constants import GRAVITY
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, cross, put, scale, sub, vector
from ..error_model import CHANNELS, HORIZON, MPC_STEP, Adjustments, Sample
from ..stack_settings import Scale, Signal, StackSettings
from .algebra import clip, rows
from .records import Record, record, zeros
from .reference import measure

RATES, LITERAL, TRACKING = range(3)


def new_residual(settings: StackSettings, size: Scale) -> Record:
    return record(
        swing=np.array(settings.torque_swing) * size.mass * size.length,
        frame=zeros(3, 3),  # the ground frame at the start of the step
        origin=zeros(3),
    )


@kernel
def _planned(stack: Record) -> tuple[Array, Array]:
    """The feet's wrench in the plan's first step, and u for each of its steps, with the last repeated."""
    horizon, wrench, inputs = stack.horizon, np.zeros(6), np.empty((HORIZON + 1, 12))
    for leg in range(4):
        force = scale(horizon.shares[0, leg], vector(stack.plan.forces[0, leg]))
        put(wrench[:3], add(vector(wrench[:3]), cross(vector(horizon.levers[0, leg]), force)))
        put(wrench[3:], add(vector(wrench[3:]), force))
        for k in range(HORIZON + 1):
            step = min(k, HORIZON - 1)
            share = horizon.shares[step, leg] / (stack.rigid_body.mass * GRAVITY)
            put(inputs[k, 3 * leg :], scale(share, vector(stack.plan.forces[step, leg])))
    return wrench, inputs


@kernel
def _close_step(state: Array, signal: int, channels: IntArray) -> Any:
    """Compare the step that just ended with what the MPC's model, without any forecast, predicted for it."""
    stack = state[0]
    horizon, sensed, reference = stack.horizon, stack.sensed, stack.reference
    wrench, inputs = _planned(stack)
    now, deviation, acceleration, errors = np.empty(12), np.empty(12), np.empty(6), np.empty((3, 6))
    measure(sensed, stack.body, rows(stack.residual.frame[:]), vector(stack.residual.origin), now)
    for i in range(12):
        deviation[i] = reference.state[i] - reference.target[i]
    for i in range(6):
        pose, rate, expected = horizon.state[i], horizon.state[6 + i], horizon.gravity[i]
        for j in range(6):
            expected += stack.rigid_body.mobility[i, j] * wrench[j]
        errors[RATES, i] = now[6 + i] - rate - MPC_STEP * expected
        errors[LITERAL, i] = now[i] - pose - MPC_STEP * (rate + MPC_STEP * expected / 2)
        errors[TRACKING, i] = deviation[i]
        acceleration[i] = (now[6 + i] - rate) / MPC_STEP - horizon.gravity[i]
    # Taken at the CoM, a pure torque shows in the angular channels alone, so any channel can be left out.
    turning = cross(vector(errors[RATES]), vector(stack.rigid_body.com))
    put(errors[RATES, 3:], add(vector(errors[RATES, 3:]), turning))

    error = np.empty(len(channels))
    for i in range(len(channels)):
        error[i] = errors[signal, channels[i]]
    facts = (sensed.period, sensed.duty, reference.height, horizon.caps[:].sum() / horizon.caps.size)
    model = (horizon.gravity[:].copy(), stack.rigid_body.nominal[:].copy())
    return (
        sensed.time,
        error,
        inputs[0],
        inputs[1:],
        *facts,
        stack.tasks.slip,
        deviation,
        wrench,
        acceleration,
        *model,
    )


@kernel
def _take_forecast(
    state: Array, signal: int, channels: IntArray, forecast: Array, load: Array, shift: Array, scalars: Any
) -> bool:
    """An error in the rates is an acceleration during the step. The other signals only shift the outputs."""
    stack = state[0]
    into = stack.horizon.forecast[:] if signal == RATES else stack.horizon.offsets[:]
    for k in range(HORIZON):
        for i in range(len(channels)):
            into[k, channels[i]] = forecast[k, i]
    for i in range(6):
        for j in range(6):
            stack.rigid_body.load_b[i, j] = load[i, j]
    put(stack.footholds.shift, (shift[0], shift[1], 0.0))
    duty, grip = scalars
    stack.gait.least_duty, stack.horizon.friction = duty, max(grip, 0.0) * stack.horizon.assumed_friction
    for i in range(6):
        if stack.rigid_body.nominal[i, i] + load[i, i] <= 0:
            return False
    return math.isfinite(forecast.sum() + load.sum() + shift.sum() + duty + grip)


@kernel
def open_step(stack: Record) -> None:
    """Note the frame for the step's end, and turn the forecast into accelerations and the WBC's wrench."""
    horizon, body = stack.horizon, stack.rigid_body
    put(stack.residual.origin, vector(stack.sensed.position))
    for i in range(3):
        put(stack.residual.frame[i], vector(stack.ground.frame[i]))
        mean, limit = 0.0, stack.residual.swing[i] / body.loaded[i, i]
        for k in range(HORIZON):
            mean += horizon.forecast[k, i] / (HORIZON * MPC_STEP)
        for k in range(HORIZON):
            horizon.disturbance[k, i] = mean + clip(horizon.forecast[k, i] / MPC_STEP - mean, limit)
    for k in range(HORIZON):
        turning = cross(vector(horizon.disturbance[k]), vector(body.com))
        put(horizon.disturbance[k, 3:], sub(scale(1 / MPC_STEP, vector(horizon.forecast[k, 3:])), turning))
    for i in range(6):
        stack.wbc.wrench[i] = 0.0
        for j in range(6):
            stack.wbc.wrench[i] += body.loaded[i, j] * horizon.disturbance[0, j]


class ErrorSignal:
    """One reading of e_t, on some of the six channels: the paper's selection matrix S."""

    def __init__(self, name: Signal, channels: tuple[str, ...]) -> None:
        self.name, self.channels = name, channels
        self._code = get_args(Signal).index(name)
        self._indices = np.array([CHANNELS.index(channel) for channel in channels], dtype=np.int64)
        per_second = "/s" if name == "rates" else ""
        self.units = tuple(("rad" if index < 3 else "m") + per_second for index in self._indices)

    def sample(self, state: Array) -> Sample:
        return Sample._make(_close_step(state, self._code, self._indices))

    def inject(self, state: Array, forecast: Array, adjustments: Adjustments) -> str:
        """Hand an error model's answer to the MPC. Returns what is wrong with it, if anything."""
        load = np.ascontiguousarray(adjustments.load, dtype=float)
        shift = np.ascontiguousarray(adjustments.foot_shift, dtype=float)
        if forecast.shape != (HORIZON, len(self.channels)):
            return f"has shape {forecast.shape}, and must have {(HORIZON, len(self.channels))}"
        if load.shape != (6, 6) or shift.shape != (2,):
            return "must leave adjustments.load of shape (6, 6) and adjustments.foot_shift of shape (2,)"
        finite = _take_forecast(
            state,
            self._code,
            self._indices,
            forecast,
            load,
            shift,
            (float(adjustments.duty), float(adjustments.grip)),
        )
        return (
            ""
            if finite
            else "or its adjustments hold NaN or infinity, or a load that leaves the body no mass or inertia"
        )
