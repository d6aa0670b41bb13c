"""What comes back from a worker."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Outcome:
    """The rows and the trace file of an episode, or else why there are none."""

    rows: list[dict[str, Any]] | None = None
    trace: bytes = b""
    failure: str = ""
