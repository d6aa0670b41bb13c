import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.proportion import proportion_confint
from statsmodels.stats.weightstats import DescrStatsW

from sirius_bench.benchmarks.comparison.statistics import mean_interval, rate_interval, suite_interval

quick = settings(max_examples=40, deadline=None, derandomize=True)


def by_scenario_and_seed(table):
    return pd.DataFrame(table).rename_axis(index="scenario", columns="seed").stack()


@quick
@given(st.lists(st.floats(-1e3, 1e3), min_size=2, max_size=30))
def test_mean_interval_agrees_with_statsmodels(values):
    found = mean_interval(values)
    assert (found.low, found.high) == pytest.approx(DescrStatsW(values).tconfint_mean(), abs=1e-6)


@quick
@given(st.integers(1, 500), st.floats(0, 1))
def test_rate_interval_agrees_with_statsmodels(trials, share):
    events = round(share * trials)
    assert rate_interval(events, trials) == pytest.approx(proportion_confint(events, trials, method="wilson"))


def test_one_sample_has_a_mean_but_no_interval():
    found = mean_interval([3.0, np.nan])
    assert (found.mean, found.samples) == (3.0, 1)
    assert np.isnan([found.low, found.high]).all()


def test_with_equal_seeds_the_suite_interval_is_that_of_the_seeds_means():
    table = np.random.default_rng(0).normal(size=(4, 6)) + np.array([[0], [50], [10], [90]])
    found = suite_interval(by_scenario_and_seed(table))
    assert (found.low, found.high) == pytest.approx(DescrStatsW(table.mean(axis=0)).tconfint_mean())


def test_with_unequal_seeds_scenarios_weigh_the_same_and_the_interval_covers():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(200):
        table = np.array([[10], [30]]) + rng.normal(size=(2, 10)) + rng.normal(size=10)  # seeds act alike
        table[1, 4:] = np.nan
        found = suite_interval(by_scenario_and_seed(table))
        assert found.mean == pytest.approx(np.nanmean(table, axis=1).mean())
        covered += found.low < 20 < found.high
    assert covered >= 186
