"""Statistics within each scenario: means, paired differences and fall rates. All in SI units."""

from typing import Any

import numpy as np
import pandas as pd

from ..metrics.metric import METRICS
from .statistics import MIN_SEEDS, half_width, rate_interval

CELL = ["scenario", "window", "controller"]
SCORE = "score"
MEASURES = [SCORE, *METRICS]

TOO_FEW, FLAGGED = "too few seeds", "flagged"


def means(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the mean and interval of each measure, over the `seeds` that finished the window."""
    return intervals(rows, "mean", "seeds")


def differences(rows: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Return the paired differences of each controller minus the baseline.

    `shared` counts the seeds that both ran, and `pairs` those on which both finished the window. A seed with
    a fall gives no difference, so the controller that failed more often never gets the better verdict.
    Neither does the one with more flagged episodes.
    """
    rows = rows.assign(failed=(rows["status"] != "ok").astype(int))
    is_baseline = rows["controller"] == baseline
    both = rows[~is_baseline].merge(rows[is_baseline], on=["scenario", "window", "seed"], suffixes=("", "_0"))
    names = [*MEASURES, "failed", "flagged"]
    values = both[names].to_numpy(float) - both[[f"{name}_0" for name in names]].to_numpy(float)
    deltas = both[CELL].join(pd.DataFrame(values, columns=names)).astype({"failed": int, "flagged": int})
    sums = {"shared": ("failed", "size"), "extra_falls": ("failed", "sum"), "extra_flags": ("flagged", "sum")}
    counts = deltas.groupby(CELL, sort=False).agg(**sums).reset_index()
    table = intervals(deltas, "difference", "pairs").merge(counts, on=CELL)
    table.insert(len(CELL), "baseline", baseline)
    return table.assign(verdict=_verdicts(table))


def fall_rates(episodes: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Count falls, errors and flags in each group of `episodes`. The rate counts an error as a fall."""
    flags = episodes[by].assign(
        flagged=episodes.get("flagged", False),
        falls=episodes["status"] == "fell",
        errors=episodes["status"] == "error",
    )
    table = flags.groupby(by, sort=False).agg(
        episodes=("falls", "size"),
        falls=("falls", "sum"),
        errors=("errors", "sum"),
        flagged=("flagged", "sum"),
    )
    failed = table["falls"] + table["errors"]
    low, high = rate_interval(failed, table["episodes"])
    return table.assign(fall_rate=failed / table["episodes"], fall_low=low, fall_high=high).reset_index()


def classify_interval(low: Any, high: Any, pairs: Any) -> Any:
    """Classify intervals of paired differences by their position relative to zero, element by element."""
    conditions = [pairs < MIN_SEEDS, (low == 0) & (high == 0), high < 0, low > 0]
    return np.select(conditions, [TOO_FEW, "same", "lower", "higher"], "unclear")


def _verdicts(table: pd.DataFrame) -> Any:
    sign = classify_interval(table["low"], table["high"], table["pairs"])
    is_score = (table["metric"] == SCORE).to_numpy()
    is_cost = table["metric"].isin([n for n, m in METRICS.items() if m.ranks and not m.signed]).to_numpy()
    better = is_score & (sign == "higher") | is_cost & (sign == "lower")
    worse = is_score & (sign == "lower") | is_cost & (sign == "higher")
    extra = np.where(is_score, 0, table["extra_falls"])  # the score already includes the falls
    due_to_flags = better & (table["extra_flags"] > 0) | worse & (table["extra_flags"] < 0)
    conditions = [(extra > 0) & ~worse, (extra < 0) & ~better, due_to_flags, better, worse]
    return np.select(conditions, ["falls more", "falls less", FLAGGED, "better", "worse"], sign)


def intervals(
    rows: pd.DataFrame, value: str, count: str, by: list[str] = CELL, measures: list[str] = MEASURES
) -> pd.DataFrame:
    """Return one row per group and measure: the mean in column `value`, and the sample size in `count`."""
    grouped = rows.groupby(by, sort=False)[measures]
    mean, samples = grouped.mean(), grouped.count().to_numpy().ravel()
    centre, half = mean.to_numpy().ravel(), half_width(grouped.std().to_numpy().ravel(), samples)
    table = mean.index.repeat(len(measures)).to_frame(index=False)
    columns = {value: centre, "low": centre - half, "high": centre + half, count: samples}
    return table.assign(metric=np.tile(measures, len(mean)), **columns)
