"""Rotor inertia, friction and delay from a joint log: fitted on its first half, and tested on its second."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.optimize import least_squares

from ....assets.loading import load_robot
from ....assets.robot import JOINTS, Robot
from ....common.arrays import Array
from ....common.constants import CONTROL_STEP, GRAVITY
from ....common.errors import InputError
from ....scenarios import load_scenario
from ....scenarios.hardware import load_hardware
from .replay import JointLog, replay

PARAMETERS = ("armature", "dry_friction", "viscous_friction")
ROBOT_FILE_LABEL = "From the robot's file"
MAX_DELAY = 20  # ticks
MIN_MOTION = 0.01
"""The smallest standard deviation of a joint's angle from which it can be identified, rad."""
STEP = 0.02
"""The finite-difference step in the logarithm of a parameter. Dry friction makes smaller steps noisy."""

# The legs share three armatures and three viscous frictions. Dry friction differs from leg to leg.
_KINDS = np.array([0, 1, 2, *[3, 4, 5] * 4, 6, 7, 8])
_LEGS = np.array([-1] * 3 + [leg for leg in range(4) for _ in range(3)] + [-1] * 3)
_AFFECTS = (_LEGS < 0) | (np.arange(12)[:, None] // 3 == _LEGS)  # (12, 18): parameters that affect a joint

Profile = dict[str, Any]
"""The content of a hardware file."""


def replay_errors(log: JointLog, robot: str, profile: Profile, seed: int = 0) -> Array:
    """The angle errors of a replay on `profile`, (rows, 12), rad. It is loaded as a user's hardware file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hardware.yaml")
        path.write_text(yaml.safe_dump(profile), encoding="utf-8")
        return replay(log, load_scenario({"duration": 1, "robot": robot, "hardware": path}), seed)


def rms(values: Array) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def fit_joints(log: JointLog, robot: str, delay: int | None, report: Callable[[str], None]) -> Profile:
    """Fit the joint parameters with which a replay best matches `log`, by least squares.

    `delay` is in control steps, or None to search for it. `report` is called with a line for each delay
    tried.
    """
    motion = log.angles.std(axis=0).reshape(4, 3).max(axis=0)
    if motion.min() < MIN_MOTION:
        still = JOINTS[motion.argmin()]
        raise InputError(f"no {still} joint moves in the first half of the log. Sweep every joint's target.")
    guess = typical = np.log(_initial_guess(load_robot(robot)))
    bounds = (typical - 8, np.minimum(typical + 4, np.log(99)))
    best: tuple[float, Profile] = (np.inf, {})
    for ticks in range(MAX_DELAY + 1) if delay is None else [delay]:

        def residuals(logarithms: Array, ticks: int = ticks) -> Array:
            return replay_errors(log, robot, _make_profile(logarithms, ticks)).ravel()

        def jacobian(at: Array) -> Array:
            here = residuals(at)
            # The trunk is fixed, so the legs are independent and one replay covers all four.
            slopes = np.column_stack([residuals(at + STEP * (k == _KINDS)) - here for k in range(9)]) / STEP
            return slopes[:, _KINDS] * np.tile(_AFFECTS, (len(log.time), 1))

        found = least_squares(residuals, guess, jacobian, bounds, ftol=1e-3, max_nfev=12)
        guess, error = found.x, rms(found.fun)
        report(f"With {1000 * ticks * CONTROL_STEP:g} ms of delay the RMS error is {1000 * error:.2f} mrad.")
        if error > best[0]:
            break
        best = (error, _make_profile(guess, ticks))
    return best[1] | {"joints": {k: [float(f"{x:.3g}") for x in v] for k, v in best[1]["joints"].items()}}


def comparison_profiles(fitted: Profile) -> dict[str, Profile]:
    """The hardware profiles to compare with a fit, and the fit itself, by table label."""
    others: dict[str, Profile] = {
        "No armature or friction": {"joints": dict.fromkeys(PARAMETERS, 0)},
        ROBOT_FILE_LABEL: {},
    }
    if delay := fitted["command_delay"]:
        others[f"{ROBOT_FILE_LABEL}, with {1000 * delay:g} ms of delay"] = {"command_delay": delay}
    return others | {"Fitted": fitted}


def hardware_text(fitted: Profile, robot: str) -> str:
    """A hardware file with the `fitted` parameters, and otherwise `realistic` scaled to `robot`."""
    nominal, base = load_robot(robot), load_hardware("realistic")
    assert base.reference
    assert base.motors.no_load_speed
    speeds = np.array(base.motors.no_load_speed) * np.sqrt(base.reference.leg_length / nominal.leg_length)
    sensing = CONTROL_STEP * (round(fitted["command_delay"] / CONTROL_STEP) // 2)
    lines = [
        "# List order: abduction, hip and knee, for FL, FR, RL and RR. The rest is as in `realistic`.",
        "version: 1",
        "base: realistic",
        f"reference: {{mass: {nominal.mass:.4g}, leg_length: {nominal.leg_length:.4g}}}",
        "# Only the sum of the two delays is fitted, and it is correlated with viscous friction.",
        f"command_delay: {fitted['command_delay'] - sensing:.3g}",
        f"sensor_delay: {sensing:.3g}",
        "joints:",
        *(f"  {name}: {values}  # measured" for name, values in fitted["joints"].items()),
        "motors:",
        f"  no_load_speed: {speeds.round(1).tolist()}  # estimated: replace it from the data sheet",
    ]
    return "\n".join(lines) + "\n"


def _initial_guess(robot: Robot) -> Array:
    """The initial guess, (18,): scaled by the robot's size, with equal motors geared to its torque limits."""
    torque, time = robot.mass * GRAVITY * robot.leg_length, np.sqrt(robot.leg_length / GRAVITY)
    gears = np.minimum(robot.torque_limits[:3] / robot.torque_limits.min(), 3)
    parameters = torque * np.array([0.004 * time**2 * gears**2, 0.004 * gears, 0.015 * time * gears])
    return np.minimum(parameters.ravel()[_KINDS], 50)


def _make_profile(logarithms: Array, ticks: int) -> Profile:
    parameters = (values.tolist() for values in np.split(np.exp(logarithms), [3, 15]))
    return {"command_delay": ticks * CONTROL_STEP, "joints": dict(zip(PARAMETERS, parameters, strict=True))}
