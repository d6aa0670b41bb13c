"""Sensors that a controller must ask for. They change no other reading and no other random number."""

from collections.abc import Iterable

import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.errors import InputError, unknown_name
from ...scenarios.disturbance_schedule import DisturbanceSchedule
from ..link import make_queue, transmit
from .layout import EXTRA_FIELDS

TORQUE_NOISE = 0.01
"""Standard deviation of an onboard torque reading, as a fraction of the motor's limit. It is our estimate."""
_STREAM = 0x746F7271  # separates this random stream from those of the other sensors and the disturbances


def check_sensor_names(names: str | Iterable[str]) -> tuple[str, ...]:
    """Return the names of extra sensors in a fixed order, or raise `InputError` for an unknown one."""
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in tuple(EXTRA_FIELDS):
            raise InputError(unknown_name("extra sensor", name, EXTRA_FIELDS))
    return tuple(name for name in EXTRA_FIELDS if name in names)


class TorqueSensor:
    """Measures the applied joint torques, with the delay and packet loss of the other sensors."""

    def __init__(self, robot: Robot, onboard: bool, seed: int) -> None:
        self.deviation = TORQUE_NOISE * robot.torque_limits if onboard else None
        self.rng, self.queue = np.random.default_rng([seed, _STREAM]), make_queue(12)

    def read(self, torques: Array, schedule: DisturbanceSchedule, tick: int, row: int) -> Array:
        """Return the reading (12,) of `torques`, N·m. Call it once on every tick."""
        if self.deviation is not None:
            torques = torques + self.deviation * self.rng.standard_normal(12)
        transmit(self.queue, torques, tick, schedule.sensor_delay[row], schedule.sensor_lost[row])
        return self.queue[-1].copy()
