"""The content of a chart. `figures` draws it as PNG and PDF, and `templating` as SVG for the HTML page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...common.arrays import Array

Range = tuple[float, float]
LineStyle = Literal["solid", "dashed", "marked", "stems", "bars", "wide"]


@dataclass(frozen=True, eq=False)
class Series:
    """A curve with an optional (low, high) band. NaN leaves a gap. An empty label gives no legend entry."""

    label: str
    colour: str
    x: Array
    y: Array
    band: tuple[Array, Array] | None = None
    style: LineStyle = "solid"


@dataclass(frozen=True)
class Mark:
    """A disturbance: a vertical line at `start`, and shading until `stop` if that is given."""

    start: float
    stop: float | None
    label: str


@dataclass(frozen=True)
class Cross:
    """A controller's fall, drawn on the x axis."""

    x: float
    controller: str
    colour: str


@dataclass(frozen=True)
class Panel:
    """One plot of a chart."""

    label: str  # of the y axis, with the unit
    series: Sequence[Series]
    limits: Range | None = None  # of the y axis; by default, the range of the data
    y_names: Sequence[str] = ()  # tick labels at y = 0, 1, 2 and so on

    def y_ticks(self, limit: int) -> dict[float, str]:
        """Return the labels of the y axis by position: `y_names`, or else about `limit` round numbers."""
        return {float(y): name for y, name in enumerate(self.y_names)} or ticks(self.y_range(), limit)

    def y_range(self) -> Range:
        drawn = [values for series in self.series for values in (series.y, *(series.band or ()))]
        return self.limits or padded_range(drawn)


@dataclass(frozen=True)
class Chart:
    """Panels above each other, with a common x axis."""

    title: str
    x_label: str
    x_range: Range
    panels: Sequence[Panel]
    marks: Sequence[Mark] = ()
    crosses: Sequence[Cross] = ()
    caption: str = ""
    x_names: Sequence[str] = ()  # tick labels at x = 0, 1, 2 and so on, in PNG and PDF only

    def legend(self) -> list[Series]:
        """Return one series for each distinct label."""
        labelled = (series for panel in self.panels for series in panel.series if series.label)
        return list({series.label: series for series in labelled}.values())

    def numbered_marks(self, limit: int = 12) -> list[tuple[float, str]]:
        """Return the x position and text of each numbered mark. Nearby marks share a number."""
        left, right = self.x_range
        groups: list[tuple[float, list[str]]] = []
        for mark in sorted(self.visible_marks(), key=lambda mark: mark.start):
            if not groups or mark.start - groups[-1][0] > 0.04 * (right - left):
                groups.append((max(mark.start, left), []))
            groups[-1][1].append(mark.label)
        return [(x, "; ".join(labels[:4] + ["…"] * (len(labels) > 4))) for x, labels in groups[:limit]]

    def visible_marks(self) -> list[Mark]:
        left, right = self.x_range
        return [mark for mark in self.marks if mark.start <= right and (mark.stop or mark.start) >= left]


def padded_range(arrays: Sequence[Array]) -> Range:
    """Return the range of all finite values, with a margin. Its width is never zero."""
    values = np.concatenate([np.zeros(0), *arrays])
    values = values[np.isfinite(values)]
    if not values.size:
        return (0.0, 1.0)
    low, high = float(values.min()), float(values.max())
    margin = max(0.06 * (high - low), 1e-4 * abs(high), 1e-9) if high > low else 0.05 * abs(high) or 1.0
    return (low - margin, high + margin)


def ticks(span: Range, limit: int) -> dict[float, str]:
    """Return about `limit` round tick values inside `span`, with labels that have equal decimals."""
    low, high = sorted(span)
    power = math.floor(math.log10((high - low) / limit or 1.0))
    for step in (factor * 10.0**power for factor in (10, 5, 2, 1)):
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(counts) >= 3 and (high - low) / step > limit / 2.5:
            break
    inside = [float(f"{count * step:.12g}") for count in counts]
    places = max(0, -math.floor(math.log10(step) + 0.01))
    return {value: f"{value:.{places}f}" if places <= 5 else f"{value:g}" for value in inside}


def downsample(x: Array, y: Array, blocks: int = 600) -> tuple[Array, Array]:
    """Keep the end points, and the minimum and maximum of each of `blocks` blocks, so no peak is lost."""
    if len(x) <= 2 * blocks:
        return x, y
    size = -(-len(x) // blocks)
    rows = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    starts = np.arange(len(rows)) * size
    keep = np.unique([0, *(starts + rows.argmin(axis=1)), *(starts + rows.argmax(axis=1)), len(x) - 1])
    return x[keep], y[keep]
