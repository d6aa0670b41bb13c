"""Puts limits on the console, and into a folder as tables, a picture and a page."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path

import jinja2
from rich.console import Console

from ....common.errors import InputError
from ...report.output import check_folder, write_and_say
from ...report.style import controller_colours, plain
from ...report.tables import print_line, print_table, to_csv, to_latex, to_markdown
from ...storage.manifest import MANIFEST
from .board import BOARD, Board, combine
from .limit_tables import details, heading, leaderboard, shown
from .picture import plot_files

STEM = "limits"


def report_limits(
    folders: Sequence[Path], out: Path | None, controllers: Sequence[str] | None = None
) -> bool:
    """The part of `sirius-bench report` for folders that hold limits. True if that is all there is to do."""
    folders = [folder.expanduser() for folder in folders]
    others = [folder for folder in folders if (folder / MANIFEST).exists()]
    own = [folder for folder in folders if (folder / BOARD).exists() or folder not in others]
    if not any((folder / BOARD).exists() for folder in own):
        return False
    if others and len(others) < len(folders):
        raise InputError("some of these folders hold limits, and some runs. Report each kind by itself.")
    place = folders[0] if out is None else out.expanduser()
    check_folder(place)
    publish_limits(combine(own, place, controllers), place, Console())
    return not others


def publish_limits(board: Board, folder: Path, console: Console) -> None:
    first, second = leaderboard(board), details(board)
    print_table(second, console)
    print_table(first, console)
    if replay := next((finding.replay for finding in board.findings if finding.replay), None):
        path = os.path.normpath(folder / replay)
        print_line(f"Watch the episode just past a limit: sirius-bench view {path}", console)
    pictures = plot_files(board, STEM)
    files: dict[str, bytes | str] = {
        f"{STEM}.csv": to_csv(second),
        f"{STEM}.md": f"{to_markdown(first)}\n{to_markdown(second)}",
        f"{STEM}.tex": to_latex(first),
        **pictures,
        f"{STEM}.html": _page(board, pictures[f"{STEM}.png"]),
    }
    write_and_say(folder, files, STEM, console)


def _page(board: Board, picture: bytes) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sirius_bench.benchmarks.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["plain"] = plain
    environment.globals |= {"colours": controller_colours(board.controllers()), "anchors": {}}
    axes = {
        heading(name, axis): f"{axis.description} Searched from {shown(axis, axis.easiest)} to "
        f"{shown(axis, axis.hardest)} in steps of {shown(axis, axis.step)}."
        for name, axis in board.axes.items()
    }
    return environment.get_template("limits.html").render(
        board=board,
        tables=[leaderboard(board), details(board)],
        axes=axes,
        picture=base64.b64encode(picture).decode(),
    )
