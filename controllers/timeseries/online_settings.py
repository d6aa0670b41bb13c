"""The settings of online learning. Counts are in samples."""

from typing import Annotated, Literal

from pydantic import Field

from ..settings import Settings, Tunable


class OnlineSettings(Settings):
    """How `OnlineArmav` learns."""

    window: Annotated[int, Field(ge=32, le=5000), Tunable(60, 300, log=True)] = 150
    """How many of the newest samples each fit uses."""
    max_order: Annotated[int, Field(ge=1, le=48)] = 26
    """The highest n that the F-test may select. It should span a gait cycle and two more samples, or more."""
    max_ma_order: Annotated[int, Field(ge=0, le=47)] = 2
    """The highest m that the F-test may select."""
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.95
    """The confidence of the F-test."""
    mean_gain: Annotated[float, Field(ge=0, le=1), Tunable(0.03, 0.6, log=True)] = 0.25
    """The share of each sample's deviation that moves the mean term. At 0 there is none, as in the paper."""
    persistence: Annotated[float | None, Field(ge=0, le=1), Tunable(0, 1)] = 0.8
    """A prior on a channel's ΣΦ: how much of a slow drift from the mean lasts. Null: no prior."""
    ridge: Annotated[float, Field(gt=0), Tunable(1, 300, log=True)] = 10.0
    """The ridge on a channel's own lags: one over the variance expected of a coefficient."""
    cross_ridge: Annotated[float, Field(gt=0), Tunable(100, 1e5, log=True)] = 5000.0
    """The same for the lags of the other channels."""
    cross_lags: Annotated[int, Field(ge=0, le=48)] = 2
    """How many lags of the other channels enter a channel's equation."""
    input_ridge: Annotated[float, Field(gt=0), Tunable(0.03, 100, log=True)] = 3.0
    """The ridge on C, as a share of each input's sum of squares: at 1, a lone input keeps half its gain."""
    jump_threshold: Annotated[float | None, Field(ge=2), Tunable(2.5, 10, log=True)] = 4.0
    """A residual beyond this many standard deviations is read as a jump of the mean, and not learned from.
    Null reads none so."""
    jump_gain: Annotated[float, Field(ge=0, le=1), Tunable(0.1, 1)] = 0.6
    """The share of such a jump that the mean term takes at once."""
    work_every: Annotated[int, Field(ge=1, le=1000)] = 4
    """A slice of refitting is done on one sample in this many. More is cheaper and slower to adapt."""
    search: Literal["extended", "paper", "none"] = "extended"
    """How the order is found. `paper`: F-tests on n, then on m, then the whiteness check, before any order is
    used. `extended`: a long filter from the start, which a slower and wider search may shorten. `none`: the
    order is (`max_order`, `max_ma_order`)."""
    until_white: bool = True
    """In the `paper` search, a failed whiteness check resumes the F-tests on n. Otherwise n stands."""
    search_pause: float = Field(default=5.0, ge=0, le=1e6)
    """Once the window is full, the `paper` search rests for this many times as long as it took."""
    estimator: Literal["inverse", "refined", "residuals"] = "refined"
    """What follows the fit of the inverse function. `inverse`: the paper's equations for Θ and Φ. `refined`:
    those, and a regression on their residuals. `residuals`: a regression on the inverse function's own."""
    use_inputs: bool = True
    """Fit the term C·u. Otherwise C is zero."""
    noise_floor: float = Field(default=0.2, ge=0, le=1)
    """The ridge on Φ falls with the noise's share of the variance, to no less than this. A sharper fit of a
    clean gait amplifies the frequencies that it has not seen, and in closed loop those grow into bursts."""
    peak_margin: float | None = Field(default=2.0, gt=0)
    """No forecast strays from the mean by more than this many recent peaks. Null sets no bound."""
    keep_better: bool = True
    """A refit replaces a model of its order only if, once made stable, it fits the window better."""
