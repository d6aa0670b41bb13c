"""Cholesky solver for systems so small that a LAPACK call would cost more than the arithmetic."""

import math

from ..arrays import Array
from .jit import kernel, vectorised


@vectorised
def inner(a: Array, b: Array, size: int) -> float:
    """The dot product of the first `size` entries of two vectors."""
    total = 0.0
    for k in range(size):
        total += a[k] * b[k]
    return total


@kernel
def factor(matrix: Array) -> None:
    """Overwrite the lower triangle of `matrix` (n, n) with its Cholesky factor L, so that L Lᵀ = `matrix`.

    The upper triangle is not used. The result contains NaN if the matrix is not positive definite.
    """
    for j in range(len(matrix)):
        pivot = matrix[j]
        pivot[j] = math.sqrt(pivot[j] - inner(pivot, pivot, j))
        for i in range(j + 1, len(matrix)):
            matrix[i, j] = (matrix[i, j] - inner(matrix[i], pivot, j)) / pivot[j]


@kernel
def substitute(lower: Array, x: Array) -> None:
    """Overwrite `x` (n,) with (L Lᵀ)⁻¹ x by forward and back substitution. `lower` is from `factor`."""
    for i in range(len(x)):
        x[i] = (x[i] - inner(lower[i], x, i)) / lower[i, i]
    for i in range(len(x) - 1, -1, -1):
        x[i] = solved = x[i] / lower[i, i]
        for k in range(i):
            x[k] -= lower[i, k] * solved
