"""A recorded force and torque, read from a CSV file and replayed on the trunk."""

import re
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from ...common.arrays import Array, BoolArray
from ...common.errors import InputError, unknown_name
from ...common.files.header import words
from ...common.files.table import Table, read_table
from ..disturbance import Disturbance
from ..disturbance_schedule import DisturbanceSchedule
from ..quantities import MAX_FORCE, ZERO, Position, Scales

_Factor = Annotated[float, Field(ge=-1000, le=1000)]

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
"""Column-name prefixes that clearly mean an external wrench. Others, such as a foot's, only give a note."""
_FORCE_WORDS = re.compile(
    r"force|torque|moment|wrench|load|thrust|tension|grf|tau|\b([ftm] ?[xyz]|f|k?nm?|lbf)\b"
)


class ReplayedForce(Disturbance):
    """A world-frame wrench from a CSV file, interpolated between its rows and zero outside them."""

    type = "replayed_force"

    file: Path
    """CSV file, relative to the scenario file. Columns: `time`, in s after `start`, and any of fx to tz."""
    position: Position = ZERO
    """Point of application of the force, trunk frame, m."""
    force_scale: Annotated[_Factor, Scales(mass=1)] = 1.0
    """Scale factor for the file's forces."""
    torque_scale: Annotated[_Factor, Scales(mass=1, length=1)] = 1.0
    """Scale factor for the file's torques."""
    repeat: bool = False
    """Restart from the first row after the last."""

    def fault(self, duration: float) -> tuple[str, str] | None:
        try:
            time = read_recording(self.file).time
        except InputError as error:
            return "file", str(error)
        if self.start + time[0] >= duration or time[-1] <= 0:
            span = f"{self.file} runs from {time[0]:.10g} to {time[-1]:.10g} s"
            return "file", f"{span}, outside the episode. Its times count from the disturbance's start"
        return super().fault(duration)

    def schedule(self, plan: DisturbanceSchedule) -> None:
        time, wrench = read_recording(self.file)
        now = plan.time - self.start
        if self.repeat:
            now = np.where(now < time[0], now, time[0] + (now - time[0]) % (time[-1] - time[0]))
        # Use only the rows around this block, so that the cost per tick does not depend on the file's length.
        first, last = np.searchsorted(time, [now.min(), now.max()])
        rows = slice(max(first - 1, 0), last + 1)
        values = np.column_stack([np.interp(now, time[rows], column, 0, 0) for column in wrench[rows].T])
        plan.add_wrench(self.force_scale * values[:, :3], self.torque_scale * values[:, 3:], self.position)


class Recording(NamedTuple):
    """A recorded wrench."""

    time: Array  # (n,), s, increasing
    wrench: Array  # (n, 6): force (N), then torque (N·m), world frame


def read_recording(path: Path) -> Recording:
    """Read `time` and any of the columns `fx` to `tz`. The result is cached until the file changes."""
    return _read(path, *_stamp(path))[0]


def column_notes(path: Path) -> list[str]:
    """Return notes on columns that were read under another name, and on force columns that were ignored."""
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
        f"'{name}'" for name in table.names if name not in used and _FORCE_WORDS.search(" ".join(words(name)))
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
    """Map each of `COLUMNS` that the file has to its name in the file and its factor to SI units."""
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
