"""The error signal e_t of equation (3), and the compensation of equation (4).

The paper does not define e_t, so the setting `signal` selects one of three definitions:

    rates      one-step residual of ω and v at the CoM     enters the dynamics as an acceleration (default)
    literal    one-step residual of θ and p                is added to the predicted θ and p
    tracking   measured minus reference θ and p            is added to the predicted θ and p

6-vectors are in the order of `CHANNELS` and in the ground frame.
"""

import math
from array import array
from typing import get_args

import numpy as np

from ...common.arrays import Array
from ...common.constants import GRAVITY
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import ZERO, cross, mat3, put, vec3
from ..base import ForecastLog
from ..error_model import CHANNELS, HORIZON, MPC_STEP, TICKS_PER_STEP, Sample
from .kinematics import Body, clip
from .layout import ANGULAR, INPUTS, LINEAR, RATES, STATES, Record, of_leg, zeros
from .mpc.horizon import Horizon
from .mpc.plan import Plan
from .mpc.problem import Problem, predict_state
from .observation import Sensed
from .planning.ground_plane import GroundPlane
from .planning.reference import Reference, measure_state
from .rigid_body import RigidBody
from .settings import Scale, Signal, StackSettings

RATES_SIGNAL, LITERAL_SIGNAL, TRACKING_SIGNAL = range(3)
"""The values of `Signal`, as integers for kernels."""


class ErrorSignal(Record):
    """The data for measuring e_t over the current MPC step, and the latest forecast."""

    definition: int  # see `RATES_SIGNAL`
    channels: Array  # (6,), the selection matrix S: the index in `CHANNELS` of each entry of e_t, padded
    count: int  # the number of entries of e_t
    max_torque_variation: Array  # (3,), the setting `torque_swing`
    frame: Array = zeros(3, 3)  # the ground frame at the start of the step
    origin: Array = zeros(3)  # the trunk's position at the start of the step, world frame
    latency_correction: Array = zeros(4, 3)  # mean extra force from using the old plan during the solve
    exerted: Array = zeros(6)  # the wrench of the WBC's forces, summed over the step's ticks
    forecast: Array = zeros(HORIZON, 6)  # S ê with `signal=rates`, otherwise zero
    disturbance: Array = zeros(HORIZON, 6)  # `forecast` as the trunk's acceleration during each step
    offsets: Array = zeros(HORIZON, 6)  # S ê with the other signals, otherwise zero


class SampleRecord(Record):
    """The fields of a `Sample`, in its order. Numba fills a record faster than it returns a tuple."""

    time: float = 0.0
    error: Array = zeros(6)
    inputs: Array = zeros(INPUTS)
    planned_inputs: Array = zeros(HORIZON, INPUTS)
    period: float = 0.0
    duty: float = 0.0
    height: float = 0.0
    force_cap: float = 0.0
    slip: float = 0.0
    deviation: Array = zeros(12)
    wrench: Array = zeros(6)
    acceleration: Array = zeros(6)
    gravity: Array = zeros(6)
    inertia: Array = zeros(6, 6)
    phases: Array = zeros(4)
    velocity: Array = zeros(6)
    exerted: Array = zeros(6)
    planned_wrenches: Array = zeros(HORIZON, 6)


def new_error_signal(settings: StackSettings, channels: tuple[str, ...], size: Scale) -> ErrorSignal:
    return ErrorSignal.new(
        definition=get_args(Signal).index(settings.signal),
        channels=np.resize([CHANNELS.index(channel) for channel in channels], 6),
        count=len(channels),
        max_torque_variation=np.array(settings.torque_swing) * size.mass * size.length,
    )


@kernel
def start_measurement(signal: ErrorSignal, sensed: Sensed, ground: GroundPlane) -> None:
    """Store the frame in which this step's error will be measured, and clear the step's sums."""
    put(signal.origin, vec3(sensed.position))
    for i in range(3):
        put(signal.frame[i], vec3(ground.frame[i]))
    for i in range(6):
        signal.exerted[i] = 0.0
    for leg in range(4):
        put(signal.latency_correction[leg], ZERO)


@kernel
def one_step_residual(problem: Problem, measured: Array, forces: Array) -> Array:
    """Return x_{t+1} − (A x_t + B u_t), the error of equation (2) without any forecast, shape (12,).

    Args:
        problem: The MPC problem of the step that has just ended.
        measured: [θ, p, ω, v] at the end of the step, in the ground frame of its start.
        forces: u_t, shape (12,).
    """
    residual = np.empty(STATES)
    predict_state(problem, 0, problem.x0[:], forces, residual)
    for i in range(12):
        residual[i] = measured[i] - residual[i]
    return residual[:12]


@kernel
def _sum_forces(horizon: Horizon, k: int, forces: Array, weight: float, wrench: Array, inputs: Array) -> None:
    """Write the mean `wrench` (6,) of `forces` (12,) in step `k`, and the mean forces over `weight`."""
    torque, total = ZERO, ZERO
    for leg in range(4):
        force = horizon.contact_fraction[k, leg] * vec3(forces[of_leg(leg)])
        put(inputs[of_leg(leg)], force / weight)
        torque += cross(vec3(horizon.moment_arms[k, leg]), force)
        total += force
    put(wrench[ANGULAR], torque)
    put(wrench[LINEAR], total)


