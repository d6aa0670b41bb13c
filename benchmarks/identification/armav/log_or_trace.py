"""The error signal of a log of either kind: a robot's, or one of our traces."""

import math
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from ....common.errors import InputError
from ...storage.trace import Trace, load_trace
from ..fit_options import ColumnOptions, SignalOptions, flag
from ..readers.opening import is_trace, open_log
from ..readers.recording import POSE
from ..readers.sampling import Frames, Series, within
from .signals import from_pose, from_table

SETTLE = 1.0
"""Seconds of a trace that are left out after its start or a change, and before a fall."""


def read_log(
    path: Path, columns: ColumnOptions, options: SignalOptions, holdout: float
) -> tuple[Series, list[str]]:
    """The signal, and notes on what was assumed and left out."""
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
    """Without --start or --stop: from after the last change in the first half, until before any fall."""
    if options.start is not None or options.stop is not None or not len(trace.truth):
        return options
    end = float(trace.truth["time"][-1])
    stop = end - SETTLE if trace.fall_time is not None and end > 2 * SETTLE else end
    changes = [time for event in trace.events for time in (event.start, event.stop) if time is not None]
    start = max([0.0, *(time + SETTLE for time in (0.0, *changes) if time + SETTLE <= stop / 2)])
    notes.append("Transients at the ends are left out. --start and --stop choose another span.")
    if later := [time for time in changes if start < time < stop]:
        notes.append(
            f"The scenario changes at {min(later):g} s, and one model may not suit both sides of that."
        )
    return replace(options, start=start, stop=stop)


def _from_trace(path: Path, trace: Trace, options: SignalOptions, holdout: float, notes: list[str]) -> Series:
    log = trace.log
    if log is not None and len(log.time) and options.signal in (None, log.signal):
        if options.sample_time and not math.isclose(options.sample_time, log.sample_time):
            raise InputError(
                f"{path}: its signal was logged every {log.sample_time:g} s. Leave out --sample-time."
            )
        rows = within(path, log.time, options)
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
