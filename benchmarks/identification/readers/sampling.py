"""A log's rows at their own time stamps, and how they become evenly spaced samples."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....common.arrays import Array, BoolArray
from ....common.errors import InputError
from ..fit_options import SignalOptions

AS_THEY_ARE = "columns"
"""The signal of columns that are no error signal of a controller."""
MIN_FRAMES = 8
MAX_SAMPLES = 5_000_000
BLOCK = 0.25
"""Seconds over which motion is measured."""
STILL = 0.1
"""The robot counts as still below this share of its motion in the liveliest two seconds."""


@dataclass(frozen=True)
class Series:
    """An error signal, evenly sampled and in SI units."""

    signal: str
    sample_time: float
    channels: tuple[str, ...]
    units: tuple[str, ...]
    time: Array  # (samples,), seconds since the log's first row
    error: Array  # (samples, channels)
    inputs: Array  # (samples, 12) or (samples, 0)
    measured: BoolArray  # (samples,), False where a sample bridges missed frames


@dataclass(frozen=True)
class Frames:
    """Named signals, each with one row per time stamp. `notes` tells the user what was done to them."""

    path: Path
    time: Array  # (frames,), rising, in seconds since the log's first row
    values: dict[str, Array]
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if len(self.time) < MIN_FRAMES:
            raise InputError(f"{self.path}: only {len(self.time)} usable rows are left, too few to fit")

    @property
    def step(self) -> float:
        """The usual time between frames, without the gaps."""
        steps = np.diff(self.time)
        return float(steps[steps < 1.6 * np.median(steps)].mean())

    def rows(self, keep: BoolArray | slice) -> "Frames":
        return replace(self, time=self.time[keep], values={n: v[keep] for n, v in self.values.items()})

    def at(self, time: Array, values: Array) -> Array:
        """`values` (frames, columns), interpolated."""
        return np.column_stack([np.interp(time, self.time, column) for column in values.T])

    def change_of_integral(self, time: Array, values: Array) -> Array:
        """The integral of `values` from each `time` to the next. A row holds until the next row."""
        areas = np.cumsum(values[:-1] * np.diff(self.time)[:, None], axis=0)
        return np.diff(self.at(time, np.vstack([np.zeros(values.shape[1]), areas])), axis=0)

    def grid(self, sample_time: float) -> tuple[Array, BoolArray]:
        """Evenly spaced times, and which of them have a frame nearby."""
        if sample_time < 0.9 * self.step:
            raise InputError(
                f"{self.path}: the rows are {self.step:.3g} s apart, so --sample-time {sample_time:g} would "
                "invent samples. Choose one at least that long."
            )
        count = int((self.time[-1] - self.time[0]) / sample_time + 1e-6) + 1
        if count > MAX_SAMPLES:
            raise InputError(f"{self.path}: more than the limit of {MAX_SAMPLES:,} samples. Choose a span.")
        time = self.time[0] + sample_time * np.arange(count)
        after = np.clip(np.searchsorted(self.time, time), 1, len(self.time) - 1)
        nearest = np.minimum(time - self.time[after - 1], self.time[after] - time)
        return time, nearest < 0.8 * self.step


def within(path: Path, time: Array, options: SignalOptions) -> BoolArray:
    """Which of `time` lie between --start and --stop."""
    inside = (time >= (options.start or 0) - 1e-9) & (time <= (options.stop or np.inf) + 1e-9)
    if not inside.any():
        raise InputError(
            f"{path}: nothing lies between --start and --stop. They count seconds from the first row, and "
            f"the log has data from {time[0]:.2f} to {time[-1]:.2f} s."
        )
    return inside


def longest_unbroken(frames: Frames, max_gap: float) -> Frames:
    """The longest stretch without a gap of more than `max_gap` seconds."""
    gaps = np.flatnonzero(np.diff(frames.time) > max(max_gap, 1.6 * frames.step)) + 1
    if not len(gaps):
        return frames
    firsts, ends = np.r_[0, gaps], np.r_[gaps, len(frames.time)]
    best = np.argmax(ends - firsts)
    frames.notes.append(
        f"{len(gaps)} gap(s) longer than {max_gap:g} s break the log, the first at "
        f"{frames.time[gaps[0] - 1]:.2f} s. The longest unbroken stretch is used; --max-gap bridges more."
    )
    return frames.rows(slice(firsts[best], ends[best]))


def while_moving(frames: Frames, pose: Array) -> Frames:
    """`frames` without the time at either end in which `pose` (frames, channels) stands still."""
    size = max(4, round(BLOCK / frames.step))
    lively = round(2 / BLOCK)
    if (count := len(pose) // size) <= lively:
        return frames
    spread = pose[: count * size].reshape(count, size, -1).std(axis=1)
    usual = np.sort(spread, axis=0)[-lively]
    moving = np.flatnonzero((spread > STILL * usual).any(axis=1))
    if not len(moving) or moving[-1] - moving[0] >= count - 3:
        return frames
    # The first and last moving blocks are partly still.
    first, end = (
        (moving[0] + 1) * size if moving[0] else 0,
        moving[-1] * size if moving[-1] < count - 1 else None,
    )
    kept = frames.rows(slice(first, end))
    frames.notes.append(
        f"The robot moves from {kept.time[0]:.2f} to {kept.time[-1]:.2f} s, and the still time around it "
        "is left out. --start and --stop choose another span."
    )
    return kept
