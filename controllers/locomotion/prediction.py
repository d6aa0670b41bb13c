"""The state that a command will meet when it arrives: a Smith predictor on the WBC's own accelerations.

The commands that are under way will accelerate trunk and feet as the WBC meant them to, and the PD in the
drivers will pull both toward the state that each command expected. The measured state is carried on by those
two, and the stack controls the result as if nothing were late.
"""

import numpy as np

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP, GRAVITY
from ...common.drivers import ANGLE, KD, KP, SPEED, TORQUE
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, cross, put, rotate, scale, sub, unrotate, vector
from .algebra import rows, shorten
from .blocks import ANGULAR, LINEAR, ROTATION, TRANSLATION, TRUNK, other_order
from .body import new_sensed
from .delay import KEPT, row_of
from .poses import angles_between, new_motion, read_motion, turn_quaternion, write_motion
from .records import Record, record, zeros
from .settings import DelaySettings, Scale

WILDEST = 500.0
"""m/s² and rad/s². No motor gives more, and believing it would let the prediction run away."""


def new_prediction(settings: DelaySettings, size: Scale) -> Record:
    sent = record(
        expected=new_motion(),
        linear=zeros(3),  # the accelerations that were planned: the trunk's, in the world frame
        angular=zeros(3),  # in its own
        feet=zeros(4, 3),
        stance=zeros(4),
        hold=zeros(6, 6),  # the trunk's acceleration by the drivers, per unit of the foot task's feedback
    )
    return record(
        now=new_sensed(),  # as measured
        before=new_sensed(),
        measured=new_motion(),
        sent=np.zeros(KEPT, sent.dtype),
        unplanned=zeros(6),  # the trunk's acceleration beyond the planned one, averaged
        smoothing=CONTROL_STEP / (settings.smoothing * size.time),
        servo=[settings.swing_servo, settings.stance_servo],
    )


@kernel
def _carry(stack: Record, motion: Record, sent: Record) -> None:
    """Advance `motion` by the one tick for which the command `sent` acts."""
    past, rotation, expected = stack.prediction, rows(stack.body.rotation[:]), sent.expected
    stiffness, damping = stack.tasks.foot_gains[0], stack.tasks.foot_gains[1]
    turning = add(
        scale(stiffness, angles_between(motion.orientation[:], expected.orientation[:])),
        scale(damping, sub(vector(expected.spin), vector(motion.spin))),
    )
    pull = add(
        scale(stiffness, sub(vector(expected.position), vector(motion.position))),
        scale(damping, sub(vector(expected.velocity), vector(motion.velocity))),
    )
    for leg in range(4):
        foot, velocity = vector(motion.feet[leg]), vector(motion.foot_velocities[leg])
        acceleration = scale(-damping, velocity)
        if not sent.stance[leg]:
            held = add(
                scale(stiffness, sub(vector(expected.feet[leg]), foot)),
                scale(damping, sub(vector(expected.foot_velocities[leg]), velocity)),
            )
            held = sub(held, add(pull, cross(rotate(rotation, turning), sub(foot, vector(motion.position)))))
            acceleration = add(vector(sent.feet[leg]), scale(past.servo[0], held))
        velocity = add(velocity, scale(CONTROL_STEP, acceleration))
        put(motion.foot_velocities[leg], velocity)
        put(motion.feet[leg], add(foot, scale(CONTROL_STEP, velocity)))

    linear, angular, feedback = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), turning + unrotate(rotation, pull)
    for i in range(6):
        angular = add(angular, scale(feedback[i], vector(sent.hold[i, ANGULAR])))
        linear = add(linear, scale(feedback[i], vector(sent.hold[i, LINEAR])))
    linear = add(rotate(rotation, linear), add(vector(sent.linear), vector(past.unplanned[LINEAR])))
    angular = add(angular, add(vector(sent.angular), vector(past.unplanned[ANGULAR])))
    put(motion.velocity, add(vector(motion.velocity), scale(CONTROL_STEP, linear)))
    put(motion.spin, add(vector(motion.spin), scale(CONTROL_STEP, angular)))
    put(motion.position, add(vector(motion.position), scale(CONTROL_STEP, vector(motion.velocity))))
    turn_quaternion(motion.orientation[:], scale(CONTROL_STEP, vector(motion.spin)))


