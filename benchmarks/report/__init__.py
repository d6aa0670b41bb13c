"""Tables, figures and the HTML page of a results folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..storage.results import Results


def publish(results: "Results | str | Path", scenarios: Sequence[str] = (), rule: str | None = None) -> Path:
    """Print a run's tables, and write `report.html`, `tables/` and `figures/` into its folder.

    Args:
        results: A results folder, or the return value of `run`.
        scenarios: Print only these scenarios. The files always cover the whole folder.
        rule: The scoring rule, as in `compare`.

    Returns:
        The path of the HTML page.
    """
    # Imported here, so that the tables and styles of this package can be used without pandas.
    from ..comparison import compare
    from .publishing import Report

    report = Report(compare(results, rule=rule))
    report.print_summary(scenarios)
    return report.write(report.comparison.results.folder)
