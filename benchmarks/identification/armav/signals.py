"""The evenly sampled error signal of a robot's log or of a trace."""

import math
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ....assets.loading import load_robot
from ....assets.robot import Robot
from ....common.arrays import Array, BoolArray
from ....common.constants import GRAVITY
from ....common.errors import InputError
from ....controllers.error_model import MPC_STEP
from ...storage.trace import Trace, load_trace
from ..fit_options import ColumnOptions, SignalOptions, flag
from ..readers.columns import ANGLES, make_unique, resolve_columns
from ..readers.formats import is_trace, open_log
from ..readers.log import Log
from ..readers.recording import POSE, Recording
from ..readers.sampling import RAW_COLUMNS, Frames, Series, longest_segment, span_mask, trim_still_ends

SETTLE = 1.0
"""The time left out of a trace after its start or a disturbance change, and before a fall, s."""
MAX_CHANNELS = 8
PLAUSIBLE = {"roll": 0.6, "pitch": 0.6, "height": 0.5}
"""The largest plausible RMS tracking error of a walking robot, in rad or m."""


def read_log(
    path: Path, columns: ColumnOptions, options: SignalOptions, holdout: float
) -> tuple[Series, list[str]]:
    """Read the error signal of a robot's log or of a trace, with notes on what was assumed or left out.

    `holdout` is the fraction at the end that is kept for testing. No trend is estimated from it.
    """
    if not is_trace(path):
        return from_table(open_log(path, columns), columns, options, holdout)
    trace = load_trace(path)
    no_inputs = (columns.forces or "").lower() == "none"
    unused = [f.name for f in fields(columns) if getattr(columns, f.name) != f.default]
    unused += [name for name in ("robot", "mass") if getattr(options, name)]
    if unused := [name for name in unused if not (name == "forces" and no_inputs)]:
        raise InputError(f"{path}: {flag(unused[0])} is for CSV files and other logs, and this is a trace")
    notes = [f"A trace of '{trace.controller}' in '{trace.scenario.get('name')}', seed {trace.seed}."]
    series = _from_trace(path, trace, _steady_span(trace, options, notes), holdout, notes)
    return replace(series, inputs=series.inputs[:, :0]) if no_inputs else series, notes


def _steady_span(trace: Trace, options: SignalOptions, notes: list[str]) -> SignalOptions:
    """The default span: from after the last change in the first half until before any fall."""
    if options.start is not None or options.stop is not None or not len(trace.truth):
        return options
    end = float(trace.truth["time"][-1])
    stop = end - SETTLE if trace.fall_time is not None and end > 2 * SETTLE else end
    changes = [time for event in trace.events for time in (event.start, event.stop) if time is not None]
    start = max([0.0, *(time + SETTLE for time in (0.0, *changes) if time + SETTLE <= stop / 2)])
    notes.append("Transients at the ends are left out. --start and --stop choose another span.")
    if later := [time for time in changes if start < time < stop]:
        notes.append(f"The scenario changes at {min(later):g} s, and one model may not fit both parts.")
    return replace(options, start=start, stop=stop)


def _from_trace(path: Path, trace: Trace, options: SignalOptions, holdout: float, notes: list[str]) -> Series:
    log = trace.log
    if log is not None and len(log.time) and options.signal in (None, log.signal):
        if options.sample_time and not math.isclose(options.sample_time, log.sample_time):
            raise InputError(
                f"{path}: its signal was logged every {log.sample_time:g} s. Leave out --sample-time."
            )
        rows = span_mask(path, log.time, options)
        samples = log.time[rows], log.error[rows], log.inputs[rows], np.ones(rows.sum(), dtype=bool)
        return Series(log.signal, log.sample_time, log.channels, log.units, *samples)
    if options.signal not in (None, "tracking"):
        raise InputError(
            f"{path}: this trace does not hold the signal '{options.signal}'. Make one that does with "
            f"`sirius-bench run SCENARIO -c mpc --set signal={options.signal}`."
        )
    notes.append("The controller logged no tracking error, so it is taken from the true pose.")
    values = {channel: trace.truth[channel] for channel in POSE}
    values |= {f"{channel} command": trace.truth[f"{channel}_command"] for channel in ("yaw", "height")}
    return from_pose(Frames(path, trace.truth["time"], values, notes), options, holdout)


