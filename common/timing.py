"""Episode times. They are separate from `scenarios`, so that a report need not import that package."""

from typing import NamedTuple

from .constants import CONTROL_STEP


class Event(NamedTuple):
    """A labelled time interval, s. If `stop` is None, it lasts to the end of the episode."""

    start: float
    stop: float | None
    label: str


def ticks(seconds: float) -> int:
    """Convert seconds to the nearest whole number of control ticks."""
    return round(seconds / CONTROL_STEP)
