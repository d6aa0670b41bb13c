"""Draws a chart with matplotlib, for PNG and PDF. Margins are in inches: a layout engine doubles the time."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .charts import Chart, Panel, Series, ticks
from .style import GUIDE, SHADE, figure_files, plain, styled

WIDTH, LEFT, RIGHT = 7.0, 0.8, 0.2
LINE = 0.17  # the height of a line of text
GAP = 0.16  # between panels
FOOTER = 115  # characters in a line

_KEY: dict[str, Any] = {"linewidth": 2}
_STYLES: dict[str, dict[str, Any]] = {
    "solid": {},
    "dashed": {"linestyle": (0, (4, 3)), "linewidth": 0.9},
    "marked": {"marker": "o", "markersize": 4, "linewidth": 1.5},
    "stems": {"marker": "o", "markersize": 3, "linestyle": "none"},
}


def chart_files(chart: Chart, stem: str) -> dict[str, bytes]:
    """`stem.png` and `stem.pdf` with their content."""
    with styled():
        return figure_files(draw(chart), stem)


def draw(chart: Chart) -> Figure:
    handles = [Line2D([], [], color=s.colour, **_KEY | _STYLES[s.style]) for s in chart.legend()]
    labels = [plain(series.label, 36) for series in chart.legend()]
    if chart.crosses:
        handles.append(Line2D([], [], color=GUIDE, marker="X", markersize=7, linestyle="none"))
        labels.append("fall")
    columns = max(1, min(len(labels), 96 // (9 + max(map(len, labels), default=0))))
    numbered = chart.numbered_marks()
    key = [f"({number}) {plain(label, 200)}" for number, (_, label) in enumerate(numbered, 1)]
    footer = [line for text in (*_packed(key), plain(chart.caption)) for line in textwrap.wrap(text, FOOTER)]

    top = 0.42 + 1.15 * LINE * -(-len(labels) // columns) + (LINE if numbered else 0.05)
    bottom = 0.55 + 0.8 * LINE * len(footer)
    panel_height = {1: 2.5, 2: 1.7}.get(len(chart.panels), 1.25)
    height = top + bottom + len(chart.panels) * (panel_height + GAP) - GAP
    figure = Figure(figsize=(WIDTH, height))
    figure.text(LEFT / WIDTH, 1 - 0.1 / height, plain(chart.title, 80), va="top", size=10, weight="bold")
    figure.text(LEFT / WIDTH, 0.07 / height, "\n".join(footer), va="bottom", size=7, color=GUIDE)
    if handles:
        corner = (LEFT / WIDTH, 1 - 0.33 / height)
        figure.legend(
            handles, labels, loc="upper left", bbox_to_anchor=corner, ncols=columns, borderaxespad=0
        )

    for index, panel in enumerate(chart.panels):
        base = height - top - index * (panel_height + GAP) - panel_height
        axes = figure.add_axes(
            (LEFT / WIDTH, base / height, 1 - (LEFT + RIGHT) / WIDTH, panel_height / height)
        )
        _draw_panel(axes, chart, panel, is_last=index == len(chart.panels) - 1)
    first = figure.axes[0]
    for number, (x, _) in enumerate(numbered, 1):
        first.text(x, 1.02, f"({number})", transform=first.get_xaxis_transform(), ha="center", size=7)
    return figure


def _packed(entries: list[str]) -> list[str]:
    """`entries` side by side, as many on a line as fit whole."""
    lines: list[str] = []
    for entry in entries:
        if lines and len(joined := f"{lines[-1]}   {entry}") <= FOOTER:
            lines[-1] = joined
        else:
            lines.append(entry)
    return lines


def _draw_panel(axes: Axes, chart: Chart, panel: Panel, is_last: bool) -> None:
    y_range = panel.y_range()
    y_ticks = ticks(y_range, 5)
    named = list(enumerate(chart.x_names))[:: -(-len(chart.x_names) // 10) or 1]
    x_ticks = dict(named) if named else ticks(chart.x_range, 7)
    axes.set(xlim=chart.x_range, ylim=y_range)
    axes.set_xticks(list(x_ticks), [plain(text, 16) if is_last else "" for text in x_ticks.values()])
    axes.set_yticks(list(y_ticks), list(y_ticks.values()))
    axes.set_ylabel(plain(panel.label, 40))
    axes.yaxis.set_label_coords(-0.58 / (WIDTH - LEFT - RIGHT), 0.5)
    axes.xaxis.set_label_coords(0.5, -0.26 * axes.figure.dpi / axes.bbox.height)
    if is_last:
        axes.set_xlabel(plain(chart.x_label, 80))
    for mark in chart.visible_marks():
        axes.axvline(mark.start, color=GUIDE, linewidth=0.7, linestyle=":")
        if mark.stop is not None:
            axes.axvspan(mark.start, mark.stop, color=SHADE, alpha=0.5, linewidth=0, zorder=0)
    for series in panel.series:
        _draw_series(axes, series)
    for cross in chart.crosses:
        marker: dict[str, Any] = {"marker": "X", "markersize": 9, "markeredgecolor": "white", "zorder": 5}
        axes.plot(
            cross.x, 0, color=cross.colour, transform=axes.get_xaxis_transform(), clip_on=False, **marker
        )


def _draw_series(axes: Axes, series: Series) -> None:
    if series.band is not None:
        axes.fill_between(series.x, *series.band, color=series.colour, alpha=0.13, linewidth=0)
    if series.band is not None and series.style == "marked":
        axes.vlines(series.x, *series.band, color=series.colour, linewidth=1)
    if series.style == "stems":
        axes.vlines(series.x, 0, np.nan_to_num(series.y), color=series.colour, linewidth=1)
    axes.plot(series.x, series.y, color=series.colour, **_STYLES[series.style])
