"""Puts limits on the console, and into a folder as tables, a picture and a page."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path

from ....common.errors import InputError
from ....common.files.text import from_home
from ...report.output import check_folder, print_written, write_files
from ...report.style import controller_colours
from ...report.tables import print_lines, print_table, to_csv, to_latex, to_markdown
from ...report.templating import render
from ...storage.manifest import MANIFEST
from .figures import plot_files
from .limit_tables import details, heading, leaderboard, shown
from .results import BOARD, Board, combine

STEM = "limits"


def report_limits(
    folders: Sequence[Path], out: Path | None, controllers: Sequence[str] | None = None
) -> bool:
    """The part of `sirius-bench report` for folders that hold limits. True if that is all there is to do."""
    folders = [from_home(folder) for folder in folders]
    others = [folder for folder in folders if (folder / MANIFEST).exists()]
    own = [folder for folder in folders if (folder / BOARD).exists() or folder not in others]
    if others and len(others) < len(folders):
        raise InputError("some of these folders hold limits, and some runs. Report each kind by itself.")
    place = out or folders[0]
    check_folder(place)
    publish_limits(combine(own, place, controllers), place)
    return not others


def publish_limits(board: Board, folder: Path) -> None:
    first, second = leaderboard(board), details(board)
    print_table(second)
    print_table(first)
    if replay := next((finding.replay for finding in board.findings if finding.replay), None):
        path = os.path.normpath(folder / replay)
        print_lines(f"Watch the episode just past a limit: sirius-bench view {path}")
    pictures = plot_files(board, STEM)
    files: dict[str, bytes | str] = {
        f"{STEM}.csv": to_csv(second),
        f"{STEM}.md": f"{to_markdown(first)}\n{to_markdown(second)}",
        f"{STEM}.tex": to_latex(first),
        **pictures,
        f"{STEM}.html": _page(board, pictures[f"{STEM}.png"]),
    }
    print_written(folder, write_files(folder, files, STEM))


def _page(board: Board, picture: bytes) -> str:
    axes = {
        heading(name, axis): f"{axis.description} Searched from {shown(axis, axis.easiest)} to "
        f"{shown(axis, axis.hardest)} in steps of {shown(axis, axis.step)}."
        for name, axis in board.axes.items()
    }
    tables, colours = [leaderboard(board), details(board)], controller_colours(board.controllers())
    encoded = base64.b64encode(picture).decode()
    return render("limits.html", colours, {}, board=board, tables=tables, axes=axes, picture=encoded)
