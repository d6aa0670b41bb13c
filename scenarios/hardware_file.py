"""Schema of hardware files: delays, joint friction, gain limits, motor limits and heating."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..common.errors import InputError, unknown_name
from ..common.files.documents import read_document, validate
from .catalog import hardware_files
from .editing import set_in
from .naming import Version
from .part import Part, digest_content, refuse
from .quantities import Added, Delay, Fixed, Scales, bounds


def _per_joint(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return (value,) * 3
    if not isinstance(value, list | tuple) or len(value) not in (3, 12):
        raise ValueError("should be one number, or three as [abduction, hip, knee], or twelve, leg by leg")
    return value


_PER_JOINT = BeforeValidator(_per_joint)
_Small = Annotated[float, Field(ge=0, le=0.1)]
_Large = Annotated[float, Field(ge=0, le=100)]
_Speed = Annotated[float, Field(ge=0.1, le=1000)]
_Fraction = Annotated[float, Field(ge=0.01, le=1)]
_Spread = Annotated[float, Field(ge=0, le=0.9)]
_Celsius = Annotated[float, Field(ge=-50, le=300)]


class Reference(Part):
    """Robot for which the values are given. They are scaled for any other robot."""

    mass: Annotated[float, Field(ge=0.01, le=1000), Fixed]
    """Total mass, kg."""
    leg_length: Annotated[float, Field(ge=0.01, le=10), Fixed]
    """Hip to knee plus knee to foot, m."""


class Joints(Part):
    """Joint parameters. Omitted ones keep the value in the robot's file."""

    armature: Annotated[tuple[_Large, ...], _PER_JOINT, Scales(mass=1, length=2)] | None = None
    """Reflected rotor inertia, kg·m²."""
    dry_friction: Annotated[tuple[_Large, ...], _PER_JOINT, Scales(mass=1, length=1)] | None = None
    """Coulomb friction torque, N·m."""
    viscous_friction: Annotated[tuple[_Large, ...], _PER_JOINT, Scales(mass=1, length=1.5)] | None = None
    """Viscous friction coefficient, N·m·s/rad."""
    encoder_step: Annotated[tuple[_Small, ...], _PER_JOINT] = (0.0, 0.0, 0.0)
    """Encoder resolution, rad."""


class Drivers(Part):
    """Highest gains that the motor drivers take. Higher ones are clipped."""

    max_kp: Annotated[float, Field(ge=0, le=1e6), Scales(mass=1, length=1)] | None = None
    """Highest position gain, N·m/rad."""
    max_kd: Annotated[float, Field(ge=0, le=1e4), Scales(mass=1, length=1.5)] | None = None
    """Highest velocity gain, N·m·s/rad."""


class Motors(Part):
    """Torque-speed curve. It limits torque in the direction of motion, and does not limit braking."""

    no_load_speed: Annotated[tuple[_Speed, ...], _PER_JOINT, Scales(length=-0.5)] | None = None
    """Joint speed at which the available torque is zero, rad/s."""
    corner: Annotated[float, Field(ge=0, le=0.99)] = 0.0
    """Speed above which the available torque falls, as a fraction of `no_load_speed`."""
    driving_torque: _Fraction = 1.0
    """Available torque below the corner speed, as a fraction of the torque limit."""


