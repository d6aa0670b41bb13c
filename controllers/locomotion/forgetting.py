"""Keeping a push from the error model: it is over before a forecast of it could help."""

from typing import Any

import numpy as np

from ...common.arrays import Array
from ..error_model import CHANNELS, MPC_STEP, Sample
from .records import Record

FIELDS = ("error", "wrench", "exerted", "acceleration")
GAIN = 0.1
"""The share of a calm step in the usual values."""
LONGEST = 2.0
"""Seconds. What upsets the robot for longer is no push, and is learned."""
SINKING = 0.1
"""A trunk this share too low may have been given a load, so its vertical force is learned all the same."""


class PushFilter:
    """While the robot is upset or wary, a sample shows what was usual before."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        self._vertical = np.array([name == "height" for name in channels] + 3 * [*[False] * 5, True])
        self._splits = len(channels) + 6 * np.arange(3)
        self._steps = 0  # for which the robot has been upset
        self._usual: Array | None = None
        self._last: Array | None = None  # It may hold the start of a push, so it counts a step later.

    def __call__(self, sample: Sample, stack: Record) -> Sample:
        self._steps = self._steps + 1 if stack["balance"]["upset"] > 0 else 0
        if stack["skid"]["active"]:  # It slides on purpose, which says nothing of the grip.
            sample = sample._replace(slip=0.0)
        values = np.concatenate([getattr(sample, name) for name in FIELDS])
        if self._usual is None:
            self._usual = values.copy()
        if not (0 < self._steps * MPC_STEP < LONGEST or stack["footing"]["wary"] > 0):
            if self._last is not None:
                self._usual += GAIN * (self._last - self._usual)
            self._last = values
            return sample
        self._last = None
        sinking = sample.deviation[CHANNELS.index("height")] < -SINKING * sample.height
        shown = np.split(np.where(self._vertical & sinking, values, self._usual), self._splits)
        changes: dict[str, Any] = dict(zip(FIELDS, shown, strict=True))
        return sample._replace(upset=True, **changes)
