"""Three-vectors and rotations for kernels. Results are tuples, so nothing is allocated.

A rotation is anything indexed `[row][column]`. Quaternions are w, x, y, z. Euler angles are roll, pitch
and yaw, applied as Rz(yaw) Ry(pitch) Rx(roll).
"""

import math

from ..arrays import Array, Vector
from .jit import kernel


@kernel
def vector(a: Array) -> Vector:
    return (a[0], a[1], a[2])


@kernel
def put(out: Array, a: Vector) -> None:
    out[0], out[1], out[2] = a[0], a[1], a[2]


@kernel
def add(a: Vector, b: Vector) -> Vector:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


@kernel
def sub(a: Vector, b: Vector) -> Vector:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@kernel
def scale(factor: float, a: Vector) -> Vector:
    return (factor * a[0], factor * a[1], factor * a[2])


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@kernel
def rotate(rotation: Vector, a: Vector) -> Vector:
    """R a, for any 3×3 matrix R."""
    return (dot(rotation[0], a), dot(rotation[1], a), dot(rotation[2], a))


@kernel
def unrotate(rotation: Vector, a: Vector) -> Vector:
    """Rᵀ a, for any 3×3 matrix R."""
    return add(add(scale(a[0], rotation[0]), scale(a[1], rotation[1])), scale(a[2], rotation[2]))


@kernel
def turn(yaw: float, a: Vector) -> Vector:
    """Rz(yaw) a."""
    c, s = math.cos(yaw), math.sin(yaw)
    return (c * a[0] - s * a[1], s * a[0] + c * a[1], a[2])


@kernel
def rotation_from_quaternion(quaternion: Array) -> Vector:
    w, x, y, z = quaternion[0], quaternion[1], quaternion[2], quaternion[3]
    return (
        (1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
        (2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
        (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
    )


@kernel
def euler_angles(rotation: Vector) -> Vector:
    return (
        math.atan2(rotation[2][1], rotation[2][2]),
        math.asin(min(1.0, max(-1.0, -rotation[2][0]))),
        math.atan2(rotation[1][0], rotation[0][0]),
    )


@kernel
def wrap(angle: float) -> float:
    """The same angle in [-π, π)."""
    return (angle + math.pi) % (2 * math.pi) - math.pi
