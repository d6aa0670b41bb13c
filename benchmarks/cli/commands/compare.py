"""`sirius-bench compare`: rank controllers."""

from pathlib import Path
from typing import Annotated

from .. import options
from ..options import Texts, out_option, repeated


def command(
    folders: options.Folders = None,
    baseline: options.Baseline = None,
    metrics: Annotated[
        Texts,
        repeated(
            "--metric -m COLUMN",
            "Metric for the paired differences, or `all`.",
            "score, height_mae, height_vibration",
        ),
    ] = None,
    scenarios: options.OnlyScenarios = None,
    controllers: options.OnlyControllers = None,
    out: Annotated[Path | None, out_option("Also write the page, tables and figures to this folder.")] = None,
    rule: options.Rule = None,
) -> None:
    """Rank controllers over one or several result folders.

    Prints the ranking, fall rates, and paired differences on shared seeds, all with 95% intervals.
    """
    from ...comparison import compare
    from ...comparison.per_scenario import MEASURES
    from ...report.output import check_folder
    from ...report.publishing import COMPARED, Report

    if out is not None:
        check_folder(out)
    comparison = compare(
        *folders or (), baseline=baseline, scenarios=scenarios, controllers=controllers, rule=rule
    )
    chosen = list(dict.fromkeys(metric.lower() for metric in metrics or COMPARED))
    report = Report(comparison, MEASURES if "all" in chosen else chosen)
    report.print_comparison()
    if out is not None:
        report.write(out)
