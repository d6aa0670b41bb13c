"""The reference for `height_drift`: a controller's height in the twin, an undisturbed copy of the episode.

The commanded height is no fair reference, because a learned policy never receives it. The episode's own
initial height would hide the sag under a load that is present from the start.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ...common.timing import ticks
from ...scenarios import Scenario
from ...scenarios.scenario import ModelError

SETTLING = 2.5  # s, duration of the undisturbed run after its last change of command or gait
AVERAGE = 1.0  # s, length of the moving average, and of the part that is dropped before a fall
START = 0.4  # s, the first part of the undisturbed run, which shows whether it holds the commanded height
HOLDING = 0.0025  # m, largest standard deviation of a height that is held
BLOCK = 0.5  # s, over which heights are averaged to compare the movements of the two runs
MAX_REFERENCES = 60  # limits the cost when the twin is longer than 30 s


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
    """Return the usable part of the undisturbed `height` (m, per tick), or None if there is none.

    `is_whole` is False if that run ended early. Its last second is then dropped, but not its start: a
    controller must not get another reference by failing on purpose.
    """
    if is_whole or len(height) >= 2 * ticks(AVERAGE):
        return height[: len(height) - (not is_whole) * ticks(AVERAGE)].copy()
    start = ticks(START)
    return np.full(start, height[start // 2 : start].mean()) if len(height) >= start else None


def reference_heights(twin: Array, episode: NDArray[Any]) -> Iterator[Array]:
    """Yield references for the episode's height, each of shape (ticks,), in m. The farthest one counts.

    The first is the twin's average height. But a controller can tell that it is in the twin, and move there
    to the height at which a load would leave it. So there is one more reference for each block of time, which
    from that block on follows the twin only as far as the episode moves the same way.

    Args:
        twin: From `undisturbed_height`. Its last average holds until the episode ends.
        episode: The episode's ground truth, with the dtype TRUTH.
    """
    count, block = len(episode), ticks(BLOCK)
    yield (average := _moving_average(twin, count))
    if (blocks := min(len(twin), count) // block) < 2:
        return
    heights, own = (h[: blocks * block].reshape(-1, block).mean(axis=1) for h in (twin, episode["height"]))
    allowed, holds = heights.copy(), _holds_command(twin, episode)
    if holds and (constant := min(_first_change(episode) // block, blocks)):
        # Such a twin has no reason to move before the command changes, even if the episode sags meanwhile.
        held = heights[:constant].clip(*sorted((heights[0], episode["height_command"][0])))
        allowed += np.pad(held - heights[:constant], (0, blocks - constant), mode="edge")
    # Any other twin spends its first block on the way to its own height.
    for first in np.unique(np.linspace(0 if holds else 1, blocks - 1, MAX_REFERENCES).astype(int)):
        moved = allowed[first:] - allowed[first]
        shared = (own[first:] - own[first]).clip(np.minimum(moved, 0), np.maximum(moved, 0))
        followed = np.concatenate([allowed[:first], allowed[first] + shared])
        yield average + np.interp(np.arange(count), (np.arange(blocks) + 0.5) * block, followed - heights)


def _moving_average(height: Array, count: int) -> Array:
    """Return the centred moving average, which removes the gait's bounce, extended to `count` ticks."""
    length = min(ticks(AVERAGE), len(height))
    sums = np.concatenate([[0.0], np.cumsum(height)])
    return ((sums[length:] - sums[:-length]) / length).take(np.arange(count) - length // 2, mode="clip")


def _holds_command(twin: Array, episode: NDArray[Any]) -> bool:
    """Whether the twin stays at the commanded height at first, so that it has no height to settle at."""
    error = twin[: ticks(START)] - episode["height_command"][0]
    return bool(error.std() < HOLDING and abs(error.mean()) < 2 * HOLDING)


def _first_change(episode: NDArray[Any]) -> int:
    """Return the tick at which the command or the gait first changes, or else the number of ticks."""
    fields = ("height_command", "velocity_command", "roll_command", "pitch_command", "gait")
    commands = np.column_stack([episode[name] for name in fields])
    changed = (commands != commands[0]).any(axis=1)
    return int(changed.argmax()) if changed.any() else len(episode)
