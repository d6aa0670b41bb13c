"""Fitting and order selection: known processes, and statsmodels on the series that it ships."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from statsmodels.tsa.statespace.tests.results.results_varmax import lutkepohl_data

from sirius_bench.common.errors import InputError
from sirius_bench.controllers.timeseries import Armav, fit_armav, select_order
from sirius_bench.controllers.timeseries.order_selection import Score, f_test

SUNSPOTS = sm.datasets.sunspots.load_pandas().data["SUNACTIVITY"].to_numpy()
E1 = 100 * np.diff(np.log(lutkepohl_data), axis=0)[:75]
VECTOR = Armav(
    phi=[[[0.9, 0.3], [-0.2, 0.7]], [[-0.5, 0.1], [0.2, -0.6]]],
    theta=[[[-0.5, 0.2], [0.1, -0.6]]],
    mean=[5.0, -2.0],
)


def arma(phi, theta, samples=2000, seed=0):
    noise = np.random.default_rng(seed).normal(size=samples + 500)
    return lfilter(np.r_[1, -np.array(theta)], np.r_[1, -np.array(phi)], noise)[500:]


@pytest.mark.filterwarnings("ignore:Non-invertible starting")
@pytest.mark.parametrize("n, m", [(2, 1), (2, 2), (0, 2)])
def test_sunspots_agree_with_exact_maximum_likelihood(n, m):
    reference, model = sm.tsa.ARIMA(SUNSPOTS, order=(n, 0, m)).fit(), fit_armav(SUNSPOTS, n, m)
    ours = np.r_[model.mean, model.phi.ravel(), -model.theta.ravel()]
    assert np.abs((ours - reference.params[:-1]) / reference.bse[:-1]).max() < 0.35


def test_a_vector_autoregression_of_e1_matches_statsmodels():
    reference, model = sm.tsa.VAR(E1).fit(2), fit_armav(E1, 2)
    np.testing.assert_allclose(model.phi, reference.coefs, atol=1e-6)
    np.testing.assert_allclose(model.residuals(E1), reference.resid, atol=1e-6)
    np.testing.assert_allclose(model.forecast(E1, 12), reference.forecast(E1[-2:], 12), atol=1e-6)


def test_a_vector_moving_average_of_e1_reaches_the_likelihood_of_varmax():
    varmax, model = sm.tsa.VARMAX(E1[:, 1:], order=(0, 1)), fit_armav(E1[:, 1:], 0, 1)
    reference = varmax.fit(disp=False)
    root = np.linalg.cholesky(np.cov(model.residuals(E1[:, 1:]).T, bias=True))
    ours = np.r_[model.mean, -model.theta.ravel(), root[np.tril_indices(2)]]
    assert varmax.loglike(ours) == pytest.approx(reference.llf, abs=0.1)
    assert np.abs((ours - reference.params) / reference.bse).max() < 0.3


def test_a_vector_process_with_inputs_is_recovered(simulate):
    truth = Armav(VECTOR.phi, VECTOR.theta, [[1.0, 0.0], [0.5, -2.0]], VECTOR.mean)
    u = np.random.default_rng(1).normal(size=(4000, 2))
    u -= u.mean(axis=0)
    model = fit_armav(simulate(truth, 4000, inputs=u)[0], 2, 1, u)
    for name in ("phi", "theta", "input_gain"):
        np.testing.assert_allclose(getattr(model, name), getattr(truth, name), atol=0.05)
    np.testing.assert_allclose(model.mean, truth.mean, atol=0.15)


def test_units_do_not_matter(simulate):
    z, scale = simulate(VECTOR, 300)[0], np.array([1e-6, 1e4])
    np.testing.assert_allclose(
        fit_armav(z * scale, 2, 1).forecast(z * scale, 6) / scale,
        fit_armav(z, 2, 1).forecast(z, 6),
        atol=1e-6,
    )


def test_collinear_and_constant_inputs_share_a_gain_that_the_ridge_halves():
    rng = np.random.default_rng(0)
    u = rng.normal(size=2000)
    z = 2 * u + 0.1 * rng.normal(size=2000)
    gains = fit_armav(z, 0, 0, np.column_stack([u, u, np.ones(2000)])).input_gain
    np.testing.assert_allclose(gains, [[1, 1, 0]], atol=0.01)
    assert fit_armav(z, 0, 0, u, input_ridge=1).input_gain == pytest.approx(1, abs=0.01)


def test_a_sinusoid_without_noise_is_continued():
    z = np.sin(0.3 * np.arange(212))
    np.testing.assert_allclose(select_order(z[:200]).model.shrunk().forecast(z[:200], 12), z[200:], atol=0.01)


def test_the_ridge_keeps_a_changed_level_from_being_amplified():
    rng = np.random.default_rng(0)
    cycle = rng.normal(size=(12, 2))
    z = np.tile(cycle - cycle.mean(axis=0), (30, 1)) + 1e-3 * rng.normal(size=(360, 2))
    plain, safe = (fit_armav(z, 12, ridge=ridge).forecast(z[:-12] + 1) - (z[-12] + 1) for ridge in (0, 0.003))
    assert np.abs(safe).max() < 0.15 < 0.5 < np.abs(plain).max()


@pytest.mark.parametrize(
    "phi, theta",
    [
        ([], []),
        ([0.7], []),
        ([], [0.6]),
        ([0.8], [-0.5]),
        ([1.2, -0.6], []),
        ([1.2, -0.6], [0.5]),
        ([0.6], [-0.5, -0.6]),
        ([1.3, -1.1, 0.6], [-0.6]),
        ([2.7607, -3.8106, 2.6535, -0.9238], [0.5, -0.4, 0.3]),
    ],
)
def test_the_order_of_a_known_process_is_recovered(phi, theta):
    selection = select_order(arma(phi, theta))
    assert selection.order == (len(phi), len(theta))
    assert selection.autocorrelation.white
    np.testing.assert_allclose(selection.model.phi.ravel(), phi, atol=0.1)
    np.testing.assert_allclose(selection.model.theta.ravel(), theta, atol=0.1)


def test_the_search_selects_n_and_then_m(simulate):
    selection = select_order(simulate(VECTOR, 2000)[0])
    assert [(step.stage, step.smaller, step.larger, step.significant) for step in selection.steps] == [
        ("raise n", (2, 1), (4, 3), False),
        ("odd n", (1, 0), (2, 1), True),
        ("lower m", (2, 0), (2, 1), True),
        ("lower n", (1, 1), (2, 1), True),
    ]


def test_residuals_that_are_not_white_extend_the_search_to_a_seasonal_lag():
    selection = select_order(arma([0] * 11 + [0.8], [], 800), max_ma_order=0)
    assert selection.order == (12, 0)
    assert not all(step.significant for step in selection.steps if step.larger < (12, 0))


def test_the_f_statistic_is_that_of_nested_regressions():
    lags = np.column_stack([SUNSPOTS[4 - lag : -lag] for lag in range(1, 5)])
    small, large = (sm.OLS(SUNSPOTS[4:], sm.add_constant(lags[:, :n])).fit() for n in (2, 4))
    f, p_value, _ = large.compare_f_test(small)
    scores = (Score((0, 0), fit.ssr, len(fit.params), len(lags), True) for fit in (small, large))
    assert f_test(*scores, confidence=1 - p_value) == pytest.approx((f, f))


@pytest.mark.parametrize("fit", [lambda z: fit_armav(z, 2, 1), select_order])
@pytest.mark.parametrize(
    "series, message",
    [
        (np.r_[SUNSPOTS, np.nan], "NaN or infinity in row 309"),
        (np.column_stack([SUNSPOTS, np.full(309, 0.1)]), "channel 1 is constant"),
        (SUNSPOTS[:5], "too short"),
        ([], "too short"),
        (E1.T, "time runs down the rows"),
        (np.zeros((4, 4, 4)), "shape"),
        (["a", "b"], "numbers"),
    ],
)
def test_bad_series(fit, series, message):
    with pytest.raises(InputError, match=message):
        fit(series)


def test_the_search_reports_each_fit_and_its_work_is_bounded(simulate):
    z, reported = simulate(VECTOR, 1000)[0], []
    selection = select_order(z, progress=reported.append)
    assert set(reported) == {order for step in selection.steps for order in (step.smaller, step.larger)}
    assert reported[-1] == selection.order
    low_effort = select_order(z, effort=1e-4)
    assert (selection.max_order, low_effort.max_order) == (12, 3)
    assert low_effort.order == selection.order == (2, 1)
    with pytest.raises(InputError, match="effort"):
        select_order(z, effort=0)