class Heat(Part):
    """Two-node thermal model of each motor: the winding and the case."""

    continuous_torque: Annotated[tuple[_Fraction, ...], _PER_JOINT]
    """Torque that reaches `derating_temperature` at steady state in 25 °C air, as a fraction of the limit."""
    derating_temperature: Annotated[float, Field(ge=30, le=300)] = 115.0
    """Winding temperature above which the torque limit falls, °C."""
    max_temperature: _Celsius = 125.0
    """Winding temperature at which the torque limit is zero, °C."""
    protection: Literal["derate", "trip"] = "derate"
    """`trip` keeps the full limit up to `max_temperature`, then switches that motor off permanently."""
    winding_time: Annotated[float, Field(ge=0.1, le=1e5)] = 17.4
    """Winding time constant: its heat capacity times its thermal resistance to the case, s."""
    case_time: Annotated[float, Field(ge=1, le=1e5)] = 993.0
    """Case time constant: its heat capacity times its thermal resistance to the air, s."""
    winding_share: _Fraction = 0.355
    """Thermal resistance from winding to case, as a fraction of that from winding to air."""
    ambient_temperature: _Celsius = 25.0
    """Air temperature, °C."""
    initial_temperature: _Celsius | None = None
    """Initial temperature of winding and case, °C. Default: the ambient temperature."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if bounds(self.max_temperature)[0] <= bounds(self.derating_temperature)[1]:
            refuse(
                ["max_temperature"], f"must be above derating_temperature, {self.derating_temperature!r} °C"
            )
        return self


class Variation(Part):
    """Random variation. For each seed and joint, a value is drawn within ± this fraction of the given one."""

    friction: _Spread = 0.0
    speed: _Spread = 0.0
    heating: _Spread = 0.0


class Hardware(Part):
    """Simulated electronics, motors and gears of a robot. The defaults are ideal."""

    version: Version = 1
    """File format version."""
    description: Annotated[str, Field(max_length=2000)] = ""
    base: str = "ideal"
    """Preset that supplies the values that this file omits."""
    reference: Reference | None = None
    sensing: Literal["ideal", "onboard"] = "ideal"
    """`onboard` overrides the scenario's `sensing`."""
    contact: Annotated[Literal["rigid", "own"], Added] = "rigid"
    """`own` uses the foot contact softness and friction that the robot's file has in plain MuJoCo."""
    command_delay: Delay = 0.0
    """Delay from the controller to the motor drivers, s."""
    sensor_delay: Delay = 0.0
    """Delay from the sensors to the controller, s."""
    solve_time: Delay = 0.0
    """Time from the start of an MPC solve until its plan can be used, s."""
    joints: Joints = Joints()
    drivers: Annotated[Drivers | None, Added] = None
    motors: Motors = Motors()
    heat: Heat | None = None
    variation: Variation = Variation()


def load_hardware(source: str | Path = "ideal") -> Hardware:
    """Load a hardware preset by name, or a hardware YAML file. Files are cached until they change."""
    presets = hardware_files()
    path = presets.get(source.lower(), Path(source)) if isinstance(source, str) else source
    try:
        status = path.stat()
    except (OSError, ValueError):
        if path.suffix or len(path.parts) > 1:
            raise InputError(f"{str(source)[:200]}: no such hardware file") from None
        raise InputError(f"{unknown_name('hardware', source, presets)}, or the path of a YAML file") from None
    return _read(path.absolute(), status.st_mtime_ns, status.st_ctime_ns, status.st_size)


def change_hardware(hardware: Hardware, changes: Mapping[str, Any]) -> Hardware:
    """Return a validated copy of `hardware` with the values in `changes`, which are keyed by dotted name."""
    if not changes:
        return hardware
    content = hardware.definition()
    content["drivers"] = (hardware.drivers or Drivers()).definition()
    for name, value in changes.items():
        section = name.partition(".")[0]
        if section in ("base", "version"):
            raise InputError(f"hardware.{section} cannot be changed. Set 'hardware' as a whole.")
        if "." in name and content.get(section, "") is None:
            raise InputError(
                f"hardware.{name}: this hardware has no '{section}'. Use one that has, such as realistic."
            )
        set_in({"hardware": content}, f"hardware.{name}", value)
    return validate(Hardware, content)


def hardware_digest_content(source: str, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return what the hardware `source` with `changes` adds to a scenario's digest.

    The presets gained their gain limits after a release. Limits that come from a preset are left out, so that
    stored results can still be compared with new ones.
    """
    hardware = change_hardware(load_hardware(source), changes)
    content = digest_content(hardware) | {"description": "", "base": ""}
    content.pop("drivers", None)
    preset = load_hardware(source if source in hardware_files() else hardware.base)
    if (hardware.drivers or Drivers()) != (preset.drivers or Drivers()):
        content["drivers"] = (hardware.drivers or Drivers()).definition()
    return content


@lru_cache(maxsize=16)
def _read(path: Path, *stamp: int) -> Hardware:
    document = read_document(path)
    if not isinstance(document.data, dict):
        found = "is empty" if document.data is None else "does not hold keys and values"
        raise InputError(f"{document.where()}: the file {found}. Begin it with the line 'base: realistic'.")
    # A section whose entries are all commented out reads as null, and changes nothing.
    sections = ("description", "reference", "joints", "drivers", "motors", "heat", "variation")
    data = {key: value for key, value in document.data.items() if value is not None or key not in sections}
    data |= {
        key: None for key in ("reference", "drivers", "heat") if str(data.get(key, "")).lower() == "none"
    }
    if "base" in data:
        base = str(data["base"]).lower()
        if base not in hardware_files():
            fault = unknown_name("preset", data["base"], hardware_files())
            raise InputError(f"{document.where(['base'])}: base: {fault}")
        inherited = load_hardware(base).definition() | {"description": ""}
        for key, value in data.items():
            both = isinstance(value, Mapping) and isinstance(inherited.get(key), Mapping)
            inherited[key] = inherited[key] | value if both else value
        data = inherited
    return validate(Hardware, data, document)
