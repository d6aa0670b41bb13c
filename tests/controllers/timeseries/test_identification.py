"""The inverse function and ridge regression, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from sirius_bench.controllers.models.armav import ArmavSettings
from sirius_bench.controllers.timeseries import (
    OnlineArmav,
    identification,
    select_order,
)
from sirius_bench.controllers.timeseries.identification import (
    least_squares,
    phi_from_inverse,
    theta_from_inverse,
)

QUICK = settings(max_examples=30, derandomize=True, deadline=None)
SEEDS = st.integers(0, 2**32 - 1)
NOISE = np.random.default_rng(0).normal(size=(600, 4))


@QUICK
@given(SEEDS, st.integers(1, 3), st.integers(1, 3), st.integers(1, 3))
def test_the_inverse_function_recovers_phi_and_theta(matrices, seed, n, m, r):
    rng = np.random.default_rng(seed)
    phi, theta = matrices(rng, n, r, 0.6), matrices(rng, m, r, 0.9)
    inverse = np.zeros((max(n, m) + m, r, r))
    for j in range(len(inverse)):
        inverse[j] = (phi[j] if j < n else 0) - (theta[j] if j < m else 0)
        inverse[j] += sum(theta[i] @ inverse[j - 1 - i] for i in range(min(m, j)))
    np.testing.assert_allclose(phi_from_inverse(inverse, theta, n), phi, atol=1e-10)
    np.testing.assert_allclose(theta_from_inverse(inverse, m, ridge=0), theta, atol=1e-2)


def test_ridge_regression_and_its_effective_parameters_have_their_closed_forms():
    x, ridge = NOISE[:, :3] + NOISE[:, :1], np.array([0.5, 0.1, np.inf])
    weights, parameters = least_squares(np.column_stack([x, NOISE[:, 1]]), ridge[None], count=True)
    gram = x[:, :2].T @ x[:, :2]
    system = gram + np.diag(ridge[:2] * np.diag(gram))
    np.testing.assert_allclose(weights[0], [*np.linalg.solve(system, x[:, :2].T @ NOISE[:, 1]), 0])
    assert parameters == pytest.approx(np.trace(np.linalg.solve(system, gram)))


@pytest.mark.parametrize("equation", ["phi_from_inverse", "theta_from_inverse"])
@pytest.mark.parametrize(
    "estimator, runs", [(None, False), ("inverse", True), ("refined", True), ("offline", True)]
)
def test_the_estimator_setting_decides_whether_equations_13_and_14_act(
    monkeypatch, equation, estimator, runs
):
    z = lfilter([1, 0.6], [1, -1.2, 0.8], NOISE[:200, :2], axis=0)

    def forecast():
        if estimator == "offline":
            return select_order(z, max_order=2, effort=1e-9).model.forecast(z, 3)
        learning = ArmavSettings(learning={"estimator": estimator} if estimator else {}).learning
        learner, forecasts = OnlineArmav(2, 0, learning), []
        for sample in z:
            learner.update(sample)
            forecasts.append(learner.forecast(3))
        return forecasts

    before, original = forecast(), getattr(identification, equation)
    monkeypatch.setattr(identification, equation, lambda *arguments: 0.9 * original(*arguments))
    assert np.array_equal(forecast(), before) != runs
