"""Matplotlib figures for PNG and PDF files: charts, and the title, legend and caption of any figure.

Lengths are in inches and font sizes in points. Text is wrapped to its measured width, and the figure grows in
height to hold it, so long names never shrink the plots or run off the page.
"""

import textwrap
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from .charts import Chart, Panel, Series, ticks
from .fonts import drawable, font_families
from .style import GUIDE, SHADE, figure_files, figure_style, printable

WIDTH = 7.0  # of a chart
MARGIN = 0.08  # around the title, the legend and the caption
MAX_LABEL = 300
"""Maximum number of characters in a title or a label. A longer one is shortened in the middle."""
MAX_TICK_LABEL = 40  # characters
MAX_NAMED_TICKS = 10

_LINE_STYLES: dict[str, dict[str, Any]] = {
    "solid": {},
    "dashed": {"linestyle": (0, (4, 3)), "linewidth": 0.9},
    "marked": {"linewidth": 1.5, "marker": "o", "markersize": 4},
    "stems": {"linestyle": "none", "marker": "o", "markersize": 3},
    "bars": {"linewidth": 4, "solid_capstyle": "butt"},
    "wide": {"linewidth": 11, "solid_capstyle": "butt"},
}
_FALL_STYLE: dict[str, Any] = {
    "linestyle": "none",
    "marker": "X",
    "markersize": 9,
    "markeredgecolor": "white",
}


def chart_files(chart: Chart, stem: str) -> dict[str, bytes]:
    """Draw a chart, and return the contents of `stem.png` and `stem.pdf` by file name."""
    with figure_style():
        return figure_files(draw_chart(chart), stem)


