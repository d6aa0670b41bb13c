"""A sweep over one field as curves, and over two as a heat map for each controller."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..metrics.display import number, shown
from ..report.charts import Chart, Panel, Series, padded_range
from ..report.figures import chart_files
from ..report.style import GUIDE, controller_colours, figure_files, plain, styled
from .grid import Axis
from .sweep import Outcome

MAX_NAMED = 8
"""Up to this many values along each axis, every cell of a heat map shows its figure."""
_COLOURS = colormaps["viridis"].with_extremes(bad="#e4e4e4")


def plot_files(outcome: Outcome, stem: str) -> dict[str, bytes]:
    """`stem.png` and `stem.pdf` with their content."""
    if len(outcome.sweep.axes) == 1:
        return chart_files(curves(outcome), stem)
    with styled():
        return figure_files(heat_maps(outcome), stem)


def curves(outcome: Outcome) -> Chart:
    """The metric with its intervals, and below it the fall rate if anything fell."""
    (axis,), metric = outcome.sweep.axes, shown(outcome.sweep.metric)
    # Names, and numbers that span decades, stand at equal distances.
    to_scale = axis.is_numeric and not 0 < 100 * axis.values[0] <= axis.values[-1]
    x = np.array(axis.values if to_scale else range(len(axis.values)), dtype=float)
    colours = controller_colours(outcome.points["controller"])
    means: list[Series] = []
    falls: list[Series] = []
    for label, own in outcome.points.groupby("controller", sort=False):
        mean, low, high = (own[column].to_numpy() * metric.scale for column in ("mean", "low", "high"))
        means.append(Series(label, colours[label], x, mean, (low, high), "marked"))
        nudge = 0.008 * np.ptp(x) * (len(falls) - (len(colours) - 1) / 2)  # equal rates would hide each other
        falls.append(
            Series(label, colours[label], x + nudge, 100 * own["fall_rate"].to_numpy(), style="marked")
        )
    # An interval from two surviving seeds can dwarf the curves, so the view goes at most half as far again.
    low, high = padded_range([series.y for series in means])
    wide = Panel("", means).y_range()
    limits = (max(wide[0], low - (high - low) / 2), min(wide[1], high + (high - low) / 2))
    panels = [Panel(metric.heading, means, limits)]
    fell = outcome.points["fall_rate"].any()
    if fell:
        panels.append(Panel("Falls and errors, %", falls, (-8, 108)))
    caption = f"{outcome.caption} Bands are 95% intervals.{'' if fell else ' Nothing fell.'}"
    title = f"{outcome.sweep.scenario.name}: {metric.label} against {axis.name}"
    names = () if to_scale else axis.texts
    return Chart(title, axis.name, padded_range([x]), panels, caption=caption, x_names=names)


def heat_maps(outcome: Outcome) -> Figure:
    """All controllers on one colour scale."""
    metric, groups = shown(outcome.sweep.metric), list(outcome.points.groupby("controller", sort=False))
    across = min(len(groups), 2 if len(groups) <= 4 else 3)
    down = -(-len(groups) // across)
    figure = Figure(figsize=(4.2 * across + 1.2, 3.4 * down + 0.7), layout="constrained")
    values = (outcome.points["mean"] * metric.scale).dropna()
    limits = (values.min(), values.max()) if values.nunique() > 1 else padded_range([values.to_numpy()])
    scale = Normalize(*limits)
    for index, (label, own) in enumerate(groups, 1):
        axes = figure.add_subplot(down, across, index, title=plain(label, 45))
        _heat_map(axes, own.assign(mean=own["mean"] * metric.scale), outcome.sweep.axes, scale)
    figure.colorbar(ScalarMappable(scale, _COLOURS), ax=figure.axes, label=metric.heading, aspect=20 * down)
    figure.suptitle(plain(f"{outcome.sweep.scenario.name}: {metric.label}", 60), weight="bold", size=10)
    figure.supxlabel(f"{plain(outcome.caption)}\n× counts falls and errors.", size=7, color=GUIDE)
    return figure


def _heat_map(axes: Axes, points: pd.DataFrame, fields: list[Axis], scale: Normalize) -> None:
    shape = [len(field.values) for field in fields]
    means = points["mean"].to_numpy().reshape(shape).T
    axes.imshow(means, cmap=_COLOURS, norm=scale, origin="lower", aspect="auto", interpolation="nearest")
    axes.grid(False)
    for side, field in zip((axes.xaxis, axes.yaxis), fields, strict=True):
        places = range(0, len(field.values), -(-len(field.values) // MAX_NAMED))
        side.set_ticks(places, [plain(field.texts[place], 16) for place in places])
        side.set_label_text(plain(field.name, 45))
    for row in points.itertuples():
        failed = row.falls + row.errors
        lines = [number(row.mean)] * (row.seeds > 0) + [f"× {failed}/{row.episodes}"] * (failed > 0)
        text = "\n".join(lines) if max(shape) <= MAX_NAMED else "×" * (failed > 0)
        ink = "white" if scale(float(row.mean)) < 0.55 else "black"
        axes.text(row.place[0], row.place[1], text, ha="center", va="center", size=8, color=ink)
