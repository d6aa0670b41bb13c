"""Delay compensation with a Smith predictor on the WBC's own accelerations.

The commands that have not yet arrived will accelerate the trunk and the feet as the WBC planned, and the
drivers' PD will pull both toward the state that each command expected. The predictor integrates these two
effects from the measured state. The rest of the stack controls the result as if there were no delay.
"""

import math

from ....assets.kinematics import leg_kinematics
from ....common.arrays import Array
from ....common.constants import CONTROL_STEP, GRAVITY
from ....common.drivers import ANGLE, KD, KP, SPEED, TORQUE
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import ZERO, Mat3, Vec3, cross, mat3, put, rotation_from_quaternion, vec3
from ..kinematics import Body, clip_norm, leg_jacobian, newton_step, solve_jacobian, update_body
from ..layout import ANGULAR, LINEAR, ROTATION, TRANSLATION, TRUNK, Record, of_leg, swap_order, zeros
from ..observation import Sensed
from ..settings import DelaySettings, Scale
from ..wbc.relaxation import Wbc
from ..wbc.tasks import Tasks, pd
from .delay_estimation import HISTORY, history_row

MAX_ACCELERATION = 500.0
"""In m/s² and rad/s². No motor gives more, and a larger value would make the prediction diverge."""
MAX_JOINT_SPEED = 40.0
"""In rad/s. Near a straight knee, a foot velocity can map to an unbounded joint speed."""


class Motion(Record):
    """The pose and velocity of the trunk and the feet, in the world frame."""

    position: Array = zeros(3)
    orientation: Array = zeros(4)
    velocity: Array = zeros(3)
    omega_b: Array = zeros(3)
    feet: Array = zeros(4, 3)
    foot_velocities: Array = zeros(4, 3)


class SentCommand(Record):
    """The expected effect of one tick's command."""

    expected: Motion = Motion.new()  # the predicted state when the command arrives
    acceleration_w: Array = zeros(3)  # planned for the trunk
    alpha_b: Array = zeros(3)  # planned angular acceleration of the trunk
    foot_accelerations_w: Array = zeros(4, 3)
    stance: Array = zeros(4)
    driver_response: Array = zeros(6, 6)  # transposed map from PD feedback to the trunk's acceleration


class SmithPredictor(Record):
    filter_gain: float  # per tick, for `unplanned`
    servo: Array  # gain of the drivers' PD for [swing, stance] legs, in multiples of the foot task's
    now: Sensed = Sensed.new()  # as measured, before any reflex modifies it
    before: Sensed = Sensed.new()  # the same for the previous tick
    measured: Motion = Motion.new()
    sent: list[SentCommand] = SentCommand.array(HISTORY)
    unplanned: Array = zeros(6)  # the trunk's measured minus planned acceleration, low-pass filtered


def new_smith_predictor(settings: DelaySettings, size: Scale) -> SmithPredictor:
    return SmithPredictor.new(
        filter_gain=CONTROL_STEP / (settings.smoothing * size.time),
        servo=[settings.swing_servo, settings.stance_servo],
    )


@kernel
def _rotate_quaternion(quaternion: Array, angles: Vec3) -> None:
    """Apply a small rotation vector, given in the quaternion's own frame, in place."""
    w, v, half = quaternion[0], vec3(quaternion[1:]), 0.5 * angles
    length = math.sqrt(1 + half @ half)
    quaternion[0] = (w - v @ half) / length
    put(quaternion[1:], (v + w * half + cross(v, half)) / length)


@kernel
def _rotation_between(start: Array, end: Array) -> Vec3:
    """Return the small rotation vector from one quaternion to another, in the frame of the first."""
    a, b = vec3(start[1:]), vec3(end[1:])
    return math.copysign(2.0, start[0] * end[0] + a @ b) * (start[0] * b - end[0] * a - cross(a, b))


@kernel
def _read_motion(motion: Motion, sensed: Sensed, body: Body) -> None:
    """Compute `motion` from `sensed` by forward kinematics."""
    update_body(body, sensed)
    velocity, omega = vec3(sensed.linear_velocity), vec3(sensed.angular_velocity)
    put(motion.position, vec3(sensed.position))
    put(motion.velocity, velocity)
    put(motion.omega_b, omega)
    for i in range(4):
        motion.orientation[i] = sensed.orientation[i]
    for leg in range(4):
        relative = leg_jacobian(body.jacobians[:], leg) @ vec3(sensed.joint_velocities[of_leg(leg)])
        relative += cross(omega, vec3(body.feet_b[leg]))
        put(motion.feet[leg], vec3(body.feet_w[leg]))
        put(motion.foot_velocities[leg], velocity + mat3(body.rotation) @ relative)


