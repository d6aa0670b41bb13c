"""Stage 2, running: from a run_plan of episodes to their rows and traces."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

MAX_SEEDS = 100_000
DEFAULT_OUT = Path("results")
DEFAULT_TIMEOUT = 30.0


@contextmanager
def quick_imports() -> Iterator[None]:
    """Pause the garbage collector, which takes a fifth of the time of large imports and frees nothing."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
