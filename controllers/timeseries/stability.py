"""Stability and invertibility: the characteristic roots of E − M₁B − … − M_kB^k.

`matrices` holds M₁ … M_k, (k, r, r). E is the identity matrix and B the backshift operator. The roots are the
eigenvalues of the companion matrix. A model is stable if those of M = Φ lie inside the unit circle, and
invertible if those of M = Θ do.
"""

import cmath
import math

import numpy as np
import scipy
from numpy.typing import NDArray

from ...common.arrays import Array
from ...common.kernels.jit import kernel

STABLE_RADIUS = 0.9999
"""The largest modulus of a root of Φ in a controller's model. A sinusoid decays by 0.1% in 12 steps."""


def root_radius(matrices: Array) -> float:
    """The largest modulus of a root: the spectral radius of the companion matrix."""
    return float(np.abs(np.linalg.eigvals(_companion(matrices))).max()) if len(matrices) else 0.0


def outer_roots(matrices: Array, beyond: float) -> tuple[Array, Array]:
    """The root moduli above `beyond`, and their gradients with respect to [M₁ … M_k], (roots, r, k r)."""
    lags, channels, _ = matrices.shape
    if root_radius(matrices) <= beyond:
        return np.zeros(0), np.zeros((0, channels, lags * channels))
    roots, left, right = scipy.linalg.eig(_companion(matrices), left=True)
    outer = np.abs(roots) > beyond
    roots, left, right = roots[outer], left[:, outer].conj(), right[:, outer]
    along = roots.conj() / np.abs(roots) / (left * right).sum(axis=0)
    return np.abs(roots), np.einsum("k,ik,jk->kij", along, left[:channels], right).real


def _companion(matrices: Array) -> Array:
    lags, channels, _ = matrices.shape
    companion = np.eye(lags * channels, k=-channels)
    companion[:channels] = np.hstack(list(matrices))
    return companion


def scale_roots(matrices: Array, factor: float) -> Array:
    """Multiply all roots by `factor`: M_l becomes factor^l M_l."""
    return matrices * (factor ** np.arange(1, len(matrices) + 1))[:, None, None]


def shrink_roots(matrices: Array, radius: float) -> Array | None:
    """Shrink the roots of `matrices` to within `radius`. Return None if halving them is not enough.

    Shrinking damps the forecast of periodic signals. To shrink as little as possible, shrink each channel
    separately, then all together. This uses the Schur-Cohn test, because computing eigenvalues, as the
    offline `Armav.shrunk` does, would take longer than a control step.
    """
    if _is_within(matrices, radius):
        return matrices
    matrices = _shrink_channels(matrices, radius)
    factor = _shrink_factor(_determinant_polynomial(matrices), radius)
    return scale_roots(matrices, factor) if factor else None


@kernel
def _is_within(matrices: Array, radius: float) -> bool:
    return _schur_cohn(_determinant_polynomial(matrices), radius)


@kernel
def _shrink_channels(matrices: Array, radius: float) -> Array:
    """Shrink each row by the factor that its channel would need without the other channels."""
    lags, channels, _ = matrices.shape
    shrunk, own = np.empty(matrices.shape), np.ones(lags + 1)
    for i in range(channels):
        for lag in range(lags):
            own[lag + 1] = -matrices[lag, i, i]
        factor, scale = _shrink_factor(own, radius) or 1.0, 1.0
        for lag in range(lags):
            scale *= factor
            for j in range(channels):
                shrunk[lag, i, j] = scale * matrices[lag, i, j]
    return shrunk


@kernel
def _shrink_factor(polynomial: Array, radius: float) -> float:
    """Approximately the largest factor that brings the roots within `radius`, or 0 if below a half."""
    factor, step = 1.0, 5e-5
    while factor > 0.5:
        if _schur_cohn(polynomial, radius / factor):
            return factor
        factor, step = factor - step, 1.4 * step
    return 0.0


@kernel
def _determinant(matrix: NDArray[np.complex128]) -> complex:
    """The determinant by Gaussian elimination, which overwrites `matrix`."""
    product, size = 1 + 0j, len(matrix)
    for j in range(size):
        for i in range(j + 1, size):
            below, pivot = matrix[i, j], matrix[j, j]
            if abs(below.real) + abs(below.imag) > abs(pivot.real) + abs(pivot.imag):
                for k in range(j, size):
                    matrix[i, k], matrix[j, k] = -matrix[j, k], matrix[i, k]
        product *= matrix[j, j]
        for i in range(j + 1, size if product else 0):
            multiplier = matrix[i, j] / matrix[j, j]
            for k in range(j + 1, size):
                matrix[i, k] -= multiplier * matrix[j, k]
    return product


@kernel
def _determinant_polynomial(matrices: Array) -> Array:
    """The coefficients of det(E − Σ M_l B^l), in ascending powers of B.

    They are the discrete Fourier transform of its values on the unit circle.
    """
    lags, channels, _ = matrices.shape
    points, matrix = lags * channels + 1, np.empty((channels, channels), np.complex128)
    polynomial = np.zeros(points)
    for point in range(points // 2 + 1):  # The other half are their conjugates.
        shift = cmath.rect(1.0, 2 * math.pi * point / points)
        for i in range(channels):
            for j in range(channels):
                matrix[i, j] = i == j
        power = shift
        for lag in range(lags):
            for i in range(channels):
                for j in range(channels):
                    matrix[i, j] -= matrices[lag, i, j] * power
            power *= shift
        term = _determinant(matrix) * ((2 if 0 < 2 * point < points else 1) / points)
        for degree in range(points):
            polynomial[degree] += term.real
            term *= shift.conjugate()
    return polynomial


@kernel
def _schur_cohn(polynomial: Array, radius: float) -> bool:
    """Schur-Cohn test: all roots lie within `radius` if every reflection coefficient is below 1.

    NaN fails the test.
    """
    c, scale = np.empty(len(polynomial)), 1.0
    for power in range(len(c)):
        c[power], scale = scale * polynomial[power], scale / radius
    for degree in range(len(c) - 1, 0, -1):
        reflection = c[degree] / c[0]
        if not abs(reflection) < 1:
            return False
        for low in range(degree // 2 + 1):
            first, last = c[low], c[degree - low]
            c[low], c[degree - low] = first - reflection * last, last - reflection * first
    return True
