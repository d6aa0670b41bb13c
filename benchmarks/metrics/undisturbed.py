"""The reference for `height_drift`: a controller's height in an undisturbed copy of the episode.

The commanded height is no fair reference, because a learned policy never receives it. The episode's own
initial height would hide the sag under a load that is present from the start.
"""

import numpy as np

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ...common.timing import ticks
from ...scenarios import Scenario
from ...scenarios.scenario import ModelError

SETTLING = 2.5  # s, duration of the undisturbed run after its last change of command or gait
AVERAGE = 1.0  # s, length of the moving average, and of the part that is dropped before a fall


def undisturbed_scenario(scenario: Scenario) -> Scenario:
    """Return a copy of a sampled scenario on flat ground, without disturbances or model error.

    It keeps the robot, hardware, sensing, commands and gait.
    """
    undisturbed = scenario.model_copy(
        update={"disturbances": (), "model_error": ModelError(), "initial_yaw": 0.0}
    )
    changes = [
        *(event.start for event in undisturbed.events()),
        *(c.start + c.ramp for c in undisturbed.commands),
    ]
    duration = min(scenario.duration, ticks(max(changes) + SETTLING) * CONTROL_STEP)
    return undisturbed.model_copy(update={"duration": duration, "windows": {"all": (0.0, duration)}})


def undisturbed_height(height: Array, is_whole: bool) -> Array | None:
    """Return the moving average of the undisturbed `height` (m, per tick), without the gait's bounce.

    `is_whole` is False if that run ended early. The result is None if too little of the run remains.
    """
    length = min(ticks(AVERAGE), len(height))
    height = height if is_whole else height[: len(height) - length]
    if not 0 < length <= len(height):
        return None
    sums = np.cumsum([0.0, *height])
    return np.pad((sums[length:] - sums[:-length]) / length, (length // 2, 0), mode="edge")
