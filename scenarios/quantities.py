"""Numbers in a scenario: their types and limits, their scaling with robot size, and random ranges."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Self, Union, get_args, get_origin

import numpy as np
from pydantic import AfterValidator, Field
from pydantic.fields import FieldInfo

from ..common.constants import CONTROL_STEP
from ..common.timing import ticks as ticks

MAX_DURATION = 3600.0
MAX_FORCE = 1e4


@dataclass(frozen=True)
class Scales:
    """Exponents of the mass, leg-length and stance-height ratios that scale a number to another robot."""

    mass: float = 0.0
    length: float = 0.0
    height: float = 0.0


class Fixed:
    """Marks a number that cannot be a range."""


class Added:
    """Marks a field added after the first release. At its default it does not change the digest."""


def too_late(duration: float) -> str:
    """Return the end of an error message about a time after the end of the episode."""
    return f"not within the duration of {duration:g} s. Move it earlier, or raise the duration"


def _whole_ticks(seconds: float) -> float:
    if abs(seconds / CONTROL_STEP - ticks(seconds)) > 1e-6:
        nearest = max(1, ticks(seconds)) * CONTROL_STEP
        raise ValueError(
            f"{seconds:g} s is not a whole number of {CONTROL_STEP:g} s control ticks. Try {nearest:g}"
        )
    return seconds


WholeTicks = AfterValidator(_whole_ticks)

Time = Annotated[float, Field(ge=0, le=MAX_DURATION)]
Delay = Annotated[float, Field(ge=0, le=0.2), WholeTicks]
Angle = Annotated[float, Field(ge=-7, le=7)]
Mass = Annotated[float, Field(ge=0, le=1000), Scales(mass=1)]
Speed = Annotated[float, Field(ge=-10, le=10), Scales(length=0.5)]

_Coordinate = Annotated[float, Field(ge=-2, le=2)]
_Extent = Annotated[float, Field(ge=0.001, le=4)]
_Speed = Annotated[float, Field(ge=-50, le=50)]
_Component = Annotated[float, Field(ge=-MAX_FORCE, le=MAX_FORCE)]
Position = Annotated[tuple[_Coordinate, _Coordinate, _Coordinate], Scales(length=1)]
Size = Annotated[tuple[_Extent, _Extent, _Extent], Scales(length=1)]
Force = Annotated[tuple[_Component, _Component, _Component], Scales(mass=1)]
Velocity = Annotated[tuple[_Speed, _Speed, _Speed], Scales(length=0.5)]
Torque = Annotated[tuple[_Component, _Component, _Component], Scales(mass=1, length=1)]

ZERO = (0.0, 0.0, 0.0)


def type_and_markers(field: FieldInfo) -> list[Any]:
    """Return the type of a field followed by its markers, with `Annotated` and `| None` removed."""
    return [*_unwrap(field.annotation), *field.metadata]


def scales_of(field: FieldInfo) -> Scales | None:
    """Return the `Scales` marker of a field, if it has one."""
    return next((marker for marker in type_and_markers(field) if isinstance(marker, Scales)), None)


def _unwrap(annotation: Any) -> Iterator[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _unwrap(arguments[0])
        yield from arguments[1:]
    elif origin in (Union, UnionType) and len(arguments) == 2 and NoneType in arguments:
        yield from _unwrap(arguments[arguments[0] is NoneType])
    else:
        yield annotation


def is_vector(annotation: Any) -> bool:
    """Return whether `annotation` is a tuple or a list of floats."""
    items = [next(_unwrap(item)) for item in get_args(annotation) if item is not Ellipsis]
    return get_origin(annotation) in (tuple, list) and set(items) == {float}


class Range(float):
    """A number to be sampled uniformly from `low` to `high`. Until then its value is the midpoint."""

    low: float
    high: float

    def __new__(cls, low: float, high: float) -> Self:
        if low > high:
            raise ValueError(f"a range goes from low to high: write [{high:g}, {low:g}]")
        self = super().__new__(cls, low / 2 + high / 2)
        self.low, self.high = low, high
        return self

    def __getnewargs__(self) -> Any:
        return (self.low, self.high)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, float | int) and bounds(self) == bounds(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = float.__hash__

    def __repr__(self) -> str:
        return f"[{self.low:g}, {self.high:g}]"

    def draw(self, seed: int, field: str) -> float:
        """Sample the value for `seed`. It depends on the dotted name `field`, and on no other range."""
        return float(np.random.default_rng([seed, zlib.crc32(field.encode())]).uniform(self.low, self.high))


def bounds(number: float) -> tuple[float, float]:
    """Return the lowest and the highest value that `number` can take."""
    return (number.low, number.high) if isinstance(number, Range) else (number, number)


def parse_range_ends(value: Any) -> tuple[Any, Any] | None:
    """Return the two unvalidated ends if `value` is written as a range, or else None."""
    if isinstance(value, Range):
        return bounds(value)
    if isinstance(value, list | tuple) and len(value) == 2 and None not in value:
        return value[0], value[1]
    if isinstance(value, Mapping) and set(value) == {"min", "max"} and None not in value.values():
        return value["min"], value["max"]
    if isinstance(value, list | tuple | Mapping):
        raise ValueError("should be a number, or a range written [low, high] or {min: low, max: high}")
    return None
