"""The vector operators agree with NumPy, both in kernels and in Python."""

import numba
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sirius_bench.common.kernels.vectors import (
    IDENTITY,
    ZERO,
    cross,
    euler_angles,
    mat3,
    norm,
    rotate_z,
    rotation_from_quaternion,
    vec3,
)


def expressions(a, b, r, s, zero, identity):
    total = zero
    for i in range(3):
        total += a[i] * identity[i]
    total -= b
    total *= 3
    total /= 2
    vectors = (a + b, a - b, -a, 2 * a, a * 0.5, a / 3.0, r @ a, r.T @ a, a + (1.0, 2.0, 3.0), total)  # noqa: RUF005
    return vectors, a @ b, r @ s.T


@pytest.mark.parametrize("evaluate", [expressions, numba.njit(expressions)], ids=["python", "kernel"])
def test_operators_agree_with_numpy(evaluate):
    rng = np.random.default_rng(0)
    for _ in range(20):
        (a, b), (r, s) = rng.normal(size=(2, 3)), rng.normal(size=(2, 3, 3))
        found = evaluate(vec3(a), vec3(b), mat3(r), mat3(s), ZERO, IDENTITY)
        for value, expected in zip(found, expressions(a, b, r, s, np.zeros(3), np.eye(3)), strict=True):
            np.testing.assert_allclose(value, expected, atol=1e-14)


def test_division_by_zero_in_a_kernel_gives_infinity():
    assert numba.njit(lambda a, b: a / b)(IDENTITY.x, 0.0).x == np.inf


def test_functions_agree_with_scipy():
    rng = np.random.default_rng(1)
    for _ in range(20):
        (a, b), rotation = rng.normal(size=(2, 3)), Rotation.from_quat(rng.normal(size=4))
        matrix = rotation_from_quaternion(np.roll(rotation.as_quat(), 1))
        np.testing.assert_allclose(matrix, rotation.as_matrix(), atol=1e-14)
        np.testing.assert_allclose(euler_angles(matrix), rotation.as_euler("xyz"), atol=1e-12)
        np.testing.assert_allclose(rotate_z(b[0], a), Rotation.from_euler("z", b[0]).apply(a), atol=1e-14)
        np.testing.assert_allclose(cross(a, b), np.cross(a, b), atol=1e-14)
        assert norm(vec3(a)) == pytest.approx(np.linalg.norm(a))
