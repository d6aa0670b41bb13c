"""Run episodes: from a run plan to the rows and traces of its episodes."""

from pathlib import Path

MAX_SEEDS = 100_000
DEFAULT_OUT = Path("results")
DEFAULT_TIMEOUT = 30.0  # s
