"""Figures of a sweep: curves for one varied field, and a heat map per controller for two."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..metrics.display import display_format, number
from ..report.charts import Chart, Panel, Series, padded_range
from ..report.figures import (
    MAX_TICK_LABEL,
    captioned_figure,
    chart_files,
    fit_tick_labels,
    text_height,
    text_width,
    wrap_text,
)
from ..report.style import controller_colours, figure_files, figure_style, printable
from .grid import SweepAxis
from .sweep import SweepResult

MAP_WIDTH, MAP_HEIGHT = 3.4, 2.6  # inches, without labels
MAX_LABELLED = 8
"""With up to this many values along each axis, every cell of a heat map is labelled with its value."""
_COLOURS = colormaps["viridis"].with_extremes(bad="#e4e4e4")


def plot_files(outcome: SweepResult, stem: str) -> dict[str, bytes]:
    """Draw a sweep, and return the contents of `stem.png` and `stem.pdf` by file name."""
    if len(outcome.sweep.axes) == 1:
        return chart_files(curves(outcome), stem)
    with figure_style():
        return figure_files(heat_maps(outcome), stem)


def curves(outcome: SweepResult) -> Chart:
    """Build a chart of the metric with its 95% intervals, and of the fall rate if any episode failed."""
    (axis,), metric = outcome.sweep.axes, display_format(outcome.sweep.metric)
    # Names, and numbers that span two or more decades, are spaced evenly.
    to_scale = axis.is_numeric and not 0 < 100 * axis.values[0] <= axis.values[-1]
    x = np.array(axis.values if to_scale else range(len(axis.values)), dtype=float)
    colours = controller_colours(outcome.points["controller"])
    means: list[Series] = []
    falls: list[Series] = []
    for label, points in outcome.points.groupby("controller", sort=False):
        mean, low, high = (points[column].to_numpy() * metric.scale for column in ("mean", "low", "high"))
        means.append(Series(label, colours[label], x, mean, (low, high), "marked"))
        # Shift each curve slightly, so that equal rates stay visible.
        offset = 0.008 * np.ptp(x) * (len(falls) - (len(colours) - 1) / 2)
        falls.append(
            Series(label, colours[label], x + offset, 100 * points["fall_rate"].to_numpy(), style="marked")
        )
    # An interval from two seeds can be very wide, so it extends the y range by at most half on each side.
    low, high = padded_range([series.y for series in means])
    wide = Panel("", means).y_range()
    limits = (max(wide[0], low - (high - low) / 2), min(wide[1], high + (high - low) / 2))
    panels = [Panel(metric.heading, means, limits)]
    fell = outcome.points["fall_rate"].any()
    if fell:
        panels.append(Panel("Falls and errors, %", falls, (-8, 108)))
    caption = f"{outcome.caption} Bands are 95% intervals.{'' if fell else ' No episode fell.'}"
    title = f"{outcome.sweep.scenario.name}: {metric.label} against {axis.name}"
    names = () if to_scale else axis.texts
    return Chart(title, axis.name, padded_range([x]), panels, caption=caption, x_names=names)


def heat_maps(outcome: SweepResult) -> Figure:
    """Draw one heat map per controller, on a common colour scale. Call this inside `figure_style`."""
    metric, groups = (
        display_format(outcome.sweep.metric),
        list(outcome.points.groupby("controller", sort=False)),
    )
    columns = min(len(groups), 2 if len(groups) <= 4 else 3)
    rows = -(-len(groups) // columns)
    titles = [wrap_text(label, MAP_WIDTH, 10) for label, _ in groups]
    x_field, y_field = outcome.sweep.axes
    x_label, y_label = wrap_text(x_field.name, MAP_WIDTH), wrap_text(y_field.name, MAP_HEIGHT)
    x_ticks, y_ticks = _tick_labels(x_field), _tick_labels(y_field)
    rotation, tick_height = fit_tick_labels(x_ticks.values(), MAP_WIDTH)
    width = MAP_WIDTH + 0.5 + text_height(y_label) + max(map(text_width, y_ticks.values()))
    height = MAP_HEIGHT + 0.4 + text_height(x_label) + tick_height
    height += max(text_height(title, 10) for title in titles)
    figure = captioned_figure(
        width * columns + 1.2,
        height * rows,
        f"{outcome.sweep.scenario.name}: {metric.label}",
        [outcome.caption, "× gives the number of falls and errors."],
    )
    values = (outcome.points["mean"] * metric.scale).dropna()
    limits = (values.min(), values.max()) if values.nunique() > 1 else padded_range([values.to_numpy()])
    scale = Normalize(*limits)
    for index, (_, points) in enumerate(groups):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw_heat_map(axes, points.assign(mean=points["mean"] * metric.scale), outcome.sweep.axes, scale)
        axes.set(title=titles[index], xlabel=x_label, ylabel=y_label)
        axes.set_xticks(list(x_ticks), list(x_ticks.values()), rotation=rotation)
        axes.set_yticks(list(y_ticks), list(y_ticks.values()))
    figure.colorbar(ScalarMappable(scale, _COLOURS), ax=figure.axes, label=metric.heading, aspect=20 * rows)
    return figure


def _tick_labels(field: SweepAxis) -> dict[int, str]:
    """Return at most `MAX_LABELLED` of a field's values as text, by cell index."""
    step = -(-len(field.values) // MAX_LABELLED)
    return {
        index: printable(field.texts[index], MAX_TICK_LABEL) for index in range(0, len(field.values), step)
    }


def _draw_heat_map(axes: Axes, points: pd.DataFrame, fields: list[SweepAxis], scale: Normalize) -> None:
    shape = [len(field.values) for field in fields]
    means = points["mean"].to_numpy().reshape(shape).T
    axes.imshow(means, cmap=_COLOURS, norm=scale, origin="lower", aspect="auto", interpolation="nearest")
    axes.grid(False)
    for row in points.itertuples():
        failed = row.falls + row.errors
        lines = [number(row.mean)] * (row.seeds > 0) + [f"× {failed}/{row.episodes}"] * (failed > 0)
        text = "\n".join(lines) if max(shape) <= MAX_LABELLED else "×" * (failed > 0)
        colour = "white" if scale(float(row.mean)) < 0.55 else "black"
        axes.text(row.place[0], row.place[1], text, ha="center", va="center", size=8, color=colour)
