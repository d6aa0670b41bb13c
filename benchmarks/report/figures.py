"""Lays a chart out on a sheet, for PNG and PDF. Lengths are in points."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from .charts import Chart, Panel, Range, Series, ticks
from .pdf import to_pdf
from .png import text_length, to_png
from .sheet import Area, Box, Sheet, Stroke, Text, apart, dashed, dots, runs
from .style import GRID, GUIDE, SHADE, plain

WIDTH, LEFT, RIGHT = 504.0, 58.0, 490.0
LINE = 14.0  # from one row of the legend to the next
GAP = 12.0  # between panels
KEY = 18.0  # the length of a line in the legend
FOOTER = 115  # characters in a line

Shapes = list[Stroke | Area]


def chart_files(chart: Chart, stem: str) -> dict[str, bytes]:
    """`stem.png` and `stem.pdf` with their content."""
    sheet = lay_out(chart)
    return {f"{stem}.png": to_png(sheet), f"{stem}.pdf": to_pdf(sheet)}


@dataclass(frozen=True)
class _Axes:
    """Maps one panel's data onto its box."""

    box: Box
    x_range: Range
    y_range: Range

    def place(self, x: Any, y: Any) -> Array:
        left, top, right, bottom = self.box
        low, high = np.transpose([self.x_range, self.y_range])
        shares = (np.column_stack(np.broadcast_arrays(x, y)) - low) / (high - low)
        # Far outside the box only the direction matters.
        return [left, bottom] + shares.clip(-20, 20) * [right - left, top - bottom]

    def uprights(self, x: Any, low: Any, high: Any) -> Array:
        return apart(np.stack([self.place(x, low), self.place(x, high)], axis=1))