def draw_chart(chart: Chart, figure_type: type[Figure] = Figure) -> Figure:
    """Draw the panels of a chart above each other. Call this inside `figure_style`."""
    numbered = chart.numbered_marks()
    events = ". ".join(f"({n}) {printable(label, MAX_LABEL)}" for n, (_, label) in enumerate(numbered, 1))
    legend = [Line2D([], [], label=s.label, color=s.colour, **_LINE_STYLES[s.style]) for s in chart.legend()]
    if chart.crosses:
        legend.append(Line2D([], [], label="fall", color=GUIDE, **_FALL_STYLE))
    x_label = wrap_text(chart.x_label, WIDTH - 1.5)
    named = list(enumerate(chart.x_names))[:: -(-len(chart.x_names) // MAX_NAMED_TICKS) or 1]
    x_ticks: dict[float, str] = {x: drawable(printable(name, MAX_TICK_LABEL)) for x, name in named}
    x_ticks = x_ticks or ticks(chart.x_range, 7)
    rotation, tick_height = fit_tick_labels(x_ticks.values(), WIDTH - 1)
    panel_height = {1: 2.5, 2: 1.7}.get(len(chart.panels), 1.25)
    height = len(chart.panels) * (panel_height + 0.15) + 0.2
    height += text_height(x_label) + tick_height

    figure = captioned_figure(WIDTH, height, chart.title, [events, chart.caption], legend, figure_type)
    for index, panel in enumerate(chart.panels):
        axes = figure.add_subplot(len(chart.panels), 1, index + 1)
        _draw_panel(axes, chart, panel)
        axes.set_ylabel(wrap_text(panel.label, panel_height))
        axes.set_xticks(list(x_ticks), list(x_ticks.values()), rotation=rotation)
        axes.set_xlim(chart.x_range)
        if index == 0:
            for number, (x, _) in enumerate(numbered, 1):
                axes.text(x, 1.02, f"({number})", size=7, ha="center", transform=axes.get_xaxis_transform())
        if index == len(chart.panels) - 1:
            axes.set_xlabel(x_label)
        else:
            axes.tick_params(labelbottom=False)
    figure.align_ylabels()
    return figure


def _draw_panel(axes: Axes, chart: Chart, panel: Panel) -> None:
    low, high = panel.y_range()
    y_ticks = panel.y_ticks(5)
    axes.set_yticks(list(y_ticks), list(y_ticks.values()))
    axes.set_ylim(low, high)
    for mark in chart.visible_marks():
        axes.axvline(mark.start, color=GUIDE, linewidth=0.7, linestyle=":")
        if mark.stop is not None:
            axes.axvspan(mark.start, mark.stop, color=SHADE, alpha=0.5, linewidth=0, zorder=0)
    for series in panel.series:
        _draw_series(axes, series, (low - 20 * (high - low), high + 20 * (high - low)))
    for cross in chart.crosses:
        axes.plot(cross.x, low, color=cross.colour, clip_on=False, zorder=5, **_FALL_STYLE)


def _draw_series(axes: Axes, series: Series, bounds: tuple[float, float]) -> None:
    """Draw one series. Values are clipped to `bounds`, since huge ones would overflow the renderer."""
    x, y, colour = series.x, np.clip(series.y, *bounds), series.colour
    if series.band is not None:
        low, high = np.clip(series.band, *bounds)
        axes.fill_between(x, low, high, color=colour, alpha=0.13, linewidth=0)
        if series.style == "marked":
            axes.vlines(x, low, high, colour, linewidth=1)
    if series.style == "stems":
        axes.vlines(x, 0, y, colour, linewidth=1)
    axes.plot(x, y, color=colour, **_LINE_STYLES[series.style])


def captioned_figure(
    width: float,
    height: float,
    title: str,
    caption: Sequence[str],
    legend: Sequence[Line2D] = (),
    figure_type: type[Figure] = Figure,
) -> Figure:
    """Create a figure with a title and a legend above its plots, and a caption below them.

    Args:
        width: Width of the figure.
        height: Height that remains for the axes and their labels. The figure is taller by its text.
        title: The title.
        caption: Paragraphs of the caption. Empty ones are left out.
        legend: Labelled lines, one for each entry of the legend.
        figure_type: The class of the figure.
    """
    figure = figure_type(figsize=(width, height))
    FigureCanvasAgg(figure)  # measures the text
    room, inches = width - 2 * MARGIN, figure.dpi_scale_trans
    paragraphs = "\n".join(wrap_text(text, room, 7, limit=None) for text in caption if text)
    footer = figure.text(MARGIN, MARGIN, paragraphs, size=7, color=GUIDE, va="bottom", transform=inches)
    bottom = footer.get_window_extent().y1 / figure.dpi + MARGIN / 2
    top = bottom + height
    if legend:
        top = _add_legend(figure, legend, room, top).get_window_extent().y1 / figure.dpi
    title = wrap_text(title, room, 10, bold=True)
    header = figure.text(MARGIN, top + MARGIN, title, size=10, weight="bold", va="bottom", transform=inches)
    total = header.get_window_extent().y1 / figure.dpi + MARGIN
    figure.set_size_inches(width, total)
    figure.set_layout_engine("constrained", rect=(0, bottom / total, 1, height / total), w_pad=MARGIN)
    return figure


def _add_legend(figure: Figure, lines: Sequence[Line2D], room: float, bottom: float) -> Legend:
    """Add a legend above the height `bottom`, in as many columns as fit into the width `room`."""
    key = 0.6  # width of an entry's line sample and spacing
    labels = [wrap_text(str(line.get_label()), room - key) for line in lines]
    legend = figure.legend(
        lines,
        [""] * len(lines),
        loc="lower left",
        bbox_to_anchor=(MARGIN, bottom),
        bbox_transform=figure.dpi_scale_trans,
        ncols=max(1, int(room / (key + max(map(text_width, labels))))),
        borderaxespad=0,
        columnspacing=1.5,
    )
    # Set afterwards, because some versions of matplotlib drop a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return legend


def fit_tick_labels(labels: Collection[str], width: float) -> tuple[float, float]:
    """Return the rotation (degrees) and height of x tick labels. They are vertical if `width` is too small.

    They are not wrapped, because a number on two lines would be misread.
    """
    widest = max(map(text_width, labels), default=0.0)
    return (90, widest) if (widest + MARGIN) * len(labels) > width else (0, text_height(""))


def wrap_text(
    text: str, width: float, size: float = 9, bold: bool = False, limit: int | None = MAX_LABEL
) -> str:
    """Break at most `limit` characters of `text` into lines no wider than `width`, inside words if needed."""
    line = wrapped = drawable(printable(text, limit))
    columns = len(line)
    while columns > 1 and (widest := text_width(wrapped, size, bold)) > width:
        columns = max(1, int(max(map(len, wrapped.splitlines())) * width / widest))
        wrapped = textwrap.fill(line, columns)
    return wrapped


def text_width(text: str, size: float = 9, bold: bool = False) -> float:
    """Return the width of the widest line of `text`."""
    font = FontProperties(family=font_families(text), size=size, weight="bold" if bold else "normal")
    widths = (text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.splitlines())
    return max(widths, default=0.0) / 72


def text_height(text: str, size: float = 9) -> float:
    """Return the height of the lines of `text`, with their spacing."""
    return (text.count("\n") + 1) * 1.25 * size / 72
