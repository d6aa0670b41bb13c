"""Options of `sirius-bench fit`. Each field is the command-line option of the same name."""

import math
from dataclasses import dataclass
from typing import Literal

from ...common.errors import InputError

SignalName = Literal["tracking", "rates", "literal"]
TimeUnit = Literal["s", "ms", "us", "ns"]
AngleUnit = Literal["rad", "deg"]
LengthUnit = Literal["m", "cm", "mm"]
QuaternionOrder = Literal["xyzw", "wxyz"]
Frame = Literal["world", "trunk"]
AXES = ("x", "y", "z", "-x", "-y", "-z")
ROTATIONS = ("helical", "xyz", "xzy", "yxz", "yzx", "zxy", "zyx")

MAX_ORDER = 36
MAX_RIDGE = 1_000_000


@dataclass(frozen=True)
class ColumnOptions:
    """Comma-separated column names, units and axes. A field that is None is detected from the log."""

    time: str | None = None
    angles: str | None = None
    quaternion: str | None = None
    height: str | None = None
    forces: str | None = None
    feet: str | None = None
    columns: str | None = None
    time_unit: TimeUnit | None = None
    angle_unit: AngleUnit | None = None
    length_unit: LengthUnit | None = None
    force_frame: Frame = "world"
    position: str | None = None
    rotation: str | None = None
    up: str | None = None
    forward: str | None = None
    topic: str | None = None
    quaternion_order: QuaternionOrder | None = None
    messages: str | None = None

    def __post_init__(self) -> None:
        for name, valid in (("up", AXES), ("forward", AXES), ("rotation", ROTATIONS)):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, given.strip().lower().removeprefix("+"))
                _require(name, getattr(self, name) in valid, f"one of {', '.join(valid)}", given)

    @property
    def names_all_columns(self) -> bool:
        """Whether the options name every column to fit, so that no pose needs to be detected."""
        return bool(self.columns or ((self.angles or self.quaternion) and (self.height or self.position)))


@dataclass(frozen=True)
class SignalOptions:
    """The error signal to compute, and the span of the log to use. Times are in s."""

    signal: SignalName | None = None
    start: float | None = None
    stop: float | None = None
    sample_time: float | None = None
    max_gap: float = 0.25
    height_command: float | None = None
    robot: str | None = None
    mass: float | None = None

    def __post_init__(self) -> None:
        for name in ("sample_time", "max_gap", "height_command", "mass"):
            value = getattr(self, name)
            _require(name, value is None or 0 < value < math.inf, "a positive number", value)
        for name, value in (("start", self.start), ("stop", self.stop)):
            _require(name, value is None or 0 <= value < math.inf, "zero or more seconds", value)
        _require("stop", self.stop is None or self.stop > (self.start or 0), "later than --start", self.stop)


@dataclass(frozen=True)
class FitOptions:
    """Options of order selection, regularisation and the held-out test."""

    order: str | None = None
    max_order: int | None = None
    confidence: float = 0.99
    holdout: float = 0.25
    ridge: float | None = None
    input_ridge: float = 3.0

    def __post_init__(self) -> None:
        in_range = self.max_order is None or 1 <= self.max_order <= MAX_ORDER
        _require("max_order", in_range, f"from 1 to {MAX_ORDER}", self.max_order)
        _require("confidence", 0 < self.confidence < 1, "between 0 and 1, such as 0.99", self.confidence)
        _require("holdout", 0 < self.holdout < 1, "a fraction between 0 and 1, such as 0.25", self.holdout)
        for name, value in (("ridge", self.ridge), ("input_ridge", self.input_ridge)):
            _require(name, value is None or 0 <= value <= MAX_RIDGE, f"from 0 to {MAX_RIDGE:,}", value)
        self.fixed_order()

    def fixed_order(self) -> tuple[int, int] | None:
        """The (n, m) of --order, or None if the F-test selects the order."""
        if self.order is None:
            return None
        parts = [part.strip() for part in self.order.split(",")]
        valid = len(parts) == 2 and all(part in map(str, range(MAX_ORDER + 1)) for part in parts)
        _require("order", valid, f"N,M with each from 0 to {MAX_ORDER}, such as 4,3", self.order)
        return int(parts[0]), int(parts[1])


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _require(name: str, holds: bool, expected: str, value: object) -> None:
    if not holds:
        raise InputError(f"{flag(name)} must be {expected}, not {value}")
