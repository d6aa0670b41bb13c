"""The paper's order selection, on synthetic scores and in `armav`'s learner."""

import pickle

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acf

from sirius_bench.controllers.models.armav import ArmavSettings, Learning
from sirius_bench.controllers.timeseries import OnlineArmav, OnlineSettings, autocorrelation
from sirius_bench.controllers.timeseries.order_selection import PaperSearch, Score

NOISE = np.random.default_rng(0).normal(size=(600, 4))
CYCLE = np.tile(np.random.default_rng(1).normal(size=(12, 4)), (50, 1))


def run_search(rss, white, until_white=True):
    search, orders = PaperSearch(8, 7, 0.95, until_white), []
    while (order := search.candidate) is not None:
        orders.append(order)
        search.report(Score(order, rss(*order), sum(order), 500, white(*order)))
    return orders, search.best.order


def fit_online(z, u=None, **settings):
    learner = OnlineArmav(z.shape[1], 0 if u is None else u.shape[1], Learning(**settings))
    for t, sample in enumerate(z):
        learner.update(sample, None if u is None else u[t])
    return learner


def test_n_is_tested_and_then_m():
    orders, best = run_search(lambda n, m: 1 + (n < 4) + (m < 2), lambda n, m: True)
    assert orders == [(2, 1), (4, 3), (6, 5), (4, 2), (4, 1)] and best == (4, 2)


def test_a_failed_whiteness_check_resumes_the_tests_on_n():
    seasonal = (lambda n, m: 1 + (n < 8) + (m < 1) + (n == 8 and m < 7) / 2, lambda n, m: n == 8)
    assert run_search(*seasonal, until_white=False) == ([(2, 1), (4, 3), (2, 0)], (2, 1))
    assert run_search(*seasonal) == ([(2, 1), (4, 3), (2, 0), (6, 5), (8, 7), (8, 6)], (8, 7))


def test_an_order_without_a_significant_gain_is_rejected_even_if_residuals_are_not_white():
    assert run_search(lambda n, m: 1.0, lambda n, m: False)[1] == (2, 0)


def test_the_order_follows_the_data():
    resonance = fit_online(lfilter([1], [1, -1.2, 0.8], NOISE, axis=0), mean_gain=0.01, ridge=0.5)
    assert resonance.order[0] == 2 and resonance.white
    assert fit_online(CYCLE + 0.1 * NOISE).order[0] >= 12


def test_a_gait_without_noise_keeps_a_high_order():
    """Its residuals are a small copy of the signal, which must not lead to a very large Θ."""
    phase = 2 * np.pi * np.arange(600)[:, None] / 12 + np.arange(4)
    learner = fit_online(np.sin(phase) + 0.3 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase))
    assert learner.order[0] >= 6 and not learner.rejected


def test_every_order_in_use_was_selected_and_the_first_within_a_second():
    learner, selected, used = OnlineArmav(4, 0, Learning()), set(), set()
    for t, sample in enumerate(CYCLE + 0.1 * NOISE):
        learner.update(sample)
        selected |= {step.kept for step in learner.steps[-1:]}
        if t >= 33:
            used.add(learner.order)
            assert learner.order in selected
        if t % 20 == 0:
            assert learner.model.stable and learner.model.invertible
            learner = pickle.loads(pickle.dumps(learner))
    assert len(used) > 2


def test_each_term_is_learned_and_can_be_left_out():
    u, z = NOISE[:, 2:3], 0.3 * NOISE[:, :2]
    z[:, 0] += u[:, 0]
    z[1:, 1] += z[:-1, 0]
    full = fit_online(z, u, input_ridge=0.1, cross_ridge=10).model
    assert full.input_gain[0, 0] > 0.7 and full.phi[0, 1, 0] > 0.7
    reduced = fit_online(z, u, use_inputs=False, cross_lags=0, max_ma_order=0).model
    assert not reduced.input_gain.any() and not reduced.phi[:, 1, 0].any() and reduced.order[1] == 0
    fixed = fit_online(z + 5, search="none", max_order=3, max_ma_order=2, mean_gain=0)
    assert fixed.order == (3, 2) and not fixed.model.mean.any()


def test_armav_keeps_the_bounds_and_defaults_of_online_settings():
    assert ArmavSettings(learning=OnlineSettings(window=99)).learning.search == "extended"
    assert ArmavSettings(learning={"window": 99}).learning.search == "paper"
    with pytest.raises(ValueError, match="persistence"):
        Learning(persistence=2)


def test_autocorrelation_matches_statsmodels_and_detects_coloured_noise():
    white = np.random.default_rng(0).normal(size=400)
    white -= white.mean()
    check = autocorrelation(white, 20)
    np.testing.assert_allclose(check.values, acf(white, adjusted=True, nlags=20)[1:], atol=1e-12)
    assert check.bound == 0.1 and check.white
    assert not autocorrelation(white[12:] + 0.5 * white[:-12]).white
