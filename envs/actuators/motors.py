"""What a unit's motors can give: less at speed, and less when they are hot."""

from typing import Any

import numpy as np

from ...common.kernels.jit import kernel
from ...scenarios.hardware import Unit

COPPER = 0.00393
"""The share by which a winding's resistance grows per kelvin, from `ROOM`."""
ROOM = 25.0

MOTORS = [
    ("limited", "?"),  # by speed
    ("driving_torque", "f8"),
    ("corner", "f8"),
    ("no_load_speeds", "f8", (12,)),
    ("warms", "?"),
    ("trips", "?"),
    ("heating", "f8", (12,)),  # the lasting rise per squared torque at the resistance of `ROOM`, K/(N·m)²
    ("derating_temperature", "f8"),
    ("max_temperature", "f8"),
    ("ambient_temperature", "f8"),
    ("winding_time", "f8"),
    ("case_time", "f8"),
    ("winding_share", "f8"),
    ("temperatures", "f8", (12,)),
    ("case_temperatures", "f8", (12,)),
    ("allowed", "f8", (12,)),  # the share of the limit that the protection leaves
]
"""These fields are part of the rig."""

Record = Any


def fit_motors(rig: Any, unit: Unit) -> None:
    """Fill in the fields of `MOTORS` for the start of an episode."""
    motors, heat = unit.hardware.motors, unit.hardware.heat
    rig["limited"] = motors.no_load_speed is not None or motors.driving_torque < 1
    rig["driving_torque"], rig["corner"] = motors.driving_torque, motors.corner
    rig["no_load_speeds"], rig["allowed"] = unit.no_load_speeds, 1
    if heat:
        for name in set(rig.dtype.names) & set(type(heat).model_fields):
            rig[name] = getattr(heat, name)
        rise = heat.derating_temperature - ROOM
        rig["heating"] = rise / (1 + COPPER * rise) / np.square(unit.continuous_torques)
        initial = heat.ambient_temperature if heat.initial_temperature is None else heat.initial_temperature
        rig["temperatures"] = rig["case_temperatures"] = initial
        rig["warms"], rig["trips"] = True, heat.protection == "trip"


@kernel
def available(state: Record, joint: int, request: float, speed: float) -> float:
    """The share of its limit that a motor has in the direction of `request`."""
    if not (state.limited and request * speed > 0):
        return state.allowed[joint]
    curve = (1 - abs(speed) / state.no_load_speeds[joint]) / (1 - state.corner)
    return min(state.allowed[joint], state.driving_torque * min(1.0, max(0.0, curve)))


@kernel
def warm(state: Record, seconds: float) -> None:
    """Let the torques heat the windings, the windings the cases, and the cases the air, and protect them."""
    for joint in range(12):
        winding, case = state.temperatures[joint], state.case_temperatures[joint]
        # Each flow of heat, as the rise over the air that it would give if it lasted.
        made = state.heating[joint] * state.torques[joint] ** 2 * (1 + COPPER * (winding - ROOM))
        passed = (winding - case) / state.winding_share
        winding += seconds / state.winding_time * state.winding_share * (made - passed)
        shed = case - state.ambient_temperature
        case += seconds / state.case_time * ((1 - state.winding_share) * passed - shed)
        state.temperatures[joint], state.case_temperatures[joint] = winding, case
        left = (state.max_temperature - winding) / (state.max_temperature - state.derating_temperature)
        if not state.trips:
            state.allowed[joint] = min(1.0, max(0.0, left))
        elif left <= 0:
            state.allowed[joint] = 0.0
