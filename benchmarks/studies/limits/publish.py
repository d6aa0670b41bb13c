"""Print limits, and write them to a folder as tables, a figure and an HTML page."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path

from ....common.errors import InputError
from ....common.files.text import expand_home
from ...report.output import check_folder, print_written, write_files
from ...report.style import controller_colours
from ...report.tables import print_lines, print_table, to_csv, to_latex, to_markdown
from ...report.templating import render
from ...storage.manifest import MANIFEST
from .figures import plot_files
from .limit_tables import details, heading, leaderboard, shown
from .results import LIMITS_FILE, LimitResults, combine

STEM = "limits"


def report_limits(
    folders: Sequence[Path], out: Path | None, controllers: Sequence[str] | None = None
) -> bool:
    """Report the limits in `folders`, for `sirius-bench report`. Return True if they hold no runs too."""
    folders = [expand_home(folder) for folder in folders]
    others = [folder for folder in folders if (folder / MANIFEST).exists()]
    own = [folder for folder in folders if (folder / LIMITS_FILE).exists() or folder not in others]
    if others and len(others) < len(folders):
        raise InputError("some of these folders hold limits, and some runs. Report each kind separately.")
    destination = out or folders[0]
    check_folder(destination)
    publish_limits(combine(own, destination, controllers), destination)
    return not others


def publish_limits(results: LimitResults, folder: Path) -> None:
    first, second = leaderboard(results), details(results)
    print_table(second)
    print_table(first)
    if replay := next((result.replay for result in results.findings if result.replay), None):
        path = os.path.normpath(folder / replay)
        print_lines(f"Watch the episode just past a limit: sirius-bench view {path}")
    pictures = plot_files(results, STEM)
    files: dict[str, bytes | str] = {
        f"{STEM}.csv": to_csv(second),
        f"{STEM}.md": f"{to_markdown(first)}\n{to_markdown(second)}",
        f"{STEM}.tex": to_latex(first),
        **pictures,
        f"{STEM}.html": _page(results, pictures[f"{STEM}.png"]),
    }
    print_written(folder, write_files(folder, files, STEM))


def _page(results: LimitResults, picture: bytes) -> str:
    axes = {
        heading(name, axis): f"{axis.description} Searched from {shown(axis, axis.easiest)} to "
        f"{shown(axis, axis.hardest)} in steps of {shown(axis, axis.step)}."
        for name, axis in results.axes.items()
    }
    tables, colours = [leaderboard(results), details(results)], controller_colours(results.controllers())
    encoded = base64.b64encode(picture).decode()
    return render("limits.html", colours, {}, board=results, tables=tables, axes=axes, picture=encoded)
