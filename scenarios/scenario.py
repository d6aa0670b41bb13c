"""Schema of a scenario: one experiment, the same for every controller."""

import hashlib
import inspect
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from ..assets.loading import BUILTIN_ROBOTS, robot_files
from ..common.errors import InputError
from ..common.files.documents import validate
from . import consistency
from .catalog import hardware_files
from .disturbance import Disturbance, Event, read_disturbance
from .editing import set_by_path
from .hardware_file import Hardware, change_hardware, hardware_digest_content, load_hardware
from .motion import Command, Gait, read_command, read_gait
from .naming import Name, Version
from .part import Part, digest_content, draw, refuse, resolve
from .quantities import MAX_DURATION, ZERO, Added, Fixed, Position, Scales, Time, WholeTicks

MAX_DISTURBANCES = 100
MAX_WINDOWS = 100

_MISPLACED_KEYS = {
    "seeds": "belongs in a suite file, or on the command line as --seeds N",
    "controller": "belongs on the command line, as -c NAME: a scenario is the same for every controller",
}
_MISPLACED_KEYS |= {"seed": _MISPLACED_KEYS["seeds"], "controllers": _MISPLACED_KEYS["controller"]}


class ModelError(Part):
    """Error in the nominal model that the controller is given."""

    mass: Annotated[float, Field(ge=0.01, le=1000), Scales(mass=1)] | None = None
    """Total mass in the nominal model, kg."""
    inertia: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    """Rotational inertia in the nominal model, as a ratio to the true one."""
    com: Position = ZERO
    """Offset of the nominal trunk CoM from the true one, trunk frame, m."""


def _read_robot(source: str, info: ValidationInfo) -> str:
    if source.lower() in BUILTIN_ROBOTS:
        return source.lower()
    path = resolve(source, info)
    # A bare word that is not a file is probably a misspelt built-in name, which the loader reports.
    return str(path) if path.suffix or path.exists() else source


def _read_hardware(source: Any, info: ValidationInfo) -> str:
    if not isinstance(source, str | Path):
        raise ValueError(f"should be one of {', '.join(hardware_files())}, or the path of a YAML file")
    if isinstance(source, str) and source.lower() in hardware_files():
        return source.lower()
    path = resolve(source, info)
    try:
        load_hardware(path if Path(source).suffix or os.path.isfile(path) else source)  # noqa: PTH113
        load_hardware(path)
    except InputError as error:
        raise ValueError(str(error)) from None
    return str(path)


