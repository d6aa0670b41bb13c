"""The report as one self-contained HTML file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..comparison import Comparison
from ..comparison.per_scenario import MEASURES, SCORE
from ..metrics.display import MISSING, display_format, interval, plus_minus
from ..metrics.metric import METRICS
from ..storage.manifest import ScenarioRecord
from .cells import fall_rate, falls_cell, name_cell, score_cell, verdict_cell
from .falls import FallSection
from .gallery import MAX_PLOTTED, Gallery, select_scenarios
from .setup_caption import setup_caption
from .tables import Cell, Table
from .templating import render

MAX_ROWS = 300
MAX_RUNS = 20
MAX_SECTIONS = 100
MAX_COLUMNS = 400
"""Limit on the columns of all metric tables together. More windows or controllers mean fewer sections."""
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
    """The tables of one scenario on the page."""

    name: str
    record: ScenarioRecord
    summary: Table
    details: dict[str, list[Table]]  # by the heading of each window


def render_page(
    comparison: Comparison,
    tables: Mapping[str, Table],
    gallery: Gallery,
    falls: Sequence[FallSection],
    colours: Mapping[str, str],
) -> str:
    """Return the HTML of the report. `tables` are keyed by file stem, and `colours` by controller."""
    results, sections = comparison.results, _scenario_sections(comparison)
    anchors = {section.name: f"scenario-{number}" for number, section in enumerate(sections, 1)}
    labels = list(results.episodes["controller"].unique())
    names = comparison.falls["scenario"].unique()
    complete = {**tables, "scores": _score_matrix(tables["scores"], labels)}
    short = {
        name: t.shortened(MAX_ROWS, f"See tables/{name}.csv for all rows.") for name, t in complete.items()
    }
    return render(
        "page.html",
        colours,
        anchors,
        tables=short,
        claims=[table for name, table in short.items() if name.startswith("claims")],
        sections=sections,
        gallery=gallery,
        falls=falls,
        ranking=comparison.ranking,
        setup=setup_caption(results.scenarios[name].definition for name in names),
        scenario_count=len(names),
        controllers={label: results.controllers[label] for label in labels},
        runs=_distinct_runs(results.runs),
        metrics=METRICS,
    )


def _score_matrix(table: Table, labels: list[str]) -> Table:
    """Tabulate scores and falls, with a row per scenario and a column per controller."""
    scores: Any = table.data
    cells: dict[str, dict[str, Cell]] = {}
    for row in scores.itertuples():
        falls = falls_cell(row)
        text = f"{row.score:.1f}" + (f" ({row.falls + row.errors}/{row.episodes})" if falls.tone else "")
        text += "*" * (row.flagged > 0)
        gauge = score_cell(row.score, row.low, row.high).gauge
        cells.setdefault(row.scenario, {})[row.controller] = Cell(
            text, falls.tone or ("unsure" if row.flagged else ""), gauge=gauge
        )
    rows = [[name, *(entries.get(label, MISSING) for label in labels)] for name, entries in cells.items()]
    notes = ["In brackets: the episodes that fell or ended in an error."] if scores["fall_rate"].any() else []
    notes += ["* Includes flagged episodes."] if scores["flagged"].any() else []
    return Table("Score per scenario", ["Scenario", *map(name_cell, labels)], rows, [*notes, *table.notes])


def _distinct_runs(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the latest record of each combination of command, versions and machine."""
    latest = {repr([run.get(key) for key in ("command", "versions", "hardware")]): run for run in runs}
    return list(latest.values())[-MAX_RUNS:]


def _scenario_sections(comparison: Comparison) -> list[Section]:
    columns = len(comparison.means) / len(MEASURES) / comparison.falls["scenario"].nunique()
    names = select_scenarios(comparison, min(MAX_SECTIONS, max(MAX_PLOTTED, int(MAX_COLUMNS / columns))))
    means, differences = (
        _group_by_window(comparison.means, names),
        _group_by_window(comparison.differences, names),
    )
    falls = comparison.falls[comparison.falls["scenario"].isin(names)]
    sections = []
    for name in names:
        record, details = comparison.results.scenarios[name], {}
        for window, (start, stop) in record.windows.items():
            cells, deltas = means.get((name, window), {}), differences.get((name, window), {})
            tables = (
                _metric_table("Mean ± half-width of the 95% interval", cells, MEASURES, _mean_cell),
                _metric_table(
                    f"Paired difference from {comparison.baseline}", deltas, MEASURES, _difference_cell
                ),
            )
            heading = f"All metrics in window {window}, {start:g} to {stop:g} s"
            details[heading] = [table for table in tables if table.rows]
        title = f"Window {record.headline}: mean ± half-width of the 95% interval"
        key = _metric_table(title, means.get((name, record.headline), {}), KEY_MEASURES, _mean_cell)
        fall_rows = list(falls[falls["scenario"] == name].itertuples())
        counts: list[Sequence[str | Cell]] = [
            ["Falls", *map(falls_cell, fall_rows)],
            ["Fall rate [95%]", *map(fall_rate, fall_rows)],
        ]
        summary = Table(key.title, key.columns, [*key.rows, *counts], [setup_caption([record.definition])])
        sections.append(Section(name, record, summary, details))
    return sections


Cells = dict[str, dict[str, Any]]  # by controller, then by metric


def _group_by_window(frame: pd.DataFrame, names: list[str]) -> dict[tuple[str, str], Cells]:
    grouped: dict[tuple[str, str], Cells] = {}
    for row in frame[frame["scenario"].isin(names)].itertuples():
        grouped.setdefault((row.scenario, row.window), {}).setdefault(row.controller, {})[row.metric] = row
    return grouped


def _metric_table(title: str, cells: Cells, measures: Sequence[str], cell: Callable[[Any], Cell]) -> Table:
    """Tabulate `cells` with a row per metric and a column per controller. Omit empty rows."""
    rows = [
        [Cell(display_format(name).heading), *(cell(entries[name]) for entries in cells.values())]
        for name in measures
    ]
    filled = [row for row in rows if any(entry.text != MISSING for entry in row[1:])]
    return Table(title, ["Metric", *map(name_cell, cells)], filled)


def _mean_cell(row: Any) -> Cell:
    scale = display_format(row.metric).scale
    return Cell(plus_minus(row.mean * scale, (row.high - row.mean) * scale))


def _difference_cell(row: Any) -> Cell:
    if not row.pairs:
        return Cell(MISSING)
    scale = display_format(row.metric).scale
    text = interval(row.difference * scale, row.low * scale, row.high * scale, signed=True)
    return Cell(f"{text} {row.verdict}", verdict_cell(row.verdict).tone)
