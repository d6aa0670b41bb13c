"""Checks that an episode performed its task. A failed check reduces the score and flags the episode."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ..metrics.formulas import RUNAWAY_SPEED

MIN_TRAVEL = 0.1
"""Commanded travel, m, below which progress is not checked, since the trunk's sway would dominate it."""


class TaskCheck(NamedTuple):
    """A check of one metric, which gives the credit: the fraction of its score that an episode keeps.

    The credit changes linearly from 0 at `zero_at` to 1 at `full_at`, which may be the lower value. An
    episode is flagged in the tables if the metric is past `flag_at`, on the side of `zero_at`.
    """

    measure: str
    zero_at: float
    full_at: float
    flag_at: float
    failure: str  # the reason that is printed when the score is zero
    warning: str  # the reason that is printed for other flagged episodes

    def values(self, rows: pd.DataFrame) -> pd.Series:
        """Return the metric for each row, or NaN where the check does not apply."""
        names = dict.fromkeys([self.measure, "headway", "commanded_travel", "velocity_mae"])
        known = rows.reindex(columns=list(names)).astype(float)
        known["headway"] = known["headway"].mask(known["commanded_travel"] < MIN_TRAVEL)
        values = known[self.measure]
        if self.measure == "runaway":  # Results of earlier releases show it only in the commanded direction.
            values = values.fillna((known["headway"] - 1).clip(upper=known["velocity_mae"] / RUNAWAY_SPEED))
        return values.where(rows["status"] == "ok")

    def credit(self, rows: pd.DataFrame) -> pd.Series:
        ramp = (self.values(rows) - self.zero_at) / (self.full_at - self.zero_at)
        return ramp.clip(0, 1).fillna(1.0)


HEADWAY = TaskCheck(
    "headway", 0.2, 0.6, 0.6, "did not follow the velocity command", "moved more slowly than commanded"
)
MIN_HEADWAY = HEADWAY._replace(zero_at=0.1, full_at=0.2, flag_at=0.25)
"""A looser check, for rules that also check the gait. The baseline reaches only 0.3 when it tows a load."""
STEPPING = TaskCheck(
    "stepping",
    0.25,
    0.6,
    0.75,
    "did not lift its feet",
    "stepped less than commanded",
)
AIR_TIME = TaskCheck("air_time", 0.0, 0.93, 0.93, STEPPING.failure, "kept its feet down for too long")
"""Detects a raised duty factor, which the other two gait checks cannot distinguish from actuator delay."""
AGREEMENT = TaskCheck(
    "gait_agreement", 0.0, 0.75, 0.8, "was out of phase with the gait", "deviated from the gait"
)
RUNAWAY = TaskCheck("runaway", 2.0, 0.5, 0.5, "ran away", "moved faster than commanded, or off course")
BODY_CONTACT = TaskCheck(
    "body_contact", 0.22, 0.02, 0.02, "crawled or collapsed", "had its trunk or a thigh on the ground"
)
"""The allowance is for a knee that brushes a stair. A crawling robot may touch for only 10% of the time."""


def credit(rows: pd.DataFrame, checks: Sequence[TaskCheck]) -> pd.Series:
    """Return the credit of each row, from 0 to 1: the minimum over all checks."""
    return pd.concat([check.credit(rows) for check in checks], axis=1).min(axis=1)


def flags(episodes: pd.DataFrame, checks: Sequence[TaskCheck]) -> pd.DataFrame:
    """Return one row per flagged episode, with the check that gave the lowest credit."""
    flagged = []
    for check in checks:
        value, kept = check.values(episodes), check.credit(episodes)
        finding = (kept == 0).map({True: check.failure, False: check.warning})
        rows = episodes[["scenario", "controller", "seed"]]
        rows = rows.assign(measure=check.measure, value=value, credit=kept, finding=finding)
        flagged.append(rows[(value - check.flag_at) * (check.full_at - check.zero_at) < 0])
    worst = pd.concat(flagged).sort_values("credit", kind="stable")
    return worst[~worst.index.duplicated()].sort_index().reset_index(drop=True)