def lay_out(chart: Chart) -> Sheet:
    sheet = Sheet(WIDTH, 0.0, texts=[Text(plain(chart.title, 80), LEFT, 15.0, 10.0, bold=True)])
    numbered = chart.numbered_marks()
    top = _add_legend(sheet, chart) + (12.0 if numbered else 4.0)
    height = {1: 180.0, 2: 122.0}.get(len(chart.panels), 90.0)
    named = list(enumerate(chart.x_names))[:: -(-len(chart.x_names) // 10) or 1]
    x_ticks: dict[Any, str] = dict(named) if named else ticks(chart.x_range, 7)

    def across(x: float) -> float:
        return float(np.interp(x, chart.x_range, (LEFT, RIGHT)))

    sheet.texts += [
        Text(f"({n})", across(x), top - 3, 7.0, align=0.5) for n, (x, _) in enumerate(numbered, 1)
    ]
    for panel in chart.panels:
        axes = _Axes((LEFT, top, RIGHT, top + height), chart.x_range, panel.y_range())
        _add_panel(sheet, axes, chart, panel, list(x_ticks))
        top += height + GAP
    sheet.texts += [Text(plain(text, 16), across(x), top + 2, align=0.5) for x, text in x_ticks.items()]
    sheet.texts.append(Text(plain(chart.x_label, 80), (LEFT + RIGHT) / 2, top + 15, align=0.5))

    key = [f"({number}) {plain(label, 200)}" for number, (_, label) in enumerate(numbered, 1)]
    footer = [line for text in (*_packed(key), plain(chart.caption)) for line in textwrap.wrap(text, FOOTER)]
    sheet.texts += [Text(line, LEFT, top + 31 + 9 * row, 7.0, GUIDE) for row, line in enumerate(footer)]
    sheet.height = top + 28 + 9 * len(footer)
    return sheet


def _packed(entries: list[str]) -> list[str]:
    """`entries` side by side, as many on a line as fit whole."""
    lines: list[str] = []
    for entry in entries:
        if lines and len(joined := f"{lines[-1]}   {entry}") <= FOOTER:
            lines[-1] = joined
        else:
            lines.append(entry)
    return lines


def _add_legend(sheet: Sheet, chart: Chart) -> float:
    """Under the title. Returns where it ends."""
    entries = [(plain(series.label, 36), series) for series in chart.legend()]
    x, y, keys = LEFT, 31.0 if entries or chart.crosses else 17.0, Shapes()
    for label, series in [*entries, *[("fall", None)] * bool(chart.crosses)]:
        length = KEY + 6 + text_length(label)
        if x > LEFT and x + length > RIGHT:
            x, y = LEFT, y + LINE
        line = np.array([[x, y], [x + KEY, y]])
        middle = line.mean(axis=0, keepdims=True)
        keys += _cross(middle, GUIDE) if series is None else _curve(series, line, middle, 2.0)
        sheet.texts.append(Text(label, x + KEY + 6, y + 3))
        x += length + 16
    sheet.add(keys, (LEFT - 2, 10.0, WIDTH, y + 7))
    return y + 10


def _add_panel(sheet: Sheet, axes: _Axes, chart: Chart, panel: Panel, x_ticks: list[float]) -> None:
    left, top, right, bottom = axes.box
    y_ticks = ticks(axes.y_range, 5)
    shapes = Shapes()
    for mark in chart.visible_marks():
        if mark.stop is not None:
            corners = axes.place([mark.start, mark.stop, mark.stop, mark.start], np.repeat(axes.y_range, 2))
            shapes.append(Area(corners, SHADE, 0.5))
    shapes.append(Stroke(axes.uprights(x_ticks, *axes.y_range), GRID, 0.6))
    for value, text in y_ticks.items():
        shapes.append(Stroke(level := axes.place(axes.x_range, value), GRID, 0.6))
        sheet.texts.append(Text(text, left - 6, level[0, 1] + 3.2, align=1.0))
    starts = [mark.start for mark in chart.visible_marks()]
    shapes.append(Stroke(dashed(axes.uprights(starts, *axes.y_range), 0.8, 1.2), GUIDE, 0.7))
    for series in panel.series:
        shapes += _series(axes, series)
    shapes.append(Stroke(np.array([[left, top], [left, bottom], [right, bottom]]), "#000000", 0.8))
    sheet.add(shapes, (left - 0.5, top, right, bottom + 0.5))
    for cross in chart.crosses:
        ((x, y),) = centre = axes.place(cross.x, axes.y_range[0])
        sheet.add(_cross(centre, cross.colour), (x - 6, y - 6, x + 6, y + 6))
    sheet.texts.append(Text(plain(panel.label, 40), 14.0, (top + bottom) / 2, align=0.5, turned=True))


def _series(axes: _Axes, series: Series) -> Shapes:
    shapes, points = Shapes(), axes.place(series.x, series.y)
    if series.band is not None:
        edges = np.hstack([axes.place(series.x, edge) for edge in series.band])
        shapes += [Area(np.vstack([run[:, :2], run[::-1, 2:]]), series.colour, 0.13) for run in runs(edges)]
    if series.band is not None and series.style == "marked":
        shapes.append(Stroke(axes.uprights(series.x, *series.band), series.colour, 1.0))
    if series.style == "stems":
        shapes.append(Stroke(axes.uprights(series.x, 0.0, series.y), series.colour, 1.0))
    return shapes + _curve(series, points, points, 1.1)


def _curve(series: Series, line: Array, markers: Array, width: float) -> Shapes:
    colour = series.colour
    match series.style:
        case "dashed":
            return [Stroke(dashed(line, 3.6, 2.7), colour, 0.9)]
        case "marked":
            return [Stroke(line, colour, 1.5), Area(dots(markers, 2.5), colour)]
        case "stems":
            return [Area(dots(markers, 2.0), colour)]
    return [Stroke(line, colour, width)]


def _cross(centre: Array, colour: str) -> Shapes:
    arms = np.array([[[-1.0, -1.0], [1.0, 1.0]], [[-1.0, 1.0], [1.0, -1.0]]])
    return [
        Stroke(apart(centre + 3.9 * arms), "#ffffff", 3.8),
        Stroke(apart(centre + 3.3 * arms), colour, 2.3),
    ]
