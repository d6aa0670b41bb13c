"""`sirius-bench compare`."""

from pathlib import Path
from typing import Annotated

import typer

from ...report import options


def command(
    folders: options.Folders = None,
    baseline: options.Baseline = None,
    metrics: Annotated[
        list[str] | None,
        typer.Option(
            "--metric",
            "-m",
            metavar="COLUMN",
            help="Show the paired differences of this metric, or of `all`. Repeat for several.",
            show_default="score, height_mae, height_vibration",
        ),
    ] = None,
    scenarios: options.OnlyScenarios = None,
    controllers: options.OnlyControllers = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="DIR", help="Also write the page, tables and figures here."),
    ] = None,
    rule: options.Rule = None,
) -> None:
    """Rank controllers over one or several result folders.

    Prints the ranking, fall rates, and paired differences on shared seeds, all with 95% intervals.
    """
    from rich.console import Console

    from ...comparison import compare
    from ...comparison.per_scenario import MEASURES
    from ...report.output import check_folder
    from ...report.publishing import COMPARED, Report

    if out is not None:
        check_folder(out.expanduser())
    comparison = compare(
        *folders or (), baseline=baseline, scenarios=scenarios, controllers=controllers, rule=rule
    )
    chosen = list(dict.fromkeys(metric.lower() for metric in metrics or COMPARED))
    report, console = Report(comparison, MEASURES if "all" in chosen else chosen), Console()
    report.print_comparison(console)
    if out is not None:
        report.write(out.expanduser(), console)
