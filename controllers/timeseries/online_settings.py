"""The settings of online learning. Counts are in samples."""

from typing import Annotated

from pydantic import Field

from ..settings import Settings, Tunable


class OnlineSettings(Settings):
    """How `OnlineArmav` learns."""

    window: Annotated[int, Field(ge=32, le=5000), Tunable(60, 300, log=True)] = 150
    """How many of the newest samples each fit uses."""
    max_order: Annotated[int, Field(ge=1, le=48)] = 26
    """The highest n that the F-test may select. Two gait cycles and two more samples do well."""
    max_ma_order: Annotated[int, Field(ge=0, le=47)] = 2
    """The highest m that the F-test may select."""
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.95
    """The confidence of the F-test."""
    mean_gain: Annotated[float, Field(gt=0, le=1), Tunable(0.03, 0.6, log=True)] = 0.25
    """The share of each sample's deviation that moves the mean term."""
    persistence: Annotated[float, Field(ge=0, le=1), Tunable(0, 1)] = 0.8
    """The prior on a channel's ΣΦ: how much of a slow drift away from the mean is expected to last."""
    ridge: Annotated[float, Field(gt=0), Tunable(1, 300, log=True)] = 10.0
    """The ridge on a channel's own lags: one over the variance expected of a coefficient."""
    cross_ridge: Annotated[float, Field(gt=0), Tunable(100, 1e5, log=True)] = 5000.0
    """The same for the lags of the other channels."""
    cross_lags: Annotated[int, Field(ge=0, le=48)] = 2
    """How many lags of the other channels enter a channel's equation."""
    input_ridge: Annotated[float, Field(gt=0), Tunable(0.03, 100, log=True)] = 3.0
    """The ridge on C, as a share of each input's sum of squares: at 1, a lone input keeps half its gain."""
    jump_threshold: Annotated[float, Field(ge=2), Tunable(2.5, 10, log=True)] = 4.0
    """A residual beyond this many standard deviations is read as a jump of the mean, and not learned from."""
    jump_gain: Annotated[float, Field(ge=0, le=1), Tunable(0.1, 1)] = 0.6
    """The share of such a jump that the mean term takes at once."""
    work_every: Annotated[int, Field(ge=1, le=1000)] = 4
    """A slice of fitting is done on one sample in this many. More is cheaper and slower to adapt."""
