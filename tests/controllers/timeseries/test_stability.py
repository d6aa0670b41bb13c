"""Characteristic roots, against eigenvalues and finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.controllers.timeseries import Armav
from sirius_bench.controllers.timeseries.stability import outer_roots, root_radius, shrink_roots

QUICK = settings(max_examples=30, derandomize=True, deadline=None)
SEEDS = st.integers(0, 2**32 - 1)


def test_stability_and_invertibility():
    assert Armav([1.5, -0.9], [0.5]).stable and Armav([1.5, -0.9], [0.5]).invertible
    unstable = Armav([0.6, 0.5], [-1.2])
    assert not unstable.stable and not unstable.invertible
    assert unstable.shrunk().stable and unstable.shrunk().invertible


@QUICK
@given(SEEDS, st.integers(1, 26), st.integers(1, 6), st.floats(0.5, 1.3))
def test_shrinking_agrees_with_the_eigenvalues(matrices, seed, lags, channels, radius):
    given = matrices(np.random.default_rng(seed), lags, channels, radius)
    shrunk = shrink_roots(given, 0.999)
    assert root_radius(shrunk) < 0.999 + 1e-6
    assert radius > 0.998 or shrunk is given


def test_an_unstable_root_shrinks_only_its_own_channel():
    shrunk = shrink_roots(np.diag([1.01, 0.99])[None], 0.999)
    assert 0.99 < shrunk[0, 0, 0] < 0.999 and shrunk[0, 1, 1] == 0.99
    assert shrink_roots(np.full((1, 2, 2), 3.0), 0.999) is None


def test_the_gradient_of_a_root_matches_finite_differences(matrices):
    rng = np.random.default_rng(1)
    given, step = matrices(rng, 3, 2, 0.95), 1e-7 * rng.normal(size=(3, 2, 2))
    _, gradients = outer_roots(given, 0.949)
    change = root_radius(given + step) - root_radius(given)
    assert (gradients[0] * np.hstack(step)).sum() == pytest.approx(change, rel=1e-3)
