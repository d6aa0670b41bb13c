"""What the page shows of each scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..comparison import Comparison
from ..comparison.per_scenario import MEASURES, SCORE
from ..metrics.display import MISSING, interval, plus_minus, shown
from ..storage.manifest import ScenarioRecord
from .cells import fall_rate, falls_cell, name_cell, verdict_cell
from .setup_caption import setup_caption
from .tables import Cell, Table

MAX_PLOTTED = 20
MAX_SECTIONS = 100
MAX_COLUMNS = 400
"""Of metrics on the whole page. Many windows or controllers leave room for fewer sections."""
KEY_MEASURES = (
    SCORE,
    "height_mean_error",
    "height_mae",
    "height_vibration",
    "roll_mae",
    "pitch_mae",
    "velocity_mae",
    "headway",
    "gait_agreement",
    "peak_temperature",
)


@dataclass(frozen=True)
class Section:
    name: str
    record: ScenarioRecord
    summary: Table
    details: dict[str, list[Table]]  # by the heading of each window


def by_interest(comparison: Comparison, most: int) -> list[str]:
    """At most `most` scenarios, in their own order. Where some must go, those with falls or errors stay."""
    falls = comparison.falls
    failed = (falls["falls"] + falls["errors"]).groupby(falls["scenario"], sort=False).sum() > 0
    kept = failed.sort_values(ascending=False, kind="stable").index[:most]
    return list(failed.index[failed.index.isin(kept)])


def sections(comparison: Comparison) -> list[Section]:
    columns = len(comparison.means) / len(MEASURES) / comparison.falls["scenario"].nunique()
    names = by_interest(comparison, min(MAX_SECTIONS, max(MAX_PLOTTED, int(MAX_COLUMNS / columns))))
    means, differences = _by_window(comparison.means, names), _by_window(comparison.differences, names)
    falls = comparison.falls[comparison.falls["scenario"].isin(names)]
    found = []
    for name in names:
        record, details = comparison.results.scenarios[name], {}
        for window, (start, stop) in record.windows.items():
            cells, deltas = means.get((name, window), {}), differences.get((name, window), {})
            tables = (
                _grid("Mean ± half the 95% interval", cells, MEASURES, _mean_cell),
                _grid(f"Paired difference from {comparison.baseline}", deltas, MEASURES, _difference_cell),
            )
            heading = f"All metrics in window {window}, {start:g} to {stop:g} s"
            details[heading] = [table for table in tables if table.rows]
        title = f"Window {record.headline}: mean ± half the 95% interval"
        key = _grid(title, means.get((name, record.headline), {}), KEY_MEASURES, _mean_cell)
        own = list(falls[falls["scenario"] == name].itertuples())
        counts: list[Sequence[str | Cell]] = [
            ["Falls", *map(falls_cell, own)],
            ["Fall rate [95%]", *map(fall_rate, own)],
        ]
        summary = Table(key.title, key.columns, [*key.rows, *counts], [setup_caption([record.definition])])
        found.append(Section(name, record, summary, details))
    return found


Cells = dict[str, dict[str, Any]]  # by controller, then by metric


def _by_window(frame: pd.DataFrame, names: list[str]) -> dict[tuple[str, str], Cells]:
    found: dict[tuple[str, str], Cells] = {}
    for row in frame[frame["scenario"].isin(names)].itertuples():
        found.setdefault((row.scenario, row.window), {}).setdefault(row.controller, {})[row.metric] = row
    return found


def _grid(title: str, cells: Cells, measures: Sequence[str], cell: Callable[[Any], Cell]) -> Table:
    """Measures down and controllers across. A measure that nobody has is left out."""
    rows = [[Cell(shown(name).heading), *(cell(own[name]) for own in cells.values())] for name in measures]
    filled = [row for row in rows if any(entry.text != MISSING for entry in row[1:])]
    return Table(title, ["Metric", *map(name_cell, cells)], filled)


def _mean_cell(row: Any) -> Cell:
    scale = shown(row.metric).scale
    return Cell(plus_minus(row.mean * scale, (row.high - row.mean) * scale))


def _difference_cell(row: Any) -> Cell:
    if not row.pairs:
        return Cell(MISSING)
    scale = shown(row.metric).scale
    text = interval(row.difference * scale, row.low * scale, row.high * scale, signed=True)
    return Cell(f"{text} {row.verdict}", verdict_cell(row.verdict).tone)
