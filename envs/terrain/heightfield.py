"""Foot contact with rough ground.

Each foot collides with its own plane, which is moved on every tick to be tangent to the surface under that
foot. This is exact for bumps much wider than a foot, and the terrain is unbounded. It is also much faster
than a MuJoCo height field, which is used only for rendering.
"""

import math

import numpy as np

from ...assets.kinematics import leg_kinematics
from ...common.arrays import Array
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import Mat3, Vec3, put, rotation_from_quaternion, vec3


@kernel
def follow_feet(
    legs: Array, waves: Array, qpos: Array, positions: Array, quaternions: Array, plane: Array
) -> None:
    """Make each foot's contact plane tangent to the surface z = Σ amplitude · sin(kx·x + ky·y + phase).

    Args:
        legs: (4, 7, 3), from `leg_geometry`.
        waves: (n, 4), as in `Bumps`, in the ground frame.
        qpos: MuJoCo's positions.
        positions, quaternions: (5, 3) and (5, 4), mocap poses in the world frame. Row 0 is the ground, and
            rows 1 to 4 are outputs: the feet's planes.
        plane: (7, 3), output: the point under each foot, and the plane fitted through these points.
    """
    feet, points = np.empty((4, 3)), np.empty((4, 3))
    leg_kinematics(legs, qpos[7:19], feet, np.empty((4, 3, 3)), np.empty((4, 3, 3)))
    trunk, ground = rotation_from_quaternion(qpos[3:7]), rotation_from_quaternion(quaternions[0])
    origin = vec3(positions[0])
    for leg in range(4):
        x, y, _ = ground.T @ (vec3(qpos) + trunk @ vec3(feet[leg]) - origin)
        z = dz_dx = dz_dy = 0.0
        for wave in waves:
            phase = wave[0] * x + wave[1] * y + wave[2]
            z += wave[3] * math.sin(phase)
            dz_dx += wave[3] * wave[0] * math.cos(phase)
            dz_dy += wave[3] * wave[1] * math.cos(phase)
        put(points[leg], Vec3(x, y, z))
        put(positions[1 + leg], origin + ground @ Vec3(x, y, z))
        put(plane[3 + leg], vec3(positions[1 + leg]))
        nx, ny, nz = ground @ _normal(dz_dx, dz_dy)
        q, length = quaternions[1 + leg], math.sqrt(2 + 2 * nz)  # the shortest rotation from z to the normal
        q[0], q[1], q[2], q[3] = (1 + nz) / length, -ny / length, nx / length, 0.0
    fit_plane(points, origin, ground, 1e-9, plane)


@kernel
def fit_plane(points: Array, origin: Vec3, ground: Mat3, ridge: float, plane: Array) -> None:
    """Fit the plane z = a·x + b·y + c through four points by least squares.

    Args:
        points: (4, 3), m, ground frame.
        origin, ground: Position (m) and rotation of the ground frame in the world.
        ridge: Regularisation, m², which keeps the fit finite for collinear points.
        plane: Output: the centroid in row 0 and the unit normal in row 1, world frame.
    """
    centre = Vec3(0.0, 0.0, 0.0)
    for leg in range(4):
        centre += 0.25 * vec3(points[leg])
    xx = yy = ridge
    xy = xz = yz = 0.0
    for leg in range(4):
        x, y, z = vec3(points[leg]) - centre
        xx, xy, yy, xz, yz = xx + x * x, xy + x * y, yy + y * y, xz + x * z, yz + y * z
    determinant = xx * yy - xy * xy
    put(plane[0], origin + ground @ centre)
    put(plane[1], ground @ _normal((xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant))


@kernel
def _normal(dz_dx: float, dz_dy: float) -> Vec3:
    """Return the upward unit normal of a surface with this gradient."""
    return 1 / math.sqrt(1 + dz_dx**2 + dz_dy**2) * Vec3(-dz_dx, -dz_dy, 1.0)
