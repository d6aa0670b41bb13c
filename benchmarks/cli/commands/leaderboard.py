"""`sirius-bench leaderboard`."""

from pathlib import Path
from typing import Annotated

from ....common.errors import InputError
from ....common.files.text import expand_home
from .. import options
from ..options import Text, argument, option


def command(
    folder: Annotated[Path | None, argument("[DIR]", "A folder of `limits`, whose results to enter.")] = None,
    controllers: options.OnlyControllers = None,
    source: Annotated[
        Text, option("--source TEXT", "Where others get the controller: its repository, commit and path.")
    ] = None,
    docs: Annotated[
        Path | None, option("--docs DIR", "Rewrite the tables and the picture in this checkout's `docs`.")
    ] = None,
) -> None:
    """Print the published limits, or add a folder's results to them in your checkout of Sirius Bench."""
    from ...report.tables import print_lines, print_table
    from ...studies.limits import leaderboard
    from ...studies.limits.limit_tables import summary
    from ...studies.limits.results import combine

    if folder is None and (controllers or source):
        raise InputError("name the folder that holds the results: sirius-bench leaderboard DIR")
    written = []
    if folder is not None:
        results = combine([expand_home(folder)], folder, controllers)
        if source and len(labels := results.controllers()) > 1:
            raise InputError(f"--source describes one controller. Choose one with -c: {', '.join(labels)}")
        entries = [leaderboard.make_entry(results, label, source) for label in results.controllers()]
        written += [leaderboard.save_entry(entry) for entry in entries]
    written += leaderboard.update_docs(expand_home(docs)) if docs else []
    print_table(summary(leaderboard.load_leaderboard(), intervals=False))
    print_lines(*(f"Wrote {path}" for path in written))
