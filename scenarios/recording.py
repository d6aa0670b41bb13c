"""A wrench over time, read from a CSV file."""

import re
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, BoolArray
from ..common.errors import InputError, unknown_name
from ..common.files.table import Table, read_table
from .quantities import MAX_FORCE

COLUMNS = ("time", "fx", "fy", "fz", "tx", "ty", "tz")

_SPELLINGS = {"time": "time", "t": "time", "timestamp": "time"} | {
    prefix + axis: column + axis
    for column, prefixes in (("f", ("f", "force")), ("t", ("t", "torque", "m", "moment")))
    for prefix in prefixes
    for axis in "xyz"
}
_UNITS: dict[str, dict[str, float]] = {
    "time": {"s": 1, "sec": 1, "ms": 1e-3},
    "f": {"n": 1, "kn": 1e3},
    "t": {"nm": 1},
}
_NAME_AND_UNIT = re.compile(r"(.*?)(?:\s*[\[(](.*)[\])]|[_ /](m?s|sec|k?n|n.?m))?", re.DOTALL)


class Recording(NamedTuple):
    time: Array  # (n,), rising
    wrench: Array  # (n, 6): force, then torque


def read_recording(path: Path) -> Recording:
    """The file's `time` and any of `fx` to `tz`. It is read again only when it has changed."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return _read(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=16)
def _read(path: Path, *stamp: int) -> Recording:
    table = read_table(path)
    found = _find_columns(table)
    values = np.zeros((len(table.lines), len(COLUMNS)))
    for column, (name, factor) in found.items():
        numbers = values[:, COLUMNS.index(column)] = factor * table.column(name)
        _refuse_rows(table, ~np.isfinite(numbers), f"'{name}' needs a finite number")
    time, wrench = values[:, 0], values[:, 1:]
    if len(time) < 2:
        raise InputError(f"{path}: needs at least two rows of values")
    _refuse_rows(table, np.diff(time, prepend=-np.inf) <= 0, "the time must be later than in the row before")
    _refuse_rows(table, np.abs(wrench).max(axis=1) > MAX_FORCE, f"the limit is {MAX_FORCE:g} N or N·m")
    return Recording(time.copy(), wrench)


def _find_columns(table: Table) -> dict[str, tuple[str, float]]:
    """For each of `COLUMNS` in the file, its name there and the factor to SI units."""
    found: dict[str, tuple[str, float]] = {}
    for name in table.names:
        match = _NAME_AND_UNIT.fullmatch(name.lower())
        assert match  # The pattern matches any text.
        word, unit = (re.sub(r"[\W_]", "", part or "") for part in (match[1], match[2] or match[3]))
        column = _SPELLINGS.get(word)
        if column is None:
            if get_close_matches(word, _SPELLINGS, cutoff=0.8):
                raise InputError(f"{table.path}: {unknown_name('column', name, COLUMNS)}")
            continue
        units = _UNITS.get(column) or _UNITS[column[0]]
        if unit and unit not in units:
            raise InputError(f"{table.path}: the unit of '{name}' is not known. Use s, N and N·m.")
        if column in found:
            raise InputError(f"{table.path}: '{found[column][0]}' and '{name}' both mean {column}. Keep one.")
        found[column] = (name, units[unit] if unit else 1)
    if "time" not in found or len(found) < 2:
        raise InputError(
            f"{table.path}: the header must name 'time' and at least one of {', '.join(COLUMNS[1:])}. "
            f"It has: {', '.join(table.names)[:200]}"
        )
    return found


def _refuse_rows(table: Table, bad: BoolArray, message: str) -> None:
    if bad.any():
        raise InputError(f"{table.path}, line {table.lines[bad.argmax()]}: {message}")
