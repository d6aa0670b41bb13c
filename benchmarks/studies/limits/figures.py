"""Bar chart of all controllers' limits, with one panel for each axis in its own unit."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...report.figures import captioned_figure, text_height, text_width, wrap_text
from ...report.style import controller_colours, figure_files, figure_style
from .limit_tables import heading, legend, limit_ranges
from .results import LimitResults

PANEL_WIDTH, MAX_LABEL_WIDTH = 2.9, 2.6  # inches


def plot_files(board: LimitResults, stem: str) -> dict[str, bytes]:
    """Draw the limits, and return the contents of `stem.png` and `stem.pdf` by file name."""
    with figure_style():
        return figure_files(limit_bars(board), stem)


def limit_bars(board: LimitResults) -> Figure:
    """Draw one panel per axis, with one bar per controller. Call this inside `figure_style`."""
    colours = controller_colours(board.controllers())
    columns = min(3, len(board.axes))
    rows = -(-len(board.axes) // columns)
    labels = [wrap_text(label, MAX_LABEL_WIDTH) for label in colours]
    titles = [wrap_text(heading(name, axis), PANEL_WIDTH - 0.4, 10) for name, axis in board.axes.items()]
    width = 0.3 + max(map(text_width, labels)) + PANEL_WIDTH * max(columns, 1.7)
    bar_height = 0.04 + max(map(text_height, labels))
    panel_height = 0.5 + max(text_height(title, 10) for title in titles) + bar_height * len(labels)
    notes = ["Longer is better. The pale bar shows the limit of the best seed.", *legend(board)[1:]]
    figure = captioned_figure(width, rows * panel_height, f"Limits. {board.setting()}", [" ".join(notes)])
    for index, name in enumerate(board.axes):
        axes = figure.add_subplot(rows, columns, index + 1, title=titles[index])
        _draw_bars(axes, board, name, colours)
        axes.set_yticks(range(len(labels)), labels)
        axes.tick_params(labelleft=index % columns == 0)
    return figure


def _draw_bars(axes: Axes, board: LimitResults, name: str, colours: Mapping[str, str]) -> None:
    """Draw one axis. Bars start at the easiest level, so the scale is reversed if lower is harder."""
    axis, ranges = board.axes[name], limit_ranges(board, name)
    if axis.easiest == axis.step < axis.hardest:  # for example a step height, which cannot be 0
        axis = axis.model_copy(update={"easiest": 0.0})
    start, length = axis.easiest * axis.scale, (axis.hardest - axis.easiest) * axis.scale
    for extent in ranges:
        label = extent.result.controller
        row = list(colours).index(label)
        limit, best = (length * max(0.0, axis.hardness(level)) for level in (extent.limit, extent.best))
        axes.barh(row, best, 0.72, start, color=colours[label], alpha=0.3, linewidth=0)
        axes.barh(row, limit, 0.72, start, color=colours[label], linewidth=0)
        weight = "bold" if len(ranges) > 1 and extent.limit == ranges[0].limit else "normal"
        axes.text(start + best, row, f" {extent.headline()}", va="center", size=8, weight=weight)
    furthest = max(0.1, *(axis.hardness(extent.best) for extent in ranges))
    axes.set(xlim=(start, start + 1.22 * furthest * length), ylim=(len(colours) - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=5)
    within = sorted([start - 1e-9 * length, start + length * min(1 + 1e-9, 1.22 * furthest)])
    axes.set_xticks([tick for tick in axes.get_xticks() if within[0] <= tick <= within[1]])
    axes.grid(False, axis="y")
