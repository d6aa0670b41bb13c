"""Communication between a worker and its watchdog: a heartbeat in shared memory, tasks and outcomes."""

import mmap
from dataclasses import dataclass
from typing import Any, Protocol

TICK, EXTRA_TIMEOUT, TIMEOUT, WAITS = range(4)
"""The entries of a heartbeat: the control tick being computed, the extra timeout in s, the watchdog's
timeout in s, and a count that rises while the worker waits for a program, which it then times itself."""
SIZE = 4 * 8  # bytes

SETUP_TIMEOUT = 120.0
"""Extra timeout for importing, building the plant and computing metrics, s."""
BUILD_TIMEOUT = 10.0
"""Extra timeout for a controller's constructor and `reset`, s."""

CACHE_MISS = "cache miss"
"""The message of a worker that lacks a compiled kernel. The worker waits for a reply."""


def open_heartbeat(descriptor: int = -1) -> "memoryview[float]":
    """Map the heartbeat in an open file of `SIZE` bytes. Without a file, return an unwatched heartbeat."""
    return memoryview(mmap.mmap(descriptor, SIZE)).cast("d")


@dataclass(frozen=True)
class Outcome:
    """The result of a finished job: an episode's rows and trace file, or the reason that there are none."""

    rows: list[dict[str, Any]] | None = None
    trace: bytes = b""
    failure: str = ""
    value: Any = None  # the return value, if the job was a function call
    error: Exception | None = None  # the exception that such a call raised


class Task(Protocol):
    """Picklable work that a worker process can run."""

    def run(self, heartbeat: "memoryview[float]", /) -> Outcome: ...
