"""What real sensors make of the ideal observation: late, offset and noisy."""

import math

import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.constants import GRAVITY
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import cross, dot, vector
from ...scenarios.disturbance_schedule import SENSOR_COLUMNS, SENSORS, Plan
from ..plant_state import MAX_DELAY_TICKS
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
"""Drawn once per episode."""
FOOT_FORCE_NOISE = 0.01
CONTACT_THRESHOLD = 0.05
"""Both as shares of the robot's weight."""

_POSITION, _VELOCITY, _ORIENTATION, _GYRO, _ACCELEROMETER, _ANGLES, _SPEEDS, _FORCES = (
    columns.start for columns in SENSORS.values()
)


class Sensors:
    """The errors of an episode's sensors. `errors` has a row for each tick of the current plan."""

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
        self.history = np.zeros((MAX_DELAY_TICKS + 1, OBSERVATION_SIZE))
        self.errors: Array = np.zeros((0, SENSOR_COLUMNS))
        self.thresholds: Array = np.zeros(0)

    def prepare(self, plan: Plan) -> None:
        """Draw the errors for the ticks of `plan`."""
        variance = self.variance + plan.sensor_variance
        self.errors = (
            self.bias + plan.sensor_bias + np.sqrt(variance) * self.rng.standard_normal(variance.shape)
        )
        # A force without noise shows contact as soon as it is above zero.
        self.thresholds = self.threshold * (variance[:, _FORCES] > 0).astype(float)


@tick_kernel
def sense(
    onboard: bool,
    encoder_steps: Array,
    history: Array,
    errors: Array,
    thresholds: Array,
    delays: Array,
    foot_forces: Array,
    tick: int,
    row: int,
    observation: Array,
) -> None:
    """Spoil the flat, ideal `observation` in place, as a `row` of the plan says.

    No onboard sensor measures position or velocity. Those then hold only their errors, and the estimator adds
    to them. `history` holds the latest ideal observations, with forces in the place of contacts.
    """
    seen = observation.view(OBSERVATION)[0]
    for leg in range(4):
        seen.foot_contacts[leg] = foot_forces[leg]
    for index in range(OBSERVATION_SIZE):
        history[tick % len(history), index] = observation[index]
    measured = max(0, tick - min(int(delays[row]), MAX_DELAY_TICKS))
    then, error = history[measured % len(history)].view(OBSERVATION)[0], errors[row]

    for axis in range(3):
        seen.position[axis] = error[_POSITION + axis] + (0.0 if onboard else then.position[axis])
        seen.linear_velocity[axis] = error[_VELOCITY + axis] + (
            0.0 if onboard else then.linear_velocity[axis]
        )
        seen.angular_velocity[axis] = then.angular_velocity[axis] + error[_GYRO + axis]
        seen.acceleration[axis] = then.acceleration[axis] + error[_ACCELEROMETER + axis]
    for joint in range(12):
        seen.joint_positions[joint] = then.joint_positions[joint] + error[_ANGLES + joint]
        step = encoder_steps[joint]
        if step > 0:
            seen.joint_positions[joint] = step * np.rint(seen.joint_positions[joint] / step)
        seen.joint_velocities[joint] = then.joint_velocities[joint] + error[_SPEEDS + joint]
    for leg in range(4):
        seen.foot_contacts[leg] = then.foot_contacts[leg] + error[_FORCES + leg] > thresholds[row]
    _turn_by(then.orientation[:], error[_ORIENTATION:], seen.orientation[:])


@kernel
def _turn_by(quaternion: Array, rotation_vector: Array, out: Array) -> None:
    """`quaternion` ⊗ exp(`rotation_vector`), which is in the trunk frame."""
    w, v, turn = quaternion[0], vector(quaternion[1:]), vector(rotation_vector)
    angle = math.sqrt(dot(turn, turn))
    cos, sinc = math.cos(angle / 2), math.sin(angle / 2) / angle if angle > 0 else 0.5
    out[0] = w * cos - sinc * dot(v, turn)
    for axis, across in enumerate(cross(v, turn)):
        out[1 + axis] = cos * v[axis] + sinc * (w * turn[axis] + across)
