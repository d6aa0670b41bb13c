"""Sensor model: adds delay, bias, noise and encoder quantisation to the ideal observation."""

import math

import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array, BoolArray
from ...common.constants import GRAVITY
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import Vec3, cross, norm, put, vec3
from ...scenarios.disturbance_schedule import SENSOR_COLUMNS, SENSORS, DisturbanceSchedule
from ..link import make_queue, transmit
from .layout import OBSERVATION, OBSERVATION_SIZE

# Standard deviations of the onboard sensors: our estimates for a MEMS attitude unit and encoders.
ONBOARD_NOISE = {
    "orientation": 0.0005,  # rad
    "gyro": 0.005,  # rad/s
    "accelerometer": 0.05,  # m/s²
    "joint_position": 0.0002,  # rad
    "joint_velocity": 0.03,  # rad/s
}
ONBOARD_BIAS = {"orientation": 0.001, "gyro": 0.001, "accelerometer": 0.02}
"""Standard deviations of the biases, which are sampled once per episode."""
FOOT_FORCE_NOISE = 0.01
CONTACT_THRESHOLD = 0.05
"""Both are fractions of the robot's weight."""

_POSITION, _VELOCITY, _ORIENTATION, _GYRO, _ACCELEROMETER, _ANGLES, _SPEEDS, _FORCES = (
    columns.start for columns in SENSORS.values()
)
_CONTACTS = slice(41, 45)  # `foot_contacts` in the flat observation


class Sensors:
    """Sensor errors of one episode. `errors` has one row for each tick of the current schedule block."""

    def __init__(self, robot: Robot, onboard: bool, rng: np.random.Generator) -> None:
        self.onboard, self.rng = onboard, rng
        self.variance, self.bias = np.zeros(SENSOR_COLUMNS), np.zeros(SENSOR_COLUMNS)
        self.threshold = CONTACT_THRESHOLD * robot.mass * GRAVITY
        if onboard:
            for name, deviation in ONBOARD_NOISE.items():
                self.variance[SENSORS[name]] = deviation**2
            self.variance[SENSORS["foot_force"]] = (FOOT_FORCE_NOISE * robot.mass * GRAVITY) ** 2
            for name, deviation in ONBOARD_BIAS.items():
                self.bias[SENSORS[name]] = rng.normal(0, deviation, 3)
            self.bias[_ORIENTATION + 2] = 0  # The heading is zeroed at the start, so it has no offset.
        self.history = make_queue(OBSERVATION_SIZE)
        self.errors: Array = np.zeros((0, SENSOR_COLUMNS))
        self.thresholds: Array = np.zeros(0)

    def prepare(self, schedule: DisturbanceSchedule) -> None:
        """Sample the errors for the ticks of `schedule`."""
        variance = self.variance + schedule.sensor_variance
        errors = (
            self.bias + schedule.sensor_bias + np.sqrt(variance) * self.rng.standard_normal(variance.shape)
        )
        self.errors = hold_lost_errors(errors, self.errors, schedule.sensor_lost)
        # Without force noise, any force above zero counts as contact.
        self.thresholds = self.threshold * (variance[:, _FORCES] > 0).astype(float)

    def foot_forces(self, row: int) -> Array:
        """Return the force readings (4,), N, from which `sense` has just detected the contacts."""
        return self.history[-1, _CONTACTS] + self.errors[row, SENSORS["foot_force"]]


def hold_lost_errors(errors: Array, previous: Array, lost: BoolArray) -> Array:
    """Repeat the last row of `errors` wherever a reading is `lost`. `previous` is the block before."""
    for row in np.flatnonzero(lost):
        if row or len(previous):
            errors[row] = errors[row - 1] if row else previous[-1]
    return errors


@tick_kernel
def sense(
    onboard: bool,
    encoder_steps: Array,
    history: Array,
    errors: Array,
    thresholds: Array,
    delays: Array,
    lost: BoolArray,
    foot_forces: Array,
    tick: int,
    row: int,
    observation: Array,
) -> None:
    """Replace the ideal `observation` by sensor readings: reading = ideal(tick − delay) + error.

    No onboard sensor measures the trunk's position or velocity. With `onboard`, these fields hold only their
    errors, and the estimator adds its estimate to them.

    Args:
        onboard: Whether the state estimator runs after this.
        encoder_steps: (12,), encoder resolution, rad. 0 means no quantisation.
        history: Ring buffer of ideal observations, with foot forces instead of contacts. Updated here.
        errors: (n, SENSOR_COLUMNS), bias plus noise, in SI units.
        thresholds: (n,), foot force above which contact is reported, N.
        delays, lost: (n,), the sensor delay, in ticks, and the lost readings.
        foot_forces: Normal ground reaction force of each foot in the first four entries, N.
        tick: Ticks since the start of the episode.
        row: Row of this tick in `errors`, `thresholds` and `delays`.
        observation: (OBSERVATION_SIZE,), changed in place.
    """
    observed = observation.view(OBSERVATION)[0]
    for leg in range(4):
        observed.foot_contacts[leg] = foot_forces[leg]
    transmit(history, observation, tick, delays[row], lost[row])
    delayed, error = history[-1].view(OBSERVATION)[0], errors[row]

    for axis in range(3):
        observed.position[axis] = error[_POSITION + axis] + (0.0 if onboard else delayed.position[axis])
        observed.linear_velocity[axis] = error[_VELOCITY + axis] + (
            0.0 if onboard else delayed.linear_velocity[axis]
        )
        observed.angular_velocity[axis] = delayed.angular_velocity[axis] + error[_GYRO + axis]
        observed.acceleration[axis] = delayed.acceleration[axis] + error[_ACCELEROMETER + axis]
    for joint in range(12):
        observed.joint_positions[joint] = delayed.joint_positions[joint] + error[_ANGLES + joint]
        step = encoder_steps[joint]
        if step > 0:
            observed.joint_positions[joint] = step * np.rint(observed.joint_positions[joint] / step)
        observed.joint_velocities[joint] = delayed.joint_velocities[joint] + error[_SPEEDS + joint]
    for leg in range(4):
        observed.foot_contacts[leg] = delayed.foot_contacts[leg] + error[_FORCES + leg] > thresholds[row]
    _rotate_quaternion(delayed.orientation[:], vec3(error[_ORIENTATION:]), observed.orientation[:])


@kernel
def _rotate_quaternion(quaternion: Array, rotation_vector: Vec3, out: Array) -> None:
    """Set `out` (4,) to `quaternion` ⊗ exp(`rotation_vector`). The vector is in rad, in the trunk frame."""
    w, v, angle = quaternion[0], vec3(quaternion[1:]), norm(rotation_vector)
    cos, sinc = math.cos(angle / 2), math.sin(angle / 2) / angle if angle > 0 else 0.5
    out[0] = w * cos - sinc * (v @ rotation_vector)
    put(out[1:], cos * v + sinc * (w * rotation_vector + cross(v, rotation_vector)))
