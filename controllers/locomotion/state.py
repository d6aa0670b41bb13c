"""The controller's state as one record, and the top-level kernels that `controller.py` calls.

Only the kernels in this file see the whole state. They pass its parts to the planner, the MPC, the WBC and
the reflexes, and so define the order of the computations. Each takes `states`, an array of one `State`,
because Numba unpacks an array faster than a record.
"""

import math

from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import Mat3, Vec3, mat3, put, vec3
from .error_signal import (
    ErrorSignal,
    compensate,
    measure_error,
    new_error_signal,
    start_measurement,
    store_forecast,
)
from .kinematics import Body, new_body, update_body
from .layout import JOINT_ANGLES, JOINTS, NORMAL, ROTATION, Record
from .mpc.force_distribution import distribute_forces, feedforward_forces
from .mpc.horizon import FACES, Horizon, new_horizon, update_contacts, update_friction_pyramid, update_targets
from .mpc.plan import Plan
from .mpc.problem import Problem, set_constraints, set_costs, set_dynamics
from .observation import Sensed
from .planning.footholds import Footholds, foothold, new_footholds, update_footholds
from .planning.gait import Gait, swing_timing, update_gait
from .planning.ground_plane import GroundPlane, follow_plane, new_ground_plane, update_ground_plane
from .planning.reference import Reference, new_reference, update_reference
from .planning.swing import Swing, new_swing, update_swing
from .reflexes import late_touchdown, push_recovery, smith_predictor, stumble_recovery
from .reflexes.delay_estimation import DelayEstimator, buffer_command, estimate_delay, history_row
from .reflexes.skid import Skid, hold_posture, new_skid
from .rigid_body import RigidBody, missing_inertia, new_rigid_body, stance_feet, update_rigid_body
from .settings import Scale, StackSettings
from .wbc.relaxation import Wbc, add_contact_wrench, build_wbc_qp, joint_torques, new_wbc, solve_directly
from .wbc.tasks import Tasks, new_tasks, solve_tasks


class State(Record):
    sensed: Sensed  # must be first: the controller copies the observation to the start of the record
    body: Body
    gait: Gait
    ground: GroundPlane
    reference: Reference
    footholds: Footholds
    swing: Swing
    rigid_body: RigidBody
    horizon: Horizon
    plan: Plan
    signal: ErrorSignal
    tasks: Tasks
    wbc: Wbc
    delay: DelayEstimator
    predictor: smith_predictor.SmithPredictor
    push: push_recovery.PushRecovery
    skid: Skid
    stumble: stumble_recovery.StumbleRecovery
    late: late_touchdown.LateTouchdown
    problem: Problem


def new_states(robot: Robot, settings: StackSettings, channels: tuple[str, ...]) -> Array:
    """Return an array of one initial `State`, for an error signal on `channels`."""
    size = Scale.of(robot)
    return State.new(
        sensed=Sensed.new(),
        body=new_body(robot),
        gait=Gait.new(),
        ground=new_ground_plane(settings.stepping, size),
        reference=new_reference(settings.stepping, size),
        footholds=new_footholds(stance_feet(robot), settings.stepping, size),
        swing=new_swing(settings.stepping, size),
        rigid_body=new_rigid_body(robot),
        horizon=new_horizon(robot, settings.mpc, size),
        plan=Plan.new(),
        signal=new_error_signal(settings, channels, size),
        tasks=new_tasks(settings.wbc, size),
        wbc=new_wbc(robot, settings.wbc, size),
        delay=DelayEstimator.new(enabled=settings.delay.compensate),
        predictor=smith_predictor.new_smith_predictor(settings.delay, size),
        push=push_recovery.new_push_recovery(settings.balance, size),
        skid=new_skid(robot, settings.balance, size),
        stumble=stumble_recovery.new_stumble_recovery(settings.footing, size),
        late=late_touchdown.new_late_touchdown(settings.footing, size, robot.leg_length),
        problem=Problem.new(),
    ).base


