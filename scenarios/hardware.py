"""Select the simulated hardware of a scenario, and sample it for a robot and a seed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic.fields import FieldInfo

from ..assets.robot import Robot
from ..common.arrays import Array
from ..common.files.text import expand_home
from .catalog import hardware_files
from .hardware_file import Drivers, Hardware, load_hardware
from .part import draw
from .quantities import Range, bounds, scales_of
from .scenario import Scenario

__all__ = [
    "Hardware",
    "HardwareSample",
    "builtin_hardware",
    "load_hardware",
    "on_hardware",
    "rescaling_notes",
    "sample_hardware",
]

SAME_ROBOT = 0.02
"""Relative tolerance on mass and leg length within which a robot counts as the reference robot."""
_STREAM = 0x68617264  # separates this random stream from those of the disturbances


def builtin_hardware() -> dict[str, str]:
    """Return the description of each hardware preset, by name."""
    return {name: load_hardware(name).description for name in hardware_files()}


def on_hardware(scenario: Scenario, source: str | Path) -> Scenario:
    """Return a copy of `scenario` that uses the hardware preset or hardware file `source`."""
    if isinstance(source, str) and source.startswith("~"):
        source = expand_home(source)
    load_hardware(source)  # Report errors against the hardware file, not against the scenario.
    return scenario.with_value("hardware", str(source.absolute()) if isinstance(source, Path) else source)


@dataclass(frozen=True)
class HardwareSample:
    """One random sample of the hardware. `hardware` has its ranges drawn. Arrays are (12,), by joint."""

    hardware: Hardware
    armature: Array  # kg·m²
    dry_friction: Array  # N·m
    viscous_friction: Array  # N·m·s/rad
    encoder_steps: Array  # rad
    no_load_speeds: Array  # rad/s, infinite without a torque-speed curve
    continuous_torques: Array  # N·m, infinite without a thermal model
    max_gains: Array  # (2,): kp (N·m/rad) and kd (N·m·s/rad) of every joint, infinite without a limit


def sample_hardware(hardware: Hardware, robot: Robot, seed: int) -> HardwareSample:
    """Sample `hardware` for `robot` and `seed`.

    If `robot` differs from the hardware's reference robot, the values are scaled to it. Scaled armature and
    friction are never lower than the values in the robot's own file.
    """
    hardware, is_other_robot = draw(hardware, seed, "hardware.")[0], _size_ratios(hardware, robot) is not None

    def per_joint(values: tuple[float, ...] | None, own: Array) -> Array:
        return own if values is None else np.maximum(np.resize(values, 12), own if is_other_robot else 0)

    hardware = _scale(hardware, robot)
    drivers = hardware.drivers or Drivers()
    joints, heat, spread = hardware.joints, hardware.heat, hardware.variation
    spreads = np.array([spread.friction, spread.friction, spread.speed, spread.heating])[:, None]
    dry, viscous, speed, heating = 1 + spreads * np.random.default_rng([seed, _STREAM]).uniform(
        -1, 1, (4, 12)
    )
    return HardwareSample(
        hardware,
        per_joint(joints.armature, robot.armature),
        per_joint(joints.dry_friction, robot.joint_friction) * dry,
        per_joint(joints.viscous_friction, robot.joint_damping) * viscous,
        np.resize(joints.encoder_step, 12),
        np.resize(hardware.motors.no_load_speed or np.inf, 12) * speed,
        np.resize(heat.continuous_torque if heat else np.inf, 12) * robot.torque_limits / np.sqrt(heating),
        np.array([np.inf if gain is None else gain for gain in (drivers.max_kp, drivers.max_kd)]),
    )


def _size_ratios(hardware: Hardware, robot: Robot) -> tuple[float, float] | None:
    """Return the robot's mass and leg length divided by the reference's, or None if nothing is scaled."""
    if not hardware.reference:
        return None
    mass, length = robot.mass / hardware.reference.mass, robot.leg_length / hardware.reference.leg_length
    return (mass, length) if max(abs(mass - 1), abs(length - 1)) > SAME_ROBOT else None


def _scale(hardware: Hardware, robot: Robot) -> Hardware:
    """Scale `hardware` to `robot`. Gain limits only grow, because small robots use the same drivers."""
    if not (ratios := _size_ratios(hardware, robot)):
        return hardware

    def rescale(value: Any, name: str, field: FieldInfo) -> Any:
        scales = scales_of(field)
        if scales is None or value is None:
            return value
        low, high = (end * ratios[0] ** scales.mass * ratios[1] ** scales.length for end in bounds(value))
        if name.startswith("drivers.") and high < bounds(value)[1]:
            return value
        return Range(low, high) if isinstance(value, Range) else low

    return hardware.mapped(rescale)


def rescaling_notes(scenario: Scenario, robot: Robot) -> list[str]:
    """Return a note if hardware values that the user gave, and not only a preset's, are scaled to `robot`."""
    hardware, is_preset = scenario.load_hardware(), scenario.hardware in hardware_files()
    preset, scaled = load_hardware(scenario.hardware if is_preset else hardware.base), _scale(hardware, robot)
    changes = []
    for section in ("joints", "drivers", "motors"):
        for key, given in getattr(hardware, section) or ():
            used = getattr(getattr(scaled, section), key)
            if given not in (used, getattr(getattr(preset, section), key, None)):
                changes.append(f"{section}.{key} from {_span(given)} to {_span(used)}")
    if not (changes and hardware.reference):
        return []
    return [
        f"The hardware '{Path(scenario.hardware).name}' is for a robot of {hardware.reference.mass:g} kg "
        f"with legs of {hardware.reference.leg_length:g} m. Scaled to {robot.name}: {', '.join(changes)}. "
        f"If your values are for {robot.name}, write in a hardware file: "
        f"reference: {{mass: {robot.mass:.4g}, leg_length: {robot.leg_length:.3g}}}"
    ]


def _span(values: float | tuple[float, ...]) -> str:
    ends = [end for value in (values if isinstance(values, tuple) else [values]) for end in bounds(value)]
    return f"{min(ends):.3g}" if min(ends) == max(ends) else f"[{min(ends):.3g}, {max(ends):.3g}]"
