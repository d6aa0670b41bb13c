"""Figures with a panel for each axis and variant: the levels as bars, and the survival curves."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...report.figures import captioned_figure, text_height, text_width, wrap_text
from ...report.style import GUIDE, controller_colours, figure_files, figure_style
from .estimates import AxisEstimate, heading, ranked, variants_of
from .limit_tables import definition, symbols
from .results import LimitResults

PANEL_WIDTH, MAX_LABEL_WIDTH = 2.9, 2.6  # inches
MAX_COLUMNS = 3
MARK_ROW = 0.05  # height of one controller's row of episodes, in units of probability


def plot_files(results: LimitResults, stem: str) -> dict[str, bytes]:
    """Return the contents of `stem.png` and `stem-curves.png`, and of their PDF files, by file name."""
    with figure_style():
        curves = figure_files(survival_curves(results), f"{stem}-curves") if results.has_curves else {}
        return figure_files(limit_bars(results), stem) | curves


def _panels(results: LimitResults) -> list[tuple[str, list[AxisEstimate]]]:
    """Return the title and the estimates of each panel."""
    return [
        (wrap_text(heading(name, axis, variant), PANEL_WIDTH - 0.4, 10), ranked(results, name, variant))
        for name, axis in results.axes.items()
        for variant in variants_of(results, name)
    ]


def _grid(panels: int) -> tuple[int, int]:
    return -(-panels // MAX_COLUMNS), min(MAX_COLUMNS, panels)


def limit_bars(results: LimitResults) -> Figure:
    """Draw one bar per controller in each panel. Call this inside `figure_style`."""
    colours, panels = controller_colours(results.controllers()), _panels(results)
    rows, columns = _grid(len(panels))
    labels = [wrap_text(label, MAX_LABEL_WIDTH) for label in colours]
    width = 0.3 + max(map(text_width, labels)) + PANEL_WIDTH * max(columns, 1.7)
    bar_height = 0.04 + max(map(text_height, labels))
    panel_height = 0.5 + max(text_height(title, 10) for title, _ in panels) + bar_height * len(labels)
    key = "The dark part ends at the 90% level." if results.has_curves else "The line ends at the best seed."
    notes = " ".join(["Longer is better.", definition(results), key, *symbols(results)])
    figure = captioned_figure(width, rows * panel_height, f"Limits. {results.setting()}", [notes])
    for index, (title, estimates) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1, title=title)
        _draw_bars(axes, estimates, colours)
        axes.set_yticks(range(len(labels)), labels)
        axes.tick_params(labelleft=index % columns == 0)
    return figure


def _draw_bars(axes: Axes, estimates: list[AxisEstimate], colours: Mapping[str, str]) -> None:
    """Draw one panel. Bars start at the easiest level, so the scale is reversed if lower is harder."""
    axis = estimates[0].axis
    if axis.easiest == axis.step < axis.hardest:  # for example a step height, which cannot be 0
        axis = axis.model_copy(update={"easiest": 0.0})
    start, length = axis.easiest * axis.scale, (axis.hardest - axis.easiest) * axis.scale
    for estimate in estimates:
        label, level = estimate.result.controller, estimate.level50
        row = list(colours).index(label)
        safe = estimate.level90.value if estimate.result.trials else level.value
        for end, alpha in ((safe, 1.0), (level.value, 0.45)):
            size = length * max(0.0, axis.hardness(end))
            axes.barh(row, size, 0.72, start, color=colours[label], alpha=alpha, linewidth=0)
        axes.hlines(row, level.easy * axis.scale, level.hard * axis.scale, "black", linewidth=0.9)
        weight = "bold" if len(estimates) > 1 and level.value == estimates[0].level50.value else "normal"
        axes.text(level.hard * axis.scale, row, f" {estimate.headline()}", va="center", size=8, weight=weight)
    furthest = max(0.1, *(axis.hardness(estimate.level50.hard) for estimate in estimates))
    axes.set(xlim=(start, start + 1.22 * furthest * length), ylim=(len(colours) - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=5)
    within = sorted([start - 1e-9 * length, start + length * min(1 + 1e-9, 1.22 * furthest)])
    axes.set_xticks([tick for tick in axes.get_xticks() if within[0] <= tick <= within[1]])
    axes.grid(False, axis="y")


def survival_curves(results: LimitResults) -> Figure:
    """Draw each controller's fitted curve and its episodes in each panel. Call this inside `figure_style`."""
    colours, panels = controller_colours(results.controllers()), _panels(results)
    rows, columns = _grid(len(panels))
    height = 1.7 + 0.12 * len(colours) + max(text_height(title, 10) for title, _ in panels)
    legend = [Line2D([], [], label=label, color=colour, linewidth=2) for label, colour in colours.items()]
    note = (
        "Lines: the fitted probability of passing. Marks: the episodes, in one row per controller, above the "
        "plot if they passed and below it if they failed. A larger mark holds more episodes."
    )
    width, title = 0.4 + 1.1 * PANEL_WIDTH * max(columns, 1.7), f"Survival. {results.setting()}"
    figure = captioned_figure(width, rows * height, title, [note], legend)
    for index, (title, estimates) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1, title=title)
        for estimate in estimates:
            label = estimate.result.controller
            _draw_curve(axes, estimate, colours[label], list(colours).index(label))
        axis, margin = estimates[0].axis, MARK_ROW * (len(colours) + 1)
        axes.set_xlim(*(axis.scale * axis.level(axis.top * end) for end in (-0.03, 1.03)))
        axes.set_ylim(-margin, 1 + margin)
        axes.set_yticks([0, 0.5, 0.9], ["0%", "50%", "90%"])
        axes.hlines([0, 1], *axes.get_xlim(), GUIDE, linewidth=0.5)
        axes.tick_params(labelleft=index % columns == 0)
        axes.locator_params(axis="x", nbins=5)
    return figure


def _draw_curve(axes: Axes, estimate: AxisEstimate, colour: str, row: int) -> None:
    axis, (curve,) = estimate.axis, estimate.curves
    steps = np.linspace(0, curve.band[0] if curve.band else axis.top, 81)
    axes.plot([axis.scale * axis.level(x) for x in steps], [curve.survival(x) for x in steps], color=colour)
    offset = MARK_ROW * (row + 1)
    for passed, height, marker in ((True, 1 + offset, "o"), (False, -offset, "X")):
        own = [trial.step for trial in estimate.trials if passed != bool(trial.failure)]
        distinct, counts = np.unique(own, return_counts=True)
        levels, sizes = [axis.scale * axis.level(x) for x in distinct], 9 * np.sqrt(counts)
        axes.scatter(levels, [height] * len(levels), sizes, colour, marker=marker, linewidths=0)
