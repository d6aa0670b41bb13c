"""The ranking over a whole suite, and the remarks on what it could not take in."""

from itertools import pairwise

import pandas as pd

from .per_scenario import SCORE, TOO_FEW, direction, fall_rates
from .statistics import MIN_SEEDS, suite_interval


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
    table["verdict"] = verdicts.where(table[SCORE].notna(), "")
    table = table.reset_index()
    table.insert(0, "rank", table[SCORE].rank(method="min", ascending=False).astype("Int64"))
    return table


def shared_scenarios(episodes: pd.DataFrame) -> list[str]:
    """The scenarios that every controller ran."""
    entrants = episodes.groupby("scenario", sort=False)["controller"].nunique()
    return list(entrants.index[entrants == episodes["controller"].nunique()])


def remarks(episodes: pd.DataFrame, ranking: pd.DataFrame) -> list[str]:
    """What a reader must know before trusting the ranking."""
    shared = episodes["scenario"].isin(shared_scenarios(episodes))
    if not shared.any():
        return ["No scenario was run by every controller, so there is no ranking. Run them on the same ones."]
    found = []
    if (ranking["verdict"] == TOO_FEW).any():
        found.append(
            f"Too few seeds to tell: a verdict needs at least {MIN_SEEDS} seeds that both controllers ran "
            "in each scenario. Run again with --seeds 5 or more."
        )
    elif (ranking["verdict"] == "unclear").any():
        found.append(
            "Where a lead is unclear, these seeds are too few to tell the order. More may settle it."
        )
    if not shared.all():
        rest = episodes[~shared]
        names = list(rest["scenario"].unique())
        failures = rest.loc[rest["status"] != "ok", "controller"].value_counts(sort=False)
        counted = ", ".join(f"{label} {count}" for label, count in failures.items())
        found.append(
            f"Not every controller ran {', '.join(names[:5])}"
            + (f" and {len(names) - 5} more" if len(names) > 5 else "")
            + ", so the score covers the other scenarios only."
            + (f" The fall rates include the falls and errors there: {counted}." if counted else "")
        )
    if (episodes[shared].groupby(["scenario", "seed"]).size() < len(ranking)).any():
        found.append(
            "The controllers did not all run the same seeds. Scores and fall rates use every episode; "
            "paired differences use the shared seeds."
        )
    return found
