"""`Armav` and the paper's equations, against closed forms and statsmodels."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.stattools import acf

from sirius_bench.common.errors import InputError
from sirius_bench.controllers.timeseries import Armav, autocorrelation
from sirius_bench.controllers.timeseries.inverse import phi_from_inverse, theta_from_inverse
from sirius_bench.controllers.timeseries.roots import confine, outer_roots, root_radius, scale_roots

QUICK = settings(max_examples=30, derandomize=True, deadline=None)
SEEDS = st.integers(0, 2**32 - 1)


def matrices(rng, lags, channels, radius):
    drawn = rng.normal(size=(lags, channels, channels))
    return scale_roots(drawn, radius / root_radius(drawn))


def test_forecasts_match_statsmodels_with_the_opposite_sign_of_theta(simulate):
    model = Armav([1.2, -0.5], [0.4, -0.2], mean=3.0)
    z = simulate(model, 300)[0][:, 0]
    reference = ARIMA(z, order=(2, 0, 2)).filter([3.0, 1.2, -0.5, -0.4, 0.2, 1.0])
    np.testing.assert_allclose(model.forecast(z, 12), reference.forecast(12), atol=1e-6)
    np.testing.assert_allclose(model.predict(z)[-100:], reference.fittedvalues[-100:], atol=1e-6)


def test_only_future_residuals_are_zero():
    # Residuals 1 and 2 + 0.5; then −0.5·2.5 − 0.25·1, −0.25·2.5 and nothing.
    assert Armav([], [0.5, 0.25]).forecast([1.0, 2.0], 3).tolist() == [-1.5, -0.625, 0]


def test_future_inputs_act_through_c():
    model = Armav([0.5], input_gain=[2.0], mean=1.0, input_mean=[10.0])
    assert model.forecast([3.0], 2, [10.0], future_inputs=[11.0, 10.0]).tolist() == [4.0, 2.5]
    assert model.forecast([3.0], 2, [10.0]).tolist() == [2.0, 1.5]


@QUICK
@given(SEEDS, st.integers(1, 3), st.integers(1, 3), st.integers(1, 3))
def test_the_inverse_function_gives_back_phi_and_theta(seed, n, m, r):
    rng = np.random.default_rng(seed)
    phi, theta = matrices(rng, n, r, 0.6), matrices(rng, m, r, 0.9)
    inverse = np.zeros((max(n, m) + m, r, r))
    for j in range(len(inverse)):
        inverse[j] = (phi[j] if j < n else 0) - (theta[j] if j < m else 0)
        inverse[j] += sum(theta[i] @ inverse[j - 1 - i] for i in range(min(m, j)))
    np.testing.assert_allclose(phi_from_inverse(inverse, theta, n), phi, atol=1e-10)
    np.testing.assert_allclose(theta_from_inverse(inverse, m, ridge=0), theta, atol=1e-2)


def test_residuals_are_the_shocks_and_a_backtest_is_many_forecasts(simulate):
    rng = np.random.default_rng(0)
    model = Armav(
        matrices(rng, 2, 3, 0.9), matrices(rng, 2, 3, 0.6), rng.normal(size=(3, 2)), [1, 2, 3], [4, 5]
    )
    u = rng.normal(size=(120, 2))
    z, shocks = simulate(model, 120, inputs=u)
    np.testing.assert_allclose(model.residuals(z, u)[-40:], shocks[-40:], atol=1e-9)
    np.testing.assert_allclose(
        model.backtest(z, 5, 100, u)[7], model.forecast(z[:107], 5, u[:107], u[107:112])
    )


def test_stability_and_invertibility():
    assert Armav([1.5, -0.9], [0.5]).stable and Armav([1.5, -0.9], [0.5]).invertible
    wild = Armav([0.6, 0.5], [-1.2])
    assert not wild.stable and not wild.invertible
    assert wild.shrunk().stable and wild.shrunk().invertible


@QUICK
@given(SEEDS, st.integers(1, 26), st.integers(1, 6), st.floats(0.5, 1.3))
def test_confining_agrees_with_the_eigenvalues(seed, lags, channels, radius):
    given = matrices(np.random.default_rng(seed), lags, channels, radius)
    confined = confine(given, 0.999)
    assert root_radius(confined) < 0.999 + 1e-6
    assert radius > 0.998 or confined is given


def test_a_stray_root_shrinks_only_its_own_channel():
    confined = confine(np.diag([1.01, 0.99])[None], 0.999)
    assert 0.99 < confined[0, 0, 0] < 0.999 and confined[0, 1, 1] == 0.99
    assert confine(np.full((1, 2, 2), 3.0), 0.999) is None


def test_the_gradient_of_a_root_by_finite_differences():
    rng = np.random.default_rng(1)
    given, step = matrices(rng, 3, 2, 0.95), 1e-7 * rng.normal(size=(3, 2, 2))
    _, gradients = outer_roots(given, 0.949)
    change = root_radius(given + step) - root_radius(given)
    assert (gradients[0] * np.hstack(step)).sum() == pytest.approx(change, rel=1e-3)


def test_autocorrelation_matches_statsmodels_and_tells_white_from_coloured():
    white = np.random.default_rng(0).normal(size=400)
    white -= white.mean()
    check = autocorrelation(white, 20)
    np.testing.assert_allclose(check.values, acf(white, adjusted=True, nlags=20)[1:], atol=1e-12)
    assert check.bound == 0.1 and check.white
    assert not autocorrelation(white[12:] + 0.5 * white[:-12]).white


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: Armav(np.zeros((1, 2, 2)), mean=[1, 2, 3]), r"`mean` has shape \(3,\)"),
        (lambda: Armav([np.nan]), "NaN"),
        (lambda: Armav([0.5, 0.1]).forecast([1.0]), "too short"),
        (lambda: Armav([0.5]).forecast(np.ones((5, 2))), "1 column"),
        (lambda: Armav([0.5]).forecast([1.0], 0), "horizon"),
        (lambda: Armav([0.5], input_gain=[1.0]).residuals([1.0, 2.0]), "pass `inputs`"),
        (lambda: autocorrelation([1.0, 2.0, 0.0], 5), "too short"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
