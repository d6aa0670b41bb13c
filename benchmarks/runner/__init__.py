"""Stage 2, running: from a lineup of episodes to their rows and traces."""

from pathlib import Path

MAX_SEEDS = 100_000
DEFAULT_OUT = Path("results")
DEFAULT_TIMEOUT = 30.0
