"""The score that ranks controllers and that tuning maximises, computed from result rows."""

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
    """A scoring rule."""

    commands: frozenset[str]  # a controller must accept these for the rule to be fair to it
    ratios: Callable[[pd.DataFrame], list[pd.Series]]  # each error divided by its scale
    checks: tuple[task_checks.TaskCheck, ...]
    text: str  # the explanation in reports


def _precision_ratios(rows: pd.DataFrame) -> list[pd.Series]:
    attitude = (rows["roll_mae"] + rows["pitch_mae"] + rows["yaw_mae"]) / 3
    return [
        rows["height_mae"] / HEIGHT_SCALE,
        attitude / ATTITUDE_SCALE,
        rows["velocity_mae"] / VELOCITY_SCALE,
    ]


def _task_ratios(rows: pd.DataFrame) -> list[pd.Series]:
    """Return the ratios of the `task` rule. A missing metric is replaced by the error from the command."""
    optional = rows.reindex(columns=["height_drift", "off_level", "yaw_rate_mae"]).astype(float)
    return [
        optional["height_drift"].fillna(rows["height_mae"]) / HEIGHT_SCALE,
        optional["off_level"].fillna((rows["roll_mae"] + rows["pitch_mae"]) / 2) / ATTITUDE_SCALE,
        rows["velocity_mae"] / VELOCITY_SCALE,
        optional["yaw_rate_mae"] / YAW_RATE_SCALE,
    ]


_SHARED_CHECKS = (task_checks.RUNAWAY, task_checks.BODY_CONTACT)

RULES = {
    "precision": Rule(
        frozenset({"height", "heading", "gait"}),
        _precision_ratios,
        (
            task_checks.MIN_HEADWAY,
            task_checks.STEPPING,
            task_checks.AIR_TIME,
            task_checks.AGREEMENT,
            *_SHARED_CHECKS,
        ),
        "An episode scores 100 / (1 + c), where c is the mean of three ratios in its headline window: "
        f"height MAE / {HEIGHT_SCALE * 1e3:g} mm, attitude MAE / {ATTITUDE_SCALE * 1e3:g} mrad and "
        f"velocity MAE / {VELOCITY_SCALE:g} m/s. It scores 0 for a fall or an error, and for standing still "
        "when commanded to move or to step. Running away or crawling loses score. Scenarios have equal "
        "weight.",
    ),
    "task": Rule(
        frozenset(),
        _task_ratios,
        (task_checks.HEADWAY, *_SHARED_CHECKS),
        "An episode scores 100 / (1 + c), where c is the mean of four ratios in its headline window: "
        f"drift from its own undisturbed height / {HEIGHT_SCALE * 1e3:g} mm, tilt from level / "
        f"{ATTITUDE_SCALE * 1e3:g} mrad, velocity MAE / {VELOCITY_SCALE:g} m/s and yaw rate MAE / "
        f"{YAW_RATE_SCALE:g} rad/s. It scores 0 for a fall or an error, and for standing still when "
        "commanded to move. Running away or crawling loses score. Scenarios have equal weight.",
    ),
}
"""The scoring rules, strictest first."""


def default_rule(commands: Iterable[Collection[str]]) -> str:
    """Return the strictest rule that is fair to all controllers, given the commands that each accepts."""
    accepted = list(commands)
    return next(
        name for name, rule in RULES.items() if all(rule.commands.issubset(each) for each in accepted)
    )


def parse_rule(name: str) -> str:
    """Return the key of `RULES` for `name`, ignoring letter case. Raise `InputError` if there is none."""
    if (key := str(name).strip().lower()) not in RULES:
        raise InputError(unknown_name("rule", str(name), RULES))
    return key


def headline_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one row per episode: that of the window `steady`, or else `all`, or else the last window."""
    rows = rows.reset_index(drop=True)
    preference = 2 * (rows["window"] == "steady").to_numpy() + (rows["window"] == "all").to_numpy()
    ordered = rows.iloc[np.argsort(preference, kind="stable")]
    return ordered.drop_duplicates(EPISODE, keep="last").sort_index()


def row_scores(rows: pd.DataFrame, rule: str = "precision") -> pd.Series:
    """Return the score of each row, from 0 to 100.

    score = credit · 100 / (1 + c), where c is the mean of the rule's error ratios, and the credit (0 to 1)
    comes from its task checks. A fall or an error scores 0.
    """
    cost = np.mean([ratio.to_numpy(float) for ratio in RULES[rule].ratios(rows)], axis=0)
    scores = task_checks.credit(rows, RULES[rule].checks) * 100 / (1 + cost)
    return scores.where(rows["status"] == "ok").fillna(0.0)


def suite_score(rows: pd.DataFrame) -> float:
    """Return one controller's `precision` score, from 0 to 100, from its rows of `episodes.csv`."""
    episodes = headline_rows(rows)
    return float(row_scores(episodes).groupby(episodes["scenario"]).mean().mean())
