"""Time-stamped rows of a log, the selection of a span, and resampling to even steps."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....common.arrays import Array, BoolArray
from ....common.errors import InputError
from ..fit_options import SignalOptions

RAW_COLUMNS = "columns"
"""The signal name of columns that are not a controller's error signal."""
MIN_FRAMES = 8
MAX_SAMPLES = 5_000_000
BLOCK = 0.25
"""The duration of the blocks in which motion is measured, s."""
STILL_FRACTION = 0.1
"""The robot counts as still below this fraction of its motion in the most active two seconds."""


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
    measured: BoolArray  # (samples,), False where a sample is interpolated across missed frames


@dataclass(frozen=True)
class Frames:
    """Named signals, each with one row per time stamp. `notes` tells the user how they were processed."""

    path: Path
    time: Array  # (frames,), rising, in seconds since the log's first row
    values: dict[str, Array]
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if len(self.time) < MIN_FRAMES:
            raise InputError(f"{self.path}: only {len(self.time)} usable rows are left, too few to fit")

    @property
    def step(self) -> float:
        """The typical time between frames, excluding gaps, s."""
        steps = np.diff(self.time)
        return float(steps[steps < 1.6 * np.median(steps)].mean())

    def rows(self, keep: BoolArray | slice) -> "Frames":
        return replace(self, time=self.time[keep], values={n: v[keep] for n, v in self.values.items()})

    def at(self, time: Array, values: Array) -> Array:
        """Interpolate `values` (frames, columns) linearly at each `time`: (samples, columns)."""
        return np.column_stack([np.interp(time, self.time, column) for column in values.T])

    def integrate_intervals(self, time: Array, values: Array) -> Array:
        """Integrate `values` from each `time` to the next, with a zero-order hold: (samples − 1, columns)."""
        areas = np.cumsum(values[:-1] * np.diff(self.time)[:, None], axis=0)
        return np.diff(self.at(time, np.vstack([np.zeros(values.shape[1]), areas])), axis=0)

    def grid(self, sample_time: float) -> tuple[Array, BoolArray]:
        """Evenly spaced times, and a mask of those that have a frame nearby."""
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


def span_mask(path: Path, time: Array, options: SignalOptions) -> BoolArray:
    """A mask of the times between --start and --stop."""
    inside = (time >= (options.start or 0) - 1e-9) & (time <= (options.stop or np.inf) + 1e-9)
    if not inside.any():
        raise InputError(
            f"{path}: nothing lies between --start and --stop. They count seconds from the first row, and "
            f"the log has data from {time[0]:.2f} to {time[-1]:.2f} s."
        )
    return inside


def longest_segment(frames: Frames, max_gap: float) -> Frames:
    """The longest segment without a gap of more than `max_gap` seconds."""
    gaps = np.flatnonzero(np.diff(frames.time) > max(max_gap, 1.6 * frames.step)) + 1
    if not len(gaps):
        return frames
    firsts, ends = np.r_[0, gaps], np.r_[gaps, len(frames.time)]
    best = np.argmax(ends - firsts)
    frames.notes.append(
        f"{len(gaps)} gap(s) longer than {max_gap:g} s break the log, the first at "
        f"{frames.time[gaps[0] - 1]:.2f} s. The longest segment is used. Raise --max-gap to interpolate."
    )
    return frames.rows(slice(firsts[best], ends[best]))


def trim_still_ends(frames: Frames, pose: Array) -> Frames:
    """Remove the time at either end in which `pose` (frames, channels) is still."""
    size = max(4, round(BLOCK / frames.step))
    active_blocks = round(2 / BLOCK)
    if (count := len(pose) // size) <= active_blocks:
        return frames
    spread = pose[: count * size].reshape(count, size, -1).std(axis=1)
    active_spread = np.sort(spread, axis=0)[-active_blocks]
    moving = np.flatnonzero((spread > STILL_FRACTION * active_spread).any(axis=1))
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
