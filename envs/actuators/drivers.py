"""Joint PD of the motor drivers, stable at any gain.

A real driver runs its loop at tens of kHz, and the simulation runs it once per tick. This makes no difference
while the gains are low relative to the leg's inertia, and the torque is then the PD law on the current state.
Higher gains would overshoot within a tick. The excess part of the gains is therefore applied to the state at
the end of the tick (backward Euler). This is stable at any gain, and the static stiffness is still exactly
kp.
"""

import mujoco
import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ...common.drivers import ANGLE, KD, KP, SPEED, TORQUE
from ...common.kernels.binding import tick_kernel
from ...common.kernels.jit import kernel
from ..plant_state import PlantState
from .motors import apply_motor_model

JOINTS = slice(6, 18)
NEWTON_STEPS = 6
POSTURES = 5


@tick_kernel
def limit_gains(plant_state: PlantState, command: Array) -> None:
    """Clip the gains of the (5, 12) `command` to the drivers' limits in place, and record the highest."""
    state = plant_state[0]
    for index, row in enumerate((KP, KD)):
        for joint in range(12):
            state.peak_gains[index] = max(state.peak_gains[index], command[row, joint])
            command[row, joint] = min(command[row, joint], state.max_gains[index])


def gain_notes(plant_state: PlantState) -> list[str]:
    """Return a note for each gain that the drivers have clipped in this episode."""
    gains = zip(
        ("kp", "kd"), ("N·m/rad", "N·m·s/rad"), *plant_state[["max_gains", "peak_gains"]][0], strict=True
    )
    return [
        f"the drivers clipped {name} to {limit:.4g} {unit}"
        for name, unit, limit, peak in gains
        if peak > limit
    ]


@kernel
def joint_pd(command: Array, angle: float, speed: float, inertia: float) -> tuple[float, float]:
    """Compute the PD torque of one joint, in the form τ = request − lag · q̈.

    With the tick length h, and the fraction e of the gains that is treated implicitly:

        request = τ_ff + kp (q* − q) + kd (q̇* − q̇) − e kp h q̇
        lag     = e h (kd + h kp)
        e       = max(0, 1 − 1.5 inertia / (h (kd + h kp)))

    At typical gains e = 0, and τ is the usual PD law.

    Args:
        command: (5,): q* (rad), q̇* (rad/s), kp (N·m/rad), kd (N·m·s/rad) and τ_ff (N·m).
        angle: q, rad.
        speed: q̇, rad/s.
        inertia: Lower bound on the inertia at the joint, kg·m², from `min_joint_inertias`.

    Returns:
        `request` in N·m, and `lag` in kg·m².
    """
    kp, kd = command[KP], command[KD]
    if kp == 0 and kd == 0:
        return command[TORQUE], 0.0
    request = command[TORQUE] + kp * (command[ANGLE] - angle) + kd * (command[SPEED] - speed)
    lag = CONTROL_STEP * (kd + CONTROL_STEP * kp)
    # A sampled PD is stable while 2·h·kd + h²·kp < 4·inertia.
    excess = max(0.0, 1 - 1.5 * inertia / lag)
    return request - excess * kp * CONTROL_STEP * speed, excess * lag


def min_joint_inertias(model: mujoco.MjModel, robot: Robot) -> Array:
    """Return a bound (12,), kg·m², with M ⪰ diag(result) for free legs over the range of the knees."""
    data, inverse, inverse_inertia = mujoco.MjData(model), np.empty((12, model.nv)), np.zeros(12)
    for bend in np.linspace(0, 1, POSTURES):
        data.qpos[7:19] = robot.stance_angles
        data.qpos[9:19:3] = robot.joint_ranges[2::3].clip(-np.pi, np.pi) @ (bend, 1 - bend)
        mujoco.mj_fwdPosition(model, data)
        mujoco.mj_solveM(model, data, inverse, np.eye(model.nv)[JOINTS])
        row_sums = np.abs(inverse[:, JOINTS]).sum(axis=1)  # Gershgorin's bound
        inverse_inertia = np.maximum(inverse_inertia, row_sums)
    return 1 / inverse_inertia


def solve_implicit_pd(
    model: mujoco.MjModel, data: mujoco.MjData, plant_state: PlantState, faults: Array
) -> None:
    """Set `data.ctrl` to the solution of τ = motor(request − lag · q̈(τ)), found by Newton's method.

    For a motor below its limit, `lag` acts as added rotor inertia, so MuJoCo can solve each Newton step
    including the contacts. The model is restored afterwards, and the tick is simulated with these torques.

    Args:
        model, data: The simulation at the start of the tick.
        plant_state: Holds `requests` and `lags` from `joint_pd`, and receives `torques`.
        faults: (5, 12), this tick's row of the schedule's `motors`.
    """
    state = plant_state[0]
    request, lag, slopes, torques = (state[name] for name in ("requests", "lags", "slopes", "torques"))
    armature, applied = model.dof_armature[JOINTS], data.qfrc_applied[JOINTS]
    own_armature, own_applied = armature.copy(), applied.copy()
    damped = own_armature + CONTROL_STEP * model.dof_damping[JOINTS]  # as the integrator treats damping
    explicit, guess = request.copy(), np.where(lag > 0, 0.0, request)
    for _ in range(NEWTON_STEPS):
        request[:] = guess
        apply_motor_model(plant_state, faults, data.qvel, data.ctrl)
        slope, base = slopes.copy(), torques.copy()
        data.ctrl[:12] = 0
        armature[:], applied[:] = damped + slope * lag, own_applied + base + slope * (explicit - guess)
        mujoco.mj_forward(model, data)
        request[:] = explicit - lag * data.qacc[JOINTS]
        linear = base + slope * (request - guess)
        apply_motor_model(plant_state, faults, data.qvel, data.ctrl)
        if (np.abs(torques - linear) <= 1e-6 * state["torque_limits"]).all():
            break
        # Restart from 0: otherwise Newton's method jumps between the two limits and skips the linear range.
        guess = np.where((slope == 0) & (request * guess < 0), 0.0, request)
    else:
        request[:] = np.where(slope > 0, request, np.where(request * base < 0, 0.0, request))
        apply_motor_model(plant_state, faults, data.qvel, data.ctrl)
    armature[:], applied[:] = own_armature, own_applied
