"""Signs of life from an episode, in memory that a supervising process can watch."""

import mmap

TICK, GRACE, COMPILED = range(3)
"""The slots of a pulse: the tick being computed, extra seconds of patience, and 1 once a kernel compiled."""
SIZE = 3 * 8

SETUP_GRACE = 120.0
"""For importing, building the plant and computing metrics."""
BUILD_GRACE = 10.0
"""For a controller's constructor and `reset`."""


def open_pulse(descriptor: int = -1) -> "memoryview[float]":
    """The pulse in an open file of `SIZE` bytes. Without one, a pulse that nobody watches."""
    return memoryview(mmap.mmap(descriptor, SIZE)).cast("d")
