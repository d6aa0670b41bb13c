"""The link that carries commands to the motor drivers, or readings to the controller, with delay and loss."""

import numpy as np

from ..common.arrays import Array
from ..common.kernels.binding import tick_kernel
from ..scenarios.quantities import ticks

MAX_DELAY_TICKS = ticks(0.5)
"""Limit on the sum of overlapping delays."""


def make_queue(*shape: int) -> Array:
    """Return a ring buffer for packets of `shape`. One more row, the last, holds the receiver's packet."""
    return np.zeros((MAX_DELAY_TICKS + 2, *shape))


@tick_kernel
def transmit(queue: Array, packet: Array, tick: int, delay: float, lost: bool) -> None:
    """Send `packet`, and put the one that was sent `delay` ticks ago into `queue[-1]`, unless it is `lost`.

    The episode's first packet arrives at once, so that the receiver always has one.
    """
    length = len(queue) - 1
    arriving = max(0, tick - min(int(delay), MAX_DELAY_TICKS))
    _copy(packet, queue[tick % length])
    if tick == 0 or not lost:
        _copy(queue[arriving % length], queue[length])


@tick_kernel
def _copy(source: Array, target: Array) -> None:
    for index in range(source.size):
        target.flat[index] = source.flat[index]