def pose_units(signal: str) -> tuple[str, ...]:
    return tuple(unit + "/s" * (signal == "rates") for unit in ("rad", "rad", "rad", "m"))


def from_table(
    log: Log, columns: ColumnOptions, options: SignalOptions, holdout: float
) -> tuple[Series, list[str]]:
    """The error signal of a robot's log, and notes on how it was read."""
    table = replace(log.table, names=make_unique(log.table.names))
    recording = Recording(
        table, log.merge_options(columns), log.notes, log.up, log.any_mounting, log.in_metres
    )
    if columns.columns:
        return _from_raw_columns(recording, columns.columns, options)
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
    for name in frames.values.keys() & {*ANGLES, *(f"{angle} command" for angle in ANGLES)}:
        frames.values[name] = np.unwrap(frames.values[name])
    if "forces" in frames.values and columns.force_frame == "trunk":
        angles = np.column_stack([frames.values[angle] for angle in ANGLES])
        frames.values["forces"] = _rotate_forces(Rotation.from_euler("xyz", angles), frames.values["forces"])
    return from_pose(frames, options, holdout), frames.notes


def from_pose(frames: Frames, options: SignalOptions, holdout: float) -> Series:
    """Compute the signal that `options` select. Angles must be unwrapped, and forces in the world frame.

    The inputs are the mean foot forces of each step, in the heading frame, divided by the robot's weight.
    """
    frames = longest_segment(frames.rows(span_mask(frames.path, frames.time, options)), options.max_gap)
    if options.start is None and options.stop is None:
        frames = trim_still_ends(
            frames, np.column_stack([frames.values[c] for c in ("roll", "pitch", "height")])
        )
    step = options.sample_time or (MPC_STEP if frames.step < 1.05 * MPC_STEP else frames.step)
    time, measured = _sample_times(frames, step)
    signal, inputs = options.signal or "tracking", np.zeros((len(time) - 1, 0))
    if "forces" in frames.values:
        robot = _nominal_robot(frames, options)
        to_heading = Rotation.from_euler("z", -frames.values["yaw"][:, None])
        inputs = frames.integrate_intervals(time, _rotate_forces(to_heading, frames.values["forces"]))
        inputs /= step * robot.mass * GRAVITY
    if signal == "tracking":
        error = _tracking_error(frames, time, options.height_command, holdout)[1:]
    else:
        from .residuals import one_step_residuals

        error = one_step_residuals(frames, time, robot)[signal]
    return Series(signal, step, POSE, pose_units(signal), time[1:], error, inputs, measured[1:])


def _from_raw_columns(recording: Recording, text: str, options: SignalOptions) -> tuple[Series, list[str]]:
    """Use columns that already hold a signal. With --signal, they are its four channels."""
    for name in ("angles", "quaternion", "height", "position", "feet", "angle_unit", "length_unit", "up"):
        if getattr(recording.options, name):
            raise InputError(f"--columns does not convert its columns, so {flag(name)} does not apply")
    option = "--columns with --signal (roll, pitch, yaw, height)" if options.signal else "--columns"
    found = resolve_columns(recording.table, text, option, [4] if options.signal else ())
    if len(found) > MAX_CHANNELS:
        raise InputError(f"--columns names {len(found)} columns, more than the limit of {MAX_CHANNELS}")
    keys = tuple(f"column {name}" for name in found)
    recording.values |= {key: recording.column(name) for key, name in zip(keys, found, strict=True)}
    recording.descriptions.append(f"unconverted: {', '.join(found)}")
    if recording.options.forces and recording.add_forces() and options.signal:
        _require_normalised_forces(recording)
    frames = recording.frames(keys, options.sample_time)
    frames = longest_segment(frames.rows(span_mask(frames.path, frames.time, options)), options.max_gap)
    step = options.sample_time or float(f"{frames.step:.9g}")
    time, measured = _sample_times(frames, step)
    error = frames.at(time, np.column_stack([frames.values[key] for key in keys]))
    inputs = frames.at(time, frames.values["forces"]) if "forces" in frames.values else error[:, :0]
    channels, units = (
        (POSE, pose_units(options.signal)) if options.signal else (tuple(found), ("",) * len(found))
    )
    series = Series(options.signal or RAW_COLUMNS, step, channels, units, time, error, inputs, measured)
    return series, frames.notes