@kernel
def _write_motion(motion: Motion, sensed: Sensed, body: Body) -> None:
    """Overwrite `sensed` with `motion`. Two Newton steps from the measurement give the joint angles."""
    position, velocity, omega = vec3(motion.position), vec3(motion.velocity), vec3(motion.omega_b)
    put(sensed.position, position)
    put(sensed.linear_velocity, velocity)
    put(sensed.angular_velocity, omega)
    for i in range(4):
        sensed.orientation[i] = motion.orientation[i]
    from_world = rotation_from_quaternion(motion.orientation[:]).T
    angles, jacobians = sensed.joint_positions[:], body.jacobians[:]
    for _ in range(2):
        for leg in range(4):
            error = from_world @ (vec3(motion.feet[leg]) - position) - vec3(body.feet_b[leg])
            joints = of_leg(leg)
            put(angles[joints], vec3(angles[joints]) + newton_step(leg_jacobian(jacobians, leg), error))
        leg_kinematics(body.geometry[:], angles, body.feet_b[:], jacobians, body.axes[:])
    for leg in range(4):
        relative = from_world @ (vec3(motion.foot_velocities[leg]) - velocity)
        relative -= cross(omega, vec3(body.feet_b[leg]))
        q_dot = solve_jacobian(leg_jacobian(jacobians, leg), relative)
        put(sensed.joint_velocities[of_leg(leg)], clip_norm(q_dot, MAX_JOINT_SPEED))


@kernel
def _advance(
    predictor: SmithPredictor, motion: Motion, sent: SentCommand, rotation: Mat3, gains: Array
) -> None:
    """Integrate `motion` over the one tick for which the command `sent` acts."""
    expected, dt = sent.expected, CONTROL_STEP
    position, velocity, omega = vec3(motion.position), vec3(motion.velocity), vec3(motion.omega_b)
    angle_error = _rotation_between(motion.orientation[:], expected.orientation[:])
    angular_pd = pd(gains, angle_error, vec3(expected.omega_b) - omega)
    linear_pd = pd(gains, vec3(expected.position) - position, vec3(expected.velocity) - velocity)
    for leg in range(4):
        p, v = vec3(motion.feet[leg]), vec3(motion.foot_velocities[leg])
        a = -gains[1] * v
        if not sent.stance[leg]:  # The drivers act on the foot's error relative to the trunk.
            foot_pd = pd(gains, vec3(expected.feet[leg]) - p, vec3(expected.foot_velocities[leg]) - v)
            foot_pd -= linear_pd + cross(rotation @ angular_pd, p - position)
            a = vec3(sent.foot_accelerations_w[leg]) + predictor.servo[0] * foot_pd
        v += dt * a
        put(motion.foot_velocities[leg], v)
        put(motion.feet[leg], p + dt * v)

    linear_pd_b, response = rotation.T @ linear_pd, sent.driver_response
    alpha = mat3(response[ANGULAR, ANGULAR]).T @ angular_pd + mat3(response[LINEAR, ANGULAR]).T @ linear_pd_b
    a_b = mat3(response[ANGULAR, LINEAR]).T @ angular_pd + mat3(response[LINEAR, LINEAR]).T @ linear_pd_b
    velocity += dt * (rotation @ a_b + vec3(sent.acceleration_w) + vec3(predictor.unplanned[LINEAR]))
    omega += dt * (alpha + vec3(sent.alpha_b) + vec3(predictor.unplanned[ANGULAR]))
    put(motion.velocity, velocity)
    put(motion.omega_b, omega)
    put(motion.position, position + dt * velocity)
    _rotate_quaternion(motion.orientation[:], dt * omega)


