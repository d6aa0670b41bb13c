"""Render episodes side by side, without a display."""

import math
import time
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import track

from ...common.arrays import Array
from ...common.errors import InputError
from ...scenarios import Scenario
from ..controller_specs.spec import ControllerSpec
from ..report.replay.episode import Replay
from ..report.style import distinct_colours
from ..runner.episode import simulate
from ..runner.progress import LOG_INTERVAL
from ..storage.trace import Trace
from . import encoding
from .frames import QUALITIES, Frames, Panel

MAX_PANELS = 9
MAX_FRAMES = 100_000
MAX_GIF_PIXELS = 1e9
"""Limit on the pixels of all panels in all frames. A GIF is held in memory until it is complete."""


@dataclass(frozen=True)
class VideoSettings:
    """The output file, time range, frame rate and quality of a video."""

    out: Path
    overwrite: bool
    start: float
    stop: float | None
    fps: int
    speed: float
    size: tuple[int, int]  # of one panel
    quality: str | None  # a key of QUALITIES

    @property
    def format(self) -> str:
        return self.out.suffix.lower()

    @property
    def rate(self) -> float:
        """Frames per second. A GIF frame lasts a multiple of 0.01 s, and players need at least 0.02 s."""
        return 100 / max(2, round(100 / self.fps)) if self.format == ".gif" else self.fps

    def times(self, end: float, panels: int) -> Array:
        """Return the time of each frame, for episodes that last until `end`. Check the size limits."""
        stop = end if self.stop is None else min(self.stop, end)
        if not self.start < stop:
            raise InputError(
                f"there is nothing to show from {self.start:g} s to {stop:g} s. Check --start and --stop."
            )
        if panels > MAX_PANELS:
            raise InputError(
                f"{panels} episodes are more than the limit of {MAX_PANELS}. Choose some with -c."
            )
        if self.format == ".png":
            return np.array([stop])
        count = math.ceil((stop - self.start) * self.rate / self.speed - 1e-9) + 1
        limit = MAX_GIF_PIXELS / (panels * math.prod(self.size)) if self.format == ".gif" else MAX_FRAMES
        if count > limit:
            raise InputError(
                f"{count} frames are more than the limit of {int(limit)} for this format and size. "
                "Shorten the video with --start, --stop or --speed."
            )
        return np.minimum(self.start + np.arange(count) * self.speed / self.rate, stop)


def record(scenario: Scenario, spec: ControllerSpec, seed: int, stop: float | None) -> Trace:
    """Simulate an episode as `run` does, but only until `stop`."""
    return simulate(scenario, spec, seed, lambda env: stop is None or env.data.time < stop + 0.02).trace


def render(traces: Sequence[Trace], settings: VideoSettings, console: Console) -> Path:
    """Write the video and return its path. A robot that fell stays in its last pose."""
    replays = [Replay(trace) for trace in traces]
    end = max(min(r.end + (r.trace.status != "ok"), r.env.scenario.duration) for r in replays)
    times = settings.times(end, len(replays))
    colours = distinct_colours([trace.controller for trace in traces])
    rendering = QUALITIES[settings.quality or ("best" if settings.format == ".png" else "normal")]
    with ExitStack() as cleanup:
        panels = [
            cleanup.enter_context(closing(Panel(replay, colour, settings.size, rendering)))
            for replay, colour in zip(replays, colours, strict=False)
        ]
        frames = Frames(panels, settings.size, settings.start, times[-1])
        with closing(_with_progress(times, console)) as moments:
            return encoding.write(settings.out, map(frames.at, moments), settings.rate, settings.overwrite)


def _with_progress(times: Array, console: Console) -> Generator[float, None, None]:
    if console.is_terminal:
        yield from track(times, "Rendering", console=console, transient=True)
        return
    console.print(f"Rendering {len(times)} frame{'s' * (len(times) != 1)}.")
    logged = time.monotonic()
    for done, moment in enumerate(times):
        if time.monotonic() - logged > LOG_INTERVAL:
            logged = time.monotonic()
            console.print(f"{done}/{len(times)}")
        yield moment
