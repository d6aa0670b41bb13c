"""Motor model: torque limits, the torque-speed curve, motor faults and heating."""

import math

import numpy as np

from ...common.arrays import Array
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ...scenarios.disturbance_schedule import BACK_EMF, DEADBAND, LIMIT, SATURATION, STRENGTH
from ...scenarios.hardware import HardwareSample
from ..plant_state import PlantState, Record

COPPER_COEFFICIENT = 0.00393
"""Temperature coefficient of the winding's resistance at `REFERENCE_TEMPERATURE`, 1/K."""
REFERENCE_TEMPERATURE = 25.0
"""°C."""


def init_motors(plant_state: PlantState, sample: HardwareSample) -> None:
    """Set the motor fields of `plant_state` for the start of an episode."""
    motors, heat = sample.hardware.motors, sample.hardware.heat
    plant_state["has_speed_curve"] = motors.no_load_speed is not None or motors.driving_torque < 1
    plant_state["driving_torque"], plant_state["corner"] = motors.driving_torque, motors.corner
    plant_state["no_load_speeds"], plant_state["thermal_limits"] = sample.no_load_speeds, 1
    plant_state["max_gains"] = sample.max_gains
    if heat:
        for name in set(plant_state.dtype.names) & set(type(heat).model_fields):
            plant_state[name] = getattr(heat, name)
        rise = heat.derating_temperature - REFERENCE_TEMPERATURE
        plant_state["heating"] = rise / (1 + COPPER_COEFFICIENT * rise) / np.square(sample.continuous_torques)
        initial = heat.ambient_temperature if heat.initial_temperature is None else heat.initial_temperature
        plant_state["temperatures"] = plant_state["case_temperatures"] = initial
        plant_state["has_thermal_model"], plant_state["trips"] = True, heat.protection == "trip"


@tick_kernel
def apply_motor_model(plant_state: PlantState, faults: Array, qvel: Array, ctrl: Array) -> None:
    """Convert the requested torques of all 12 motors to applied torques.

    Args:
        plant_state: Holds `requests`, and receives `torques`, `available_torques`, `slopes` and `saturated`.
        faults: (5, 12), this tick's row of the schedule's `motors`.
        qvel: MuJoCo's velocities.
        ctrl: (12,), output: applied torques, N·m.
    """
    state = plant_state[0]
    state.saturated = 0.0
    for joint in range(12):
        request, speed, rated = state.requests[joint], qvel[6 + joint], state.torque_limits[joint]
        available = state.thermal_limits[joint]
        if state.has_speed_curve and request * speed > 0:
            curve = torque_speed_curve(speed, state.no_load_speeds[joint], state.corner, state.driving_torque)
            available = min(available, curve)
        torque, saturated = motor_torque(request, speed, rated, available, faults[:, joint])
        ctrl[joint] = state.torques[joint] = torque
        full = math.copysign(rated, request) if request else rated
        state.available_torques[joint] = abs(motor_torque(full, speed, rated, available, faults[:, joint])[0])
        state.slopes[joint] = 0.0 if saturated else faults[STRENGTH, joint]
        state.saturated = max(state.saturated, saturated)


@kernel
def torque_speed_curve(speed: float, no_load_speed: float, corner: float, driving_torque: float) -> float:
    """Return the fraction of the torque limit that is available in the direction of motion.

    It is `driving_torque` up to the speed `corner · no_load_speed`, then falls linearly to 0 at
    `no_load_speed`. Speeds are in rad/s.
    """
    curve = (1 - abs(speed) / no_load_speed) / (1 - corner)
    return driving_torque * min(1.0, max(0.0, curve))


@kernel
def motor_torque(
    request: float, speed: float, rated: float, available: float, faults: Array
) -> tuple[float, bool]:
    """Return the torque of one motor (N·m), and whether it is saturated.

    The torque has the sign of `request`. With each factor and m clipped at 0 from below:

        limit = rated · LIMIT · available · (1 − BACK_EMF |speed|)    the last factor only while driving
        m     = min(|request|, limit) − DEADBAND
        |τ|   = m · STRENGTH · (1 − SATURATION · m / rated)

    Args:
        request: Requested torque, N·m.
        speed: Joint velocity, rad/s.
        rated: Nominal torque limit, N·m.
        available: Fraction of `rated` that the torque-speed curve and the thermal protection allow.
        faults: (5,): STRENGTH, LIMIT, DEADBAND (N·m), SATURATION and BACK_EMF (s/rad).
    """
    limit = rated * faults[LIMIT] * available
    if request * speed > 0:
        limit *= max(0.0, 1 - faults[BACK_EMF] * abs(speed))
    magnitude = max(0.0, min(abs(request), limit) - faults[DEADBAND])
    magnitude *= faults[STRENGTH] * max(0.0, 1 - faults[SATURATION] * magnitude / rated)
    return math.copysign(magnitude, request), abs(request) >= limit * (1 - 1e-9)


@kernel
def update_temperatures(state: Record, dt: float) -> None:
    """Advance the two-node thermal model of each motor by `dt` s, and update the thermal protection.

    With the winding, case and air temperatures Tw, Tc and Ta (°C), the torque τ and s = `winding_share`:

        generated = heating · τ² · (1 + COPPER_COEFFICIENT · (Tw − REFERENCE_TEMPERATURE))
        conducted = (Tw − Tc) / s
        dTw/dt    = s · (generated − conducted) / winding_time
        dTc/dt    = ((1 − s) · conducted − (Tc − Ta)) / case_time

    Heat flows are in K: the power times the total thermal resistance from winding to air. Derating lowers
    the torque limit linearly to 0 between `derating_temperature` and `max_temperature`.

    Args:
        state: A `PLANT_STATE` record. It holds the parameters and `torques`, and receives `temperatures`,
            `case_temperatures` and `thermal_limits`.
        dt: Time step, s.
    """
    for joint in range(12):
        winding, case = state.temperatures[joint], state.case_temperatures[joint]
        resistance_ratio = 1 + COPPER_COEFFICIENT * (winding - REFERENCE_TEMPERATURE)
        generated = state.heating[joint] * state.torques[joint] ** 2 * resistance_ratio
        conducted = (winding - case) / state.winding_share
        winding += dt / state.winding_time * state.winding_share * (generated - conducted)
        case_rise = case - state.ambient_temperature
        case += dt / state.case_time * ((1 - state.winding_share) * conducted - case_rise)
        state.temperatures[joint], state.case_temperatures[joint] = winding, case
        margin = (state.max_temperature - winding) / (state.max_temperature - state.derating_temperature)
        if not state.trips:
            state.thermal_limits[joint] = min(1.0, max(0.0, margin))
        elif margin <= 0:
            state.thermal_limits[joint] = 0.0