class Scenario(Part):
    """One experiment: a robot, its commands, the disturbances and the scoring windows."""

    version: Version = 1
    """File format version."""
    name: Name = "scenario"
    """Default: the file name."""
    description: Annotated[str, Field(max_length=2000)] = ""
    duration: Annotated[float, Field(ge=0.01, le=MAX_DURATION), WholeTicks, Fixed]
    """Episode length, s."""
    robot: Annotated[
        str,
        BeforeValidator(lambda source: str(source) if isinstance(source, Path) else source),
        AfterValidator(_read_robot),
    ] = "sirius-belt"
    """A built-in robot, or the path of an MJCF or URDF file, relative to the scenario file."""
    hardware: Annotated[str, BeforeValidator(_read_hardware), Added] = "ideal"
    """`ideal`, `realistic`, `go2`, `own-contact`, or a hardware file, relative to the scenario file."""
    hardware_changes: Annotated[dict[str, Any], Added] = Field(default={}, max_length=100)
    """Values that replace those of `hardware`, by dotted name, such as heat.ambient_temperature: 40."""
    sensing: Literal["ideal", "onboard"] = "ideal"
    """`ideal` observes the true state. `onboard` uses noisy sensors and the state estimator."""
    physics_step: Annotated[float, AfterValidator(consistency.check_physics_step), Fixed] | None = None
    """MuJoCo time step, s. It must divide the 0.002 s control tick. Default: that of the robot's file."""
    initial_yaw: Annotated[float, Field(ge=-100, le=100)] = 0.0
    """Initial heading, rad."""
    command: Annotated[
        Command | tuple[Command, ...],
        PlainValidator(read_command, json_schema_input_type=Command | list[Command]),
    ] = Command()
    """One command, or a list of them in the order of their `start`."""
    gait: Annotated[
        Gait | tuple[Gait, ...], PlainValidator(read_gait, json_schema_input_type=Gait | list[Gait])
    ] = Gait()
    """One gait, or a list of them in the order of their `start`."""
    model_error: ModelError = ModelError()
    disturbances: Annotated[
        tuple[Annotated[Disturbance, PlainValidator(read_disturbance)], ...],
        Field(max_length=MAX_DISTURBANCES),
    ] = ()
    windows: dict[Name, tuple[Time, Time]] = Field(default={}, max_length=MAX_WINDOWS)
    """Scoring windows, each [start, stop] in s. Default: `steady`, the second half of the episode."""

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        for key in sorted(_MISPLACED_KEYS.keys() & data.keys()):
            refuse([key], _MISPLACED_KEYS[key])
        # A key whose entries are all commented out reads as null, and means the default.
        sections = ("description", "command", "gait", "model_error", "disturbances", "windows")
        return {key: value for key, value in data.items() if value is not None or key not in sections}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.windows:
            object.__setattr__(self, "windows", self._default_windows())
        consistency.check_windows(self.windows, self.duration)
        consistency.check_disturbances(self.disturbances, self.duration)
        consistency.check_starts("command", self.commands, self.duration)
        consistency.check_starts("gait", self.gaits, self.duration)
        consistency.check_robot(self.robot, self.commands)
        if self.hardware_changes:
            try:
                self.load_hardware()
            except InputError as error:
                refuse(["hardware_changes"], str(error))
        return self

    def load_hardware(self) -> Hardware:
        """Load `hardware`, and apply `hardware_changes`."""
        return change_hardware(load_hardware(self.hardware), self.hardware_changes)

    def _default_windows(self) -> dict[str, tuple[float, float]]:
        return {"steady": (self.duration / 2, self.duration)}

    @property
    def commands(self) -> tuple[Command, ...]:
        """`command` as a sequence, however it was written."""
        return (self.command,) if isinstance(self.command, Command) else self.command

    @property
    def gaits(self) -> tuple[Gait, ...]:
        """`gait` as a sequence, however it was written."""
        return (self.gait,) if isinstance(self.gait, Gait) else self.gait

    @property
    def tilts(self) -> bool:
        """Whether any command sets a roll or a pitch."""
        return any(command.roll is not None or command.pitch is not None for command in self.commands)

    @property
    def headline(self) -> str:
        """Name of the window by which controllers are ranked."""
        return next(name for name in ("steady", "all", *reversed(self.windows)) if name in self.windows)

    def draw(self, seed: int) -> tuple[Self, dict[str, float]]:
        """Return a copy with every range sampled for `seed`, and the sampled values by dotted name."""
        return draw(self, seed)

    def events(self) -> list[Event]:
        """Return the disturbances and the command and gait changes of a drawn scenario, by start time."""
        events = [disturbance.event() for disturbance in self.disturbances]
        for command in self.commands:
            changes = [f"{key} {value:.3g}" for key, value in command.values().items() if value is not None]
            if command.start > 0 and changes:
                events.append(Event(command.start, None, ", ".join(changes).replace("_", " ")))
        events += [Event(gait.start, None, gait.type) for gait in self.gaits if gait.start > 0]
        return sorted(events, key=lambda event: event.start)

    def definition(self) -> dict[str, Any]:
        """Return plain data for `load_scenario`. The default window is omitted: it follows the duration."""
        content = super().definition()
        return content | {"windows": {}} if self.windows == self._default_windows() else content

    def with_value(self, name: str, value: Any) -> Self:
        """Return a validated copy in which the field with the dotted `name` has `value`."""
        content = self.definition()
        set_by_path(content, name, value)
        return validate(type(self), content)

    def files(self) -> list[Path]:
        """Return the files that the scenario reads, other than built-in ones."""
        found = [] if self.robot in BUILTIN_ROBOTS else list(robot_files(self.robot))
        found += [] if self.hardware in hardware_files() else [Path(self.hardware)]
        self.mapped(lambda value, *_: found.append(value) if isinstance(value, Path) else None)
        return list(dict.fromkeys(found))

    def digest(self) -> str:
        """Hash everything that affects the results, with files by content. Name and description do not."""
        content = self.mapped(lambda value, *_: _hash_file(value) if isinstance(value, Path) else value)
        sources = [_source_file(type(item)) for item in self.disturbances if not item.is_builtin()]
        hashed = digest_content(content) | {
            "name": "",
            "description": "",
            "robot": sorted(map(_hash_file, robot_files(self.robot))),
            "windows": list(self.windows.items()),
            "sources": [_hash_file(source) for source in sources if source],
        }
        if hashed.pop("hardware_changes", None) or "hardware" in hashed:
            hashed["hardware"] = hardware_digest_content(self.hardware, self.hardware_changes)
        return hashlib.sha256(json.dumps(hashed, sort_keys=True).encode()).hexdigest()[:16]


def _hash_file(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else str(path)


def _source_file(kind: type) -> Path | None:
    try:
        path = Path(inspect.getfile(kind))
    except (TypeError, OSError):  # Defined at a prompt or in a notebook.
        return None
    return path if path.is_file() else None
