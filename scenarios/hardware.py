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
from .hardware_file import Hardware, load_hardware
from .part import draw
from .quantities import scales_of
from .scenario import Scenario

__all__ = [
    "Hardware",
    "HardwareSample",
    "builtin_hardware",
    "load_hardware",
    "on_hardware",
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


def sample_hardware(hardware: Hardware, robot: Robot, seed: int) -> HardwareSample:
    """Sample `hardware` for `robot` and `seed`.

    If `robot` differs from the hardware's reference robot, the values are scaled to it. Scaled armature and
    friction are never lower than the values in the robot's own file.
    """
    hardware, mass, length = draw(hardware, seed, "hardware.")[0], 1.0, 1.0
    if hardware.reference:
        mass, length = robot.mass / hardware.reference.mass, robot.leg_length / hardware.reference.leg_length
    is_other_robot = max(abs(mass - 1), abs(length - 1)) > SAME_ROBOT

    def rescale(value: Any, name: str, field: FieldInfo) -> Any:
        scales = scales_of(field)
        return value if scales is None or value is None else value * mass**scales.mass * length**scales.length

    def per_joint(values: tuple[float, ...] | None, own: Array) -> Array:
        return own if values is None else np.maximum(np.resize(values, 12), own if is_other_robot else 0)

    hardware = hardware.mapped(rescale) if is_other_robot else hardware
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
    )
