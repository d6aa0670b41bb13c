import runpy
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from sirius_bench.benchmarks.studies.limits.survival import (
    Outcome,
    SurvivalCurve,
    SurvivalSearch,
    worst_level,
)

SIMULATION = runpy.run_path(str(Path(__file__).with_name("coverage_simulation.py")))
simulate, search_curves = SIMULATION["simulate"], SIMULATION["search_curves"]


def test_the_interval_holds_the_true_level_about_95_times_in_100():
    shapes = ["Logistic, steep", "Logistic, shallow", "Log-normal", "Exponential", "Two causes"]
    covered, width, safe = np.hstack([simulate(shape, 30, seed) for seed, shape in enumerate(shapes)])
    assert covered.mean() >= 0.91
    assert np.median(width) < 0.22  # An interval over the whole range would cover too.
    assert 0.87 < safe.mean() < 0.96


def test_many_episodes_give_the_curve_of_a_logistic_regression():
    rng = np.random.default_rng(0)
    steps = rng.integers(0, 61, 3000)
    passed = rng.random(3000) < expit((27 - steps) / 4)
    intercept, slope = sm.Logit(passed, sm.add_constant(steps)).fit(disp=0).params
    curve = SurvivalCurve(60, list(map(Outcome, steps.tolist(), passed.tolist())))
    assert curve.level(0.5).value == pytest.approx(-intercept / slope, abs=0.3)
    assert curve.level(0.9).value == pytest.approx((np.log(9) - intercept) / slope, abs=1.2)


@pytest.mark.parametrize(("top", "last"), [(1, 0), (4, 2), (60, 0), (60, 17), (60, 59), (1000, 613)])
def test_a_deterministic_threshold_is_found_to_one_step(top, last):
    (curve,) = search_curves(lambda step: step <= last, np.random.default_rng(0), top=top)
    value, low, high = curve.level(0.5)
    assert low <= last < value < last + 1 <= high
    assert high - low <= 1 + top / 40
    assert last - top / 40 <= curve.level(0.9).value <= last


@pytest.mark.parametrize(("survival", "side"), [(1.0, 1), (0.0, -1)])
def test_a_level_outside_the_range_is_reported_outside(survival, side):
    (curve,) = search_curves(lambda step: survival, np.random.default_rng(0))
    assert all(side * (step - 30) > 29 for step in curve.level(0.5))


def test_a_band_of_failure_is_confirmed_and_its_start_is_estimated():
    (curve,) = search_curves(lambda step: step < 12 or 20 < step < 50, np.random.default_rng(0))
    assert curve.band == (12, 30)
    assert 11 < curve.level(0.5).value < 12


def test_one_chance_failure_is_not_a_band():
    search = SurvivalSearch(60, 40)
    while points := search.pending():
        search.passed |= {point: point.step < 50 and point.seed != 1 for point in points}
    curve = SurvivalCurve(60, [Outcome(point.step, passed) for point, passed in search.passed.items()])
    assert curve.band is None
    assert 49 < curve.level(0.5).value < 50


def test_the_worst_variant_counts():
    up, down = (SurvivalCurve(60, [Outcome(s, s < end) for s in range(61)] * 3) for end in (10, 40))
    assert worst_level([down, up], 0.5).value == up.level(0.5).value


@pytest.mark.parametrize("episodes", [1, 2, 7, 40])
def test_the_budget_is_used_exactly_and_the_order_of_results_does_not_matter(episodes):
    def points_run(order):
        search = SurvivalSearch(60, episodes, variants=2)
        while points := search.pending():
            search.passed |= {point: (point.step + 7 * point.seed) % 60 < 30 for point in order(points)}
        return sorted(search.passed)

    assert points_run(list) == points_run(reversed)
    assert [point.seed for point in points_run(list)] == list(range(2 * episodes))
