"""Summary tables of a run: vibration, tracking errors, paired differences, claims and messages."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from ...common.errors import join_names
from ..claims import judging
from ..comparison import Comparison, scoring
from ..comparison.per_scenario import CELL, SCORE
from ..metrics.display import MISSING, change, display_format, interval, number
from .cells import claim_cell, falls_cell, name_cell, verdict_cell
from .style import printable
from .tables import Cell, Table

_SEEDS_NOTE = "Means are over the seeds that finished the window."


def vibration_table(comparison: Comparison) -> Table:
    """Tabulate the height vibration in each headline window, and its change from the baseline."""
    data = _means_by_column(comparison, ["height_vibration", "height_mean_error", "height_std"])
    data = data[_is_headline(comparison, data)]
    base = data[data["controller"] == comparison.baseline].set_index("scenario")["height_vibration"]
    relative = data["height_vibration"] / data["scenario"].map(base) - 1
    data = data.assign(vibration_change=relative.where(data["controller"] != comparison.baseline))
    rows = [
        [
            row.scenario,
            _controller_cell(row),
            number(row.height_vibration * 1e3),
            change(row.vibration_change) if math.isfinite(row.vibration_change) else "",
            number(row.height_mean_error * 1e3, signed=True),
            number(row.height_std * 1e3),
            falls_cell(row),
        ]
        for row in data.itertuples()
    ]
    columns = ["Scenario", "Controller", "Vibration", "Change", "Mean error", "STD", "Falls"]
    note = f"Vibration is the median peak-to-peak height over 1 s blocks. {_SEEDS_NOTE}"
    return Table("Height vibration, mm", columns, rows, [note, *_flag_notes(data)], 2, data)


def tracking_table(comparison: Comparison) -> Table:
    """Tabulate the MAE and MSE of roll, pitch, yaw and height in each window."""
    channels = ("roll", "pitch", "yaw", "height")
    data = _means_by_column(
        comparison, [f"{channel}_{kind}" for channel in channels for kind in ("mae", "mse")]
    )

    def errors(row: Any, channel: str) -> str:
        mae, mse = getattr(row, f"{channel}_mae"), getattr(row, f"{channel}_mse")
        return (
            MISSING
            if math.isnan(mae)
            else f"{number(mae * 1e3, decimals=2)} ({number(mse * 1e6, decimals=2)})"
        )

    rows: list[list[str | Cell]] = [
        [
            _scenario_and_window(comparison, row),
            _controller_cell(row),
            *(errors(row, channel) for channel in channels),
        ]
        for row in data.itertuples()
    ]
    columns = ["Scenario", "Controller", *(channel.title() for channel in channels)]
    notes = [_SEEDS_NOTE] if (data["falls"] + data["errors"]).any() else []
    notes += _flag_notes(data)
    return Table("Tracking error: MAE (MSE), in mrad and mm", columns, rows, notes, 2, data, grouped=True)


def differences_table(comparison: Comparison, metric: str) -> Table:
    """Tabulate the paired differences of one metric from the baseline."""
    data = comparison.differences[comparison.differences["metric"] == metric]
    data = data[_is_headline(comparison, data)] if metric == SCORE else data
    scale = display_format(metric).scale
    rows = [
        [
            row.scenario if metric == SCORE else _scenario_and_window(comparison, row),
            name_cell(row.controller),
            interval(row.difference * scale, row.low * scale, row.high * scale, signed=True),
            f"{row.pairs}/{row.shared}",
            verdict_cell(row.verdict) if row.pairs or row.extra_falls else MISSING,
        ]
        for row in data.itertuples()
    ]
    notes = [f"Scoring rule: {comparison.rule}."] if metric == SCORE else []
    title = f"{display_format(metric).heading}: paired difference from {comparison.baseline}"
    columns = ["Scenario", "Controller", "Difference [95%]", "Pairs", "Verdict"]
    return Table(title, columns, rows, notes, 2, data, grouped=True)


def claims_table(claims: pd.DataFrame) -> Table:
    """Tabulate the result of `judge_claims`."""
    rows: list[list[str | Cell]] = [
        [
            row.scenario + "†" * row.hardware,
            "°" * (not row.counted) + row.claim,
            row.paper,
            row.ours,
            claim_cell(row.direction, "*" * row.provisional),
            claim_cell(row.size, "*" * (row.provisional and not row.direction)),
        ]
        for row in claims.itertuples()
    ]
    title = judging.claims_title(claims)
    columns = ["Scenario", "Claim", "Paper", "Ours", "Qualitative", "Quantitative"]
    return Table(title, columns, rows, judging.claim_notes(claims), 2, claims, grouped=True)


def messages_table(episodes: pd.DataFrame) -> Table:
    """Tabulate error messages, then controllers' notes. Episodes with the same text share a row."""
    episodes = episodes.drop_duplicates(scoring.EPISODE)
    rows: list[list[str | Cell]] = []
    for column, kind in (("message", Cell("error", "bad")), ("notes", Cell("note", "unsure"))):
        grouped: dict[tuple[str, str], list[Any]] = {}
        for row in episodes.loc[episodes[column] != "", [*scoring.EPISODE, column]].itertuples(index=False):
            grouped.setdefault((row.controller, row[-1]), []).append(row)
        for (controller, text), matches in grouped.items():
            where = join_names((row.scenario for row in matches), 3)
            which = f"seed {matches[0].seed}" if len(matches) == 1 else f"{len(matches)} episodes"
            rows.append([kind, name_cell(controller), f"{where} ({which})", printable(text, 600)])
    table = Table("Errors and controllers' notes", ["Kind", "Controller", "Where", "Message"], rows, (), 4)
    return replace(table, data=pd.DataFrame(table.texts()[1:], columns=table.columns))


def _controller_cell(row: Any) -> Cell:
    return Cell(row.controller + "*" * (row.flagged > 0), controller=row.controller)


def _flag_notes(data: pd.DataFrame) -> list[str]:
    return (
        ["* Includes flagged episodes, in which a task check was not fully met."]
        if data["flagged"].any()
        else []
    )


def _means_by_column(comparison: Comparison, metrics: list[str]) -> pd.DataFrame:
    """Return a row per scenario, window and controller, with the metrics' means and the falls."""
    means = comparison.means[comparison.means["metric"].isin(metrics)]
    columns = {metric: means.loc[means["metric"] == metric, "mean"].to_numpy() for metric in metrics}
    falls = comparison.falls[["scenario", "controller", "episodes", "falls", "errors", "flagged"]]
    return means[CELL].drop_duplicates().assign(**columns).merge(falls, on=["scenario", "controller"])


def _is_headline(comparison: Comparison, rows: pd.DataFrame) -> pd.Series:
    headlines = {name: record.headline for name, record in comparison.results.scenarios.items()}
    return rows["window"] == rows["scenario"].map(headlines)


def _scenario_and_window(comparison: Comparison, row: Any) -> str:
    several = len(comparison.results.scenarios[row.scenario].windows) > 1
    return f"{row.scenario} {row.window}" if several else row.scenario
