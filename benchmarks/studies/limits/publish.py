"""Print limits, and write them to a folder as tables, figures and an HTML page."""

import base64
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ....common.errors import InputError
from ....common.files.text import expand_home
from ...report.falls import MAX_CHARTS, fall_sections
from ...report.fonts import font_warnings
from ...report.output import check_folder, print_written, write_files
from ...report.style import controller_colours
from ...report.tables import Table, frame_csv, print_lines, print_table, to_csv, to_latex, to_markdown
from ...report.templating import render
from ...storage.manifest import MANIFEST
from ...storage.trace import Trace, load_trace
from .estimates import AxisEstimate, heading, shown
from .figures import plot_files
from .leaderboard import beside_leaderboard
from .limit_tables import details, first_failure, safe_levels, summary, variant_frame
from .results import LIMITS_FILE, LimitResults, combine

STEM = "limits"


def report_limits(
    folders: Sequence[Path], out: Path | None, controllers: Sequence[str] | None = None, against: bool = False
) -> bool:
    """Report the limits in `folders`, for `sirius-bench report`. Return True if they hold no runs too."""
    folders = [expand_home(folder) for folder in folders]
    others = [folder for folder in folders if (folder / MANIFEST).exists()]
    own = [folder for folder in folders if (folder / LIMITS_FILE).exists() or folder not in others]
    if others and len(others) < len(folders):
        raise InputError("some of these folders hold limits, and some runs. Report each kind separately.")
    destination = out or folders[0]
    check_folder(destination)
    results = combine(own, destination, controllers)
    results = beside_leaderboard(results) if against else results
    print_limits(results, destination, write_limits(results, destination))
    return not others


def print_limits(results: LimitResults, folder: Path, written: Mapping[str, Path]) -> None:
    """Print the tables, and the paths of the `written` files."""
    print_table(details(results))
    print_table(summary(results, intervals=False))
    if replay := next((result.replay for result in results.findings if result.replay), None):
        print_lines(
            f"Watch the failure at the lowest level: sirius-bench view {os.path.normpath(folder / replay)}"
        )
    print_lines(*font_warnings([*results.controllers(), *results.axes]))
    print_written(folder, {name: path for name, path in written.items() if "/" not in name})


def write_limits(results: LimitResults, folder: Path) -> dict[str, Path]:
    """Write the tables, figures and page, and return their paths by name."""
    safe = [safe_levels(results)] if results.has_curves else []
    tables, pictures = [summary(results), *safe, details(results)], plot_files(results, STEM)
    files: dict[str, bytes | str] = {
        f"{STEM}.csv": to_csv(tables[-1]),
        f"{STEM}.md": "\n".join(map(to_markdown, tables)),
        f"{STEM}.tex": to_latex(tables[0]),
        **({f"{STEM}-variants.csv": frame_csv(variant_frame(results))} if safe else {}),
        **pictures,
        **_page_files(results, folder, tables, pictures),
    }
    return write_files(folder, files, STEM)


def _page_files(
    results: LimitResults, folder: Path, tables: list[Table], pictures: Mapping[str, bytes]
) -> dict[str, str]:
    axes = {
        heading(name, axis): f"{axis.description} Searched from {shown(axis, axis.easiest)} to "
        f"{shown(axis, axis.hardest)} in steps of {shown(axis, axis.step)}."
        for name, axis in results.axes.items()
    }
    bars, *curves = (base64.b64encode(pictures[n]).decode() for n in pictures if n.endswith(".png"))
    colours = controller_colours(results.controllers())
    traces = dict(islice(_first_failures(results, folder), MAX_CHARTS))
    falls = fall_sections(traces, f"{STEM}-replays")
    values = {"board": results, "tables": tables, "axes": axes, "bars": bars, "curves": curves}
    return falls.files | {f"{STEM}.html": render("limits.html", colours, {}, falls=falls.sections, **values)}


def _first_failures(results: LimitResults, folder: Path) -> Iterator[tuple[str, Trace]]:
    """Yield the title and the trace of each result's first failure. The tables need no trace files."""
    for result in (result for result in results.findings if result.replay):
        failure = first_failure(AxisEstimate(results.axes[result.axis], result))
        with suppress(InputError):
            yield f"{result.controller}, {result.axis}: {failure}", load_trace(folder / result.replay)
