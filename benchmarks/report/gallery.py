"""The charts of a report. Their number is limited, so that its size and time do not grow with the run."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

import pandas as pd

from ...common.errors import InputError
from ..comparison import Comparison
from ..runner.workers.pool import map_in_workers
from ..storage.manifest import ControllerRecord
from ..storage.results import Results
from ..storage.trace import Trace
from .charts import Chart
from .episode_charts import Episodes, forecast_charts, order_chart
from .falls import MAX_CHARTS, group_falls
from .figures import chart_files
from .output import file_stem

MAX_PLOTTED = 20  # scenarios
MAX_CURVES = 12  # controllers in one chart
MAX_CHECKED = 2  # controllers whose forecasts are plotted
PAPER_FORECAST = ("payload-steps", "10kg")
"""The scenario and window in which the paper checks its error model."""


@dataclass
class Gallery:
    """The charts that a report shows."""

    charts: dict[str, dict[str, Chart]] = field(default_factory=dict)  # by scenario, then by file stem
    omissions: dict[str, list[str]] = field(default_factory=dict)  # by scenario: notes on omitted plots


def select_charts(comparison: Comparison, colours: dict[str, str], seed: int | None = None) -> Gallery:
    """Build the charts of up to `MAX_PLOTTED` scenarios, and the forecast checks of one of them."""
    gallery, rows = Gallery(), comparison.results.episodes
    checked = False
    for name in sorted(select_scenarios(comparison, MAX_PLOTTED), key=lambda name: name != PAPER_FORECAST[0]):
        scenario_rows = rows[rows["scenario"] == name].drop_duplicates(["controller", "seed"])
        gallery.omissions[name] = []
        episodes = _load_episodes(
            comparison,
            name,
            _default_seed(scenario_rows) if seed is None else seed,
            colours,
            gallery.omissions[name],
        )
        if not episodes.traces:
            continue
        charts = {f"{file_stem(name)}-{kind}": chart for kind, chart in episodes.charts().items()}
        if order := order_chart(episodes):
            charts[f"{file_stem(name)}-order"] = order
        checks = {} if checked else _forecast_checks(episodes, comparison.results.controllers)
        gallery.charts[name], checked = charts | checks, checked or bool(checks)
    return gallery


def select_scenarios(comparison: Comparison, limit: int) -> list[str]:
    """Return at most `limit` scenarios in their original order, preferring those with falls or errors."""
    falls = comparison.falls
    failed = (falls["falls"] + falls["errors"]).groupby(falls["scenario"], sort=False).sum() > 0
    kept = failed.sort_values(ascending=False, kind="stable").index[:limit]
    return list(failed.index[failed.index.isin(kept)])


def select_falls(results: Results) -> dict[str, Trace]:
    """Load up to `MAX_CHARTS` falls, by title. Each controller and each cause gets its turn."""
    falls = group_falls(results.episodes)
    turns = falls.groupby(["controller", "fall_cause"], sort=False).cumcount()
    traces = {}
    for row in falls.loc[turns.sort_values(kind="stable").index[:MAX_CHARTS]].itertuples():
        with suppress(InputError):  # The scenario's section reports a missing trace.
            trace = replace(results.trace(row.scenario, row.controller, row.seed), controller=row.controller)
            traces[f"{row.controller} in {row.scenario}, seed {row.seed}"] = trace
    return traces


def gallery_files(gallery: Gallery) -> dict[str, bytes]:
    """Draw every chart in the worker pool, and return the PNG and PDF contents by path."""
    calls = [
        (chart, f"figures/{stem}") for charts in gallery.charts.values() for stem, chart in charts.items()
    ]
    return {path: data for files in map_in_workers(chart_files, calls) for path, data in files.items()}


def _forecast_checks(episodes: Episodes, controllers: dict[str, ControllerRecord]) -> dict[str, Chart]:
    """Build forecast charts for `MAX_CHECKED` controllers: `armav`, then users' own, then the rest."""
    scenario, window = PAPER_FORECAST
    if episodes.scenario != scenario or window not in episodes.record.windows:
        window = episodes.record.headline
    labels = sorted(episodes.traces, key=lambda label: (label != "armav", controllers[label].default))
    candidates = ((label, charts) for label in labels if (charts := forecast_charts(episodes, label, window)))
    return {
        f"{file_stem(episodes.scenario)}-{file_stem(label)}-{kind}": chart
        for label, charts in islice(candidates, MAX_CHECKED)
        for kind, chart in charts.items()
    }


def _default_seed(episodes: pd.DataFrame) -> int:
    """Among the seeds that most controllers ran, return the first with a fall, or else the first."""
    seeds = episodes.assign(fell=episodes["status"] == "fell").groupby("seed")["fell"].agg(["size", "any"])
    return int(seeds.sort_values(["size", "any"], ascending=False, kind="stable").index[0])


def _load_episodes(
    comparison: Comparison, name: str, seed: int, colours: dict[str, str], omissions: list[str]
) -> Episodes:
    """Load one seed's traces. Append a note to `omissions` for each that cannot be plotted."""
    labels = list(comparison.falls.loc[comparison.falls["scenario"] == name, "controller"])
    if len(labels) > MAX_CURVES:
        best = [label for label in comparison.ranking["controller"] if label in labels][:MAX_CURVES]
        labels = [label for label in labels if label in best]
        omissions.append(
            f"Plots show the {MAX_CURVES} best controllers. Choose others with `report --controller`."
        )
    traces = {}
    for label in labels:
        try:
            trace = comparison.results.trace(name, label, seed)
        except InputError as error:
            omissions.append(f"Not plotted: {error}")
            continue
        if len(trace.truth) > 1:
            traces[label] = trace
        else:
            omissions.append(f"Not plotted: the episode of '{label}' with seed {seed} ended at its start.")
    return Episodes(name, comparison.results.scenarios[name], seed, traces, colours)
