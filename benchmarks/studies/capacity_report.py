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
from ..report.output import publish_study
from ..report.setup_caption import names_of, setup_caption
from ..report.style import GUIDE, controller_colours
from ..report.tables import Table
from ..runner.provenance import code_digest
from .capacity import Study
from .levels import Climb


def publish_capacity(study: Study, climbs: Sequence[Climb], notes: list[str], folder: Path) -> pd.DataFrame:
    """Print the table, write it with the figure and the episodes, and return those."""
    trials, entrants = capacity_episodes(climbs), [climb.spec for climb in climbs]
    setup = [
        study.scenario.digest(),
        study.rule(),
        [(c.label, c.digest()) for c in entrants],
        climbs[0].seeds,
    ]
    stem = f"capacity-{digest([*setup, code_digest()])[:6]}"
    pictures = chart_files(capacity_chart(study, trials), stem)
    publish_study(folder, stem, capacity_table(study, climbs, trials), notes, pictures, trials)
    return trials


def capacity_episodes(climbs: Sequence[Climb]) -> pd.DataFrame:
    """The headline row of every trial, with its `payload`, `failure` and the `height_error` judged."""
    episodes = pd.concat([climb.episodes() for climb in climbs], ignore_index=True)
    episodes["height_error"] = episodes["height_drift"].fillna(episodes["height_mae"])
    return episodes.drop(columns="variant").rename(columns={"level": "payload"})


def capacity_table(study: Study, climbs: Sequence[Climb], trials: pd.DataFrame) -> Table:
    """Best first. A capacity that is NaN means that the rule failed with no load at all."""
    records = [_record(study, c, trials[trials["controller"] == c.spec.label]) for c in climbs]
    data = pd.DataFrame(records).sort_values(["capacity", "mean"], ascending=False, kind="stable")
    heaviest = study.heaviest

    def mass(value: float) -> str:
        return "none" if math.isnan(value) else f"{'≥' * (value == heaviest)}{value:g}"

    heats = bool(data["peak_temperature"].notna().any())
    rows = [
        [
            row.controller,
            mass(row.capacity),
            MISSING if math.isnan(row.share) else f"{row.share:.0%}",
            " to ".join(dict.fromkeys([mass(row.capacity), mass(row.highest)])),
            plus_minus(row.mean, row.high - row.mean),
            number(row.height_mae * 1e3),
            *[number(row.peak_temperature)] * heats,
            row.limited_by or MISSING,
        ]
        for row in data.itertuples()
    ]
    notes = [
        setup_caption([study.scenario]),
        study.rule(),
        "The mean is of the seeds' limits, ± half its 95% interval. MAE is of height, at capacity."
        + " The hottest winding is at capacity too." * heats,
    ]
    if own := [climb.spec.label for climb in climbs if climb.ladder.detailed]:
        notes.append(f"{', '.join(own)}: given no height, so held to the one kept without the load.")
    if data["capacity"].isna().any():
        notes.append("none: the rule was not met even without a load.")
    if (data["highest"] == heaviest).any():
        notes.append("≥: the heaviest load tried was carried. Raise --max-mass.")
    noted = trials.dropna(subset="notes").query("notes != ''")
    noted = noted.sort_values("payload").drop_duplicates("controller", keep="last")
    notes += [f"{row.controller}, at {row.payload:g} kg: {row.notes}" for row in noted.itertuples()]
    columns = ["Controller", "Capacity", "Of body", "Seeds' limits", "Mean", "MAE, mm"]
    columns += [*["Hottest, °C"] * heats, "Limited by"]
    return Table(f"Payload capacity in {study.scenario.name}, kg", columns, rows, notes, 1, data)


def capacity_chart(study: Study, trials: pd.DataFrame) -> Chart:
    """The height error at each mass that was tried, with a cross where any seed fell."""
    colours = controller_colours(trials["controller"])
    series, crosses = [], []
    for label, own in trials.groupby("controller", sort=False):
        errors = 1e3 * own.groupby("payload")["height_error"].max().dropna()
        series.append(
            Series(label, colours[label], errors.index.to_numpy(), errors.to_numpy(), style="marked")
        )
        crosses += [
            Cross(mass, label, colours[label]) for mass in own["payload"][own["status"] == "fell"].unique()
        ]
    span, limit = padded_range([np.zeros(1), trials["payload"].to_numpy()]), 1e3 * study.height_error
    series.append(Series("limit", GUIDE, np.array(span), np.full(2, limit), style="dashed"))
    panel = Panel("Height MAE, mm", series, (0, min(2.5 * limit, Panel("", series).y_range()[1])))
    caption = f"{setup_caption([study.scenario])} The worst of the seeds tried at each mass. {study.rule()}"
    return Chart(
        f"{study.scenario.name}: payload capacity", "Payload, kg", span, [panel], (), crosses, caption
    )


def _record(study: Study, climb: Climb, trials: pd.DataFrame) -> dict[str, Any]:
    steps, limits = climb.bisection.limits(), climb.limits()
    capacity, highest = study.ladder.level(min(steps)), study.ladder.level(max(steps))
    spread, carried = mean_interval(np.nan_to_num(limits)), trials[trials["payload"] == capacity]
    return {
        "controller": climb.spec.label,
        "capacity": capacity,
        "share": capacity / load_robot(study.scenario.robot).mass,
        "highest": highest,
        "mean": spread.mean,
        "low": spread.low,
        "high": spread.high,
        "height_mae": carried["height_error"].mean(),
        "peak_temperature": carried["peak_temperature"].max(),
        "limited_by": ", ".join(climb.failures()),
        "episodes": len(trials),
        **names_of(study.scenario),
        **{f"seed_{seed}": limit for seed, limit in enumerate(limits)},
    }