@kernel
def compensate_delay(
    predictor: SmithPredictor, sensed: Sensed, body: Body, gains: Array, delay: int, tick: int
) -> None:
    """Replace the measurements in `sensed` by their prediction `delay` ticks ahead.

    `gains` are the stiffness and the damping of the WBC's foot task.
    """
    predictor.before = predictor.now
    predictor.now = sensed
    latest, measured = predictor.sent[history_row(tick)], predictor.measured
    latest.expected = measured
    _read_motion(measured, sensed, body)
    rotation, predicted = mat3(body.rotation), latest.expected
    if tick > 0:  # Compare the measurement with a one-tick prediction from the previous measurement.
        _advance(predictor, predicted, predictor.sent[history_row(tick - 1 - delay)], rotation, gains)
        gain, mean = predictor.filter_gain / CONTROL_STEP, predictor.unplanned
        put(mean[LINEAR], vec3(mean[LINEAR]) + gain * (vec3(measured.velocity) - vec3(predicted.velocity)))
        put(mean[ANGULAR], vec3(mean[ANGULAR]) + gain * (vec3(measured.omega_b) - vec3(predicted.omega_b)))
    latest.expected = measured
    for earlier in range(tick - delay, tick):
        _advance(predictor, predicted, predictor.sent[history_row(earlier)], rotation, gains)
    if delay > 0:
        _write_motion(predicted, sensed, body)


@kernel
def expect_constant_velocity(sent: SentCommand) -> None:
    """Record that this command accelerates neither the trunk nor the feet, as in a skid."""
    put(sent.acceleration_w, ZERO)
    put(sent.alpha_b, ZERO)
    for leg in range(4):
        sent.stance[leg] = 0.0
        put(sent.foot_accelerations_w[leg], ZERO)
    for i in range(6):
        for j in range(6):
            sent.driver_response[i, j] = 0.0


@kernel
def expect_accelerations(
    sent: SentCommand, tasks: Tasks, stance: Array, rotation: Mat3, frame: Mat3, forecast: Array
) -> None:
    """Record the accelerations that the WBC planned for this command.

    Args:
        rotation, frame: Rotations from the trunk to the world frame, and from the world to the ground frame.
        forecast: The forecast acceleration, shape (6,), ground frame. It is subtracted, because the error
            model would otherwise receive its own output.
    """
    a = rotation @ vec3(tasks.acceleration[TRANSLATION]) - Vec3(0.0, 0.0, GRAVITY)
    a -= frame.T @ vec3(forecast[LINEAR])
    alpha = vec3(tasks.acceleration[ROTATION]) - rotation.T @ (frame.T @ vec3(forecast[ANGULAR]))
    put(sent.acceleration_w, clip_norm(a, MAX_ACCELERATION))
    put(sent.alpha_b, clip_norm(alpha, MAX_ACCELERATION))
    for leg in range(4):
        sent.stance[leg] = stance[leg]
        foot = rotation @ vec3(tasks.foot_accelerations[leg])
        put(sent.foot_accelerations_w[leg], clip_norm(foot, MAX_ACCELERATION))


@kernel
def track_prediction(
    wbc: Wbc,
    sent: SentCommand,
    predicted: Sensed,
    tasks: Tasks,
    servo: Array,
    M: Array,
    inverse_inertia: Array,
    use_drivers: bool,
) -> None:
    """Set the drivers' PD to track the `predicted` joint state, and record its effect on the trunk.

    Each joint's gains are those of the foot task times D, the joint's own inertia times `servo`. The trunk's
    response is then I⁻¹ Nᵀ D N, summed over the stance legs.
    """
    command, response = wbc.command, sent.driver_response
    stiffness, damping = tasks.foot_gains[0], tasks.foot_gains[1]
    for i in range(6):
        for j in range(6):
            response[i, j] = 0.0
    for joint in range(12):
        in_stance = int(sent.stance[joint // 3])
        inertia = use_drivers * servo[in_stance] * M[TRUNK + joint, TRUNK + joint]
        command[ANGLE, joint] = predicted.joint_positions[joint]
        command[SPEED, joint] = predicted.joint_velocities[joint]
        command[KP, joint], command[KD, joint] = inertia * stiffness, inertia * damping
        command[TORQUE, joint] = wbc.torques[joint]
        for j in range(6 * in_stance):
            per_torque = 0.0
            for k in range(6):
                per_torque += inverse_inertia[j, k] * tasks.null_space[swap_order(k), joint]
            for i in range(6):
                response[i, j] += per_torque * inertia * tasks.null_space[swap_order(i), joint]
    decay = 0.0  # The trace bounds each mode's decay per tick. That must stay below 1 at a straight knee too.
    for i in range(6):
        decay += response[i, i] * damping * CONTROL_STEP
    for i in range(6):
        for j in range(6):
            response[i, j] /= 1 + decay
