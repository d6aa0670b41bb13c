"""`Armav` and the paper's equations, against closed forms and statsmodels."""

import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

from sirius_bench.common.errors import InputError
from sirius_bench.controllers.timeseries import Armav, autocorrelation


def test_forecasts_match_statsmodels_with_the_opposite_sign_of_theta(simulate):
    model = Armav([1.2, -0.5], [0.4, -0.2], mean=3.0)
    z = simulate(model, 300)[0][:, 0]
    reference = ARIMA(z, order=(2, 0, 2)).filter([3.0, 1.2, -0.5, -0.4, 0.2, 1.0])
    np.testing.assert_allclose(model.forecast(z, 12), reference.forecast(12), atol=1e-6)
    np.testing.assert_allclose(model.predict(z)[-100:], reference.fittedvalues[-100:], atol=1e-6)


def test_only_future_residuals_are_zero():
    # Residuals 1 and 2 + 0.5; then −0.5·2.5 − 0.25·1, −0.25·2.5 and 0.
    assert Armav([], [0.5, 0.25]).forecast([1.0, 2.0], 3).tolist() == [-1.5, -0.625, 0]


def test_future_inputs_act_through_c():
    model = Armav([0.5], input_gain=[2.0], mean=1.0, input_mean=[10.0])
    assert model.forecast([3.0], 2, [10.0], future_inputs=[11.0, 10.0]).tolist() == [4.0, 2.5]
    assert model.forecast([3.0], 2, [10.0]).tolist() == [2.0, 1.5]


def test_residuals_are_the_innovations_and_a_backtest_equals_repeated_forecasts(simulate, matrices):
    rng = np.random.default_rng(0)
    model = Armav(
        matrices(rng, 2, 3, 0.9), matrices(rng, 2, 3, 0.6), rng.normal(size=(3, 2)), [1, 2, 3], [4, 5]
    )
    u = rng.normal(size=(120, 2))
    z, innovations = simulate(model, 120, inputs=u)
    np.testing.assert_allclose(model.residuals(z, u)[-40:], innovations[-40:], atol=1e-9)
    np.testing.assert_allclose(
        model.backtest(z, 5, 100, u)[7], model.forecast(z[:107], 5, u[:107], u[107:112])
    )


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
