"""Recognition of the quantity and the unit of a column, from its name and its values.

If no unit is stated and the values are implausible in SI units, the user is asked for the unit.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....assets.robot import LEGS
from ....common.arrays import Array
from ....common.errors import InputError
from ....common.files.header import words
from ....common.files.table import Table

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
ANGLE_UNITS = {"rad": 1.0, "deg": math.pi / 180}
LENGTH_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}

ANGLES = ("roll", "pitch", "yaw")
QUATERNION = tuple(f"q {axis}" for axis in "xyzw")
GYRO = tuple(f"gyro {axis}" for axis in "xyz")
FORCES = tuple(f"{leg.lower()} force {axis}" for leg in LEGS for axis in "xyz")
FEET = tuple(f"{leg.lower()} foot {axis}" for leg in LEGS for axis in "xyz")

# Canonical words and their synonyms. The synonyms of "" are ignored.
_SYNONYMS = {
    "": "body base trunk torso com imu pose pos position euler rpy angle measured meas est estimated actual "
    "field header mocap vicon world translation trans linear lin transform odom positions state xyz xyzw "
    "wxyz ypr",
    "time": "t timestamp stamp elapsed times timestamps stamps arrival",
    "s": "sec secs second seconds",
    "ms": "msec millis milliseconds",
    "us": "μs usec micros microseconds",
    "ns": "nsec nsecs nanosec nanoseconds",
    "deg": "degree degrees",
    "rad": "radian radians",
    "m": "metre metres meter meters",
    "mm": "millimetres millimeters",
    "x": "px tx",
    "y": "py ty",
    "z": "height pz tz",
    "yaw": "heading",
    "q": "quat quaternion orientation ori rotation rot quats quaternions",
    "command": "cmd des desired ref reference target commanded setpoint",
    "force": "f grf forces",
    "velocity": "vel v",
    "gyro": "omega gyroscope",
    "fl": "lf",
    "fr": "rf",
    "rl": "lh hl",
    "rr": "rh hr",
}
_CANONICAL = {word: canonical for canonical, synonyms in _SYNONYMS.items() for word in synonyms.split()}
_PREFIXES = {"q": "q", "f": "force", "v": "velocity", "w": "gyro"}
_UNITS = {*TIME_UNITS, *ANGLE_UNITS, *LENGTH_UNITS, "n"}


class ParsedName(NamedTuple):
    quantity: frozenset[str]
    unit: str | None  # of a rate, the unit that is per second


def parse_name(name: str) -> ParsedName:
    """Parse a column name: `FL_fz [N]` is {fl, force, z} in n, and `pose.position.z` is {z} with no unit."""
    parts: list[str] = []
    for word in words(re.sub(r" #\d+$", "", name)):
        joined = re.fullmatch(r"([qfvw])([xyzw])", word)
        parts += [_PREFIXES[joined[1]], joined[2]] if joined else [_CANONICAL.get(word, word)]
    quantity = set(parts) - _UNITS - {""}
    if "force" in quantity:
        quantity -= {"foot"}
    if quantity & set(ANGLES):
        quantity -= {"q"}
    if {"angular", "velocity"} <= quantity:
        quantity = quantity - {"angular", "velocity"} | {"gyro"}
    bracketed = re.search(r"\[(\w+)\]", name)
    stated = [bracketed[1]] if bracketed else []
    return ParsedName(frozenset(quantity), next((part for part in stated + parts if part in _UNITS), None))


def make_unique(names: Sequence[str]) -> tuple[str, ...]:
    """Append the column number to repeated names, so that each column can be selected."""
    counts = Counter(names)
    return tuple(f"{name} #{index + 1}" if counts[name] > 1 else name for index, name in enumerate(names))


def find_column(table: Table, quantity: str, option: str | None = None) -> str | None:
    """The one column that holds `quantity`, such as "q x", or None. `option` chooses among several."""
    found = [name for name in table.names if parse_name(name).quantity == frozenset(quantity.split())]
    if len(found) > 1:
        fix = f"Choose with {option}, or rename one" if option else "Rename one"
        raise InputError(
            f"{table.path}: columns '{found[0]}' and '{found[1]}' could both be {quantity}. {fix}."
        )
    return found[0] if found else None


def find_columns(table: Table, quantities: Sequence[str], option: str | None = None) -> list[str] | None:
    """The columns of all `quantities`, or None if any is missing."""
    found = [name for quantity in quantities if (name := find_column(table, quantity, option))]
    return found if len(found) == len(quantities) else None


def find_position_columns(table: Table, option: str | None) -> dict[str, str]:
    """The columns of x, y and z, by axis. An axis with no column or with several is left out."""
    if option:
        return dict(zip("xyz", resolve_columns(table, option, "--position", [3]), strict=True))
    found = {axis: [name for name in table.names if parse_name(name).quantity == {axis}] for axis in "xyz"}
    return {axis: columns[0] for axis, columns in found.items() if len(columns) == 1}


def find_array(names: Sequence[str], stem: str, parts: Sequence[str]) -> list[int] | None:
    """The indices of the elements of the array `stem`, named by `parts` or numbered: `stem[0]`, `stem.0`."""
    index = {
        name[len(stem) :].strip("./_[]").lower(): i
        for i, name in enumerate(names)
        if name.lower().startswith(stem.lower())
    }
    for keys in (parts, *([str(first + i) for i in range(len(parts))] for first in (0, 1))):
        if all(key in index for key in keys):
            return [index[key] for key in keys]
    return None


def is_force_name(name: str) -> bool:
    return re.search(r"force|grf|wrench|\bf[xyz]\b", " ".join(words(name))) is not None


def resolve_columns(table: Table, text: str, option: str, counts: Sequence[int] = ()) -> list[str]:
    """The columns in an option's comma-separated `text`: by name, with or without its unit, or by number."""
    wanted = [part.strip() for part in text.split(",")]
    if counts and len(wanted) not in counts:
        raise InputError(
            f"{option} takes {' or '.join(map(str, counts))} column(s), not {len(wanted)}: {text}"
        )
    found = [_resolve_column(table, name) for name in wanted]
    if len(set(found)) < len(found):
        raise InputError(f"{option} names a column twice: {text}")
    return found


