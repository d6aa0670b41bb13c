"""The report as one HTML file that needs no network and no other file."""

from collections.abc import Mapping
from typing import Any

from ..comparison import Comparison
from ..metrics.display import MISSING
from ..metrics.metric import METRICS
from .cells import falls_cell, name_cell, score_cell
from .gallery import Gallery
from .sections import sections
from .setup_caption import setup_caption
from .tables import Cell, Table
from .templating import render

MAX_ROWS = 300
MAX_RUNS = 20


def render_page(
    comparison: Comparison, tables: Mapping[str, Table], gallery: Gallery, colours: Mapping[str, str]
) -> str:
    results, shown = comparison.results, sections(comparison)
    anchors = {section.name: f"scenario-{number}" for number, section in enumerate(shown, 1)}
    labels = list(results.episodes["controller"].unique())
    names = comparison.falls["scenario"].unique()
    complete = {**tables, "scores": _score_matrix(tables["scores"], labels)}
    short = {name: t.shortened(MAX_ROWS, f"All are in tables/{name}.csv.") for name, t in complete.items()}
    return render(
        "page.html",
        colours,
        anchors,
        tables=short,
        sections=shown,
        gallery=gallery,
        ranking=comparison.ranking,
        setting=setup_caption(results.scenarios[name].definition for name in names),
        scenario_count=len(names),
        controllers={label: results.controllers[label] for label in labels},
        runs=_distinct_runs(results.runs),
        metrics=METRICS,
    )


def _score_matrix(table: Table, labels: list[str]) -> Table:
    """Scenarios down and controllers across. Each cell has the score, and the falls if there are any."""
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
    rows = [[name, *(own.get(label, MISSING) for label in labels)] for name, own in cells.items()]
    notes = ["In brackets: the episodes that fell or ended in an error."] if scores["fall_rate"].any() else []
    notes += ["* With flagged episodes."] if scores["flagged"].any() else []
    return Table("Score per scenario", ["Scenario", *map(name_cell, labels)], rows, [*notes, *table.notes])


def _distinct_runs(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The latest record of each command, on each set of versions and hardware."""
    latest = {repr([run.get(key) for key in ("command", "versions", "hardware")]): run for run in runs}
    return list(latest.values())[-MAX_RUNS:]