def _sample_times(frames: Frames, step: float) -> tuple[Array, BoolArray]:
    time, measured = frames.grid(step)
    if len(time) < 3:
        raise InputError(f"{frames.path}: the log is too short for samples {step:g} s apart")
    frames.notes.append(
        f"Rows about {frames.step * 1e3:.3g} ms apart are interpolated to every {step * 1e3:.4g} ms."
        + (f" {(~measured).sum()} sample(s) fall in missed frames and are not scored." * (not measured.all()))
    )
    return time, measured


def _tracking_error(frames: Frames, time: Array, height_command: float | None, holdout: float) -> Array:
    """The measured minus the commanded pose at each `time`, (samples, 4), in rad and m.

    Without a logged command, roll and pitch are commanded to zero, and yaw and height to their linear trend.
    """
    values, errors, detrended = frames.values, [], []
    given = {"roll": 0.0, "pitch": 0.0, "height": height_command}
    for channel in POSE:
        measured = np.interp(time, frames.time, values[channel])
        if f"{channel} command" in values and not (channel == "height" and height_command):
            error = measured - np.interp(time, frames.time, values[f"{channel} command"])
        elif (command := given.get(channel)) is not None:
            error = measured - command
        else:
            fitted = slice(max(2, math.ceil(len(time) * (1 - holdout))))  # Without the held-out part.
            line = np.polynomial.Polynomial.fit(time[fitted], measured[fitted] - measured[0], 1)
            error = measured - measured[0] - line(time)
            detrended.append(channel)
        revolutions = round(float(np.median(error)) / math.tau) if channel != "height" else 0
        errors.append(error - revolutions * math.tau)
        if (size := np.sqrt(np.mean(errors[-1] ** 2))) > PLAUSIBLE.get(channel, math.inf):
            frames.notes.append(
                f"Warning: {channel} is off by {size:.3g} {'m' if channel == 'height' else 'rad'}, too much "
                "for a walking robot. Check the units, the command, and the axis that points --up."
            )
    if detrended:
        frames.notes.append(
            f"The log has no command for {' or '.join(detrended)}, so the linear trend of the fitted part "
            "is used instead."
        )
    return np.column_stack(errors)


def _rotate_forces(rotation: Rotation, forces: Array) -> Array:
    return np.hstack([rotation.apply(leg) for leg in np.split(forces, 4, axis=1)])


def _nominal_robot(frames: Frames, options: SignalOptions) -> Robot:
    robot = load_robot(options.robot or "sirius-belt").misdescribed(options.mass)
    frames.notes.append(
        f"The robot is assumed to be {robot.name}, of {robot.mass:.3g} kg; --robot and --mass change that."
    )
    return robot


def _require_normalised_forces(recording: Recording) -> None:
    total = 4 * np.nanmean(recording.values["forces"][:, 2::3])
    if not 0.2 < total < 5:
        raise InputError(
            f"{recording.table.path}: the vertical forces add up to {total:.3g}. With --columns and "
            "--signal they must be fractions of the robot's weight, as the controller's inputs are."
        )
