"""`Log`, the result of every reader, and helpers that build its table."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....common.arrays import Array
from ....common.errors import InputError, unknown_name
from ....common.files.table import Table
from ..fit_options import ColumnOptions


@dataclass(frozen=True)
class Log:
    """A table, with the column roles and axis conventions that its format defines."""

    table: Table
    notes: list[str] = field(default_factory=list)
    columns: Mapping[str, list[int]] = field(default_factory=dict)  # indices, by field of `ColumnOptions`
    rotation: str | None = None  # the convention of the three angles, if not roll, pitch and yaw
    up: str = "z"
    any_mounting: bool = False  # whether the pose may be of a sensor that is not upright
    in_metres: bool = False  # whether the format fixes the unit of the position
    unordered: Sequence[list[int]] = ()  # the columns of each quaternion whose order the format leaves open

    def merge_options(self, given: ColumnOptions) -> ColumnOptions:
        """The user's options, with the format's defaults for those not given."""
        roles = {"time"} if given.columns else {"time", "position", "angles", "quaternion"}
        if given.angles or given.quaternion:
            roles -= {"angles", "quaternion"}
        numbers = {key: ",".join(str(i + 1) for i in self.columns[key]) for key in roles & set(self.columns)}
        options = replace(given, **{key: getattr(given, key) or text for key, text in numbers.items()})  # type: ignore[arg-type]
        return replace(options, rotation=given.rotation or (self.rotation if options.angles else None))


def choose_topic(path: Path, kind: str, names: Iterable[str], given: ColumnOptions) -> str | None:
    """The one of `names` that --topic selects, or the only one. None if there is none or none is needed."""
    names = list(names)
    if given.topic is None:
        if len(names) > 1 and not given.names_all_columns:
            raise InputError(
                f"{path}: it has several poses. Choose the {kind} with --topic: {_quoted(names)}"
            )
        return names[0] if len(names) == 1 else None
    wanted = normalise_topic(given.topic)
    exact = [name for name in names if normalise_topic(name) == wanted]
    found = exact or [name for name in names if f"/{wanted}/" in f"/{normalise_topic(name)}/"]
    if len(found) > 1:
        raise InputError(f"{path}: --topic {given.topic} could be any of: {_quoted(found)}")
    if not found:
        raise InputError(f"{path}: --topic: {unknown_name(kind, given.topic, names)}")
    return found[0]


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(map(shlex.quote, names))


def normalise_topic(name: str) -> str:
    return name.casefold().replace(":", "/").replace(".", "/").strip("/ ")


def build_table(path: Path, columns: Mapping[str, Array], row_name: str = "row") -> Table:
    values = np.column_stack(list(columns.values())).astype(float)
    values[np.isinf(values)] = np.nan
    return Table(path, tuple(columns), values, np.arange(1, len(values) + 1), {}, row_name)


def append_columns(table: Table, columns: Mapping[str, Array]) -> tuple[Table, list[int]]:
    """Append columns to `table`, so that existing column numbers stay. Also return the new indices."""
    values, first = np.column_stack([table.values, *columns.values()]), len(table.names)
    return replace(table, names=(*table.names, *columns), values=values), [*range(first, values.shape[1])]


def append_stamp(table: Table, seconds: int, nanoseconds: int) -> tuple[Table, list[int]]:
    """Append a time column computed from the two columns of a ROS stamp. Also return its index."""
    whole, rest = table.values[:, seconds], table.values[:, nanoseconds]
    return append_columns(table, {"stamp [s]": whole - np.fmin.reduce(whole) + 1e-9 * rest})


def add_units(table: Table, units: Mapping[int, str]) -> Table:
    """Add the units that the format implies to the column names."""
    return replace(
        table, names=tuple(f"{n} [{units[i]}]" if i in units else n for i, n in enumerate(table.names))
    )
