"""3-vectors and 3×3 matrices with arithmetic operators, for use in kernels and in Python.

`Vec3` and `Mat3` are named tuples, so kernels keep them in registers and allocate nothing:

    a + b, a - b, -a, 2.0 * a, a / 2.0      element-wise
    a @ b                                   dot product
    R @ a, R.T @ a, R @ S                   matrix products

`vec3` and `mat3` read an array, and `put` writes a vector to one. Write constants as floats:
`Vec3(0.0, 0.0, 1.0)`. Quaternions are (w, x, y, z). Euler angles are roll, pitch and yaw, applied as
Rz(yaw) Ry(pitch) Rx(roll).
"""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload, overload_attribute

from ..arrays import Array, Vector
from .jit import kernel


class Vec3(NamedTuple):
    """A 3-vector. The right operand of `+`, `-` and `@` may also be a tuple or an array."""

    x: float
    y: float
    z: float

    def __add__(self, b: Vector) -> "Vec3":
        return Vec3(self[0] + b[0], self[1] + b[1], self[2] + b[2])

    def __sub__(self, b: Vector) -> "Vec3":
        return Vec3(self[0] - b[0], self[1] - b[1], self[2] - b[2])

    def __neg__(self) -> "Vec3":
        return Vec3(-self[0], -self[1], -self[2])

    def __mul__(self, b: float) -> "Vec3":  # type: ignore[override]
        return Vec3(self[0] * b, self[1] * b, self[2] * b)

    def __rmul__(self, b: float) -> "Vec3":  # type: ignore[override]
        return Vec3(b * self[0], b * self[1], b * self[2])

    def __truediv__(self, b: float) -> "Vec3":
        return Vec3(self[0] / b, self[1] / b, self[2] / b)

    def __matmul__(self, b: Vector) -> float:
        return self[0] * b[0] + self[1] * b[1] + self[2] * b[2]


class Mat3(NamedTuple):
    """A 3×3 matrix, stored by rows."""

    x: Vec3
    y: Vec3
    z: Vec3

    @property
    def T(self) -> "Mat3":
        """The transpose."""
        return _transpose(self)

    def __matmul__(self, b: Any) -> Any:
        return _matrix_matrix(self, b) if isinstance(b, Mat3) else _matrix_vector(self, b)


def _transpose(self: Mat3) -> Mat3:
    a, b, c = self
    return Mat3(Vec3(a[0], b[0], c[0]), Vec3(a[1], b[1], c[1]), Vec3(a[2], b[2], c[2]))


def _matrix_vector(self: Mat3, b: Vector) -> Vec3:
    return Vec3(self[0] @ b, self[1] @ b, self[2] @ b)


def _matrix_matrix(self: Mat3, b: Mat3) -> Mat3:
    columns = b.T
    return Mat3(columns @ self[0], columns @ self[1], columns @ self[2])


def _scalar_vector(self: float, b: Vec3) -> Vec3:
    return b * self


def _kind(numba_type: Any) -> Any:
    """Return `Vec3` or `Mat3` for their Numba types, `float` for any scalar, and otherwise None."""
    if isinstance(numba_type, types.Number | types.Boolean):
        return float
    return getattr(numba_type, "instance_class", None)


def _register(operations: list[Any], left: type, rights: tuple[Any, ...], body: Callable[..., Any]) -> None:
    """Make kernels compile `body` for the binary `operations` on these kinds of operand."""

    def select(self: Any, b: Any) -> Any:
        return body if _kind(self) is left and _kind(b) in rights else None

    for operation in operations:
        overload(operation, **_OPTIONS)(select)


_OPTIONS: dict[str, Any] = {"strict": False, "jit_options": {"error_model": "numpy"}}
_register([operator.add, operator.iadd], Vec3, (Vec3, None), Vec3.__add__)
_register([operator.sub, operator.isub], Vec3, (Vec3, None), Vec3.__sub__)
_register([operator.mul, operator.imul], Vec3, (float,), Vec3.__mul__)
_register([operator.mul], float, (Vec3,), _scalar_vector)
_register([operator.truediv, operator.itruediv], Vec3, (float,), Vec3.__truediv__)
_register([operator.matmul], Vec3, (Vec3, None), Vec3.__matmul__)
_register([operator.matmul], Mat3, (Vec3, None), _matrix_vector)
_register([operator.matmul], Mat3, (Mat3,), _matrix_matrix)
overload(operator.neg, **_OPTIONS)(lambda self: Vec3.__neg__ if _kind(self) is Vec3 else None)
overload_attribute(types.BaseNamedTuple, "T", **_OPTIONS)(
    lambda self: _transpose if _kind(self) is Mat3 else None
)

ZERO = Vec3(0.0, 0.0, 0.0)
IDENTITY = Mat3(Vec3(1.0, 0.0, 0.0), Vec3(0.0, 1.0, 0.0), Vec3(0.0, 0.0, 1.0))


@kernel
def vec3(a: Vector) -> Vec3:
    """Read the first three entries of an array."""
    return Vec3(a[0], a[1], a[2])


@kernel
def mat3(a: Array) -> Mat3:
    """Read a 3×3 array."""
    return Mat3(
        Vec3(a[0, 0], a[0, 1], a[0, 2]), Vec3(a[1, 0], a[1, 1], a[1, 2]), Vec3(a[2, 0], a[2, 1], a[2, 2])
    )


@kernel
def put(out: Array, a: Vector) -> None:
    """Write `a` to the first three entries of `out`."""
    out[0], out[1], out[2] = a[0], a[1], a[2]


@kernel
def cross(a: Vector, b: Vector) -> Vec3:
    """Return a × b."""
    return Vec3(a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@kernel
def norm(a: Vec3) -> float:
    """Return the Euclidean length of `a`."""
    return math.sqrt(a @ a)


@kernel
def rotate_z(yaw: float, a: Vector) -> Vec3:
    """Return Rz(yaw) a, with `yaw` in rad."""
    c, s = math.cos(yaw), math.sin(yaw)
    return Vec3(c * a[0] - s * a[1], s * a[0] + c * a[1], a[2])


@kernel
def rotation_from_quaternion(quaternion: Array) -> Mat3:
    """Return the rotation matrix of a unit quaternion."""
    w, x, y, z = quaternion[0], quaternion[1], quaternion[2], quaternion[3]
    return Mat3(
        Vec3(1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
        Vec3(2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
        Vec3(2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
    )


@kernel
def euler_angles(rotation: Vector) -> Vec3:
    """Return the roll, pitch and yaw of a rotation matrix, in rad."""
    return Vec3(
        math.atan2(rotation[2][1], rotation[2][2]),
        math.asin(min(1.0, max(-1.0, -rotation[2][0]))),
        math.atan2(rotation[1][0], rotation[0][0]),
    )


@kernel
def wrap(angle: float) -> float:
    """Return the same angle in [-π, π)."""
    return (angle + math.pi) % (2 * math.pi) - math.pi
