"""Times in an episode, apart from the scenarios so that a report need not import those."""

from typing import NamedTuple

from .constants import CONTROL_STEP


class Event(NamedTuple):
    """Something that begins at `start` and ends at `stop`, or lasts to the end of the episode."""

    start: float
    stop: float | None
    label: str


def ticks(seconds: float) -> int:
    """The nearest whole number of control ticks."""
    return round(seconds / CONTROL_STEP)
