"""From frames to an evenly sampled error signal."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from ....assets.loading import load_robot
from ....assets.robot import Robot
from ....common.arrays import Array, BoolArray
from ....common.constants import GRAVITY
from ....common.errors import InputError
from ....controllers.error_model import MPC_STEP
from ..fit_options import ColumnOptions, SignalOptions, flag
from ..readers import names
from ..readers.log import Log
from ..readers.recording import POSE, Recording
from ..readers.sampling import AS_THEY_ARE, Frames, Series, longest_unbroken, while_moving, within

MAX_CHANNELS = 8
PLAUSIBLE = {"roll": 0.6, "pitch": 0.6, "height": 0.5}
"""The root mean square, in rad or m, beyond which a tracking error is hardly a walking robot's."""


def pose_units(signal: str) -> tuple[str, ...]:
    return tuple(unit + "/s" * (signal == "rates") for unit in ("rad", "rad", "rad", "m"))


def from_table(
    log: Log, columns: ColumnOptions, options: SignalOptions, holdout: float
) -> tuple[Series, list[str]]:
    """The error signal of a robot's log, and notes on how it was read."""
    table = replace(log.table, names=names.distinct(log.table.names))
    recording = Recording(table, log.completed(columns), log.notes, log.up, log.any_mounting)
    if columns.columns:
        return _as_they_are(recording, columns.columns, options)
    recording.add_pose()
    forces = recording.add_forces()
    if options.signal in (None, "tracking"):
        recording.add_commands()
    elif forces == 12:
        recording.add_dynamics()
    else:
        raise InputError(
            f"{table.path}: the signal '{options.signal}' is the error of the MPC's model, so it needs all "
            "12 components of the foot forces (--forces). If the log already holds that error, name its "
            "columns with --columns. With the pose alone, use --signal tracking."
        )
    frames = recording.frames(POSE, options.sample_time)
    for name in frames.values.keys() & {*names.ANGLES, *(f"{angle} command" for angle in names.ANGLES)}:
        frames.values[name] = np.unwrap(frames.values[name])
    if "forces" in frames.values and columns.force_frame == "trunk":
        angles = np.column_stack([frames.values[angle] for angle in names.ANGLES])
        frames.values["forces"] = _turn_forces(Rotation.from_euler("xyz", angles), frames.values["forces"])
    return from_pose(frames, options, holdout), frames.notes


def from_pose(frames: Frames, options: SignalOptions, holdout: float) -> Series:
    """The signal that `options` ask for. Angles must be unwrapped, and forces in the world frame."""
    frames = longest_unbroken(frames.rows(within(frames.path, frames.time, options)), options.max_gap)
    if options.start is None and options.stop is None:
        frames = while_moving(
            frames, np.column_stack([frames.values[c] for c in ("roll", "pitch", "height")])
        )
    step = options.sample_time or (MPC_STEP if frames.step < 1.05 * MPC_STEP else frames.step)
    time, measured = _grid(frames, step)
    signal, inputs = options.signal or "tracking", np.zeros((len(time) - 1, 0))
    if "forces" in frames.values:
        robot = _robot(frames, options)
        to_heading = Rotation.from_euler("z", -frames.values["yaw"][:, None])
        inputs = frames.change_of_integral(time, _turn_forces(to_heading, frames.values["forces"]))
        inputs /= step * robot.mass * GRAVITY
    if signal == "tracking":
        error = _tracking_error(frames, time, options.height_command, holdout)[1:]
    else:
        from .residuals import one_step_residuals

        error = one_step_residuals(frames, time, robot)[signal]
    return Series(signal, step, POSE, pose_units(signal), time[1:], error, inputs, measured[1:])


