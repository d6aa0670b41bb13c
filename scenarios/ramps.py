"""How things come and go over time."""

import numpy as np

from ..common.arrays import Array
from .quantities import ticks


def progress(tick: Array, start: float, ramp: float) -> Array:
    """At each `tick`: 0 before `start`, then rising evenly to 1 in `ramp` seconds."""
    elapsed = tick - ticks(start)
    return np.clip(elapsed / ticks(ramp), 0, 1) if ticks(ramp) else (elapsed >= 0).astype(float)


def presence(tick: Array, start: float, ramp: float, stop: float | None, ramp_out: float) -> Array:
    """How much is there at each `tick`, 0 to 1, of something that ramps in at `start` and out at `stop`."""
    if stop is None:
        return progress(tick, start, ramp)
    return progress(np.minimum(tick, ticks(stop)), start, ramp) * (1 - progress(tick, stop, ramp_out))
