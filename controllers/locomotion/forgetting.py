"""Keeping a push from the error model: it is over before a forecast of it could help."""

import numpy as np

from ...common.arrays import Array
from ..error_model import CHANNELS, Sample

FIELDS = ("error", "wrench", "exerted", "acceleration")
GAIN = 0.1
"""The share of a calm step in the usual values."""
SINKING = 0.1
"""A trunk this share too low may have been given a load, so its vertical force is learned all the same."""


class PushFilter:
    """While the robot is upset, a sample shows what was usual before."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        self._vertical = np.array([name == "height" for name in channels] + 3 * [*[False] * 5, True])
        self._splits = len(channels) + 6 * np.arange(3)
        self._usual: Array | None = None
        self._last: Array | None = None  # It may hold the start of a push, so it counts a step later.

    def __call__(self, sample: Sample, upset: bool) -> Sample:
        values = np.concatenate([getattr(sample, name) for name in FIELDS])
        if self._usual is None:
            self._usual = values.copy()
        if not upset:
            if self._last is not None:
                self._usual += GAIN * (self._last - self._usual)
            self._last = values
            return sample
        self._last = None
        sinking = sample.deviation[CHANNELS.index("height")] < -SINKING * sample.height
        shown = np.split(np.where(self._vertical & sinking, values, self._usual), self._splits)
        return sample._replace(**dict(zip(FIELDS, shown, strict=True)))
