"""The tables of limits: all controllers side by side, and the details of each result."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...comparison.statistics import mean_interval
from ...metrics.display import MISSING
from ...report.tables import Cell, Table
from ..pass_rule import FAILURES
from .estimates import AxisEstimate, heading, ranked, shown, variants_of
from .results import LimitResults


def all_estimates(results: LimitResults, by_variant: bool = False) -> list[AxisEstimate]:
    return [
        estimate
        for name in results.axes
        for variant in (variants_of(results, name) if by_variant else [None])
        for estimate in ranked(results, name, variant)
    ]


def symbols(results: LimitResults) -> list[str]:
    """Explain each symbol that the tables of `results` use."""
    found = all_estimates(results, by_variant=True)
    cases = {
        "≥, ≤: the search ended there, and the level may lie beyond.": (
            e.level50.hard == e.axis.hardest for e in found
        ),
        "*: harder levels passed beyond a band of failure. The figure is where the band starts.": (
            e.has_band for e in found
        ),
        "!: some episodes ended in an error, and count as failures.": (e.result.errors for e in found),
        "none: not even at the easiest level.": (
            e.level50.value is None or (results.has_curves and e.level90.value is None) for e in found
        ),
    }
    return [text for text, uses in cases.items() if any(uses)]


def definition(results: LimitResults) -> str:
    """Say what the headline figure is, and how many episodes or seeds it comes from."""
    if not results.has_curves:
        seeds = " or ".join(map(str, sorted({len(finding.limits) for finding in results.findings})))
        return f"The last level before the first failure, in fixed conditions. Worst seed of {seeds}."
    counts = sorted({len(estimate.trials) for estimate in all_estimates(results)})
    return (
        "The level survived half of the time, with its 95% interval, "
        f"from {' or '.join(map(str, counts))} episodes on each axis."
    )


def summary(results: LimitResults, intervals: bool = True) -> Table:
    """Make the table of 50% levels, with one column per controller."""

    def text(estimate: AxisEstimate) -> str:
        interval = f" ({estimate.interval_text()})" if intervals and results.has_curves else ""
        return estimate.headline() + interval

    notes = [results.setting(), definition(results), *symbols(results)]
    if len({finding.code for finding in results.findings}) > 1:
        notes.append("Measured with more than one version of Sirius Bench or MuJoCo.")
    return _side_by_side(results, "Limits", text, "level50", notes)


def safe_levels(results: LimitResults) -> Table:
    """Make the table of 90% levels, with one column per controller."""
    notes = ["Few episodes fail there, so these levels are much less certain than the 50% levels."]
    title = "Levels survived 90% of the time"
    return _side_by_side(results, title, lambda e: e.text(e.level90.value), "level90", notes)


def _side_by_side(
    results: LimitResults, title: str, text: Callable[[AxisEstimate], str], level: str, notes: list[str]
) -> Table:
    """Make a table with a row for each axis and variant. The hardest `level` of each row is marked."""
    labels, rows = results.controllers(), []
    for name, axis in results.axes.items():
        for variant in variants_of(results, name):
            found = {e.result.controller: e for e in ranked(results, name, variant)}
            hardness = {label: axis.hardness(getattr(e, level).value) for label, e in found.items()}
            best = max(0.0, *hardness.values()) if len(found) > 1 else None
            cells = {c: Cell(text(e), "good" if hardness[c] == best else "") for c, e in found.items()}
            rows.append([heading(name, axis, variant), *(cells.get(label, MISSING) for label in labels)])
    return Table(title, ["Axis", *(Cell(label, controller=label) for label in labels)], rows, notes)


def details(results: LimitResults) -> Table:
    """Make the table with a row for each result and variant. Its data are those of `limits.csv`."""
    rows: list[list[str | Cell]] = []
    for e in all_estimates(results, by_variant=True):
        names = (
            heading(e.result.axis, e.axis, e.variant),
            Cell(e.result.controller, controller=e.result.controller),
        )
        if results.has_curves:
            rows.append(
                [*names, _failure_counts(e), e.headline(), e.interval_text(), e.text(e.level90.value)]
            )
        else:
            seeds = " to ".join(dict.fromkeys(map(e.text, e.seed_range)))
            rows.append([*names, first_failure(e), seeds, shown(e.axis, e.result.passed_beyond)])
    columns = ["Just past the limit", "Seeds' limits", "Passed again at"]
    if results.has_curves:
        columns = ["Failures", "50% level", "95% interval", "90% level"]
    notes = [f"{f.controller}, {f.axis}: {f.message}" for f in results.findings if f.message][:5]
    data = pd.DataFrame(map(_record, all_estimates(results))).astype({"failed_seed": "Int64"})
    return Table("Details", ["Axis", "Controller", *columns], rows, notes, 3, data, grouped=True)


def variant_frame(results: LimitResults) -> pd.DataFrame:
    """Return the levels of each variant, such as up and down, in SI units."""
    return pd.DataFrame(
        {"controller": e.result.controller, "axis": e.result.axis, "variant": e.variant or ""}
        | {"unit": e.axis.unit, **_levels(e), "episodes": len(e.trials)}
        for e in all_estimates(results, by_variant=True)
    )


def first_failure(estimate: AxisEstimate) -> str:
    """Describe the failure at the lowest level."""
    result = estimate.result
    if result.failed_at is None:
        return "nothing: end of search"
    where = f" ({result.variant})" if result.variant else ""
    level = f"{shown(estimate.axis, result.failed_at)} {estimate.axis.shown_unit}".rstrip()
    return f"{FAILURES.get(result.failure, result.failure)} at {level}{where}"


def _failure_counts(estimate: AxisEstimate) -> str:
    """Count the failures by kind, and the falls by cause: `9 fall (7 slip, 2 unknown), 1 crawl`."""
    kinds = Counter(trial.failure for trial in estimate.trials if trial.failure)
    causes = Counter(trial.cause for trial in estimate.trials if trial.cause)
    why = {"fall": f" ({', '.join(f'{n} {cause}' for cause, n in causes.most_common())})"} if causes else {}
    return ", ".join(f"{n} {kind}{why.get(kind, '')}" for kind, n in kinds.most_common()) or "none"


def _levels(estimate: AxisEstimate) -> dict[str, float | None]:
    names = [f"level{percent}{end}" for percent in (50, 90) for end in ("", "_low", "_high")]
    if not estimate.result.trials:
        return dict.fromkeys(names)
    values = (x for level in (estimate.level50, estimate.level90) for x in (level.value, *level.interval))
    return dict(zip(names, values, strict=True))


def _record(estimate: AxisEstimate) -> dict[str, Any]:
    axis, finding, (limit, best) = estimate.axis, estimate.result, estimate.seed_range
    spread = mean_interval([] if limit is None else np.array(finding.limits, dtype=float))
    return {
        "controller": finding.controller,
        "axis": finding.axis,
        "limit": limit,
        "unit": axis.unit,
        "best_seed_limit": best,
        "mean": spread.mean,
        "mean_low": spread.low,
        "mean_high": spread.high,
        "end_of_search": finding.failed_at is None,
        "passed_beyond": finding.passed_beyond,
        "failure": finding.failure,
        "failed_at": finding.failed_at,
        "failed_variant": finding.variant,
        "failed_seed": finding.seed,
        "replay": finding.replay,
        "easiest": axis.easiest,
        "hardest": axis.hardest,
        "step": axis.step,
        "setting": axis.setting,
        "seeds": len(finding.limits),
        "episodes": finding.episodes,
        "errors": finding.errors,
        **{f"seed_{seed}": limit for seed, limit in enumerate(finding.limits)},
        **_levels(estimate),
        "fall_cause": finding.fall_cause,
        "fall_evidence": finding.fall_evidence,
    }