def _as_they_are(recording: Recording, text: str, options: SignalOptions) -> tuple[Series, list[str]]:
    """Columns that already hold a signal. With --signal, they are its four channels."""
    for name in ("angles", "quaternion", "height", "position", "feet", "angle_unit", "length_unit", "up"):
        if getattr(recording.options, name):
            raise InputError(f"--columns takes its columns as they are, so {flag(name)} does not apply")
    option = "--columns with --signal (roll, pitch, yaw, height)" if options.signal else "--columns"
    found = names.named(recording.table, text, option, [4] if options.signal else ())
    if len(found) > MAX_CHANNELS:
        raise InputError(f"--columns names {len(found)} columns, more than the limit of {MAX_CHANNELS}")
    keys = tuple(f"column {name}" for name in found)
    recording.values |= {key: recording.column(name) for key, name in zip(keys, found, strict=True)}
    recording.described.append(f"as they are: {', '.join(found)}")
    if recording.options.forces and recording.add_forces() and options.signal:
        _require_shares(recording)
    frames = recording.frames(keys, options.sample_time)
    frames = longest_unbroken(frames.rows(within(frames.path, frames.time, options)), options.max_gap)
    step = options.sample_time or float(f"{frames.step:.9g}")
    time, measured = _grid(frames, step)
    error = frames.at(time, np.column_stack([frames.values[key] for key in keys]))
    inputs = frames.at(time, frames.values["forces"]) if "forces" in frames.values else error[:, :0]
    channels, units = (
        (POSE, pose_units(options.signal)) if options.signal else (tuple(found), ("",) * len(found))
    )
    series = Series(options.signal or AS_THEY_ARE, step, channels, units, time, error, inputs, measured)
    return series, frames.notes


def _grid(frames: Frames, step: float) -> tuple[Array, BoolArray]:
    time, measured = frames.grid(step)
    if len(time) < 3:
        raise InputError(f"{frames.path}: the log is too short for samples {step:g} s apart")
    frames.notes.append(
        f"Rows about {frames.step * 1e3:.3g} ms apart are interpolated to every {step * 1e3:.4g} ms."
        + (f" {(~measured).sum()} sample(s) bridge missed frames and are not scored." * (not measured.all()))
    )
    return time, measured


def _tracking_error(frames: Frames, time: Array, height_command: float | None, holdout: float) -> Array:
    """Measured minus commanded. Without a command, the robot is meant to be level and to keep its course."""
    values, errors, guessed = frames.values, [], []
    given = {"roll": 0.0, "pitch": 0.0, "height": height_command}
    for channel in POSE:
        measured = np.interp(time, frames.time, values[channel])
        if f"{channel} command" in values and not (channel == "height" and height_command):
            error = measured - np.interp(time, frames.time, values[f"{channel} command"])
        elif (command := given.get(channel)) is not None:
            error = measured - command
        else:
            fitted = slice(max(2, math.ceil(len(time) * (1 - holdout))))  # The held-out part stays unseen.
            line = np.polynomial.Polynomial.fit(time[fitted], measured[fitted] - measured[0], 1)
            error = measured - measured[0] - line(time)
            guessed.append(channel)
        turns = round(float(np.median(error)) / math.tau) if channel != "height" else 0
        errors.append(error - turns * math.tau)
        if (size := np.sqrt(np.mean(errors[-1] ** 2))) > PLAUSIBLE.get(channel, math.inf):
            frames.notes.append(
                f"Warning: {channel} is off by {size:.3g} {'m' if channel == 'height' else 'rad'}, too much "
                "for a walking robot. Check the units, the command, and the axis that points --up."
            )
    if guessed:
        frames.notes.append(
            f"The log has no command for {' or '.join(guessed)}, so a straight line through the fitted part "
            "stands in for it."
        )
    return np.column_stack(errors)


def _turn_forces(rotation: Rotation, forces: Array) -> Array:
    return np.hstack([rotation.apply(leg) for leg in np.split(forces, 4, axis=1)])


def _robot(frames: Frames, options: SignalOptions) -> Robot:
    robot = load_robot(options.robot or "sirius-belt").misdescribed(options.mass)
    frames.notes.append(
        f"The robot is taken to be {robot.name}, of {robot.mass:.3g} kg; --robot and --mass change that."
    )
    return robot


def _require_shares(recording: Recording) -> None:
    carried = 4 * np.nanmean(recording.values["forces"][:, 2::3])
    if not 0.2 < carried < 5:
        raise InputError(
            f"{recording.table.path}: the vertical forces add up to {carried:.3g}. With --columns and "
            "--signal they must be shares of the robot's weight, as the controller's inputs are."
        )
