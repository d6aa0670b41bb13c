"""A wrench over time, read from a CSV file."""

import re
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, BoolArray
from ..common.errors import InputError, unknown_name
from ..common.files.header import words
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
    "time": {"s": 1, "sec": 1, "second": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9},
    "f": {"n": 1, "newton": 1, "newtons": 1, "kn": 1e3},
    "t": {"nm": 1, "knm": 1e3, "nmm": 1e-3, "ncm": 1e-2},
}
_NAME_AND_UNIT = re.compile(
    r"(.*?)(?:\s*[\[(](.*)[\])]|[_ /]([mun]?s|sec|k?n|k?n.?[mc]?m|lbf|kgf))?", re.DOTALL
)
_PREFIX = re.compile(r"(?:ext|external|applied|disturbance|push|pull|wrench|stamped|field|world)+")
"""Words before a name that leave no doubt of what it is. A foot's or a filter's force is only mentioned."""
_FORCEFUL = re.compile(
    r"force|torque|moment|wrench|load|thrust|tension|grf|tau|\b([ftm] ?[xyz]|f|k?nm?|lbf)\b"
)


class Recording(NamedTuple):
    time: Array  # (n,), rising
    wrench: Array  # (n, 6): force, then torque


def read_recording(path: Path) -> Recording:
    """The file's `time` and any of `fx` to `tz`. It is read again only when it has changed."""
    return _read(path, *_stamp(path))[0]


def column_notes(path: Path) -> list[str]:
    """Which columns were taken for forces under another name, and which were left out."""
    return _read(path, *_stamp(path))[1]


def _stamp(path: Path) -> tuple[int, int]:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=16)
def _read(path: Path, *stamp: int) -> tuple[Recording, list[str]]:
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
    return Recording(time.copy(), wrench), _notes(table, {name: key for key, (name, _) in found.items()})


def _notes(table: Table, used: dict[str, str]) -> list[str]:
    renamed = [
        f"'{name}' as {key}" for name, key in used.items() if _word_and_unit(name)[0] not in _SPELLINGS
    ]
    left = [
        f"'{name}'" for name in table.names if name not in used and _FORCEFUL.search(" ".join(words(name)))
    ]
    notes = [f"Reading {', '.join(renamed)}."] if renamed else []
    if left:
        notes.append(
            f"Not applied, though named like a force: {', '.join(left)[:400]}. To apply one, name it "
            f"{', '.join(COLUMNS[1:-1])} or tz."
        )
    return [f"{table.path.name}: {note}" for note in notes]


def _word_and_unit(name: str) -> tuple[str, str]:
    match = _NAME_AND_UNIT.fullmatch(name.lower())
    assert match  # The pattern matches any text.
    word, unit = (re.sub(r"[\W_]", "", part or "") for part in (match[1], match[2] or match[3]))
    return word, unit


def _find_columns(table: Table) -> dict[str, tuple[str, float]]:
    """For each of `COLUMNS` in the file, its name there and the factor to SI units."""
    found: dict[str, tuple[str, float]] = {}
    plain = {_SPELLINGS.get(_word_and_unit(name)[0]) for name in table.names}
    for name in table.names:
        word, unit = _word_and_unit(name)
        column = _SPELLINGS.get(word)
        if column is None and (prefix := _PREFIX.match(word)):
            column = _SPELLINGS.get(word[prefix.end() :])
            if column in plain or column == "time":
                continue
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
        raise InputError(f"{table.where(int(bad.argmax()))}: {message}")
