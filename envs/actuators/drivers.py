"""The motor drivers' PD loop, at any gains.

A real driver closes its loop at tens of kHz, and ours once a tick. While the gains are small for the leg's
inertia that makes no difference, and the torque is the PD law on the present state. Higher gains would
overshoot within the tick. Their excess is therefore applied to the state at the tick's end (backward Euler),
which is stable at any gain and leaves the static stiffness exactly kp.
"""

import mujoco
import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ...common.drivers import COMMAND_SHAPE, KD, KP
from ..plant_state import Rig
from .actuation import MAX_GAINS, deliver

JOINTS = slice(6, 18)
NEWTON_STEPS = 6
POSTURES = 5


def least_inertias(model: mujoco.MjModel, robot: Robot) -> Array:
    """For each joint, an inertia that its free leg exceeds however it is bent: M ⪰ diag(result)."""
    data, inverse, mobility = mujoco.MjData(model), np.empty((12, model.nv)), np.zeros(12)
    for bend in np.linspace(0, 1, POSTURES):
        data.qpos[7:19] = robot.stance_angles
        data.qpos[9:19:3] = robot.joint_ranges[2::3].clip(-np.pi, np.pi) @ (bend, 1 - bend)
        mujoco.mj_fwdPosition(model, data)
        mujoco.mj_solveM(model, data, inverse, np.eye(model.nv)[JOINTS])
        mobility = np.maximum(mobility, np.abs(inverse[:, JOINTS]).sum(axis=1))  # Gershgorin's bound
    return 1 / mobility


def solve_stiff(model: mujoco.MjModel, data: mujoco.MjData, rig: Rig, faults: Array) -> None:
    """Replace `ctrl` by the torques τ = motor(request − lag · acceleration(τ)), found by Newton's method.

    Where a motor is not at its limit, `lag` acts as added rotor inertia, so MuJoCo solves each step with
    its contacts. The model is left as it was: the tick is then simulated with plain torques.
    """
    state = rig[0]
    request, lag, slopes, torques = (state[name] for name in ("requests", "lags", "slopes", "torques"))
    armature, applied = model.dof_armature[JOINTS], data.qfrc_applied[JOINTS]
    own_armature, own_applied = armature.copy(), applied.copy()
    damped = own_armature + CONTROL_STEP * model.dof_damping[JOINTS]  # as the integrator treats damping
    explicit, guess = request.copy(), np.where(lag > 0, 0.0, request)
    for _ in range(NEWTON_STEPS):
        request[:] = guess
        deliver(rig, faults, data.qvel, data.ctrl)
        slope, base = slopes.copy(), torques.copy()
        data.ctrl[:12] = 0
        armature[:], applied[:] = damped + slope * lag, own_applied + base + slope * (explicit - guess)
        mujoco.mj_forward(model, data)
        request[:] = explicit - lag * data.qacc[JOINTS]
        linear = base + slope * (request - guess)
        deliver(rig, faults, data.qvel, data.ctrl)
        if (np.abs(torques - linear) <= 1e-6 * state["torque_limits"]).all():
            break
        # Newton's method would leap from one limit to the other, over the range between them.
        guess = np.where((slope == 0) & (request * guess < 0), 0.0, request)
    else:
        request[:] = np.where(slope > 0, request, np.where(request * base < 0, 0.0, request))
        deliver(rig, faults, data.qvel, data.ctrl)
    armature[:], applied[:] = own_armature, own_applied


def refusal(command: Array) -> str:
    """Why the drivers do not take `command`."""
    if not np.isfinite(command).all():
        return f"the action must be finite, and is {command}"
    return (
        f"the gains must lie from 0 to {MAX_GAINS[0]:g} N·m/rad and from 0 to {MAX_GAINS[1]:g} N·m·s/rad, "
        f"and are kp = {command[KP]} and kd = {command[KD]}"
    )


def command_bounds(robot: Robot) -> tuple[Array, Array]:
    """The bounds of Gymnasium's space of commands: the joints' ranges and limits, and ordinary gains.

    At the highest, an error of 0.01 rad or of 0.4 rad/s asks for the whole torque.
    """
    low, high, limits = np.zeros(COMMAND_SHAPE), np.zeros(COMMAND_SHAPE), robot.torque_limits
    gains = np.minimum(np.outer((100, 2.5), limits), np.array(MAX_GAINS)[:, None])
    angles = robot.joint_ranges.clip(-100, 100)
    low[:] = angles[:, 0], np.full(12, -50), *np.zeros((2, 12)), -limits
    high[:] = angles[:, 1], np.full(12, 50), *gains, limits
    return low, high
