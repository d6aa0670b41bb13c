"""The metric registry, and the span of an episode from which a metric is computed.

To add a metric, decorate a function in `formulas.py` with `metric`. Metrics use ground truth at the full
control rate. NaN means "does not apply", and is stored as an empty cell.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Array, BoolArray
from ...common.constants import CONTROL_STEP
from ...common.timing import ticks

if TYPE_CHECKING:
    from ...controllers.base import Diagnostics

Formula = Callable[["Span"], float]

_DISPLAY = {"m": ("mm", 1e3), "m²": ("mm²", 1e6), "rad": ("mrad", 1e3), "rad²": ("mrad²", 1e6)}


@dataclass(frozen=True)
class Span:
    """The control ticks of an episode that end in (`start`, `stop`], in seconds since reset."""

    start: float
    stop: float
    episode: NDArray[Any]  # ground truth after every tick of the whole episode, with the dtype TRUTH
    latencies: Array  # seconds spent in `act`, one per row of `episode`
    diagnostics: "Diagnostics"
    changes: tuple[float, ...]  # the times at which a disturbance or command starts or stops, ascending
    undisturbed_height: Array | None = (
        None  # undisturbed height per tick, m; the last value extends to the end
    )

    def __getitem__(self, name: str) -> Array:
        """Return one field of the ground truth, shape (ticks, ...)."""
        return self.episode[name][self.rows]

    @property
    def rows(self) -> slice:
        first = ticks(self.start)
        return slice(first, max(ticks(self.stop), first + 1))

    def contains(self, times: Array) -> BoolArray:
        """Return which of the controller's `times` are in the span. It acts at the start of a tick."""
        tick = np.rint(times / CONTROL_STEP)
        return (tick >= self.rows.start) & (tick < self.rows.stop)

    @cached_property
    def height_error(self) -> Array:
        return self["height"] - self["height_command"]

    @property
    def period(self) -> float:
        """The median commanded gait period, s."""
        return float(np.median(self["gait"][:, 0]))

    @cached_property
    def speed_along(self) -> Array:
        """The horizontal speed in the commanded direction, m/s, shape (ticks,). 0 without a command."""
        command = self["velocity_command"][:, :2]
        commanded = np.linalg.norm(command, axis=1)
        return np.sum(self["velocity"][:, :2] * command, axis=1) / np.maximum(commanded, 1e-12)

    @cached_property
    def roll_error(self) -> Array:
        return self["roll"] - self["roll_command"]

    @cached_property
    def pitch_error(self) -> Array:
        return self["pitch"] - self["pitch_command"]

    @cached_property
    def yaw_error(self) -> Array:
        return self["yaw"] - self["yaw_command"]

    @cached_property
    def velocity_error(self) -> Array:
        """The forward and lateral velocity error in the heading frame, m/s, shape (ticks, 2)."""
        return self["velocity"][:, :2] - self["velocity_command"][:, :2]

    @cached_property
    def responses(self) -> list["Span"]:
        """The spans from each of the `changes` in this span to the next one, or to `stop`.

        If this span contains no change, the single response starts at the last change before it.
        """
        earlier = [time for time in self.changes if ticks(time) < self.rows.stop]
        starts = [time for time in earlier if time >= self.start] or earlier[-1:]
        stops = [*starts[1:], self.stop]
        return [replace(self, start=start, stop=stop) for start, stop in zip(starts, stops, strict=False)]

    @cached_property
    def since_change(self) -> "Span":
        """This span, extended back to the last change if it contains none."""
        return replace(self, start=min(self.start, self.responses[0].start)) if self.responses else self


@dataclass(frozen=True)
class Metric:
    """One column of `episodes.csv`. A value in `unit` times `scale` is in `display_unit`."""

    label: str
    unit: str
    display_unit: str
    scale: float
    signed: bool  # the best value is zero, not the lowest
    description: str
    ranks: bool  # False if lower is not better, or if the value is not reproducible
    formula: Formula = field(repr=False)


METRICS: dict[str, Metric] = {}


def measure(span: Span) -> dict[str, float | None]:
    """Compute every metric for `span`, in SI units. The value is None if a metric does not apply."""
    values = {name: float(entry.formula(span)) for name, entry in METRICS.items()}
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


def metric(
    label: str, unit: str, display: tuple[str, float] | None = None, signed: bool = False, ranks: bool = True
) -> Callable[[Formula], Formula]:
    """Register a function as a metric. Its name becomes the column, and its docstring the description.

    Args:
        label: The name in tables.
        unit: The SI unit of the function's value.
        display: The unit in tables, and the factor that converts to it. By default m and rad become mm and
            mrad.
        signed: Whether the best value is zero instead of the lowest.
        ranks: Whether a lower value earns the verdict "better" in paired differences.
    """
    shown = display or _DISPLAY.get(unit, (unit, 1.0))

    def register(formula: Formula) -> Formula:
        description = " ".join((formula.__doc__ or "").split())
        METRICS[formula.__name__] = Metric(label, unit, *shown, signed, description, ranks, formula)
        return formula

    return register
