"""Contact with rough ground.

On bumps each foot touches a plane of its own, moved on every tick to be tangent to the surface beneath it.
That is exact for bumps much wider than a foot, has no edge, and is far cheaper than a height field, which
is kept only to be drawn.
"""

import math

import numpy as np

from ...assets.kinematics import leg_kinematics
from ...common.arrays import Array, Vector
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, put, rotate, rotation_from_quaternion, scale, sub, unrotate, vector


@kernel
def follow_feet(legs: Array, waves: Array, qpos: Array, positions: Array, turns: Array, plane: Array) -> None:
    """Set mocap bodies 1 to 4 tangent to the `waves` on body 0, and fit `plane` through the four points."""
    feet, points = np.empty((4, 3)), np.empty((4, 3))
    leg_kinematics(legs, qpos[7:19], feet, np.empty((4, 3, 3)), np.empty((4, 3, 3)))
    trunk, ground = rotation_from_quaternion(qpos[3:7]), rotation_from_quaternion(turns[0])
    origin = vector(positions[0])
    for leg in range(4):
        x, y, _ = unrotate(ground, sub(add(vector(qpos), rotate(trunk, vector(feet[leg]))), origin))
        z = rise_x = rise_y = 0.0
        for wave in waves:
            phase = wave[0] * x + wave[1] * y + wave[2]
            z += wave[3] * math.sin(phase)
            rise_x += wave[3] * wave[0] * math.cos(phase)
            rise_y += wave[3] * wave[1] * math.cos(phase)
        put(points[leg], (x, y, z))
        put(positions[1 + leg], add(origin, rotate(ground, (x, y, z))))
        put(plane[3 + leg], vector(positions[1 + leg]))
        nx, ny, nz = rotate(ground, _normal(rise_x, rise_y))
        turn, length = turns[1 + leg], math.sqrt(2 + 2 * nz)
        turn[0], turn[1], turn[2], turn[3] = (1 + nz) / length, -ny / length, nx / length, 0.0
    fit_plane(points, origin, ground, 1e-9, plane)


@kernel
def fit_plane(points: Array, origin: Vector, ground: Vector, ridge: float, plane: Array) -> None:
    """Set a point and the normal in `plane` by least squares, from four `points` in the ground's own frame.

    `ridge`, in m², keeps the fit finite with the points in a line.
    """
    centre = (0.0, 0.0, 0.0)
    for leg in range(4):
        centre = add(centre, scale(0.25, vector(points[leg])))
    xx = yy = ridge
    xy = xz = yz = 0.0
    for leg in range(4):
        x, y, z = sub(vector(points[leg]), centre)
        xx, xy, yy, xz, yz = xx + x * x, xy + x * y, yy + y * y, xz + x * z, yz + y * z
    determinant = xx * yy - xy * xy
    put(plane[0], add(origin, rotate(ground, centre)))
    put(
        plane[1],
        rotate(ground, _normal((xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant)),
    )


@kernel
def _normal(rise_x: float, rise_y: float) -> tuple[float, float, float]:
    return scale(1 / math.sqrt(1 + rise_x**2 + rise_y**2), (-rise_x, -rise_y, 1.0))