@kernel
def predict(stack: Record, tick: int) -> None:
    """Replace what is sensed by what will be, when this tick's command takes effect."""
    past, lag = stack.prediction, int(stack.delay.ticks)
    past.before = past.now
    past.now = stack.sensed
    latest = past.sent[row_of(tick)]
    latest.expected = past.measured
    read_motion(past.measured, stack.sensed, stack.body)
    if tick > 0:
        _carry(stack, latest.expected, past.sent[row_of(tick - 1 - lag)])
        gain, mean = past.smoothing / CONTROL_STEP, past.unplanned
        for i in range(3):
            mean[LINEAR][i] += gain * (past.measured.velocity[i] - latest.expected.velocity[i])
            mean[ANGULAR][i] += gain * (past.measured.spin[i] - latest.expected.spin[i])
    latest.expected = past.measured
    for earlier in range(tick - lag, tick):
        _carry(stack, latest.expected, past.sent[row_of(earlier)])
    if lag > 0:
        write_motion(latest.expected, stack.sensed, stack.body)


@kernel
def coast(stack: Record, tick: int) -> None:
    """In a skid, trunk and feet are expected to go on as they are."""
    sent = stack.prediction.sent[row_of(tick)]
    put(sent.linear, (0.0, 0.0, 0.0))
    put(sent.angular, (0.0, 0.0, 0.0))
    for leg in range(4):
        sent.stance[leg] = 0.0
        put(sent.feet[leg], (0.0, 0.0, 0.0))
    for i in range(6):
        for j in range(6):
            sent.hold[i, j] = 0.0


@kernel
def remember(stack: Record, mass: Array, tick: int, driven: bool) -> None:
    """Note what this tick's command is meant to do, and have the drivers hold the joints to the prediction.

    The forecast is left out, or the error model would be fed its own output.
    """
    past, tasks, sensed, command = stack.prediction, stack.tasks, stack.sensed, stack.wbc.command
    sent, rotation, frame = past.sent[row_of(tick)], rows(stack.body.rotation[:]), rows(stack.ground.frame[:])
    forecast = stack.plan.disturbance[0]
    linear = sub(rotate(rotation, vector(tasks.acceleration[TRANSLATION])), (0.0, 0.0, GRAVITY))
    put(sent.linear, shorten(sub(linear, unrotate(frame, vector(forecast[LINEAR]))), WILDEST))
    turning = unrotate(rotation, unrotate(frame, vector(forecast[ANGULAR])))
    put(sent.angular, shorten(sub(vector(tasks.acceleration[ROTATION]), turning), WILDEST))
    for leg in range(4):
        sent.stance[leg] = stack.gait.stance[leg]
        put(sent.feet[leg], shorten(rotate(rotation, vector(tasks.feet[leg])), WILDEST))
    for i in range(6):
        for j in range(6):
            sent.hold[i, j] = 0.0
    for joint in range(12):
        stands = int(sent.stance[joint // 3])
        inertia = driven * past.servo[stands] * mass[TRUNK + joint, TRUNK + joint]
        command[ANGLE, joint], command[SPEED, joint] = (
            sensed.joint_positions[joint],
            sensed.joint_velocities[joint],
        )
        command[KP, joint], command[KD, joint] = inertia * tasks.foot_gains[0], inertia * tasks.foot_gains[1]
        command[TORQUE, joint] = stack.wbc.torques[joint]
        for j in range(6 * stands):  # mobility Nᵀ inertia N
            response = 0.0
            for k in range(6):
                response += stack.rigid_body.mobility[j, k] * tasks.following[other_order(k), joint]
            for i in range(6):
                sent.hold[i, j] += response * inertia * tasks.following[other_order(i), joint]
    rate = 0.0  # This bounds every mode's decay in a tick, which must stay below 1 even at a straight knee.
    for i in range(6):
        rate += sent.hold[i, i] * tasks.foot_gains[1] * CONTROL_STEP
    for i in range(6):
        for j in range(6):
            sent.hold[i, j] /= 1 + rate
