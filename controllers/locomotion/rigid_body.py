"""The single rigid body model of the MPC.

Spatial inertias are 6×6 with the angular part first, and are taken about the origin of the trunk frame.
"""

import numpy as np

from ...assets.kinematics import leg_geometry, leg_kinematics
from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.kernels.cholesky import factor, substitute
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import IDENTITY, Mat3, Vec3, cross, put
from .layout import ANGULAR, LINEAR, ROTATION, TRANSLATION, Record, swap_order, zeros


class RigidBody(Record):
    """The mass properties that the MPC assumes."""

    mass: float
    rotational_b: Array  # (3, 3), rotational inertia
    inertia_error_b: Array  # (3, 3), the part of it that the full model lacks: see `Robot.inertia_scale`
    com_b: Array = zeros(3)  # of the whole robot, without load
    load_b: Array = zeros(6, 6)  # spatial inertia that an error model adds
    com: Array = zeros(3)  # with the load. This field and those below are in the ground frame
    nominal: Array = zeros(6, 6)  # spatial inertia without the load
    loaded: Array = zeros(6, 6)  # spatial inertia with the load
    inverse_inertia: Array = zeros(6, 6)  # inverse of `loaded`


def stance_feet(robot: Robot) -> Array:
    """Return the foot positions of the standing robot in the trunk frame, shape (4, 3)."""
    feet = np.empty((4, 3))
    angles = np.array(robot.stance_angles, dtype=float)
    leg_kinematics(leg_geometry(robot), angles, feet, np.empty((4, 3, 3)), np.empty((4, 3, 3)))
    return feet


def rotational_inertia(robot: Robot) -> Array:
    """Return the rotational inertia of the trunk and the hip links, shape (3, 3), in the trunk frame.

    The rest of a leg hardly rotates with the trunk. Too large an inertia would feed the planned forces back
    into the error signal with a gain above one.
    """
    inertia = robot.trunk_inertia + robot.link_inertias[:, 0].sum(axis=0)
    for mass, com in zip(robot.link_masses[:, 0], robot.link_coms[:, 0], strict=True):
        inertia = inertia + mass * (com @ com * np.eye(3) - np.outer(com, com))
    return inertia


def new_rigid_body(robot: Robot) -> RigidBody:
    inertia, scale = rotational_inertia(robot), robot.inertia_scale
    return RigidBody.new(mass=robot.mass, rotational_b=scale * inertia, inertia_error_b=(scale - 1) * inertia)


@kernel
def point_inertia(mass: float, com: Vec3, out: Array) -> None:
    """Write the spatial inertia of a point `mass` at `com` to `out`, shape (6, 6)."""
    for i in range(3):
        moment = mass * cross(com, IDENTITY[i])
        put(out[ANGULAR, ANGULAR][i], cross(moment, com))
        put(out[ANGULAR, LINEAR][i], -moment)
        put(out[LINEAR, ANGULAR][i], moment)
        put(out[LINEAR, LINEAR][i], mass * IDENTITY[i])


@kernel
def _first_moment(coupling: Array) -> Vec3:
    """Return m c from the block −m [c]× of a spatial inertia, which maps angular acceleration to force."""
    return Vec3(coupling[1, 2], coupling[2, 0], coupling[0, 1])


@kernel
def centre_of_mass(inertia: Array) -> Vec3:
    """Return the CoM of a spatial inertia."""
    return _first_moment(inertia[LINEAR, ANGULAR]) / inertia[LINEAR, LINEAR][2, 2]


@kernel
def _add_rotated(matrix: Array, rotation: Mat3, out: Array) -> None:
    """Add R `matrix` Rᵀ to `out`, for each 3×3 block of `matrix`."""
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            for k in range(3):
                for m in range(3):
                    out[i, j] += (
                        rotation[i % 3][k] * matrix[i - i % 3 + k, j - j % 3 + m] * rotation[j % 3][m]
                    )


@kernel
def update_rigid_body(body: RigidBody, mass_matrix: Array, to_ground: Mat3) -> None:
    """Compute the spatial inertias in the ground frame.

    Args:
        mass_matrix: M of the full model, shape (18, 18). It gives the whole robot's CoM.
        to_ground: Rotation from the trunk frame to the ground frame.
    """
    com_b = _first_moment(mass_matrix[TRANSLATION, ROTATION]) / body.mass
    put(body.com_b, com_b)
    point_inertia(body.mass, to_ground @ com_b, body.nominal[:])
    _add_rotated(body.rotational_b[:], to_ground, body.nominal[:])
    lower = np.empty((6, 6))
    for i in range(6):
        for j in range(6):
            body.loaded[i, j] = body.nominal[i, j]
    _add_rotated(body.load_b[:], to_ground, body.loaded[:])
    for i in range(6):
        for j in range(6):
            lower[i, j] = body.loaded[i, j]
            body.inverse_inertia[i, j] = 1.0 if i == j else 0.0
    put(body.com, centre_of_mass(lower))
    factor(lower)
    for i in range(6):
        substitute(lower, body.inverse_inertia[i])


@kernel
def missing_inertia(body: RigidBody, out: Array) -> None:
    """Write the inertia that the full model's trunk needs to match the rigid body, in Pinocchio's order."""
    for i in range(6):
        for j in range(6):
            out[i, j] = body.load_b[swap_order(i), swap_order(j)]
    for i in range(3):
        for j in range(3):
            out[ROTATION, ROTATION][i, j] += body.inertia_error_b[i, j]
