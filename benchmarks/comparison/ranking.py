"""The ranking over a suite, and the caveats that go with it."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from ...common.errors import join_names
from .per_scenario import FLAGGED, SCORE, TOO_FEW, classify_interval, fall_rates
from .scoring import RULES
from .statistics import MIN_SEEDS, suite_interval

SECONDARY_METRICS = ["headway", "gait_agreement", "power", "torque_rate", "peak_temperature"]
"""The metrics whose means are reported with the score."""
MAX_GROUPS = 20


class Group(NamedTuple):
    """A ranking of some controllers, on all the scenarios that each of them ran."""

    scenarios: list[str]
    ranking: pd.DataFrame


def rank(episodes: pd.DataFrame) -> pd.DataFrame:
    """Rank the controllers by score, best first. `episodes` has one scored row per episode.

    The score covers the scenarios that every controller ran, with all the seeds that each one ran. `lead` is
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
    signs = pd.Series(
        classify_interval(leads["lead_low"], leads["lead_high"], leads["lead_seeds"]), leads.index
    )
    table = table.join(leads.drop(columns="lead_seeds"))
    verdicts = signs.replace({"higher": "clear", "lower": "unclear"}).reindex(table.index, fill_value="")
    for upper, lower in pairwise(table.index):
        # A lead is clear only if it remains without the gains in flagged episodes.
        gains, flagged = scores[upper] - scores[lower], shared.loc[shared["controller"] == upper, "flagged"]
        unflagged = gains.mask(flagged.reindex(gains.index, fill_value=False) & (gains > 0), 0.0)
        if verdicts[upper] == "clear" and suite_interval(unflagged).low <= 0:
            verdicts[upper] = FLAGGED
    table["verdict"] = verdicts.where(table[SCORE].notna(), "")
    upright = shared[shared["status"] == "ok"].groupby(["controller", "scenario"])[SECONDARY_METRICS].mean()
    table = table.join(upright.groupby("controller").mean()).reset_index()
    table.insert(0, "rank", table[SCORE].rank(method="min", ascending=False).astype("Int64"))
    return table


def rank_groups(episodes: pd.DataFrame) -> list[Group]:
    """Rank each set of controllers that ran some scenario, largest first. Empty if all ran the same ones.

    A controller forms a group alone only if it is in no other.
    """
    ran = {name: frozenset(labels) for name, labels in episodes.groupby("scenario", sort=False)["controller"]}
    sets = sorted(dict.fromkeys(ran.values()), key=len, reverse=True)
    sets = [own for own in sets if len(own) > 1 or not any(own < other for other in sets)]
    if sets == [frozenset(episodes["controller"])]:
        return []
    groups = []
    for labels in sets[:MAX_GROUPS]:
        names = [name for name in ran if labels <= ran[name]]
        rows = episodes[episodes["controller"].isin(labels) & episodes["scenario"].isin(names)]
        groups.append(Group(names, rank(rows)))
    return groups


def shared_scenarios(episodes: pd.DataFrame) -> list[str]:
    """Return the scenarios that every controller ran."""
    controller_counts = episodes.groupby("scenario", sort=False)["controller"].nunique()
    return list(controller_counts.index[controller_counts == episodes["controller"].nunique()])


def rule_notes(episodes: pd.DataFrame, rule: str, commands: Mapping[str, Collection[str]]) -> list[str]:
    """Return notes on controllers that the scoring rule does not fit, and on missing metrics.

    `commands` holds the commands that each controller accepts, by label.
    """
    notes, required = [], RULES["precision"].commands
    if limited := [label for label, accepted in commands.items() if not required.issubset(accepted)]:
        missing = sorted({name for label in limited for name in required.difference(commands[label])})
        fact = f"Some controllers accept no {', '.join(missing)} command: {join_names(limited)}."
        effect = "still penalises them for it. Use --rule task" if rule == "precision" else "needs none"
        notes.append(f"{fact} The {rule} rule {effect}.")
    upright = episodes[episodes["status"] == "ok"]
    is_old = upright["gait_agreement"].isna()
    if is_old.any():
        notes.append(
            "Progress, gait agreement, power and smoothness are missing for "
            f"{join_names(upright['controller'][is_old])} in {is_old.sum()} episodes that an earlier release "
            "stored, so the task checks do not cover them. Run them again to measure these."
        )
    if (unchecked := upright["body_contact"].isna() & ~is_old).any():
        notes.append(
            f"Body contact is missing for {join_names(upright['controller'][unchecked])} in "
            f"{unchecked.sum()} episodes that an earlier release stored, so crawling is not flagged there, "
            "and a runaway only in the commanded direction. Run them again to measure these."
        )
    if rule == "task" and (no_height := upright["height_drift"].isna()).any():
        notes.append(
            f"The undisturbed height is missing for {join_names(upright['controller'][no_height])} in "
            f"{no_height.sum()} episodes, which are old or whose undisturbed run failed. "
            "The commanded height is used instead."
        )
    return notes


def coverage_notes(episodes: pd.DataFrame, ranking: pd.DataFrame) -> list[str]:
    """Return notes on too few seeds, and on scenarios or seeds that not every controller ran."""
    shared = episodes["scenario"].isin(shared_scenarios(episodes))
    if not shared.any():
        return ["No scenario was run by every controller. For one ranking, run them on the same ones."]
    notes = []
    if (ranking["verdict"] == TOO_FEW).any():
        notes.append(
            f"Too few seeds to tell: a verdict needs at least {MIN_SEEDS} seeds that both controllers ran "
            "in each scenario. Run again with --seeds 5 or more."
        )
    elif (ranking["verdict"] == "unclear").any():
        notes.append("An unclear lead is not statistically significant. More seeds may decide the order.")
    if (ranking["verdict"] == FLAGGED).any():
        notes.append("A flagged lead is significant only because of gains in flagged episodes.")
    if not shared.all():
        rest = episodes[~shared]
        failures = rest.loc[rest["status"] != "ok", "controller"].value_counts(sort=False)
        counted = ", ".join(f"{label} {count}" for label, count in failures.items())
        notes.append(
            f"Not every controller ran {join_names(rest['scenario'], 5)}, so the ranking of all controllers "
            "covers the other scenarios only."
            + (f" Falls and errors in those that are left out: {counted}." if counted else "")
        )
    if (episodes[shared].groupby(["scenario", "seed"]).size() < len(ranking)).any():
        notes.append(
            "The controllers did not all run the same seeds. Scores and fall rates use every episode; "
            "paired differences use the shared seeds."
        )
    return notes
