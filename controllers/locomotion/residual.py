"""The error signal e_t: how it is measured, and how its forecast enters the MPC and the WBC."""

import math
from typing import Any, get_args

import numpy as np

from ...common.arrays import Array, IntArray
from ...common.constants import GRAVITY
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, cross, put, scale, sub, vector
from ..error_model import CHANNELS, HORIZON, MPC_STEP, TICKS_PER_STEP, Adjustments, Sample
from .algebra import clip, rows
from .blocks import ANGULAR, LINEAR, RATES, of_leg
from .records import Record, record, zeros
from .reference import measure
from .settings import Scale, Signal, StackSettings

OF_RATES, LITERAL, TRACKING = range(3)

SAMPLE = record(
    **dict.fromkeys(Sample._fields[:-1], 0)
    | dict.fromkeys(("error", "wrench", "acceleration", "gravity", "velocity", "exerted"), zeros(6))
    | {"inputs": zeros(12), "planned_inputs": zeros(HORIZON, 12), "planned_wrenches": zeros(HORIZON, 6)}
    | {"deviation": zeros(12), "inertia": zeros(6, 6), "phases": zeros(4)}
).dtype
"""The numbers of a `Sample`, in its order. Numba would take longer to return them than to work them out."""


def new_residual(settings: StackSettings, size: Scale) -> Record:
    return record(
        swing=np.array(settings.torque_swing) * size.mass * size.length,
        frame=zeros(3, 3),  # the ground frame at the start of the step
        origin=zeros(3),
        stale=zeros(4, 3),  # what the last plan, used while this one was solved, adds to the mean forces
        exerted=zeros(6),  # the wrench of the WBC's forces, summed over the step's ticks
    )


@kernel
def _planned(stack: Record, k: int, stale: bool, wrench: Array, inputs: Array) -> None:
    """Add up the feet's `wrench`, and set u, in step `k` of the plan."""
    for leg in range(4):
        force, share = vector(stack.plan.forces[k, leg]), stack.horizon.shares[k, leg]
        if stale:
            force = add(force, vector(stack.residual.stale[leg]))
        put(inputs[of_leg(leg)], scale(share / (stack.rigid_body.mass * GRAVITY), force))
        force = scale(share, force)
        put(wrench[ANGULAR], add(vector(wrench[ANGULAR]), cross(vector(stack.horizon.levers[k, leg]), force)))
        put(wrench[LINEAR], add(vector(wrench[LINEAR]), force))


@kernel
def _close_step(state: Array, signal: int, channels: IntArray, samples: Array) -> None:
    """Compare the step that just ended with what the MPC's model, without any forecast, predicted for it."""
    stack, sample = state[0], samples[0]
    horizon, sensed, reference = stack.horizon, stack.sensed, stack.reference
    _planned(stack, 0, True, sample.wrench[:], sample.inputs[:])
    for k in range(HORIZON):  # The last step is repeated.
        _planned(stack, min(k + 1, HORIZON - 1), False, sample.planned_wrenches[k], sample.planned_inputs[k])
    now, errors = np.empty(12), np.empty((3, 6))
    measure(sensed, stack.body, rows(stack.residual.frame[:]), vector(stack.residual.origin), now)
    for i in range(12):
        sample.deviation[i] = reference.state[i] - reference.target[i]
    for i in range(6):
        pose, rate, expected = horizon.state[i], horizon.state[RATES + i], horizon.gravity[i]
        for j in range(6):
            expected += stack.rigid_body.mobility[i, j] * sample.wrench[j]
            sample.inertia[i, j] = stack.rigid_body.nominal[i, j]
        errors[OF_RATES, i] = now[RATES + i] - rate - MPC_STEP * expected
        errors[LITERAL, i] = now[i] - pose - MPC_STEP * (rate + MPC_STEP * expected / 2)
        errors[TRACKING, i] = sample.deviation[i]
        sample.exerted[i] = stack.residual.exerted[i] / TICKS_PER_STEP
        sample.acceleration[i] = (now[RATES + i] - rate) / MPC_STEP - horizon.gravity[i]
        sample.gravity[i], sample.velocity[i] = horizon.gravity[i], now[RATES + i]
    # Taken at the CoM, a pure torque shows in the angular channels alone, so any channel can be left out.
    turning = cross(vector(errors[OF_RATES]), vector(stack.rigid_body.com))
    put(errors[OF_RATES, LINEAR], add(vector(errors[OF_RATES, LINEAR]), turning))
    for i in range(len(channels)):
        sample.error[i] = errors[signal, channels[i]]
    for leg in range(4):
        sample.phases[leg] = stack.gait.phase[leg]
    sample.time, sample.period, sample.duty = sensed.time, sensed.period, sensed.duty
    sample.height, sample.slip = reference.height, stack.tasks.slip
    sample.force_cap = horizon.caps[:].sum() / horizon.caps.size


@kernel
def _take_forecast(
    state: Array, signal: int, channels: IntArray, forecast: Array, load: Array, shift: Array, scalars: Any
) -> bool:
    """An error in the rates is an acceleration during the step. The other signals only shift the outputs."""
    stack = state[0]
    into = stack.horizon.forecast[:] if signal == OF_RATES else stack.horizon.offsets[:]
    for k in range(HORIZON):
        for i in range(len(channels)):
            into[k, channels[i]] = forecast[k, i]
    for i in range(6):
        for j in range(6):
            stack.rigid_body.load_b[i, j] = load[i, j]
    put(stack.footholds.shift, (shift[0], shift[1], 0.0))
    duty, grip = scalars
    stack.plan.least_duty, stack.horizon.grip = duty, max(grip, 0.0)
    for i in range(6):
        if stack.rigid_body.nominal[i, i] + load[i, i] <= 0:
            return False
    return math.isfinite(forecast.sum() + load.sum() + shift.sum() + duty + grip)


@kernel
def open_step(stack: Record) -> None:
    """Note the frame for the step's end, and turn the forecast into accelerations and the WBC's wrenches."""
    horizon, plan, body = stack.horizon, stack.plan, stack.rigid_body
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
        put(
            horizon.disturbance[k, LINEAR],
            sub(scale(1 / MPC_STEP, vector(horizon.forecast[k, LINEAR])), turning),
        )
        for i in range(6):
            plan.disturbance[k, i], plan.offsets[k, i] = horizon.disturbance[k, i], horizon.offsets[k, i]
            plan.wrenches[k, i] = 0.0
            for j in range(6):
                plan.wrenches[k, i] += body.loaded[i, j] * horizon.disturbance[k, j]
    for i in range(6):
        stack.residual.exerted[i] = 0.0
    for leg in range(4):
        put(stack.residual.stale[leg], (0.0, 0.0, 0.0))


class ErrorSignal:
    """One reading of e_t, on some of the six channels: the paper's selection matrix S."""

    def __init__(self, name: Signal, channels: tuple[str, ...]) -> None:
        self.name, self.channels = name, channels
        self._code = get_args(Signal).index(name)
        self._indices = np.array([CHANNELS.index(channel) for channel in channels], dtype=np.int64)
        per_second = "/s" if name == "rates" else ""
        self.units = tuple(("rad" if index < 3 else "m") + per_second for index in self._indices)

    def sample(self, state: Array) -> Sample:
        samples = np.zeros(1, SAMPLE)
        _close_step(state, self._code, self._indices, samples)
        time, error, *rest = samples.item()
        return Sample(time, error[: len(self.channels)], *rest)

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
