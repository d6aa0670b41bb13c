"""The ranking over a whole suite."""

from itertools import pairwise

import pandas as pd

from .per_scenario import FLAGGED, SCORE, direction, fall_rates
from .statistics import suite_interval

BESIDE = ["headway", "gait_agreement", "power", "torque_rate", "peak_temperature"]
"""The metrics whose means stand beside the score."""


def rank(episodes: pd.DataFrame) -> pd.DataFrame:
    """Controllers by score, best first, from one scored row per episode.

    The score covers the scenarios that every controller ran, with every seed that each one ran. `lead` is
    the paired difference to the controller in the next row. Falls are counted over all episodes.
    """
    table = fall_rates(episodes, ["controller"]).set_index("controller")
    shared = episodes[episodes["scenario"].isin(shared_scenarios(episodes))].set_index(["scenario", "seed"])
    scores = {label: shared.loc[shared["controller"] == label, SCORE] for label in table.index}
    intervals = [suite_interval(values) for values in scores.values()]
    table = pd.DataFrame(intervals, index=table.index, columns=[SCORE, "low", "high", "seeds"]).join(table)
    table = table.sort_values([SCORE, "fall_rate"], ascending=[False, True], kind="stable")

    leads = pd.DataFrame(
        [suite_interval(scores[upper] - scores[lower]) for upper, lower in pairwise(table.index)],
        index=table.index[:-1],
        columns=["lead", "lead_low", "lead_high", "lead_seeds"],
        dtype=float,
    )
    found = pd.Series(direction(leads["lead_low"], leads["lead_high"], leads["lead_seeds"]), leads.index)
    table = table.join(leads.drop(columns="lead_seeds"))
    verdicts = found.replace({"higher": "clear", "lower": "unclear"}).reindex(table.index, fill_value="")
    for upper, lower in pairwise(table.index):
        # A lead must stand without what was gained in flagged episodes.
        gains, flagged = scores[upper] - scores[lower], shared.loc[shared["controller"] == upper, "flagged"]
        fair = gains.mask(flagged.reindex(gains.index, fill_value=False) & (gains > 0), 0.0)
        if verdicts[upper] == "clear" and suite_interval(fair).low <= 0:
            verdicts[upper] = FLAGGED
    table["verdict"] = verdicts.where(table[SCORE].notna(), "")
    upright = shared[shared["status"] == "ok"].groupby(["controller", "scenario"])[BESIDE].mean()
    table = table.join(upright.groupby("controller").mean()).reset_index()
    table.insert(0, "rank", table[SCORE].rank(method="min", ascending=False).astype("Int64"))
    return table


def shared_scenarios(episodes: pd.DataFrame) -> list[str]:
    """The scenarios that every controller ran."""
    entrants = episodes.groupby("scenario", sort=False)["controller"].nunique()
    return list(entrants.index[entrants == episodes["controller"].nunique()])
