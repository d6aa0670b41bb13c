"""The ranking tables: scores, task completion and effort, and flagged episodes."""

import math

import pandas as pd

from ...common.errors import join_names
from ..comparison import Comparison, scoring
from ..comparison.per_scenario import SCORE
from ..comparison.ranking import SECONDARY_METRICS
from ..metrics.display import MISSING, display_format
from .cells import fall_rate, falls_cell, name_cell, score_cell, verdict_cell
from .tables import Cell, Table


def ranking_table(comparison: Comparison) -> Table:
    """Tabulate the controllers by score, best first. If they ran different scenarios, rank each group."""
    ranking, rows = comparison.ranking, []
    groups = [group.ranking.assign(scenarios=join_names(group.scenarios, 3)) for group in comparison.groups]
    shown = pd.concat(groups, ignore_index=True) if groups else ranking
    for row in shown.itertuples():
        lead = "" if math.isnan(row.lead) else f"{row.lead:+.1f}"
        lead += "" if math.isnan(row.lead_high) else f" ± {row.lead_high - row.lead:.1f}"
        cells: dict[str, str | Cell] = {"Scenarios": row.scenarios} if groups else {}
        cells |= {
            "#": MISSING if pd.isna(row.rank) else str(row.rank),
            "Controller": name_cell(row.controller),
            "Score [95%]": score_cell(row.score, row.low, row.high),
            "Falls": falls_cell(row),
            "Fall rate [95%]": fall_rate(row),
        }
        if shown["lead"].notna().any():
            cells |= {"Lead": lead, "Verdict": verdict_cell(row.verdict)}
        rows.append(cells)
    notes = [*comparison.notes, f"Scoring rule: {comparison.rule}. {scoring.RULES[comparison.rule].text}"]
    if groups:
        notes.insert(
            0, "Each group is ranked on the scenarios that all its controllers ran. Compare only within it."
        )
    if "Lead" in rows[0]:
        notes.append("Lead: paired score difference to the next row, ± half-width of its 95% interval.")
    if flagged := [f"{r.controller} {r.flagged}/{r.episodes}" for r in ranking.itertuples() if r.flagged]:
        notes.insert(0, f"Flagged episodes (a task check was not fully met): {join_names(flagged, 12)}.")
    title, data = f"Ranking ({comparison.rule} score)", shown.assign(rule=comparison.rule)
    lines = [list(cells.values()) for cells in rows]
    return Table(title, list(rows[0]), lines, notes, 3 if groups else 2, data, grouped=bool(groups))


def effort_table(comparison: Comparison) -> Table:
    """Tabulate each controller's task completion, power, smoothness and peak temperature."""
    measures = [name for name in SECONDARY_METRICS if comparison.ranking[name].notna().any()]
    data = comparison.ranking[["controller", *measures]]
    rows: list[list[str | Cell]] = [
        [
            name_cell(label),
            *(
                f"{v * display_format(m).scale:.1f}" if math.isfinite(v) else MISSING
                for m, v in zip(measures, values, strict=True)
            ),
        ]
        for label, *values in data.itertuples(index=False)
        if measures
    ]
    note = "Means over the episodes without a fall or error. A lower torque rate is smoother."
    columns = ["Controller", *(display_format(name).heading for name in measures)]
    return Table("Task completion, power and smoothness", columns, rows, [note], 1, data)


def flags_table(comparison: Comparison) -> Table:
    """Tabulate the flagged episodes. Those with the same controller and reason share a row."""
    rows: list[list[str | Cell]] = []
    for (label, measure, finding), flags in comparison.flags.groupby(
        ["controller", "measure", "finding"], sort=False
    ):
        is_zero = flags["credit"].max() == 0
        kept = (
            "no score"
            if is_zero
            else "all"
            if flags["credit"].min() == 1
            else _percent_range(flags["credit"])
        )
        rows.append(
            [
                name_cell(label),
                f"{join_names(flags['scenario'], 3)} ({len(flags)} episode{'s' * (len(flags) > 1)})",
                f"{finding}: {display_format(measure).label.lower()} {_percent_range(flags['value'])}",
                Cell(kept, "bad" if is_zero else "unsure"),
            ]
        )
    columns = ["Controller", "Scenarios", "Reason", "Score kept"]
    note = "Task checks use ground truth motion and contacts, not the controller's own reports."
    return Table("Flagged episodes", columns, rows, [note], 3, comparison.flags)


def _percent_range(shares: pd.Series) -> str:
    low, high = round(100 * shares.min()), round(100 * shares.max())
    return f"{low}%" if low == high else f"{low} to {high}%"


def scores_table(comparison: Comparison) -> Table:
    """Tabulate the score and the falls for each scenario and controller."""
    scores = comparison.means[comparison.means["metric"] == SCORE].dropna(subset="mean")
    data = scores[["scenario", "controller", "mean", "low", "high"]].rename(columns={"mean": SCORE})
    data = data.merge(comparison.falls, on=["scenario", "controller"]).assign(rule=comparison.rule)
    rows = [
        [r.scenario, name_cell(r.controller), score_cell(r.score, r.low, r.high), falls_cell(r), fall_rate(r)]
        for r in data.itertuples()
    ]
    columns = ["Scenario", "Controller", "Score [95%]", "Falls", "Fall rate [95%]"]
    notes = [f"Scoring rule: {comparison.rule}."]
    if data["flagged"].any():
        columns, notes = [*columns, "Flagged"], [*notes, "The table of flagged episodes gives the reasons."]
        rows = [[*row, Cell(str(n or ""), "unsure")] for row, n in zip(rows, data["flagged"], strict=True)]
    return Table("Score and falls per scenario", columns, rows, notes, 2, data)
