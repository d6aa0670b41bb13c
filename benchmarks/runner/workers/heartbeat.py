"""What a watchdog learns of an episode: signs of life, in memory that it can watch, and then the outcome."""

import mmap
from dataclasses import dataclass
from typing import Any, Protocol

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
    """The result of a finished job: an episode's rows and trace file, or the reason that there are none."""

    rows: list[dict[str, Any]] | None = None
    trace: bytes = b""
    failure: str = ""
    value: Any = None  # the return value, if the job was a function call
    error: Exception | None = None  # the exception that such a call raised


class Task(Protocol):
    """Picklable work that a worker process can run."""

    def run(self, heartbeat: "memoryview[float]", /) -> Outcome: ...
