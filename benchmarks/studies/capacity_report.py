"""The table and the figure of a capacity study."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...assets.loading import load_robot
from ...common.files.digests import digest
from ..comparison.statistics import mean_interval
from ..metrics.display import MISSING, number, plus_minus
from ..report.charts import Chart, Cross, Panel, Series, padded_range
from ..report.figures import chart_files
from ..report.setup_caption import setup_caption, setup_names
from ..report.style import GUIDE, controller_colours
from ..report.tables import Table
from ..runner.provenance import code_digest
from .capacity import CapacityStudy
from .levels import LimitSearch
from .study_results import StudyResults, write_study


def write_capacity(
    study: CapacityStudy, searches: Sequence[LimitSearch], notes: list[str], folder: Path
) -> StudyResults:
    """Write the table, the figure and the episodes."""
    episodes, specs = capacity_episodes(searches), [search.spec for search in searches]
    setup = [
        study.scenario.digest(),
        study.describe_criterion(),
        [(c.label, c.digest()) for c in specs],
        searches[0].seeds,
    ]
    stem = f"capacity-{digest([*setup, code_digest()])[:6]}"
    figures = chart_files(capacity_chart(study, episodes), stem)
    return write_study(folder, stem, capacity_table(study, searches, episodes), notes, figures, episodes)


def capacity_episodes(searches: Sequence[LimitSearch]) -> pd.DataFrame:
    """Return the headline row of every episode, with its `payload`, `failure` and `height_error`."""
    episodes = pd.concat([search.episodes() for search in searches], ignore_index=True)
    episodes["height_error"] = episodes["height_drift"].fillna(episodes["height_mae"])
    return episodes.drop(columns="variant").rename(columns={"level": "payload"})


def capacity_table(study: CapacityStudy, searches: Sequence[LimitSearch], episodes: pd.DataFrame) -> Table:
    """Tabulate the capacities, best first. NaN means that the controller failed without any load."""
    records = [_record(study, c, episodes[episodes["controller"] == c.spec.label]) for c in searches]
    data = pd.DataFrame(records).sort_values(["capacity", "mean"], ascending=False, kind="stable")
    heaviest = study.heaviest

    def mass(value: float) -> str:
        return "none" if math.isnan(value) else f"{'≥' * (value == heaviest)}{value:g}"

    has_temperature = bool(data["peak_temperature"].notna().any())
    rows = [
        [
            row.controller,
            mass(row.capacity),
            MISSING if math.isnan(row.share) else f"{row.share:.0%}",
            " to ".join(dict.fromkeys([mass(row.capacity), mass(row.highest)])),
            plus_minus(row.mean, row.high - row.mean),
            number(row.height_mae * 1e3),
            *[number(row.peak_temperature)] * has_temperature,
            row.limited_by or MISSING,
        ]
        for row in data.itertuples()
    ]
    notes = [
        setup_caption([study.scenario]),
        study.describe_criterion(),
        "Mean: of the per-seed limits, ± half-width of its 95% interval. MAE: height error at capacity."
        + " Temp.: peak winding temperature at capacity." * has_temperature,
    ]
    if no_height := [search.spec.label for search in searches if search.levels.detailed]:
        notes.append(f"{', '.join(no_height)}: no height command, so the unloaded height is the reference.")
    if data["capacity"].isna().any():
        notes.append("none: the criteria were not met even without a load.")
    if (data["highest"] == heaviest).any():
        notes.append("≥: the heaviest load tried was carried. Raise --max-mass.")
    noted = episodes.dropna(subset="notes").query("notes != ''")
    noted = noted.sort_values("payload").drop_duplicates("controller", keep="last")
    notes += [f"{row.controller}, at {row.payload:g} kg: {row.notes}" for row in noted.itertuples()]
    columns = ["Controller", "Capacity", "Of body mass", "Seed range", "Mean", "MAE, mm"]
    columns += [*["Temp., °C"] * has_temperature, "Limited by"]
    return Table(f"Payload capacity in {study.scenario.name}, kg", columns, rows, notes, 1, data)


def capacity_chart(study: CapacityStudy, episodes: pd.DataFrame) -> Chart:
    """Build a chart of the height error at each tested mass, with a cross where any seed fell."""
    colours = controller_colours(episodes["controller"])
    series, crosses = [], []
    for label, rows in episodes.groupby("controller", sort=False):
        errors = 1e3 * rows.groupby("payload")["height_error"].max().dropna()
        series.append(
            Series(label, colours[label], errors.index.to_numpy(), errors.to_numpy(), style="marked")
        )
        crosses += [
            Cross(mass, label, colours[label]) for mass in rows["payload"][rows["status"] == "fell"].unique()
        ]
    span, limit = padded_range([np.zeros(1), episodes["payload"].to_numpy()]), 1e3 * study.height_error
    series.append(Series("limit", GUIDE, np.array(span), np.full(2, limit), style="dashed"))
    panel = Panel("Height MAE, mm", series, (0, min(2.5 * limit, Panel("", series).y_range()[1])))
    caption = f"{setup_caption([study.scenario])} Each point is the worst seed at that mass. "
    caption += study.describe_criterion()
    return Chart(
        f"{study.scenario.name}: payload capacity", "Payload, kg", span, [panel], (), crosses, caption
    )


def _record(study: CapacityStudy, search: LimitSearch, episodes: pd.DataFrame) -> dict[str, Any]:
    steps, limits = search.bisection.limits(), search.limits()
    capacity, highest = study.levels.level(min(steps)), study.levels.level(max(steps))
    spread, carried = mean_interval(np.nan_to_num(limits)), episodes[episodes["payload"] == capacity]
    return {
        "controller": search.spec.label,
        "capacity": capacity,
        "share": capacity / load_robot(study.scenario.robot).mass,
        "highest": highest,
        "mean": spread.mean,
        "low": spread.low,
        "high": spread.high,
        "height_mae": carried["height_error"].mean(),
        "peak_temperature": carried["peak_temperature"].max(),
        "limited_by": ", ".join(search.failures()),
        "episodes": len(episodes),
        **setup_names(study.scenario),
        **{f"seed_{seed}": limit for seed, limit in enumerate(limits)},
    }
