"""Kalman filter that estimates the trunk's position and velocity from the IMU and the leg kinematics.

It has the 18 states of MIT's filter for the Cheetah: the trunk position p and velocity v, and the four foot
positions fᵢ, all in the world frame. The orientation R comes from the IMU. With the tick length h:

    prediction     v ← v + h (R a − g),  p ← p + h v,  fᵢ ← fᵢ + h uᵢ
    measurements   fᵢ − p = R rᵢ(q)                  every foot
                   v = uᵢ − R (ω × rᵢ + Jᵢ q̇)        feet in stance

Here a and ω are the accelerometer and gyro readings, g = (0, 0, GRAVITY), rᵢ and Jᵢ are the foot's position
and Jacobian in the trunk frame, and uᵢ is the velocity of a stance foot's centre due to rolling.

It differs from MIT's filter in three ways. It does not assume that stance feet are at height zero, so it
needs no terrain map. It models the rolling of the spherical feet. Its noise is isotropic, so x, y and z share
one 6×6 covariance.
"""

from typing import Any

import numpy as np

from ...assets.kinematics import leg_geometry, leg_kinematics
from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.constants import CONTROL_STEP, GRAVITY
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import Vec3, cross, put, rotation_from_quaternion, vec3
from .layout import OBSERVATION
from .measurement import foot_motion

POSITION, VELOCITY, FEET = 0, 1, 2
"""Rows of the (6, 3) state. The four feet start at `FEET`."""

# Standard deviations that the filter assumes.
ACCELERATION = 0.5  # m/s² per tick: covers accelerometer noise and bias, and the orientation error
FOOT_CREEP = 0.02  # m/s per tick, for a stance foot
FOOT_POSITION = 0.001  # m
LEG_VELOCITY = 0.1  # m/s

SETTLE_TICKS = 10
"""Ticks of contact after which the touchdown impact is over and a foot counts as in stance."""
OUTLIER_SPEED = 0.1
"""Velocity innovation, m/s, at which a foot's measurement variance doubles: it is probably slipping."""

FILTER = np.dtype(
    [
        ("state", "f8", (6, 3)),
        ("covariance", "f8", (6, 6)),
        ("column", "f8", (6,)),  # workspace of `_update`
        ("ticks_down", "i8", (4,)),
        ("legs", "f8", (4, 7, 3)),
        ("foot_radius", "f8"),
        ("feet", "f8", (4, 3)),
        ("jacobians", "f8", (4, 3, 3)),
        ("axes", "f8", (4, 3, 3)),
    ]
)


def make_filter(robot: Robot) -> Any:
    """Return an array of one `FILTER` record, initialised for a robot that is nearly at rest."""
    record = np.zeros(1, FILTER)
    record["covariance"] = np.diag([0, 0.01**2, 1, 1, 1, 1])
    record["ticks_down"] = SETTLE_TICKS
    record["legs"], record["foot_radius"] = leg_geometry(robot), robot.foot_radius
    return record


@tick_kernel
def estimate(record: Any, observation: Array) -> None:
    """Advance the filter by one tick.

    Args:
        record: The filter, from `make_filter`. It is updated in place.
        observation: (OBSERVATION_SIZE,), the sensor readings. The estimated position (m) and velocity (m/s),
            in the world frame, are added to its `position` and `linear_velocity`.
    """
    kalman, observed = record[0], observation.view(OBSERVATION)[0]
    x, covariance, column = kalman.state[:], kalman.covariance[:], kalman.column[:]
    feet, jacobians, axes = kalman.feet[:], kalman.jacobians[:], kalman.axes[:]
    rotation = rotation_from_quaternion(observed.orientation[:])
    leg_kinematics(kalman.legs[:], observed.joint_positions[:], feet, jacobians, axes)
    _predict(x, covariance, rotation @ vec3(observed.acceleration[:]) - Vec3(0.0, 0.0, GRAVITY))

    omega = vec3(observed.angular_velocity[:])
    for leg in range(4):
        foot, offset = FEET + leg, rotation @ vec3(feet[leg])
        kalman.ticks_down[leg] = kalman.ticks_down[leg] + 1 if observed.foot_contacts[leg] else 0
        if kalman.ticks_down[leg] <= SETTLE_TICKS:
            covariance[foot, foot] += 1.0  # Position unknown, so the update below moves only the foot.
        else:
            relative, foot_omega = foot_motion(
                feet, jacobians, axes, leg, omega, observed.joint_velocities[:]
            )
            # The ground normal is unknown, so the trunk's z axis approximates it.
            rolling = rotation @ (kalman.foot_radius * cross(foot_omega, Vec3(0.0, 0.0, 1.0)))
            odometry = rolling - rotation @ relative
            innovation = odometry - vec3(x[VELOCITY])
            inflation = 1 + innovation @ innovation / OUTLIER_SPEED**2
            put(x[foot], vec3(x[foot]) + CONTROL_STEP * rolling)
            covariance[foot, foot] += inflation**2 * (FOOT_CREEP * CONTROL_STEP) ** 2
            _update(x, covariance, column, VELOCITY, -1, odometry, inflation * LEG_VELOCITY**2)
        _update(x, covariance, column, foot, POSITION, offset, FOOT_POSITION**2)

    for axis in range(3):
        observed.position[axis] += x[POSITION, axis]
        observed.linear_velocity[axis] += x[VELOCITY, axis]


@kernel
def _predict(x: Array, covariance: Array, acceleration: Vec3) -> None:
    """Run the prediction step in place: v ← v + h a, p ← p + h v, and P ← A (P + Q) Aᵀ.

    Args:
        x: (6, 3), the state.
        covariance: (6, 6), P.
        acceleration: a, the trunk's acceleration without gravity, m/s², world frame.
    """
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
    x: Array, covariance: Array, column: Array, plus: int, minus: int, measured: Vec3, variance: float
) -> None:
    """Run the update step in place, for a measurement z = H x = x[plus] − x[minus].

        K = P Hᵀ / (H P Hᵀ + variance),  x ← x + K (z − H x),  P ← P − K H P

    Args:
        x: (6, 3), the state.
        covariance: (6, 6), P.
        column: (6,), workspace for P Hᵀ.
        plus, minus: Rows of `x`. If `minus` is negative, z measures x[plus] alone.
        measured: z, in m or m/s, world frame.
        variance: Measurement variance on each axis.
    """
    weight = 1.0 if minus >= 0 else 0.0
    for i in range(6):
        column[i] = covariance[i, plus] - weight * covariance[i, minus]
    inverse = 1 / (column[plus] - weight * column[minus] + variance)
    innovation = measured - (vec3(x[plus]) - weight * vec3(x[minus]))
    for i in range(6):
        for axis in range(3):
            x[i, axis] += column[i] * inverse * innovation[axis]
        for j in range(6):
            covariance[i, j] -= column[i] * column[j] * inverse
