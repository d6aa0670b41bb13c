"""The stack's state as one record, and the kernels that advance it. Each costs one call from Python."""

import math

from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, put, vector
from .algebra import rows
from .balance import give_way, keep_time, new_balance
from .blocks import JOINT_ANGLES, JOINTS, ROTATION
from .body import new_body, new_sensed, update_body
from .delay import keep_command, new_delay, update_delay
from .distribution import carry_load, share_out
from .footholds import new_footholds
from .footing import feel_ground, new_footing, tread_warily
from .forces import new_plan
from .gait import new_gait, update_gait
from .ground import new_ground, update_ground
from .horizon import look_ahead, new_horizon
from .prediction import coast, new_prediction, predict, remember
from .qp import FACES
from .records import Record, record
from .reference import new_reference, relative_rotation, update_reference
from .residual import new_residual, open_step
from .rigid_body import missing_inertia, new_rigid_body, stance_feet, update_rigid_body
from .settings import Scale, StackSettings
from .skid import hold_posture, new_skid
from .swing import new_swing, update_swing
from .tasks import new_tasks, solve_tasks
from .wbc import joint_torques, new_wbc, pose_relaxation, relax_directly


def new_stack(robot: Robot, settings: StackSettings) -> Array:
    """An array of one record: Numba unpacks that faster than the record itself."""
    size = Scale.of(robot)
    return record(
        sensed=new_sensed(),
        body=new_body(robot),
        gait=new_gait(),
        ground=new_ground(settings.stepping, size),
        reference=new_reference(settings.stepping, size),
        footholds=new_footholds(stance_feet(robot), settings.stepping, size),
        swing=new_swing(settings.stepping, size),
        rigid_body=new_rigid_body(robot),
        horizon=new_horizon(robot, settings.mpc, size),
        plan=new_plan(),
        residual=new_residual(settings, size),
        tasks=new_tasks(settings.wbc, size),
        wbc=new_wbc(robot, settings.wbc, size),
        delay=new_delay(settings.delay.compensate),
        prediction=new_prediction(settings.delay, size),
        balance=new_balance(settings.balance, size),
        skid=new_skid(robot, settings.balance, size),
        footing=new_footing(settings.footing, size),
    ).base


@kernel
def _is_sound(sensed: Record, readings: Array) -> bool:
    """Whether the stack can work with a tick's `readings`, which are the record `sensed` as one array."""
    for value in readings:
        if not math.isfinite(value):
            return False
    turned = sensed.orientation[0] != 0 or vector(sensed.orientation[1:]) != (0.0, 0.0, 0.0)
    return sensed.period > 0 and sensed.duty > 0 and turned


@kernel
def _react(stack: Record, tick: int) -> None:
    """The reflexes, which `mpc` and `armav` do without, amend what is sensed and commanded."""
    if stack.delay.enabled or stack.footing.enabled:
        predict(stack, tick)
    if stack.balance.enabled or stack.footing.enabled:
        keep_time(stack.gait)
    if stack.balance.enabled:
        give_way(stack)
    if stack.footing.enabled:
        tread_warily(stack)


@tick_kernel
def perceive(state: Array, readings: Array, positions: Array, velocities: Array, tick: int) -> bool:
    """Take in what is sensed, and set Pinocchio's arguments. False, and no change, if it is not sound."""
    stack, first = state[0], tick == 0
    sensed = stack.sensed
    if not _is_sound(sensed, readings):
        return False
    _react(stack, tick)
    update_body(stack.body, sensed)
    update_gait(stack.gait, sensed, stack.plan.least_duty)
    update_ground(stack.ground, sensed, stack.body, stack.gait, first)
    update_reference(stack.reference, sensed, stack.body, stack.ground, first)
    put(velocities[ROTATION], vector(sensed.angular_velocity))
    for joint in range(12):
        positions[JOINT_ANGLES][joint] = sensed.joint_positions[joint]
        velocities[JOINTS][joint] = sensed.joint_velocities[joint]
    if stack.footing.enabled:
        feel_ground(stack, tick)
    return True


@kernel
def prepare_plan(state: Array, mass_matrix: Array) -> bool:
    """Pose the MPC's problem, with the forecast that is in the horizon. False if no foot stands in it."""
    stack = state[0]
    tilt = relative_rotation(rows(stack.ground.frame[:]), rows(stack.body.rotation[:]))
    update_rigid_body(stack.rigid_body, mass_matrix, tilt)
    missing_inertia(stack.rigid_body, stack.plan.load[:])
    put(stack.plan.centre, add(vector(stack.rigid_body.com_b), vector(stack.footholds.shift)))
    look_ahead(stack)
    for face in range(FACES):
        put(stack.plan.faces[face], vector(stack.horizon.faces[face]))
    open_step(stack)
    carry_load(stack.horizon)
    return stack.horizon.shares[:].sum() > 0


@kernel
def _look_back(stack: Record, mass_matrix: Array, bias: Array, tick: int, driven: bool) -> None:
    """Judge how late the motors are, and note the command that now sets out for them."""
    if tick > 0:
        update_delay(stack, stack.prediction.now, stack.prediction.before, mass_matrix, bias, tick)
    if stack.skid.active:
        coast(stack, tick)
    else:
        remember(stack, mass_matrix, tick, driven)
    keep_command(stack, tick, driven)


@tick_kernel
def control_body(
    state: Array, mass_matrix: Array, bias: Array, tick: int, driven: bool, relaxed: bool
) -> bool:
    """Run the WBC through to the torques. False where its QP needs a solver: then call again, `relaxed`."""
    stack = state[0]
    if not relaxed:
        update_swing(stack, tick == 0)
        solve_tasks(stack)
        share_out(stack.plan, stack.horizon, stack.gait, stack.wbc.planned[:])
        pose_relaxation(stack, mass_matrix, bias)
        if not relax_directly(stack.wbc, stack.plan.faces[:]):
            return False
    joint_torques(stack, mass_matrix, bias)
    if stack.skid.active:
        hold_posture(stack)
    if stack.delay.enabled:
        _look_back(stack, mass_matrix, bias, tick, driven)
    return True
