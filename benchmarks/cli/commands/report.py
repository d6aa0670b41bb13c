"""`sirius-bench report`: rebuild a report from stored results."""

from pathlib import Path
from typing import Annotated

from ....common.errors import InputError
from ....common.files.text import expand_home
from .. import options
from ..options import option, out_option
from .limits import Against


def command(
    folders: options.Folders = None,
    baseline: options.Baseline = None,
    scenarios: options.OnlyScenarios = None,
    controllers: options.OnlyControllers = None,
    seed: Annotated[
        int | None, option("N", "Seed to plot.", "the first with a fall, or else the first")
    ] = None,
    out: Annotated[Path | None, out_option("Output folder.", "the results folder")] = None,
    rule: options.Rule = None,
    against: Against = None,
) -> None:
    """Rebuild the page, tables and figures from stored results, without simulating."""
    from ...comparison import compare
    from ...report.output import check_folder
    from ...report.publishing import Report

    if out is None and len(folders or ()) > 1:
        raise InputError("a report of several folders needs an output folder: add --out DIR")
    if any((expand_home(folder) / "limits.json").exists() for folder in folders or ()):
        from ...studies.limits.leaderboard import is_requested
        from ...studies.limits.publish import report_limits

        if report_limits(folders or [], out, controllers, is_requested(against)):
            return
    elif against:
        raise InputError("--against needs a folder of `sirius-bench limits`")
    comparison = compare(
        *folders or (), baseline=baseline, scenarios=scenarios, controllers=controllers, rule=rule
    )
    seeds = comparison.results.episodes["seed"]
    if seed is not None and not (seeds == seed).any():
        raise InputError(f"--seed {seed}: the stored seeds go from {seeds.min()} to {seeds.max()}")
    folder = out or comparison.results.folder
    check_folder(folder)
    report = Report(comparison)
    report.print_summary()
    report.write(folder, seed)
