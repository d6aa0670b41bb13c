"""The Kalman filter that finds the trunk's position and velocity from the IMU and the legs.

Its 18 states are those of MIT's filter for the Cheetah: the trunk's position and velocity and the four feet,
in the world frame. Orientation comes from the IMU. It differs in three ways. It does not assume that a foot
on the ground is at height zero, so it needs no map. It lets the round feet roll. And its noise is the same
along every axis, so that x, y and z share one 6×6 covariance.
"""

from typing import Any

import numpy as np

from ...assets.kinematics import leg_geometry, leg_kinematics
from ...assets.robot import Robot
from ...common.arrays import Array, Vector
from ...common.constants import CONTROL_STEP, GRAVITY
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, cross, put, rotate, rotation_from_quaternion, scale, sub, vector
from .layout import OBSERVATION
from .measurement import foot_motion

POSITION, VELOCITY, FEET = 0, 1, 2

# Standard deviations that the filter assumes.
ACCELERATION = 0.5  # m/s² on each tick: covers the accelerometer's bias and the tilt's error as well as noise
FOOT_CREEP = 0.02  # m/s on each tick, of a foot that is trusted
FOOT_POSITION = 0.001  # m
LEG_VELOCITY = 0.1  # m/s

SETTLE_TICKS = 10
"""A foot is trusted once it has been down this long, when its impact is over."""
OUTLIER_SPEED = 0.1
"""m/s. A foot that disagrees with the estimate by this much counts half: it is probably sliding."""

FILTER = np.dtype(
    [
        ("state", "f8", (6, 3)),
        ("covariance", "f8", (6, 6)),
        ("column", "f8", (6,)),
        ("ticks_down", "i8", (4,)),
        ("legs", "f8", (4, 7, 3)),
        ("foot_radius", "f8"),
        ("feet", "f8", (4, 3)),
        ("jacobians", "f8", (4, 3, 3)),
        ("axes", "f8", (4, 3, 3)),
    ]
)


def make_filter(robot: Robot) -> Any:
    """An array of one `FILTER` record, for a robot that stands about still."""
    record = np.zeros(1, FILTER)
    record["covariance"] = np.diag([0, 0.01**2, 1, 1, 1, 1])
    record["ticks_down"] = SETTLE_TICKS
    record["legs"], record["foot_radius"] = leg_geometry(robot), robot.foot_radius
    return record


@tick_kernel
def estimate(record: Any, observation: Array) -> None:
    """Advance the filter by a tick, and add its position and velocity to the flat `observation`."""
    kalman, seen = record[0], observation.view(OBSERVATION)[0]
    x, covariance, column = kalman.state[:], kalman.covariance[:], kalman.column[:]
    feet, jacobians, axes = kalman.feet[:], kalman.jacobians[:], kalman.axes[:]
    rotation = rotation_from_quaternion(seen.orientation[:])
    leg_kinematics(kalman.legs[:], seen.joint_positions[:], feet, jacobians, axes)
    _predict(x, covariance, sub(rotate(rotation, vector(seen.acceleration[:])), (0.0, 0.0, GRAVITY)))

    omega = vector(seen.angular_velocity[:])
    for leg in range(4):
        foot, offset = FEET + leg, rotate(rotation, vector(feet[leg]))
        kalman.ticks_down[leg] = kalman.ticks_down[leg] + 1 if seen.foot_contacts[leg] else 0
        if kalman.ticks_down[leg] <= SETTLE_TICKS:
            covariance[foot, foot] += 1.0  # It could be anywhere, so the update below moves only the foot.
        else:
            relative, spin = foot_motion(feet, jacobians, axes, leg, omega, seen.joint_velocities[:])
            # The ground's normal is unknown. The trunk's z axis stands in for it.
            rolling = rotate(rotation, scale(kalman.foot_radius, cross(spin, (0.0, 0.0, 1.0))))
            odometry = sub(rolling, rotate(rotation, relative))
            surprise = sub(odometry, vector(x[VELOCITY]))
            doubt = 1 + (surprise[0] ** 2 + surprise[1] ** 2 + surprise[2] ** 2) / OUTLIER_SPEED**2
            put(x[foot], add(vector(x[foot]), scale(CONTROL_STEP, rolling)))
            covariance[foot, foot] += doubt**2 * (FOOT_CREEP * CONTROL_STEP) ** 2
            _update(x, covariance, column, VELOCITY, -1, odometry, doubt * LEG_VELOCITY**2)
        _update(x, covariance, column, foot, POSITION, offset, FOOT_POSITION**2)

    for axis in range(3):
        seen.position[axis] += x[POSITION, axis]
        seen.linear_velocity[axis] += x[VELOCITY, axis]


@kernel
def _predict(x: Array, covariance: Array, acceleration: Vector) -> None:
    """v += a·dt, then p += v·dt."""
    for axis in range(3):
        x[VELOCITY, axis] += CONTROL_STEP * acceleration[axis]
        x[POSITION, axis] += CONTROL_STEP * x[VELOCITY, axis]
    covariance[VELOCITY, VELOCITY] += (ACCELERATION * CONTROL_STEP) ** 2
    for other in range(6):
        covariance[POSITION, other] += CONTROL_STEP * covariance[VELOCITY, other]
    for other in range(6):
        covariance[other, POSITION] += CONTROL_STEP * covariance[other, VELOCITY]


@kernel
def _update(
    x: Array, covariance: Array, column: Array, plus: int, minus: int, measured: Vector, variance: float
) -> None:
    """Take in a measurement of x[plus] − x[minus], or of x[plus] alone if `minus` is negative."""
    weight = 1.0 if minus >= 0 else 0.0
    for i in range(6):
        column[i] = covariance[i, plus] - weight * covariance[i, minus]
    inverse = 1 / (column[plus] - weight * column[minus] + variance)
    innovation = sub(measured, sub(vector(x[plus]), scale(weight, vector(x[minus]))))
    for i in range(6):
        for axis in range(3):
            x[i, axis] += column[i] * inverse * innovation[axis]
        for j in range(6):
            covariance[i, j] -= column[i] * column[j] * inverse
