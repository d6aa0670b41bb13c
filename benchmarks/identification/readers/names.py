"""What a column's name says: which quantity it holds, and in which unit."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ....assets.robot import LEGS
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

# Each entry is what a word means, and then the words that mean it.
_SPELLINGS = {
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
_MEANINGS = {word: meaning for meaning, spellings in _SPELLINGS.items() for word in spellings.split()}
_PREFIXES = {"q": "q", "f": "force", "v": "velocity", "w": "gyro"}
_UNITS = {*TIME_UNITS, *ANGLE_UNITS, *LENGTH_UNITS, "n"}


class Meaning(NamedTuple):
    quantity: frozenset[str]
    unit: str | None  # of a rate, the unit that is per second


def meaning(name: str) -> Meaning:
    """`FL_fz [N]` is {fl, force, z} in n, and `pose.position.z` is {z} in no stated unit."""
    parts: list[str] = []
    for word in words(re.sub(r" #\d+$", "", name)):
        joined = re.fullmatch(r"([qfvw])([xyzw])", word)
        parts += [_PREFIXES[joined[1]], joined[2]] if joined else [_MEANINGS.get(word, word)]
    quantity = set(parts) - _UNITS - {""}
    if "force" in quantity:
        quantity -= {"foot"}
    if quantity & set(ANGLES):
        quantity -= {"q"}
    if {"angular", "velocity"} <= quantity:
        quantity = quantity - {"angular", "velocity"} | {"gyro"}
    bracketed = re.search(r"\[(\w+)\]", name)
    stated = [bracketed[1]] if bracketed else []
    return Meaning(frozenset(quantity), next((part for part in stated + parts if part in _UNITS), None))


def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Names that repeat get their column's number, so that each can be asked for."""
    counts = Counter(names)
    return tuple(f"{name} #{index + 1}" if counts[name] > 1 else name for index, name in enumerate(names))


def recognise(table: Table, quantity: str, option: str | None = None) -> str | None:
    """The one column that holds `quantity`, such as "q x", or None. `option` chooses among several."""
    found = [name for name in table.names if meaning(name).quantity == frozenset(quantity.split())]
    if len(found) > 1:
        fix = f"Choose with {option}, or rename one" if option else "Rename one"
        raise InputError(
            f"{table.path}: columns '{found[0]}' and '{found[1]}' could both be {quantity}. {fix}."
        )
    return found[0] if found else None


def recognise_all(table: Table, quantities: Sequence[str], option: str | None = None) -> list[str] | None:
    """The columns of all `quantities`, or None if any is missing."""
    found = [name for quantity in quantities if (name := recognise(table, quantity, option))]
    return found if len(found) == len(quantities) else None


def position(table: Table, option: str | None) -> dict[str, str]:
    """The columns of x, y and z, as far as there is no doubt."""
    if option:
        return dict(zip("xyz", named(table, option, "--position", [3]), strict=True))
    found = {axis: [name for name in table.names if meaning(name).quantity == {axis}] for axis in "xyz"}
    return {axis: columns[0] for axis, columns in found.items() if len(columns) == 1}


def is_forceful(name: str) -> bool:
    return re.search(r"force|grf|wrench|\bf[xyz]\b", " ".join(words(name))) is not None


def named(table: Table, text: str, option: str, counts: Sequence[int] = ()) -> list[str]:
    """The columns in an option's comma-separated `text`: by name, with or without its unit, or by number."""
    wanted = [part.strip() for part in text.split(",")]
    if counts and len(wanted) not in counts:
        raise InputError(
            f"{option} takes {' or '.join(map(str, counts))} column(s), not {len(wanted)}: {text}"
        )
    found = [_named(table, name) for name in wanted]
    if len(set(found)) < len(found):
        raise InputError(f"{option} names a column twice: {text}")
    return found


def _named(table: Table, name: str) -> str:
    if name in map(str, range(1, len(table.names) + 1)):
        return table.names[int(name) - 1]
    if name.isdecimal() and name not in table.names:
        raise InputError(
            f"{table.path}: there is no column {name[:20]}. They count from 1 to {len(table.names)}"
        )
    bare = [own for own in table.names if words(own)[:-1] == words(name) and meaning(own).unit]
    exact = any(words(own) == words(name) for own in table.names)
    return bare[0] if len(bare) == 1 and not exact else table.names[table.index(name)]
