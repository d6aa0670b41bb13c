"""What a chart shows, apart from how it is drawn: `printed` makes PNG and PDF of it, and `vector` SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...common.arrays import Array

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Series:
    """Points (x, y), perhaps inside a band. A NaN leaves a gap. Without a label it is not in the legend."""

    label: str
    colour: str
    x: Array
    y: Array
    band: tuple[Array, Array] | None = None
    style: Literal["solid", "dashed", "marked", "stems"] = "solid"


@dataclass(frozen=True)
class Mark:
    """A disturbance on the x axis: a line at `start`, and shade until `stop` if it has one."""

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
    label: str  # of the y axis, with the unit
    series: Sequence[Series]
    limits: Range | None = None  # by default, those of the data

    def y_range(self) -> Range:
        drawn = [values for series in self.series for values in (series.y, *(series.band or ()))]
        return self.limits or padded_range(drawn)


@dataclass(frozen=True)
class Chart:
    """Panels, one above the other, over one x axis."""

    title: str
    x_label: str
    x_range: Range
    panels: Sequence[Panel]
    marks: Sequence[Mark] = ()
    crosses: Sequence[Cross] = ()
    caption: str = ""
    x_names: Sequence[str] = ()  # in print, these stand at x = 0, 1, 2 and so on instead of numbers

    def legend(self) -> list[Series]:
        labelled = (series for panel in self.panels for series in panel.series if series.label)
        return list({series.label: series for series in labelled}.values())

    def numbered_marks(self, most: int = 12) -> list[tuple[float, str]]:
        """Where each number stands and what it means. Marks too close to tell apart share a number."""
        left, right = self.x_range
        groups: list[tuple[float, list[str]]] = []
        for mark in sorted(self.visible_marks(), key=lambda mark: mark.start):
            if not groups or mark.start - groups[-1][0] > 0.04 * (right - left):
                groups.append((max(mark.start, left), []))
            groups[-1][1].append(mark.label)
        return [(x, "; ".join(labels[:4] + ["…"] * (len(labels) > 4))) for x, labels in groups[:most]]

    def visible_marks(self) -> list[Mark]:
        left, right = self.x_range
        return [mark for mark in self.marks if mark.start <= right and (mark.stop or mark.start) >= left]


def padded_range(arrays: Sequence[Array]) -> Range:
    """The span of all finite values, with a margin. It has a width even for a constant."""
    values = np.concatenate([np.zeros(0), *arrays])
    values = values[np.isfinite(values)]
    if not values.size:
        return (0.0, 1.0)
    low, high = float(values.min()), float(values.max())
    margin = max(0.06 * (high - low), 1e-4 * abs(high), 1e-9) if high > low else 0.05 * abs(high) or 1.0
    return (low - margin, high + margin)


def ticks(span: Range, most: int) -> dict[float, str]:
    """Round values inside `span`, with labels that all have the same decimals."""
    low, high = sorted(span)
    power = math.floor(math.log10((high - low) / most or 1.0))
    for step in (factor * 10.0**power for factor in (10, 5, 2, 1)):
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(counts) >= 3 and (high - low) / step > most / 2.5:
            break
    inside = [float(f"{count * step:.12g}") for count in counts]
    places = max(0, -math.floor(math.log10(step) + 0.01))
    return {value: f"{value:.{places}f}" if places <= 5 else f"{value:g}" for value in inside}


def thinned(x: Array, y: Array, blocks: int = 600) -> tuple[Array, Array]:
    """The lowest and highest point of each of `blocks` stretches: fewer points, and no peak lost."""
    if len(x) <= 2 * blocks:
        return x, y
    size = -(-len(x) // blocks)
    rows = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    starts = np.arange(len(rows)) * size
    keep = np.unique([0, *(starts + rows.argmin(axis=1)), *(starts + rows.argmax(axis=1)), len(x) - 1])
    return x[keep], y[keep]
