"""One picture of all controllers' envelopes: a panel for each axis, in its own unit."""

import textwrap
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...report.style import GUIDE, controller_colours, figure_files, plain, styled
from .limit_tables import extents, heading, legend
from .results import Board

PANEL_WIDTH, BAR, LINE = 2.9, 0.19, 0.14  # inches


def plot_files(board: Board, stem: str) -> dict[str, bytes]:
    """`stem.png` and `stem.pdf` with their content."""
    with styled():
        return figure_files(envelopes(board), stem)


def envelopes(board: Board) -> Figure:
    colours = controller_colours(board.controllers())
    across = min(3, len(board.axes))
    down, width = -(-len(board.axes) // across), 1.2 + PANEL_WIDTH * max(across, 1.7)
    notes = ["Longer is better. A pale bar reaches the best seed's limit.", *legend(board)[1:]]
    footer = textwrap.wrap(" ".join(notes), int(width * 17))
    height = down * (0.65 + BAR * len(colours)) + 0.5 + LINE * len(footer)
    figure = Figure(figsize=(width, height), layout="constrained")
    for index, name in enumerate(board.axes):
        axes = figure.add_subplot(down, across, index + 1)
        _panel(axes, board, name, colours)
        axes.set_yticks(range(len(colours)), [plain(label, 24) * (index % across == 0) for label in colours])
    title = plain(f"Limits. {board.setting()}", int(width * 11))
    figure.suptitle(title, weight="bold", size=10, x=0.01, ha="left")
    figure.supxlabel("\n".join(footer), size=7.5, color=GUIDE, x=0.01, ha="left")
    return figure


def _panel(axes: Axes, board: Board, name: str, colours: Mapping[str, str]) -> None:
    """Bars grow from the easiest level, so the scale runs backward where less is harder."""
    axis, found = board.axes[name], extents(board, name)
    if axis.easiest == axis.step < axis.hardest:  # as for a step, whose height cannot be 0
        axis = axis.model_copy(update={"easiest": 0.0})
    start, whole = axis.easiest * axis.scale, (axis.hardest - axis.easiest) * axis.scale
    for extent in found:
        label = extent.finding.controller
        row = list(colours).index(label)
        limit, best = (whole * max(0.0, axis.hardness(level)) for level in (extent.limit, extent.best))
        axes.barh(row, best, 0.72, start, color=colours[label], alpha=0.3, linewidth=0)
        axes.barh(row, limit, 0.72, start, color=colours[label], linewidth=0)
        weight = "bold" if len(found) > 1 and extent.limit == found[0].limit else "normal"
        axes.text(start + best, row, f" {extent.headline()}", va="center", size=8, weight=weight)
    furthest = max(0.1, *(axis.hardness(extent.best) for extent in found))
    axes.set(xlim=(start, start + 1.22 * furthest * whole), ylim=(len(colours) - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=5)
    within = sorted([start - 1e-9 * whole, start + whole * min(1 + 1e-9, 1.22 * furthest)])
    axes.set_xticks([tick for tick in axes.get_xticks() if within[0] <= tick <= within[1]])
    axes.grid(False, axis="y")
    axes.set_title(plain(heading(name, axis), 36))
