"""95% confidence intervals for a mean, a rate, and a mean over the scenarios of a suite."""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

CONFIDENCE = 0.95
MIN_SEEDS = 3
"""With fewer seeds than this, no difference is called clear."""

_UPPER = 0.5 + CONFIDENCE / 2


class Interval(NamedTuple):
    """An estimate and its bounds, which are NaN for fewer than two samples."""

    mean: float
    low: float
    high: float
    samples: int


def _t_quantile(degrees_of_freedom: Any) -> Any:
    """Return the upper quantile of Student's t. Single seeds have none, and skip SciPy's slow import."""
    if np.isnan(degrees_of_freedom).all():
        return degrees_of_freedom
    from scipy.special import stdtrit

    return stdtrit(degrees_of_freedom, _UPPER)


def half_width(std: Any, samples: Any) -> Any:
    """Return the half-width of Student's t interval for a mean, element by element. NaN below two samples."""
    counts, where = np.unique(np.asarray(samples, dtype=float), return_inverse=True)
    counts = np.where(counts < 2, np.nan, counts)
    return std * (_t_quantile(counts - 1) / np.sqrt(counts))[where]


def mean_interval(values: ArrayLike) -> Interval:
    """Return Student's t interval for the mean of the finite values. Pass differences for a paired one."""
    samples = np.asarray(values, dtype=float)
    samples = samples[np.isfinite(samples)]
    mean = float(samples.mean()) if samples.size else math.nan
    half = float(half_width(samples.std(ddof=1), samples.size)) if samples.size > 1 else math.nan
    return Interval(mean, mean - half, mean + half, samples.size)


def standard_error(interval: Interval) -> float:
    """Return the standard error from which a t interval was computed."""
    return float((interval.high - interval.mean) / _t_quantile(interval.samples - 1))


def rate_interval(events: Any, trials: Any) -> tuple[Any, Any]:
    """Return Wilson's score interval for a rate, element by element. It has a width at 0 and 100% too."""
    z = NormalDist().inv_cdf(_UPPER)
    centre = (events + z**2 / 2) / (trials + z**2)
    half = z * np.sqrt(events * (trials - events) / trials + z**2 / 4) / (trials + z**2)
    return np.where(events == 0, 0.0, centre - half), np.where(events == trials, 1.0, centre + half)


def suite_interval(values: pd.Series) -> Interval:
    """Return the mean over scenarios of the mean over seeds, for values indexed by `scenario` and `seed`.

    Scenarios are fixed effects and seeds are random. A seed's effect may be correlated across scenarios, so
    residuals are summed per seed before they are squared. With the same seeds everywhere, this is the t
    interval of the per-seed suite means. Otherwise the scenario with the fewest seeds sets the degrees of
    freedom.
    """
    values = values.dropna()
    if values.empty:
        return Interval(math.nan, math.nan, math.nan, 0)
    by_scenario = values.groupby(level="scenario")
    mean, seeds = float(by_scenario.mean().mean()), by_scenario.transform("size")
    fewest = int(seeds.min())
    if fewest < 2:
        return Interval(mean, math.nan, math.nan, fewest)
    residuals = (values - by_scenario.transform("mean")) / np.sqrt(seeds * (seeds - 1)) / by_scenario.ngroups
    half = float(_t_quantile(fewest - 1) * np.linalg.norm(residuals.groupby(level="seed").sum()))
    return Interval(mean, mean - half, mean + half, fewest)
