"""The tables of limits: a leaderboard, and each limit with what failed past it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...comparison.statistics import mean_interval
from ...metrics.display import MISSING
from ...report.tables import Cell, Table
from .results import AxisRecord, Board, Finding

_FAILURES = {
    "fall": "fell",
    "headway": "too little headway",
    "runaway": "ran away",
    "stuck": "did not get across",
}


class Extent(NamedTuple):
    """A finding on its axis: the limit that holds on all seeds, and that of the best one."""

    axis: AxisRecord
    finding: Finding
    limit: float | None
    best: float | None

    @classmethod
    def of(cls, board: Board, finding: Finding) -> "Extent":
        axis = board.axes[finding.axis]
        ordered = sorted(finding.limits, key=axis.hardness)
        return cls(axis, finding, ordered[0], ordered[-1])

    def text(self, level: float | None) -> str:
        """A limit in the unit shown, with a sign if it is only the end of the search."""
        if level is None:
            return "none"
        sign = "≥" if self.axis.hardest > self.axis.easiest else "≤"
        return f"{sign * (level == self.axis.hardest)}{shown(self.axis, level)}"

    def headline(self) -> str:
        marks = "*" * (self.finding.passed_beyond is not None) + "!" * (self.finding.failure == "error")
        return self.text(self.limit) + marks


def shown(axis: AxisRecord, level: float | None) -> str:
    return MISSING if level is None else f"{round(level * axis.scale, 6 if axis.scale != 1 else 9):g}"


def heading(name: str, axis: AxisRecord) -> str:
    return f"{name}, {axis.shown_unit}" if axis.shown_unit else name


def extents(board: Board, axis: str) -> list[Extent]:
    """The controllers on one axis, best first."""
    found = [Extent.of(board, finding) for finding in board.findings if finding.axis == axis]
    return sorted(found, key=lambda e: (-e.axis.hardness(e.limit), -e.axis.hardness(e.best)))


def legend(board: Board) -> list[str]:
    """What a limit is, and the signs that occur."""
    found = [Extent.of(board, finding) for finding in board.findings]
    seeds = sorted({len(finding.limits) for finding in board.findings})
    counted = f"{' or '.join(map(str, seeds))} seed{'s' * (seeds != [1])}"
    signs = {
        "≥, ≤: the search ended there, and the limit lies beyond.": (e.best == e.axis.hardest for e in found),
        "*: a harder level passed after an easier one had failed.": (
            e.finding.passed_beyond is not None for e in found
        ),
        "!: an error ended the episode past it.": (e.finding.failure == "error" for e in found),
        "none: it failed at the easiest level.": (e.limit is None for e in found),
    }
    return [
        board.setting(),
        "A limit is the last level before the first failure: a fall, too little progress or a runaway. "
        f"Of {counted}, the worst counts.",
        *(text for text, cases in signs.items() if any(cases)),
    ]


def leaderboard(board: Board) -> Table:
    """Axes down and controllers across."""
    labels, rows = board.controllers(), []
    for name, axis in board.axes.items():
        found = extents(board, name)
        is_first = [len(found) > 1 and e.limit is not None and e.limit == found[0].limit for e in found]
        cells = {
            e.finding.controller: Cell(e.headline(), "good" if first else "")
            for e, first in zip(found, is_first, strict=True)
        }
        rows.append([heading(name, axis), *(cells.get(label, MISSING) for label in labels)])
    notes = legend(board)
    if len({finding.code for finding in board.findings}) > 1:
        notes.append("Measured with more than one version of Sirius Bench or MuJoCo.")
    return Table("Limits", ["Axis", *(Cell(label, controller=label) for label in labels)], rows, notes)


def details(board: Board) -> Table:
    """Its data are the content of `limits.csv`."""
    found = [extent for name in board.axes for extent in extents(board, name)]
    rows: list[list[str | Cell]] = [
        [
            heading(e.finding.axis, e.axis),
            Cell(e.finding.controller, controller=e.finding.controller),
            _what_failed(e),
            " to ".join(dict.fromkeys([e.text(e.limit), e.text(e.best)])),
            shown(e.axis, e.finding.passed_beyond),
        ]
        for e in found
    ]
    columns = ["Axis", "Controller", "Just past the limit", "Seeds' limits", "Passed again at"]
    notes = [f"{f.controller}, {f.axis}: {f.message}" for f in board.findings if f.message][:5]
    data = pd.DataFrame(map(_record, found)).astype({"failed_seed": "Int64"})
    return Table("What failed", columns, rows, notes, 3, data, grouped=True)


def _what_failed(extent: Extent) -> str:
    finding = extent.finding
    if finding.failed_at is None:
        return "nothing: end of search"
    where = f" ({finding.variant})" if finding.variant else ""
    return (
        f"{_FAILURES.get(finding.failure, finding.failure)} at {shown(extent.axis, finding.failed_at)}{where}"
    )


def _record(extent: Extent) -> dict[str, Any]:
    axis, finding = extent.axis, extent.finding
    spread = mean_interval([] if extent.limit is None else np.array(finding.limits, dtype=float))
    return {
        "controller": finding.controller,
        "axis": finding.axis,
        "limit": extent.limit,
        "unit": axis.unit,
        "best_seed_limit": extent.best,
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
