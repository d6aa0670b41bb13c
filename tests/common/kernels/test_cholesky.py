"""The small solver against NumPy's LAPACK."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.common.kernels.cholesky import factor, substitute


@settings(max_examples=30, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32 - 1), size=st.integers(1, 70))
def test_it_agrees_with_numpy_and_reads_only_the_lower_triangle(seed, size):
    rng = np.random.default_rng(seed)
    root, wanted = rng.normal(size=(size, size + 3)), rng.normal(size=size)
    matrix = root @ root.T
    lower, x = np.where(np.tri(size), matrix, np.nan), wanted.copy()
    factor(lower)
    substitute(lower, x)
    np.testing.assert_allclose(np.tril(lower), np.linalg.cholesky(matrix), atol=1e-9)
    np.testing.assert_allclose(x, np.linalg.solve(matrix, wanted), atol=1e-7)


def test_an_indefinite_system_has_no_finite_solution():
    lower, x = np.array([[1.0, 2.0], [2.0, 1.0]]), np.ones(2)
    factor(lower)
    substitute(lower, x)
    assert np.isnan(x).all()