@kernel
def measure_error(
    sample: SampleRecord,
    signal: ErrorSignal,
    problem: Problem,
    horizon: Horizon,
    plan: Plan,
    rigid_body: RigidBody,
    sensed: Sensed,
    body: Body,
    reference: Reference,
) -> None:
    """Write e_t and u_t of equation (3) to `sample`, with the other quantities of the step that has ended."""
    weight, forces = rigid_body.mass * GRAVITY, np.empty(INPUTS)
    for k in range(HORIZON):  # The plan's last step is repeated.
        step = min(k + 1, HORIZON - 1)
        for leg in range(4):
            put(forces[of_leg(leg)], vec3(plan.forces[step, leg]))
        _sum_forces(horizon, step, forces, weight, sample.planned_wrenches[k], sample.planned_inputs[k])
    for leg in range(4):
        put(forces[of_leg(leg)], vec3(plan.forces[0, leg]) + vec3(signal.latency_correction[leg]))
    _sum_forces(horizon, 0, forces, weight, sample.wrench[:], sample.inputs[:])

    measured = np.empty(12)
    measure_state(sensed, body, mat3(signal.frame), vec3(signal.origin), measured)
    for i in range(12):
        sample.deviation[i] = reference.state[i] - reference.target[i]
    if signal.definition == TRACKING_SIGNAL:
        error = sample.deviation[:RATES]
    elif signal.definition == LITERAL_SIGNAL:
        error = one_step_residual(problem, measured, forces)[:RATES]
    else:  # At the CoM, a pure torque shows only in the angular channels, so any channel can be left out.
        error = one_step_residual(problem, measured, forces)[RATES:]
        put(error[LINEAR], vec3(error[LINEAR]) + cross(vec3(error[ANGULAR]), vec3(rigid_body.com)))
    for i in range(signal.count):
        sample.error[i] = error[int(signal.channels[i])]

    for i in range(6):
        rate = measured[RATES + i]
        sample.acceleration[i] = (rate - horizon.state[RATES + i]) / MPC_STEP - horizon.gravity[i]
        sample.gravity[i], sample.velocity[i] = horizon.gravity[i], rate
        sample.exerted[i] = signal.exerted[i] / TICKS_PER_STEP
        for j in range(6):
            sample.inertia[i, j] = rigid_body.nominal[i, j]


@kernel
def store_forecast(signal: ErrorSignal, forecast: Array) -> bool:
    """Store S ê of equation (4), given ê of shape (HORIZON, channels). Return whether ê is finite."""
    selected = signal.forecast[:] if signal.definition == RATES_SIGNAL else signal.offsets[:]
    for k in range(HORIZON):
        for i in range(signal.count):
            selected[k, int(signal.channels[i])] = forecast[k, i]
    return math.isfinite(forecast.sum())


@kernel
def compensate(signal: ErrorSignal, plan: Plan, rigid_body: RigidBody) -> None:
    """Convert the forecast for equation (4): to accelerations for the MPC, and to wrenches for the WBC.

    A rate error ê over one step is the acceleration ê / Δt at the CoM. Its angular part is limited to
    `torque_swing` about its mean over the horizon.
    """
    for i in range(3):
        mean, limit = 0.0, signal.max_torque_variation[i] / rigid_body.loaded[i, i]
        for k in range(HORIZON):
            mean += signal.forecast[k, i] / (HORIZON * MPC_STEP)
        for k in range(HORIZON):
            signal.disturbance[k, i] = mean + clip(signal.forecast[k, i] / MPC_STEP - mean, limit)
    for k in range(HORIZON):
        alpha, a_com = vec3(signal.disturbance[k, ANGULAR]), vec3(signal.forecast[k, LINEAR]) / MPC_STEP
        put(signal.disturbance[k, LINEAR], a_com - cross(alpha, vec3(rigid_body.com)))
        for i in range(6):
            plan.disturbance[k, i], plan.offsets[k, i] = signal.disturbance[k, i], signal.offsets[k, i]
            plan.wrenches[k, i] = 0.0
            for j in range(6):
                plan.wrenches[k, i] += rigid_body.loaded[i, j] * signal.disturbance[k, j]


class ErrorLog:
    """Collects the error signal and the forecast of each MPC step."""

    def __init__(self, signal: Signal, channels: tuple[str, ...], has_forecasts: bool) -> None:
        self._signal, self._channels, self._has_forecasts = signal, channels, has_forecasts
        self._rows = array("d")  # time, error, inputs and forecast
        self._orders: list[tuple[int, int] | None] = []

    def add(
        self, sample: Sample, forecast: Array | None = None, order: tuple[int, int] | None = None
    ) -> None:
        self._rows.append(sample.time)
        self._rows.frombytes(sample.error.tobytes() + sample.inputs.tobytes())
        if forecast is not None:
            self._rows.frombytes(forecast.tobytes())
        is_pair = isinstance(order, tuple) and len(order) == 2  # A user's model may use `order` differently.
        self._orders.append(order if is_pair else None)

    def export(self) -> ForecastLog:
        channels, count = self._channels, len(self._channels)
        per_second = "/s" if self._signal == "rates" else ""
        units = tuple(("rad" if CHANNELS.index(channel) < 3 else "m") + per_second for channel in channels)
        rows = np.array(self._rows).reshape(-1, 1 + count + INPUTS + HORIZON * count * self._has_forecasts)
        time, error, inputs, forecast = np.split(rows, [1, 1 + count, 1 + count + INPUTS], axis=1)
        forecasts = forecast.reshape(-1, HORIZON, count) if self._has_forecasts else None
        orders = np.array([order or (0, 0) for order in self._orders]) if any(self._orders) else None
        return ForecastLog(
            self._signal, MPC_STEP, channels, units, time[:, 0], error, inputs, forecasts, orders
        )
