"""The paper's order selection, on made-up scores and in `armav`'s learner."""

import pickle

import numpy as np
import pytest
from scipy.signal import lfilter

from sirius_bench.controllers.models.armav import ArmavSettings, Learning
from sirius_bench.controllers.timeseries import OnlineArmav, OnlineSettings
from sirius_bench.controllers.timeseries.checks import Score
from sirius_bench.controllers.timeseries.regression import least_squares
from sirius_bench.controllers.timeseries.search import PaperSearch

NOISE = np.random.default_rng(0).normal(size=(600, 4))
CYCLE = np.tile(np.random.default_rng(1).normal(size=(12, 4)), (50, 1))


def tried(rss, white, until_white=True):
    search, orders = PaperSearch(8, 7, 0.95, until_white), []
    while (order := search.candidate) is not None:
        orders.append(order)
        search.report(Score(order, rss(*order), sum(order), 500, white(*order)))
    return orders, search.best.order


def learned(z, u=None, **settings):
    learner = OnlineArmav(z.shape[1], 0 if u is None else u.shape[1], Learning(**settings))
    for t, sample in enumerate(z):
        learner.update(sample, None if u is None else u[t])
    return learner


def test_n_is_tested_and_then_m():
    orders, best = tried(lambda n, m: 1 + (n < 4) + (m < 2), lambda n, m: True)
    assert orders == [(2, 1), (4, 3), (6, 5), (4, 2), (4, 1)] and best == (4, 2)


def test_a_failed_whiteness_check_resumes_the_tests_on_n():
    seasonal = (lambda n, m: 1 + (n < 8) + (m < 1) + (n == 8 and m < 7) / 2, lambda n, m: n == 8)
    assert tried(*seasonal, until_white=False) == ([(2, 1), (4, 3), (2, 0)], (2, 1))
    assert tried(*seasonal) == ([(2, 1), (4, 3), (2, 0), (6, 5), (8, 7), (8, 6)], (8, 7))


def test_an_order_that_gains_nothing_is_not_taken_for_want_of_whiteness():
    assert tried(lambda n, m: 1.0, lambda n, m: False)[1] == (2, 0)


def test_the_order_follows_the_data():
    resonance = learned(lfilter([1], [1, -1.2, 0.8], NOISE, axis=0), mean_gain=0.01, ridge=0.5)
    assert resonance.order[0] == 2 and resonance.white
    assert learned(CYCLE + 0.1 * NOISE).order[0] >= 12


def test_a_gait_without_noise_keeps_a_high_order():
    """Its residuals are a faint copy of it, which must not draw an enormous Θ."""
    phase = 2 * np.pi * np.arange(600)[:, None] / 12 + np.arange(4)
    learner = learned(np.sin(phase) + 0.3 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase))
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
    whole = learned(z, u, input_ridge=0.1, cross_ridge=10).model
    assert whole.input_gain[0, 0] > 0.7 and whole.phi[0, 1, 0] > 0.7
    bare = learned(z, u, use_inputs=False, cross_lags=0, max_ma_order=0).model
    assert not bare.input_gain.any() and not bare.phi[:, 1, 0].any() and bare.order[1] == 0
    fixed = learned(z + 5, search="none", max_order=3, max_ma_order=2, mean_gain=0)
    assert fixed.order == (3, 2) and not fixed.model.mean.any()


def test_ridge_regression_and_its_effective_parameters_have_their_closed_forms():
    x, ridge = NOISE[:, :3] + NOISE[:, :1], np.array([0.5, 0.1, np.inf])
    weights, parameters = least_squares(np.column_stack([x, NOISE[:, 1]]), ridge[None], count=True)
    gram = x[:, :2].T @ x[:, :2]
    system = gram + np.diag(ridge[:2] * np.diag(gram))
    np.testing.assert_allclose(weights[0], [*np.linalg.solve(system, x[:, :2].T @ NOISE[:, 1]), 0])
    assert parameters == pytest.approx(np.trace(np.linalg.solve(system, gram)))


def test_armav_keeps_the_limits_of_the_settings_and_takes_them_whole():
    assert ArmavSettings(learning=OnlineSettings(window=99)).learning.search == "extended"
    assert ArmavSettings(learning={"window": 99}).learning.search == "paper"
    with pytest.raises(ValueError, match="persistence"):
        Learning(persistence=2)
