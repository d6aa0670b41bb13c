"""What a reader must know before trusting a ranking."""

from collections.abc import Collection, Mapping

import pandas as pd

from ..metrics.display import listed
from .per_scenario import FLAGGED, TOO_FEW
from .ranking import shared_scenarios
from .scoring import RULES
from .statistics import MIN_SEEDS


def on_rule(episodes: pd.DataFrame, rule: str, commands: Mapping[str, Collection[str]]) -> list[str]:
    """Whom the rule does not fit, and which of its measures are missing. `commands` go by controller."""
    found, asked = [], RULES["precision"].commands
    if limited := [label for label, own in commands.items() if not asked.issubset(own)]:
        lacked = sorted({name for label in limited for name in asked.difference(commands[label])})
        fact = f"Not every controller takes a commanded {', '.join(lacked)}: {listed(limited)}."
        effect = (
            "charges them for it all the same. Use --rule task" if rule == "precision" else "asks for none"
        )
        found.append(f"{fact} The rule {rule} {effect}.")
    upright = episodes[episodes["status"] == "ok"]
    is_old = upright["gait_agreement"].isna()
    if is_old.any():
        found.append(
            "Headway, gait agreement, power and smoothness are missing for "
            f"{listed(upright['controller'][is_old])} in {is_old.sum()} episodes that an earlier release "
            "stored, so nothing checks that those did their task. Run them again to measure it."
        )
    if rule == "task" and (lacks := upright["height_drift"].isna()).any():
        found.append(
            f"The undisturbed height is missing for {listed(upright['controller'][lacks])} in {lacks.sum()} "
            "episodes, which are old or whose undisturbed twin failed. The commanded height stands in for it."
        )
    return found


def on_coverage(episodes: pd.DataFrame, ranking: pd.DataFrame) -> list[str]:
    """Too few seeds, and scenarios or seeds that some did not run."""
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
    if (ranking["verdict"] == FLAGGED).any():
        found.append("A flagged lead is clear only with what was gained in flagged episodes.")
    if not shared.all():
        rest = episodes[~shared]
        failures = rest.loc[rest["status"] != "ok", "controller"].value_counts(sort=False)
        counted = ", ".join(f"{label} {count}" for label, count in failures.items())
        found.append(
            f"Not every controller ran {listed(rest['scenario'], 5)}, so the score covers the other "
            "scenarios only."
            + (f" The fall rates include the falls and errors there: {counted}." if counted else "")
        )
    if (episodes[shared].groupby(["scenario", "seed"]).size() < len(ranking)).any():
        found.append(
            "The controllers did not all run the same seeds. Scores and fall rates use every episode; "
            "paired differences use the shared seeds."
        )
    return found