def _resolve_column(table: Table, name: str) -> str:
    if name in map(str, range(1, len(table.names) + 1)):
        return table.names[int(name) - 1]
    if name.isdecimal() and name not in table.names:
        raise InputError(
            f"{table.path}: there is no column {name[:20]}. They count from 1 to {len(table.names)}"
        )
    bare = [own for own in table.names if words(own)[:-1] == words(name) and parse_name(own).unit]
    exact = any(words(own) == words(name) for own in table.names)
    return bare[0] if len(bare) == 1 and not exact else table.names[table.index(name)]


@dataclass(frozen=True)
class Dimension:
    """A physical dimension and its units. A column whose `size` exceeds `plausible` is unlikely to be SI."""

    option: str
    units: Mapping[str, float]
    size: Callable[[Array], float]
    plausible: float
    symptom: str


def _typical_magnitude(values: Array) -> float:
    return float(np.percentile(np.abs(values), 90))


def _median_step(values: Array) -> float:
    return float(np.median(np.diff(values))) if len(values) > 1 else 0.0


EPOCH = (1e9, 4e9)
"""Unix time from 2001 to 2096, s. Time stamps are assumed to be in the unit that puts them in this range."""
TIME = Dimension("--time-unit", TIME_UNITS, _median_step, 0.5, "rises by {:.3g} a row")
TILT = Dimension("--angle-unit", ANGLE_UNITS, _typical_magnitude, 0.6, "reaches {:.3g}")
HEADING = Dimension("--angle-unit", ANGLE_UNITS, lambda values: abs(values[0]), 6.3, "starts at {:.3g}")
LENGTH = Dimension("--length-unit", LENGTH_UNITS, _typical_magnitude, 5.0, "reaches {:.3g}")


def infer_unit(
    table: Table, name: str, dimension: Dimension, option: str | None, default: str | None = None
) -> str:
    """The unit from `option`, else from the column's name, else `default`, else SI if that is plausible."""
    for unit in (option, parse_name(name).unit, default):
        if unit is not None and unit in dimension.units:
            return unit
    values, si = table.column(name), next(iter(dimension.units))
    values = values[np.isfinite(values)]
    if dimension is TIME and len(values) > 1:
        for unit, seconds in TIME_UNITS.items():
            if EPOCH[0] < values[0] * seconds < EPOCH[1] and _median_step(values) * seconds <= TIME.plausible:
                return unit
    if len(values) and (size := dimension.size(values)) > dimension.plausible:
        raise InputError(
            f"{table.path}: column '{name}' {dimension.symptom.format(size)}, which is too large for {si}, "
            f"and its name gives no unit. Set it with {dimension.option} {'|'.join(dimension.units)}."
        )
    return si


def to_si(
    table: Table, name: str, dimension: Dimension, option: str | None, default: str | None = None
) -> Array:
    """The column's values in SI units. The arguments are those of `infer_unit`."""
    return table.column(name) * dimension.units[infer_unit(table, name, dimension, option, default)]
