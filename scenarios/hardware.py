"""Hardware under a scenario: choosing it, and making one unit of it for a robot and a seed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic.fields import FieldInfo

from ..assets.robot import Robot
from ..common.arrays import Array
from ..common.files.text import from_home
from .catalog import hardware_files
from .hardware_file import Hardware, load_hardware
from .part import draw
from .quantities import scales_of
from .scenario import Scenario

__all__ = ["Hardware", "Unit", "builtin_hardware", "load_hardware", "on_hardware", "sample_hardware"]

SAME_ROBOT = 0.02
"""A robot whose mass and legs are within this share of the reference's is that robot."""
_STREAM = 0x68617264  # keeps these random numbers apart from those of disturbances


def builtin_hardware() -> dict[str, str]:
    """The description of each preset, by name."""
    return {name: load_hardware(name).description for name in hardware_files()}


def on_hardware(scenario: Scenario, source: str | Path) -> Scenario:
    """`scenario` on a preset or on the hardware in a file, in place of its own."""
    if isinstance(source, str) and source.startswith("~"):
        source = from_home(source)
    load_hardware(source)  # Its faults are its own, and not the scenario's.
    return scenario.with_value("hardware", str(source.absolute()) if isinstance(source, Path) else source)


@dataclass(frozen=True)
class Unit:
    """One robot off the line. `hardware` has its ranges drawn, and the arrays go by the 12 joints."""

    hardware: Hardware
    armature: Array
    dry_friction: Array
    viscous_friction: Array
    encoder_steps: Array
    no_load_speeds: Array  # infinite without a torque-speed curve
    continuous_torques: Array  # N·m, infinite without heat


def sample_hardware(hardware: Hardware, robot: Robot, seed: int) -> Unit:
    """The unit for `seed`. Figures scaled from another robot never go below those of this one's own file."""
    hardware, mass, length = draw(hardware, seed, "hardware.")[0], 1.0, 1.0
    if hardware.reference:
        mass, length = robot.mass / hardware.reference.mass, robot.leg_length / hardware.reference.leg_length
    foreign = max(abs(mass - 1), abs(length - 1)) > SAME_ROBOT

    def rescale(value: Any, name: str, field: FieldInfo) -> Any:
        scales = scales_of(field)
        return value if scales is None or value is None else value * mass**scales.mass * length**scales.length

    def per_joint(values: tuple[float, ...] | None, own: Array) -> Array:
        return own if values is None else np.maximum(np.resize(values, 12), own if foreign else 0)

    hardware = hardware.mapped(rescale) if foreign else hardware
    joints, heat, spread = hardware.joints, hardware.heat, hardware.variation
    spreads = np.array([spread.friction, spread.friction, spread.speed, spread.heating])[:, None]
    dry, viscous, speed, heating = 1 + spreads * np.random.default_rng([seed, _STREAM]).uniform(
        -1, 1, (4, 12)
    )
    return Unit(
        hardware,
        per_joint(joints.armature, robot.armature),
        per_joint(joints.dry_friction, robot.joint_friction) * dry,
        per_joint(joints.viscous_friction, robot.joint_damping) * viscous,
        np.resize(joints.encoder_step, 12),
        np.resize(hardware.motors.no_load_speed or np.inf, 12) * speed,
        np.resize(heat.continuous_torque if heat else np.inf, 12) * robot.torque_limits / np.sqrt(heating),
    )
