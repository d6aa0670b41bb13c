import numpy as np
import pytest

from sirius_bench.controllers.timeseries.stability import root_radius, scale_roots


@pytest.fixture
def simulate():
    """Simulate an `Armav` from its defining equation, independently of the package's recursions."""

    def simulate(model, samples, seed=0, inputs=None):
        a = np.random.default_rng(seed).normal(size=(samples, model.channels))
        y = np.zeros_like(a)
        drive = a if inputs is None else a + (inputs - model.input_mean) @ model.input_gain.T
        for t in range(samples):
            y[t] = drive[t]
            y[t] += sum(phi @ y[t - lag] for lag, phi in enumerate(model.phi[:t], 1))
            y[t] -= sum(theta @ a[t - lag] for lag, theta in enumerate(model.theta[:t], 1))
        return y + model.mean, a

    return simulate


@pytest.fixture(scope="session")
def matrices():
    """Draw random lag matrices whose largest root has a given modulus."""

    def matrices(rng, lags, channels, radius):
        drawn = rng.normal(size=(lags, channels, channels))
        return scale_roots(drawn, radius / root_radius(drawn))

    return matrices
