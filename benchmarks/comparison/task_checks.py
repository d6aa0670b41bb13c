"""Checks that an episode performed its task. A failed check reduces the score and flags the episode."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

MIN_TRAVEL = 0.1
"""Commanded travel, m, below which progress is not checked, since the trunk's sway would dominate it."""


class TaskCheck(NamedTuple):
    """A check of one metric, which gives the credit: the fraction of its score that an episode keeps.

    The credit rises linearly from 0 at `zero_below` to 1 at `full_above`. An episode is flagged in the tables
    if the metric is less than `flag_below`.
    """

    measure: str
    zero_below: float
    full_above: float
    flag_below: float
    failure: str  # the reason that is printed when the score is zero
    warning: str  # the reason that is printed for other flagged episodes

    def values(self, rows: pd.DataFrame) -> pd.Series:
        """Return the metric for each row, or NaN where the check does not apply."""
        known = rows.reindex(columns=[self.measure, "commanded_travel"]).astype(float)
        is_too_short = (self.measure == "headway") & (known["commanded_travel"] < MIN_TRAVEL)
        return known[self.measure].where((rows["status"] == "ok") & ~is_too_short)

    def credit(self, rows: pd.DataFrame) -> pd.Series:
        ramp = (self.values(rows) - self.zero_below) / (self.full_above - self.zero_below)
        return ramp.clip(0, 1).fillna(1.0)


HEADWAY = TaskCheck(
    "headway", 0.2, 0.6, 0.6, "did not follow the velocity command", "moved more slowly than commanded"
)
MIN_HEADWAY = HEADWAY._replace(zero_below=0.1, full_above=0.2, flag_below=0.25)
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
        flagged.append(rows[value < check.flag_below])
    worst = pd.concat(flagged).sort_values("credit", kind="stable")
    return worst[~worst.index.duplicated()].sort_index().reset_index(drop=True)
