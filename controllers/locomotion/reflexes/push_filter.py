"""Filter pushes out of the error signal. A push is over before a forecast of it could help."""

from typing import Any

import numpy as np

from ....common.arrays import Array
from ...error_model import CHANNELS, MPC_STEP, Sample

FIELDS = ("error", "wrench", "exerted", "acceleration")
"""The fields of a `Sample` that are filtered."""
GAIN = 0.1
"""Gain of the running mean, per undisturbed MPC step."""
MAX_DURATION = 2.0
"""A disturbance that lasts longer than this, in s, is not treated as a push."""
SAG_THRESHOLD = 0.1
"""A relative loss of height above this may be due to a payload, so the vertical force is not filtered."""


class PushFilter:
    """During push or stumble recovery, replaces a sample's values by their earlier running mean."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        self._vertical = np.array([name == "height" for name in channels] + 3 * [*[False] * 5, True])
        self._splits = len(channels) + 6 * np.arange(3)
        self._steps = 0  # duration of the current push recovery
        self._force_cap = 0.0  # before the current push recovery
        self._mean: Array | None = None
        self._last: Array | None = None  # It may hold the start of a push, so it enters the mean a step late.

    def __call__(self, sample: Sample, recovering: bool, skidding: bool, cautious: bool) -> Sample:
        """Return the sample that the error model receives, given which reflexes are active."""
        self._steps = self._steps + 1 if recovering else 0
        if recovering and self._force_cap:  # The legs are weaker in the low posture, which is no overload.
            sample = sample._replace(force_cap=self._force_cap)
        self._force_cap = sample.force_cap
        if skidding or cautious:  # Feet that slide on purpose or off an edge say nothing about friction.
            sample = sample._replace(slip=0.0)
        values = np.concatenate([getattr(sample, name) for name in FIELDS])
        if self._mean is None:
            self._mean = values.copy()
        if not (0 < self._steps * MPC_STEP < MAX_DURATION or cautious):
            if self._last is not None:
                self._mean += GAIN * (self._last - self._mean)
            self._last = values
            return sample
        self._last = None
        sagging = sample.deviation[CHANNELS.index("height")] < -SAG_THRESHOLD * sample.height
        filtered = np.split(np.where(self._vertical & sagging, values, self._mean), self._splits)
        changes: dict[str, Any] = dict(zip(FIELDS, filtered, strict=True))
        return sample._replace(upset=True, **changes)