@tick_kernel
def update_state(states: Array, readings: Array, q: Array, q_dot: Array, tick: int) -> bool:
    """Update the kinematics and the planner from the observation. Return False if it is invalid.

    Args:
        readings: The record `sensed` as a flat array.
        q, q_dot: Outputs: Pinocchio's configuration, shape (19,), and velocity, shape (18,).
    """
    s, first = states[0], tick == 0
    if not _is_valid(s.sensed, readings):
        return False
    _apply_reflexes(s, tick)
    update_body(s.body, s.sensed)
    update_gait(s.gait, s.sensed, s.plan.min_duty)
    if s.skid.active:
        follow_plane(s.ground, s.body)
    update_ground_plane(s.ground, s.sensed, s.body, s.gait, first)
    update_reference(s.reference, s.sensed, s.body, s.ground, first)
    update_footholds(s.footholds, s.sensed, s.gait, vec3(s.reference.velocity_w), s.ground.height)
    if s.stumble.enabled:
        _follow_terrain(s, tick)
    put(q_dot[ROTATION], vec3(s.sensed.angular_velocity))
    for joint in range(12):
        q[JOINT_ANGLES][joint] = s.sensed.joint_positions[joint]
        q_dot[JOINTS][joint] = s.sensed.joint_velocities[joint]
    return True


@kernel
def take_sample(states: Array, samples: Array) -> None:
    """Measure the MPC step that has just ended. `samples` is an array of one `SampleRecord`."""
    s, sample = states[0], samples[0]
    measure_error(sample, s.signal, s.problem, s.horizon, s.plan, s.rigid_body, s.sensed, s.body, s.reference)
    sample.time, sample.period, sample.duty = s.sensed.time, s.sensed.period, s.sensed.duty
    sample.height, sample.slip = s.reference.height, s.tasks.slip
    sample.force_cap = s.horizon.f_max[:].sum() / s.horizon.f_max.size
    for leg in range(4):
        sample.phases[leg] = s.gait.phase[leg]


@kernel
def apply_forecast(
    states: Array, forecast: Array, load: Array, foot_shift: Array, duty: float, grip: float
) -> bool:
    """Store an error model's forecast and `Adjustments`. Return False if they are invalid."""
    s = states[0]
    valid = store_forecast(s.signal, forecast) and math.isfinite(load.sum() + foot_shift.sum() + duty + grip)
    for i in range(6):
        valid &= s.rigid_body.nominal[i, i] + load[i, i] > 0
        for j in range(6):
            s.rigid_body.load_b[i, j] = load[i, j]
    put(s.footholds.shift, Vec3(foot_shift[0], foot_shift[1], 0.0))
    s.plan.min_duty, s.horizon.friction_scale = duty, max(grip, 0.0)
    return valid


@kernel
def build_mpc_problem(states: Array, M: Array) -> bool:
    """Build equation (5) with the latest forecast. Return False if no foot has contact within the horizon.

    `M` is the full model's mass matrix, shape (18, 18).
    """
    s = states[0]
    update_rigid_body(s.rigid_body, M, _trunk_to_ground(s))
    missing_inertia(s.rigid_body, s.plan.load[:])
    centre_b = vec3(s.rigid_body.com_b) + vec3(s.footholds.shift)
    put(s.plan.centre_b, centre_b)
    update_targets(s.horizon, s.reference, s.ground)
    update_contacts(s.horizon, s.sensed, s.body, s.gait, s.footholds, s.ground, centre_b)
    update_friction_pyramid(s.horizon, s.ground)
    for face in range(FACES):
        put(s.plan.faces[face], vec3(s.horizon.faces[face]))
    start_measurement(s.signal, s.sensed, s.ground)
    compensate(s.signal, s.plan, s.rigid_body)

    disturbance = s.signal.disturbance[:]
    set_dynamics(s.problem, s.horizon, s.rigid_body.inverse_inertia[:], disturbance, s.signal.offsets[:])
    feedforward_forces(s.horizon, disturbance)
    set_costs(s.problem, s.horizon)
    set_constraints(s.problem, s.horizon)
    return s.horizon.contact_fraction[:].sum() > 0


