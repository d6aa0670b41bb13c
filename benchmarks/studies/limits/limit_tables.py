"""The tables of limits: a leaderboard, and the failure just beyond each limit."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...comparison.statistics import mean_interval
from ...metrics.display import MISSING
from ...report.tables import Cell, Table
from .results import AxisRecord, LimitResult, LimitResults

_FAILURES = {
    "fall": "fell",
    "headway": "too little headway",
    "runaway": "ran away",
    "stuck": "did not get across",
}


class LimitRange(NamedTuple):
    """The range of one result over its seeds: the limit that holds on all of them, and the best limit."""

    axis: AxisRecord
    result: LimitResult
    limit: float | None
    best: float | None

    @classmethod
    def of(cls, results: LimitResults, finding: LimitResult) -> "LimitRange":
        axis = results.axes[finding.axis]
        ordered = sorted(finding.limits, key=axis.hardness)
        return cls(axis, finding, ordered[0], ordered[-1])

    def text(self, level: float | None) -> str:
        """Format a limit in the display unit, with ≥ or ≤ if the search range ended there."""
        if level is None:
            return "none"
        sign = "≥" if self.axis.hardest > self.axis.easiest else "≤"
        return f"{sign * (level == self.axis.hardest)}{shown(self.axis, level)}"

    def headline(self) -> str:
        marks = "*" * (self.result.passed_beyond is not None) + "!" * (self.result.failure == "error")
        return self.text(self.limit) + marks


def shown(axis: AxisRecord, level: float | None) -> str:
    return MISSING if level is None else f"{round(level * axis.scale, 6 if axis.scale != 1 else 9):g}"


def heading(name: str, axis: AxisRecord) -> str:
    return f"{name}, {axis.shown_unit}" if axis.shown_unit else name


def limit_ranges(results: LimitResults, axis: str) -> list[LimitRange]:
    """Return the results of all controllers on one axis, best first."""
    found = [LimitRange.of(results, finding) for finding in results.findings if finding.axis == axis]
    return sorted(found, key=lambda e: (-e.axis.hardness(e.limit), -e.axis.hardness(e.best)))


def legend(results: LimitResults) -> list[str]:
    """Return the definition of a limit, and an explanation of each symbol in use."""
    found = [LimitRange.of(results, finding) for finding in results.findings]
    seeds = sorted({len(finding.limits) for finding in results.findings})
    counted = f"{' or '.join(map(str, seeds))} seed{'s' * (seeds != [1])}"
    signs = {
        "≥, ≤: the search ended there, and the limit lies beyond.": (e.best == e.axis.hardest for e in found),
        "*: a harder level passed after an easier one had failed.": (
            e.result.passed_beyond is not None for e in found
        ),
        "!: the episode just beyond the limit ended in an error.": (
            e.result.failure == "error" for e in found
        ),
        "none: it failed at the easiest level.": (e.limit is None for e in found),
    }
    return [
        results.setting(),
        "A limit is the last level before the first failure: a fall, too little progress or a runaway. "
        f"Of {counted}, the worst counts.",
        *(text for text, cases in signs.items() if any(cases)),
    ]


def leaderboard(results: LimitResults) -> Table:
    """Make the table with one row per axis and one column per controller."""
    labels, rows = results.controllers(), []
    for name, axis in results.axes.items():
        found = limit_ranges(results, name)
        is_first = [len(found) > 1 and e.limit is not None and e.limit == found[0].limit for e in found]
        cells = {
            e.result.controller: Cell(e.headline(), "good" if first else "")
            for e, first in zip(found, is_first, strict=True)
        }
        rows.append([heading(name, axis), *(cells.get(label, MISSING) for label in labels)])
    notes = legend(results)
    if len({finding.code for finding in results.findings}) > 1:
        notes.append("Measured with more than one version of Sirius Bench or MuJoCo.")
    return Table("Limits", ["Axis", *(Cell(label, controller=label) for label in labels)], rows, notes)


def details(results: LimitResults) -> Table:
    """Make the table of failures. Its data are written to `limits.csv`."""
    found = [limit_range for name in results.axes for limit_range in limit_ranges(results, name)]
    rows: list[list[str | Cell]] = [
        [
            heading(e.result.axis, e.axis),
            Cell(e.result.controller, controller=e.result.controller),
            _describe_failure(e),
            " to ".join(dict.fromkeys([e.text(e.limit), e.text(e.best)])),
            shown(e.axis, e.result.passed_beyond),
        ]
        for e in found
    ]
    columns = ["Axis", "Controller", "Just past the limit", "Seeds' limits", "Passed again at"]
    notes = [f"{f.controller}, {f.axis}: {f.message}" for f in results.findings if f.message][:5]
    data = pd.DataFrame(map(_record, found)).astype({"failed_seed": "Int64"})
    return Table("Failures", columns, rows, notes, 3, data, grouped=True)


def _describe_failure(limit_range: LimitRange) -> str:
    finding = limit_range.result
    if finding.failed_at is None:
        return "nothing: end of search"
    where = f" ({finding.variant})" if finding.variant else ""
    reason = _FAILURES.get(finding.failure, finding.failure)
    return f"{reason} at {shown(limit_range.axis, finding.failed_at)}{where}"


def _record(limit_range: LimitRange) -> dict[str, Any]:
    axis, finding = limit_range.axis, limit_range.result
    spread = mean_interval([] if limit_range.limit is None else np.array(finding.limits, dtype=float))
    return {
        "controller": finding.controller,
        "axis": finding.axis,
        "limit": limit_range.limit,
        "unit": axis.unit,
        "best_seed_limit": limit_range.best,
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
    }
