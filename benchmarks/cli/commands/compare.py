"""`sirius-bench compare`: rank controllers, and optionally fail if one got worse."""

import json
import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ....common.errors import InputError
from ....common.files.text import expand_home
from .. import options
from ..options import Text, Texts, option, out_option, repeated

if TYPE_CHECKING:
    from ...comparison.gate import Gate

GATE_FAILED = 3  # the exit status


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
    fail_on: Annotated[
        Literal["worse"] | None,
        option(
            "--fail-on",
            "Exit with status 3 if a controller is worse than its baseline, or if that cannot be decided. "
            "For `compare BEFORE AFTER`, the baseline is the controller with the same label in BEFORE.",
            case_sensitive=False,
        ),
    ] = None,
    as_json: Annotated[
        bool, option("--json", "Print one JSON document instead of the tables.", False)
    ] = False,
) -> None:
    """Rank controllers over one or several folders of `run`, or of `limits`.

    Prints the ranking, fall rates, and paired differences on shared seeds, all with 95% intervals.
    """
    from ...report.gate import print_gate
    from ...report.output import check_folder
    from ...storage.formats import stamp

    if out is not None:
        check_folder(out)
    paths = [expand_home(folder) for folder in folders or [options.DEFAULT_OUT]]
    with redirect_stdout(sys.stderr) if as_json else nullcontext():
        if not _hold_limits(paths):
            gate, content = _compare_runs(
                paths, baseline, controllers, out, as_json, metrics, scenarios, rule
            )
        elif metrics or scenarios or rule:
            raise InputError("--metric, --scenario and --rule do not apply to folders of `limits`")
        else:
            gate, content = _compare_limits(paths, baseline, controllers, out, as_json)
        if fail_on:
            print_gate(gate)
    if as_json:
        checks = {"verdict": gate.verdict, "checks": gate.table, "notes": gate.notes}
        document = stamp("comparison") | {"folders": list(map(str, paths)), **content, "gate": checks}
        print(json.dumps(document, indent=1, default=_records, allow_nan=False))
    if fail_on and gate.verdict != "pass":
        raise typer.Exit(GATE_FAILED)


def _hold_limits(folders: list[Path]) -> bool:
    """Check whether the folders are those of `limits`. If all of them hold runs too, those are compared."""
    runs = [(folder / "manifest.json").exists() for folder in folders]
    limits = [(folder / "limits.json").exists() for folder in folders]
    if all(runs) or not any(limits):
        return False
    if any(has_runs and not has_limits for has_runs, has_limits in zip(runs, limits, strict=True)):
        raise InputError("some of these folders hold limits, and some runs. Compare each kind separately.")
    return True


def _compare_runs(
    folders: list[Path],
    baseline: Text,
    controllers: Texts,
    out: Path | None,
    quiet: bool,
    metrics: Texts,
    scenarios: Texts,
    rule: Text,
) -> tuple["Gate", dict[str, Any]]:
    """Print and write the report. Return the gate, and the content of the JSON document."""
    from ...comparison import compare
    from ...comparison.gate import gate_runs
    from ...comparison.per_scenario import MEASURES
    from ...report.publishing import COMPARED, Report

    comparison = compare(*folders, baseline=baseline, scenarios=scenarios, controllers=controllers, rule=rule)
    chosen = list(dict.fromkeys(metric.lower() for metric in metrics or COMPARED))
    chosen = MEASURES if "all" in chosen else chosen
    report = Report(comparison, chosen)
    if not quiet:
        report.print_comparison()
    if out is not None:
        report.write(out)
    return gate_runs(folders, comparison, baseline), {
        "kind": "run",
        "rule": comparison.rule,
        "ranking": comparison.ranking,
        "groups": [group._asdict() for group in comparison.groups],
        "falls": comparison.falls,
        "differences": comparison.differences[comparison.differences["metric"].isin(chosen)],
        "notes": comparison.notes,
    }


def _compare_limits(
    folders: list[Path], baseline: Text, controllers: Texts, out: Path | None, quiet: bool
) -> tuple["Gate", dict[str, Any]]:
    """Print and write the limits. Return the gate, and the content of the JSON document."""
    from ...report.output import print_written
    from ...report.tables import print_table
    from ...studies.limits.gate import gate_limits
    from ...studies.limits.limit_tables import details, summary
    from ...studies.limits.publish import write_limits
    from ...studies.limits.results import combine

    results = combine(folders, out or folders[0], controllers)
    gate = gate_limits(folders, results, baseline)
    if not quiet:
        print_table(summary(results))
    if out is not None:
        print_written(out, write_limits(results, out))
    return gate, {"kind": "limits", "limits": details(results).data}


def _records(frame: Any) -> list[dict[str, Any]]:
    """Convert a data frame to plain rows. A missing value becomes None."""
    return json.loads(frame.to_json(orient="records", double_precision=15))
