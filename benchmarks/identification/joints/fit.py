"""Rotor inertia, friction and delay from a joint log: fitted on its first half, and judged on its second."""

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

FIGURES = ("armature", "dry_friction", "viscous_friction")
OWN = "Those of the robot's own file"
MAX_DELAY = 20  # ticks
MIN_MOTION = 0.01
"""rad, the standard deviation of a joint's angle, below which the log says nothing about it."""
STEP = 0.02
"""Of the logarithm of a figure, for finite differences. Dry friction makes finer ones rough."""

# The legs share three armatures and three viscous frictions. Dry friction differs from leg to leg.
_KINDS = np.array([0, 1, 2, *[3, 4, 5] * 4, 6, 7, 8])
_LEGS = np.array([-1] * 3 + [leg for leg in range(4) for _ in range(3)] + [-1] * 3)
_REACH = (_LEGS < 0) | (np.arange(12)[:, None] // 3 == _LEGS)  # (12, 18): which figures move which joints

Profile = dict[str, Any]
"""The content of a hardware file."""


def errors(log: JointLog, robot: str, profile: Profile, seed: int = 0) -> Array:
    """The angle errors of a replay on `profile`, which goes through a file as a user's would."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hardware.yaml")
        path.write_text(yaml.safe_dump(profile), encoding="utf-8")
        return replay(log, load_scenario({"duration": 1, "robot": robot, "hardware": path}), seed)


def rms(values: Array) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def fit_joints(log: JointLog, robot: str, delay: int | None, report: Callable[[str], None]) -> Profile:
    """The joints that replay `log` best, by least squares. `delay` is in ticks, or None to search."""
    motion = log.angles.std(axis=0).reshape(4, 3).max(axis=0)
    if motion.min() < MIN_MOTION:
        still = JOINTS[motion.argmin()]
        raise InputError(f"no {still} joint moves in the first half of the log. Sweep every joint's target.")
    guess = typical = np.log(_typical(load_robot(robot)))
    bounds = (typical - 8, np.minimum(typical + 4, np.log(99)))
    best: tuple[float, Profile] = (np.inf, {})
    for ticks in range(MAX_DELAY + 1) if delay is None else [delay]:

        def residuals(logarithms: Array, ticks: int = ticks) -> Array:
            return errors(log, robot, _profile(logarithms, ticks)).ravel()

        def jacobian(at: Array) -> Array:
            here = residuals(at)
            # The trunk is fixed, so one replay shows what a change does to each of the four legs.
            slopes = np.column_stack([residuals(at + STEP * (k == _KINDS)) - here for k in range(9)]) / STEP
            return slopes[:, _KINDS] * np.tile(_REACH, (len(log.time), 1))

        found = least_squares(residuals, guess, jacobian, bounds, ftol=1e-3, max_nfev=12)
        guess, error = found.x, rms(found.fun)
        report(f"With {1000 * ticks * CONTROL_STEP:g} ms of delay the fit leaves {1000 * error:.2f} mrad.")
        if error > best[0]:
            break
        best = (error, _profile(guess, ticks))
    return best[1] | {"joints": {k: [float(f"{x:.3g}") for x in v] for k, v in best[1]["joints"].items()}}


def comparisons(fitted: Profile) -> dict[str, Profile]:
    """What to set a fit beside, by name."""
    others: dict[str, Profile] = {"No armature or friction": {"joints": dict.fromkeys(FIGURES, 0)}, OWN: {}}
    if delay := fitted["command_delay"]:
        others[f"The same, {1000 * delay:g} ms late"] = {"command_delay": delay}
    return others | {"Fitted": fitted}


def hardware_text(fitted: Profile, robot: str) -> str:
    """A hardware file with the `fitted` figures, and the rest of `realistic` as it applies to `robot`."""
    own, base = load_robot(robot), load_hardware("realistic")
    assert base.reference
    assert base.motors.no_load_speed
    speeds = np.array(base.motors.no_load_speed) * np.sqrt(base.reference.leg_length / own.leg_length)
    sensing = CONTROL_STEP * (round(fitted["command_delay"] / CONTROL_STEP) // 2)
    lines = [
        "# Lists go by abduction, hip and knee, for FL, FR, RL and RR. The rest is as in `realistic`.",
        "version: 1",
        "base: realistic",
        f"reference: {{mass: {own.mass:.4g}, leg_length: {own.leg_length:.4g}}}",
        "# Only the sum of the two delays is fitted, and it trades against viscous friction.",
        f"command_delay: {fitted['command_delay'] - sensing:.3g}",
        f"sensor_delay: {sensing:.3g}",
        "joints:",
        *(f"  {name}: {values}  # measured" for name, values in fitted["joints"].items()),
        "motors:",
        f"  no_load_speed: {speeds.round(1).tolist()}  # estimated: put the data sheet's here",
    ]
    return "\n".join(lines) + "\n"


def _typical(robot: Robot) -> Array:
    """Where the fit starts: by the robot's size, with like motors geared to give its torque limits."""
    torque, time = robot.mass * GRAVITY * robot.leg_length, np.sqrt(robot.leg_length / GRAVITY)
    gears = np.minimum(robot.torque_limits[:3] / robot.torque_limits.min(), 3)
    figures = torque * np.array([0.004 * time**2 * gears**2, 0.004 * gears, 0.015 * time * gears])
    return np.minimum(figures.ravel()[_KINDS], 50)


def _profile(logarithms: Array, ticks: int) -> Profile:
    figures = (values.tolist() for values in np.split(np.exp(logarithms), [3, 15]))
    return {"command_delay": ticks * CONTROL_STEP, "joints": dict(zip(FIGURES, figures, strict=True))}
