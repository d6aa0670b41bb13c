"""Whether an episode did its task, from what was measured: the share of its score that it keeps, and why."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

LEAST_TRAVEL = 0.1
"""m. Where less is commanded, a robot's sway would decide its headway."""


class Guard(NamedTuple):
    """A measure earns no score up to `void` and all of it from `whole`. Under `flagged` the tables say so."""

    measure: str
    void: float
    whole: float
    flagged: float
    failure: str  # what it means to be void
    departure: str

    def values(self, rows: pd.DataFrame) -> pd.Series:
        """The measure where it judges, and elsewhere NaN."""
        known = rows.reindex(columns=[self.measure, "commanded_travel"]).astype(float)
        is_trifle = (self.measure == "headway") & (known["commanded_travel"] < LEAST_TRAVEL)
        return known[self.measure].where((rows["status"] == "ok") & ~is_trifle)

    def credit(self, rows: pd.DataFrame) -> pd.Series:
        return ((self.values(rows) - self.void) / (self.whole - self.void)).clip(0, 1).fillna(1.0)


HEADWAY = Guard("headway", 0.2, 0.6, 0.6, "told to move, it stood or strayed", "fell short of the command")
ANY_HEADWAY = HEADWAY._replace(void=0.1, whole=0.2, flagged=0.25)
"""Enough where the gait is guarded too. An honest baseline that tows a load makes as little as 0.3."""
STEPPING = Guard(
    "stepping",
    0.25,
    0.6,
    0.75,
    "stood through the gait, or only feigned steps",
    "stepped less than the gait asks",
)
AIR_TIME = Guard("air_time", 0.0, 0.93, 0.93, STEPPING.failure, "kept its feet down for too long")
"""It shows a raised duty factor, which the other two cannot tell from late motors."""
AGREEMENT = Guard("gait_agreement", 0.0, 0.75, 0.8, "opposed the gait", "departed from the gait")


def credit(rows: pd.DataFrame, guards: Sequence[Guard]) -> pd.Series:
    """From 0 to 1 for each row. The strictest guard decides."""
    return pd.concat([guard.credit(rows) for guard in guards], axis=1).min(axis=1)


def flags(episodes: pd.DataFrame, guards: Sequence[Guard]) -> pd.DataFrame:
    """One row for each flagged episode, with the measure that weighs most against it."""
    found = []
    for guard in guards:
        value, kept = guard.values(episodes), guard.credit(episodes)
        finding = (kept == 0).map({True: guard.failure, False: guard.departure})
        own = episodes[["scenario", "controller", "seed"]]
        own = own.assign(measure=guard.measure, value=value, credit=kept, finding=finding)
        found.append(own[value < guard.flagged])
    worst = pd.concat(found).sort_values("credit", kind="stable")
    return worst[~worst.index.duplicated()].sort_index().reset_index(drop=True)