@tick_kernel
def compute_torques(states: Array, M: Array, b: Array, tick: int, use_drivers: bool, solved: bool) -> bool:
    """Run the WBC. Return False if its QP needs a solver: then solve it, and call again with `solved`.

    Args:
        M, b: The full model's mass matrix, shape (18, 18), and Coriolis and centrifugal forces, shape (18,).
        use_drivers: Whether the command goes to the motor drivers' PD, and not as plain torques.
    """
    s = states[0]
    to_ground, stance = _trunk_to_ground(s), s.gait.stance[:]
    if not solved:
        update_swing(s.swing, s.gait, s.body, s.footholds, s.ground, vec3(s.plan.centre_b), tick == 0)
        solve_tasks(s.tasks, s.sensed, s.body, s.gait, s.reference, s.swing, to_ground, s.plan.offsets[0])
        distribute_forces(s.plan.forces[0], s.horizon, s.gait, s.wbc.f_mpc[:])
        build_wbc_qp(s.wbc, s.tasks, s.plan, s.horizon, s.body, stance, to_ground, M, b)
        if not solve_directly(s.wbc, s.plan.faces[:]):
            return False
    joint_torques(s.wbc, s.tasks, s.sensed, s.body, stance, to_ground, M, b)
    add_contact_wrench(s.wbc, s.body, stance, to_ground, s.signal.exerted[:])
    if s.skid.active:
        hold_posture(s.skid, s.wbc, s.sensed, s.body, s.footholds, s.ground, s.rigid_body, s.plan)
    if s.delay.enabled:
        _update_delay_compensation(s, M, b, tick, use_drivers)
    return True


@kernel
def _trunk_to_ground(s: State) -> Mat3:
    """Return the rotation from the trunk frame to the ground frame."""
    return mat3(s.ground.frame) @ mat3(s.body.rotation)


@kernel
def _is_valid(sensed: Sensed, readings: Array) -> bool:
    """Return whether all readings are finite, and the quaternion, period and duty factor are usable."""
    for value in readings:
        if not math.isfinite(value):
            return False
    has_orientation = False
    for i in range(4):
        has_orientation |= sensed.orientation[i] != 0
    return sensed.period > 0 and sensed.duty > 0 and has_orientation


@kernel
def _apply_reflexes(s: State, tick: int) -> None:
    """Let the enabled reflexes modify the measurements and the command. `mpc` and `armav` enable none."""
    if s.delay.enabled or s.stumble.enabled:
        gains = s.tasks.foot_gains[:]
        smith_predictor.compensate_delay(s.predictor, s.sensed, s.body, gains, s.delay.ticks, tick)
    if s.push.enabled or s.stumble.enabled:
        push_recovery.restore_gait_phase(s.gait)
    if s.push.enabled:
        s.push.on_stairs = s.stumble.cautious > 0 or s.gait.late[:].sum() > 0
        push_recovery.relax_reference(s.push, s.reference, s.sensed, s.ground)
        if s.push.recovering > 0:
            push_recovery.select_recovery_gait(s.push, s.skid, s.gait, s.sensed, s.reference, s.ground)
        push_recovery.brace(s.push, s.sensed, s.footholds, s.ground)
    if s.stumble.enabled:
        stumble_recovery.slow_down(s.stumble, s.sensed, s.gait, s.ground, s.reference)
        stumble_recovery.climb(s.stumble, s.sensed, s.footholds)


