"""The height that a controller keeps when nothing disturbs it, taken from a twin of the episode.

Neither the commanded height nor the episode's own will do. A policy is never given the first, and the second
would forgive a sag under a load that is there from the start.
"""

import numpy as np

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ...common.timing import ticks
from ...scenarios import Scenario
from ...scenarios.scenario import ModelError

SETTLING = 2.5  # s for which the twin runs on after its last change of command or gait
AVERAGE = 1.0  # s over which its height is averaged, and which is dropped before a fall


def twin_of(scenario: Scenario) -> Scenario:
    """A drawn scenario's robot, hardware, sensing, commands and gait, on flat ground with a correct model."""
    calm = scenario.model_copy(update={"disturbances": (), "model_error": ModelError(), "initial_yaw": 0.0})
    changes = [*(event.start for event in calm.events()), *(c.start + c.ramp for c in calm.commands)]
    duration = min(scenario.duration, ticks(max(changes) + SETTLING) * CONTROL_STEP)
    return calm.model_copy(update={"duration": duration, "windows": {"all": (0.0, duration)}})


def kept_height(height: Array, is_whole: bool) -> Array | None:
    """The twin's `height` without the bounce of its gait. None if it fell before it showed any."""
    length = min(ticks(AVERAGE), len(height))
    height = height if is_whole else height[: len(height) - length]
    if not 0 < length <= len(height):
        return None
    sums = np.cumsum([0.0, *height])
    return np.pad((sums[length:] - sums[:-length]) / length, (length // 2, 0), mode="edge")
