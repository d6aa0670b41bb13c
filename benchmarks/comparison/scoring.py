"""The score that ranks controllers and that tuning maximises: a plain function of result rows."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.errors import InputError, unknown_name
from . import task_checks

EPISODE = ["scenario", "controller", "seed"]

HEIGHT_SCALE = 0.010  # m
ATTITUDE_SCALE = 0.020  # rad
VELOCITY_SCALE = 0.100  # m/s
YAW_RATE_SCALE = 0.100  # rad/s


class Rule(NamedTuple):
    commands: frozenset[str]  # that a controller must take for the rule to be fair to it
    ratios: Callable[[pd.DataFrame], list[pd.Series]]  # each error over its scale
    guards: tuple[task_checks.Guard, ...]
    text: str


def _precision(rows: pd.DataFrame) -> list[pd.Series]:
    attitude = (rows["roll_mae"] + rows["pitch_mae"] + rows["yaw_mae"]) / 3
    return [
        rows["height_mae"] / HEIGHT_SCALE,
        attitude / ATTITUDE_SCALE,
        rows["velocity_mae"] / VELOCITY_SCALE,
    ]


def _task(rows: pd.DataFrame) -> list[pd.Series]:
    """Where a measure is missing, the error against the command stands in."""
    own = rows.reindex(columns=["height_drift", "off_level", "yaw_rate_mae"]).astype(float)
    return [
        own["height_drift"].fillna(rows["height_mae"]) / HEIGHT_SCALE,
        own["off_level"].fillna((rows["roll_mae"] + rows["pitch_mae"]) / 2) / ATTITUDE_SCALE,
        rows["velocity_mae"] / VELOCITY_SCALE,
        own["yaw_rate_mae"] / YAW_RATE_SCALE,
    ]


RULES = {
    "precision": Rule(
        frozenset({"height", "heading", "gait"}),
        _precision,
        (task_checks.ANY_HEADWAY, task_checks.STEPPING, task_checks.AIR_TIME, task_checks.AGREEMENT),
        "An episode scores 100 / (1 + c), where c is the mean of three ratios in its headline window: "
        f"height MAE / {HEIGHT_SCALE * 1e3:g} mm, attitude MAE / {ATTITUDE_SCALE * 1e3:g} mrad and "
        f"velocity MAE / {VELOCITY_SCALE:g} m/s. It scores 0 for a fall or an error, and for standing when "
        "told to move or to step. Scenarios weigh the same.",
    ),
    "task": Rule(
        frozenset(),
        _task,
        (task_checks.HEADWAY,),
        "An episode scores 100 / (1 + c), where c is the mean of four ratios in its headline window: "
        f"drift from its own undisturbed height / {HEIGHT_SCALE * 1e3:g} mm, angle off level / "
        f"{ATTITUDE_SCALE * 1e3:g} mrad, velocity MAE / {VELOCITY_SCALE:g} m/s and yaw rate MAE / "
        f"{YAW_RATE_SCALE:g} rad/s. It scores 0 for a fall or an error, and for standing when told to move. "
        "Scenarios weigh the same.",
    ),
}
"""The strictest comes first."""


def fitting_rule(commands: Iterable[Collection[str]]) -> str:
    """The strictest rule that is fair to all, given the commands that each controller takes."""
    taken = list(commands)
    return next(name for name, rule in RULES.items() if all(rule.commands.issubset(own) for own in taken))


def known_rule(name: str) -> str:
    """`name` as `RULES` has it."""
    if (found := str(name).strip().lower()) not in RULES:
        raise InputError(unknown_name("rule", str(name), RULES))
    return found


def headline_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """One row per episode: that of the window `steady`, or else `all`, or else the last."""
    rows = rows.reset_index(drop=True)
    preference = 2 * (rows["window"] == "steady").to_numpy() + (rows["window"] == "all").to_numpy()
    ordered = rows.iloc[np.argsort(preference, kind="stable")]
    return ordered.drop_duplicates(EPISODE, keep="last").sort_index()


def row_scores(rows: pd.DataFrame, rule: str = "precision") -> pd.Series:
    """Each row's score, from 0 to 100. Any episode that does its task upright beats any that does not."""
    cost = np.mean([ratio.to_numpy(float) for ratio in RULES[rule].ratios(rows)], axis=0)
    scores = task_checks.credit(rows, RULES[rule].guards) * 100 / (1 + cost)
    return scores.where(rows["status"] == "ok").fillna(0.0)


def suite_score(rows: pd.DataFrame) -> float:
    """One controller's score by the rule `precision`, from 0 to 100, from its rows of `episodes.csv`."""
    episodes = headline_rows(rows)
    return float(row_scores(episodes).groupby(episodes["scenario"]).mean().mean())
