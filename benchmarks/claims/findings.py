"""What a rule finds: whether an effect has the paper's direction, and apart from that, the paper's size."""

import math
from typing import NamedTuple

import pandas as pd

from ..comparison.statistics import MIN_SEEDS, mean_interval

REPRODUCED, PARTLY, NOT_REPRODUCED, NOT_MEASURED = "reproduced", "partly", "not reproduced", "not measured"
SAME, UNCLEAR, OPPOSITE, LARGER, SMALLER = "same", "unclear", "opposite", "larger", "smaller"

LIKENESS = 1.5
"""The factor, either way, within which a size counts as the paper's."""


class Finding(NamedTuple):
    """`direction` and `size` are empty where the paper claims none, or nothing was measured."""

    ours: str
    direction: str = ""
    size: str = ""
    seeds: int = 0

    @property
    def verdict(self) -> str:
        judged = {self.direction, self.size} - {""}
        if not judged:
            return NOT_MEASURED
        return REPRODUCED if judged == {SAME} else PARTLY if self.direction == SAME else NOT_REPRODUCED


def below_zero(values: pd.Series) -> str:
    """The direction, where the paper has `values` negative.

    It goes by their 95% interval. With too few seeds the mean decides, and the verdict is provisional.
    """
    mean, low, high, seeds = mean_interval(values)
    low, high = (low, high) if seeds >= MIN_SEEDS else (mean, mean)
    return SAME if high < 0 else OPPOSITE if low > 0 else UNCLEAR


def size_beside(ours: float, paper: float) -> str:
    ratio = ours / paper
    return LARGER if ratio > LIKENESS else SAME if ratio >= 1 / LIKENESS else SMALLER


def effect(before: float, after: float) -> float:
    """ln(before / after). On this scale −99% is twice −90%, and an MSE's effect is twice its MAE's."""
    return 0.0 if before <= 0 else math.inf if after <= 0 else math.log(before / after)
