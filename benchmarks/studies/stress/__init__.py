"""Search a space of scenarios for the mildest failures of a controller. `docs/stress.md` gives the method."""

from pathlib import Path

DEFAULT_SPACE = "stress"
DEFAULT_OUT = Path("results/stress")
DEFAULT_EPISODES, MIN_EPISODES, MAX_EPISODES = 1000, 20, 100_000
