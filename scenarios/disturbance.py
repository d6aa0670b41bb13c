"""Base class of disturbances, and the registry of their `type` names."""

import builtins
import functools
from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any, ClassVar, Self

from pydantic import ValidationInfo, model_validator

from ..common.errors import InputError, unknown_name
from ..common.timing import Event as Event
from .disturbance_schedule import DisturbanceSchedule
from .hooks import Stage, Tick
from .part import Part, refuse
from .quantities import Time, bounds, too_late

ENTRY_POINTS = "sirius_bench.disturbances"

_TYPES: dict[str, type["Disturbance"]] = {}


class Disturbance(Part):
    """Base class of disturbances. Defining a subclass with a `type` name registers it.

    The fields of a subclass are its keys in the scenario file. A subclass overrides `apply`, and optionally
    `build` and `finish`.
    """

    type: ClassVar[str] = ""

    start: Time = 0.0
    """Start time, s."""
    stop: Time | None = None
    """Stop time, s. By default it lasts to the end of the episode."""

    def build(self, stage: Stage) -> None:
        """Add bodies or geoms to the model before MuJoCo compiles it."""

    def apply(self, tick: Tick) -> None:
        """Act on one control tick. Called on each tick from `start` until `stop`."""

    def finish(self, tick: Tick) -> None:
        """Undo any change to `tick.model`. Called once, on the tick of `stop`."""

    def schedule(self, plan: DisturbanceSchedule) -> None:
        """Write the effect on a block of ticks, all within `span`, into `plan`. Built-in types use this."""

    def span(self) -> tuple[float, float | None]:
        """Return the start and end of the effect, s. The end is None if it lasts to the episode's end."""
        return self.start, self.stop

    def fault(self, duration: float) -> tuple[str, str] | None:
        """Return (field, error message) if it cannot act in an episode of `duration` s, or else None."""
        return (
            ("start", f"{self.start!r} s is {too_late(duration)}")
            if bounds(self.start)[1] >= duration
            else None
        )

    def event(self) -> Event:
        """Return the event that marks this disturbance in plots."""
        return Event(self.start, self.stop, self.label())

    def label(self) -> str:
        """Return a short label for plots."""
        return self.type.replace("_", " ")

    def definition(self) -> dict[str, Any]:
        return {"type": self.type, **super().definition()}

    @classmethod
    def is_builtin(cls) -> bool:
        """Return whether the class is part of Sirius Bench."""
        return cls.__module__.startswith(f"{__package__}.")

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        for field in cls.model_fields:
            if callable(getattr(Disturbance, field, None)):
                raise InputError(f"{cls.__name__}: the field '{field}' would hide a method. Rename it.")
        register(cls)

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.stop is not None and bounds(self.stop)[0] <= bounds(self.start)[1]:
            refuse(["stop"], f"{self.stop!r} s must come after the start at {self.start!r} s")
        return self


def register(kind: builtins.type[Disturbance]) -> None:
    """Register `kind` under its `type` name. A class that only inherits a name is skipped."""
    # Users of pydantic may declare it as a field with a default.
    name = kind.model_fields["type"].default if "type" in kind.model_fields else vars(kind).get("type")
    if not name or not isinstance(name, str):
        return
    taken = _TYPES.get(name.lower())
    # A class with the same name may replace it, as happens when a notebook cell is run again.
    if taken and (taken.is_builtin() or taken.__name__ != kind.__name__):
        raise InputError(
            f"{kind.__name__}: the disturbance type '{name}' belongs to "
            f"{taken.__module__}.{taken.__name__}. Choose another name."
        )
    _TYPES[name.lower()] = kind


@functools.cache
def _load_installed() -> None:
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            raise InputError(
                f"the installed disturbance '{entry.name}' ({entry.value}) cannot be loaded: {error!r}. "
                "Repair or uninstall its package."
            ) from error


def disturbance_types() -> dict[str, builtins.type[Disturbance]]:
    """Return all built-in, imported and installed disturbance types, by name."""
    _load_installed()
    return dict(_TYPES)


def read_disturbance(value: Any, info: ValidationInfo) -> Disturbance:
    """Validate a mapping as the disturbance class that its `type` key names."""
    if isinstance(value, Disturbance):
        if not value.type:
            raise ValueError(f'{type(value).__name__} needs a name: add a line such as type = "my_name"')
        return value
    if not isinstance(value, Mapping):
        raise ValueError("should be a mapping such as {type: payload, mass: 5}")
    if "type" not in value:
        raise ValueError(f"needs the key 'type', one of: {', '.join(sorted(disturbance_types()))}")
    name = str(value["type"]).lower()
    kind = _TYPES.get(name) or disturbance_types().get(name)
    if kind is None:
        hint = "For a custom type, pass its file to --plugin."
        refuse(["type"], f"{unknown_name('disturbance type', value['type'], _TYPES)}. {hint}")
    if "duration" in value and "duration" not in kind.model_fields:
        refuse(["duration"], f"the type '{name}' has no duration. Give 'stop', the time at which it ends")
    return kind.model_validate({key: value[key] for key in value if key != "type"}, context=info.context)