@kernel
def _follow_terrain(s: State, tick: int) -> None:
    """Check each foot for a late touchdown or a stumble, and guide the steps that follow one."""
    measured, normal = s.predictor.measured, vec3(s.ground.frame[NORMAL])
    for leg in range(4):
        touching = s.sensed.foot_contacts[leg] > 0.5
        if s.skid.active:
            s.gait.late[leg], s.swing.overridden[leg], s.stumble.cautious = 0.0, 0.0, 0.0
        known = touching or tick == 0 or s.skid.active
        late_touchdown.track_ground(s.late, s.swing, s.gait, leg, vec3(measured.feet[leg]), known)
        missed = late_touchdown.detect_miss(s.late, s.swing, s.gait, measured, leg)
        stumble_recovery.record_target(s.stumble, s.swing, leg, tick, 1 + missed * s.delay.ticks)
        error = stumble_recovery.foot_error(s.stumble, measured, leg, s.delay.ticks, tick)
        hip = vec3(s.sensed.position) + mat3(s.body.rotation) @ vec3(s.body.hips_b[leg])
        if s.gait.late[leg]:
            _guide_late_foot(s, leg, hip, error, touching)
            continue
        stumble_recovery.track_foot(s.stumble, s.swing, s.gait, measured, normal, leg, touching)
        if s.gait.stance[leg] == 0:
            _guide_swing_foot(s, leg, hip, error, touching)


@kernel
def _guide_late_foot(s: State, leg: int, hip: Vec3, error: Vec3, touching: bool) -> None:
    """Lower a late foot until it lands. At a step down, the ground plane and so the trunk follow it."""
    measured = s.predictor.measured
    if late_touchdown.detect_landing(s.late, s.swing, s.gait, measured, leg, error, touching):
        return
    goal = foothold(s.footholds, s.ground, vec3(s.plan.centre_b), leg, 0.0)
    late_touchdown.reach_down(s.late, s.swing, leg, goal, hip, vec3(s.sensed.linear_velocity))
    if s.late.expected[leg] - measured.feet[leg, 2] > s.late.drop + s.stumble.min_edge:
        put(s.ground.contacts[leg], vec3(s.swing.position[leg]))
        stumble_recovery.start_descent(s.stumble)


@kernel
def _guide_swing_foot(s: State, leg: int, hip: Vec3, error: Vec3, touching: bool) -> None:
    """Detect a stumble, and in the cautious mode an early touchdown. A push is not taken for a stumble."""
    stumble, swing, gait, measured = s.stumble, s.swing, s.gait, s.predictor.measured
    progress, duration = swing_timing(gait, leg)
    goal = foothold(s.footholds, s.ground, vec3(s.plan.centre_b), leg, (1 - progress) * duration)
    if not push_recovery.is_driven(s.push, s.sensed) and stumble_recovery.detect_stumble(
        stumble, swing, gait, measured, leg, goal, error, touching, s.delay.ticks
    ):
        stumble_recovery.brake(stumble, s.reference, s.sensed, vec3(s.footholds.nominal[leg]))
    if swing.overridden[leg] and not stumble_recovery.detect_touchdown(
        stumble, swing, gait, measured, leg, error, touching
    ):
        stumble_recovery.advance_high_step(stumble, swing, gait, leg, goal, hip.z)


@kernel
def _update_delay_compensation(s: State, M: Array, b: Array, tick: int, use_drivers: bool) -> None:
    """Estimate the actuator delay, and buffer this command with its expected effect."""
    predictor, sent = s.predictor, s.predictor.sent[history_row(tick)]
    if tick > 0:
        damping, limits = s.wbc.joint_damping[:], s.body.torque_limits[:]
        estimate_delay(s.delay, predictor.now, predictor.before, M, b, damping, limits, tick)
    if s.skid.active:
        smith_predictor.expect_constant_velocity(sent)
    else:
        rotation, frame, forecast = mat3(s.body.rotation), mat3(s.ground.frame), s.plan.disturbance[0]
        smith_predictor.expect_accelerations(sent, s.tasks, s.gait.stance[:], rotation, frame, forecast)
        smith_predictor.track_prediction(
            s.wbc,
            sent,
            s.sensed,
            s.tasks,
            predictor.servo[:],
            M,
            s.rigid_body.inverse_inertia[:],
            use_drivers,
        )
    buffer_command(s.delay, s.wbc, tick, use_drivers)
