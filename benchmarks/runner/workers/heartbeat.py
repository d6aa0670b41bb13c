"""What a watchdog learns of an episode: signs of life, in memory that it can watch, and then the outcome."""

import mmap
from dataclasses import dataclass
from typing import Any

TICK, GRACE, COMPILED = range(3)
"""The slots of a pulse: the tick being computed, extra seconds of patience, and 1 once a kernel compiled."""
SIZE = 3 * 8

SETUP_GRACE = 120.0
"""For importing, building the plant and computing metrics."""
BUILD_GRACE = 10.0
"""For a controller's constructor and `reset`."""


def open_heartbeat(descriptor: int = -1) -> "memoryview[float]":
    """The pulse in an open file of `SIZE` bytes. Without one, a pulse that nobody watches."""
    return memoryview(mmap.mmap(descriptor, SIZE)).cast("d")


@dataclass(frozen=True)
class Outcome:
    """The rows and the trace file of an episode, or else why there are none."""

    rows: list[dict[str, Any]] | None = None
    trace: bytes = b""
    failure: str = ""
