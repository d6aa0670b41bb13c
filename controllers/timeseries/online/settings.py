"""Settings of online fitting. Counts are in samples."""

from typing import Annotated, Literal

from pydantic import Field

from ...settings import Settings, Tunable


class OnlineSettings(Settings):
    """Settings of `OnlineArmav`."""

    window: Annotated[int, Field(ge=32, le=5000), Tunable(60, 300, log=True)] = 150
    """The number of recent samples in each fit."""
    max_order: Annotated[int, Field(ge=1, le=48)] = 26
    """The highest n that the F-test may select. It should be at least a gait cycle plus two samples."""
    max_ma_order: Annotated[int, Field(ge=0, le=47)] = 2
    """The highest m that the F-test may select."""
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.95
    """Confidence level of the F-test."""
    mean_gain: Annotated[float, Field(ge=0, le=1), Tunable(0.03, 0.6, log=True)] = 0.25
    """The gain of the running mean, per sample. At 0 there is no mean term, as in the paper."""
    persistence: Annotated[float | None, Field(ge=0, le=1), Tunable(0, 1)] = 0.8
    """A prior on a channel's ΣΦ: the fraction of a slow drift that persists. Null: no prior."""
    ridge: Annotated[float, Field(gt=0), Tunable(1, 300, log=True)] = 10.0
    """The ridge on a channel's own lags: the inverse of a coefficient's prior variance."""
    cross_ridge: Annotated[float, Field(gt=0), Tunable(100, 1e5, log=True)] = 5000.0
    """The ridge on the lags of the other channels."""
    cross_lags: Annotated[int, Field(ge=0, le=48)] = 2
    """The number of lags of the other channels in a channel's equation."""
    input_ridge: Annotated[float, Field(gt=0), Tunable(0.03, 100, log=True)] = 3.0
    """The ridge on C, relative to an input's sum of squares. At 1, a single input keeps half its gain."""
    jump_threshold: Annotated[float | None, Field(ge=2), Tunable(2.5, 10, log=True)] = 4.0
    """A residual above this many standard deviations is treated as a jump of the mean, and is not fitted.
    Null: no jump detection.
    """
    jump_gain: Annotated[float, Field(ge=0, le=1), Tunable(0.1, 1)] = 0.6
    """The fraction of a jump that is added to the mean at once."""
    work_every: Annotated[int, Field(ge=1, le=1000)] = 4
    """One stage of a refit runs every this many samples. A higher value is cheaper and adapts more slowly."""
    search: Literal["extended", "paper", "none"] = "extended"
    """The order selection. `paper`: F-tests on n, then on m, then the whiteness check, before any order is
    used. `extended`: a high order from the start, which a slower and wider search may lower. `none`: the
    order is (`max_order`, `max_ma_order`).
    """
    until_white: bool = True
    """In the `paper` search, a failed whiteness check resumes the F-tests on n. Otherwise n is kept."""
    search_pause: float = Field(default=5.0, ge=0, le=1e6)
    """Once the window is full, the pause between `paper` searches, as a multiple of their duration."""
    estimator: Literal["inverse", "refined", "residuals"] = "refined"
    """The estimator of Φ and Θ, after the inverse function is fitted. `inverse`: the paper's equations (13)
    and (14). `refined`: those, then a regression on their residuals. `residuals`: a regression on the inverse
    function's residuals, without (13) and (14).
    """
    use_inputs: bool = True
    """Fit the term C·u. Otherwise C is zero."""
    noise_floor: float = Field(default=0.2, ge=0, le=1)
    """The ridge on Φ is scaled by the noise's fraction of the variance, and by at least this. A closer fit of
    a noiseless gait amplifies frequencies that are absent from the data, which causes bursts in closed loop.
    """
    peak_margin: float | None = Field(default=2.0, gt=0)
    """The limit on a forecast's deviation from the mean, as a multiple of the recent peak. Null: no limit."""
    keep_better: bool = True
    """A refit replaces a model of the same order only if, after stabilisation, it fits the window better."""
