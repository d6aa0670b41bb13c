"""Faults of the links between the controller and the robot: delay, jitter and packet loss.

One packet is sent in each direction on every tick. The receiver uses the latest packet that has arrived.
"""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ..disturbance import Disturbance
from ..disturbance_schedule import DisturbanceSchedule
from ..quantities import MAX_DURATION, Added, Delay, ticks


class LinkDelay(Disturbance):
    """Base class of delays."""

    delay: Delay
    """Delay, s. It must be a whole number of ticks. A value drawn from a range is rounded to ticks."""
    jitter: Annotated[float, Field(ge=0, le=0.2), Added] = 0.0
    """The delay varies at random by up to this much in both directions, but not below zero, s."""

    def delay_ticks(self, plan: DisturbanceSchedule) -> Array:
        """Return the delay on each tick, (n,), in whole ticks.

        The jitter is linear between independent uniform values that are 2 · `jitter` apart in time. The delay
        therefore grows by at most one tick per tick, and packets stay in order.
        """
        if not self.jitter:
            return np.full(len(plan.tick), ticks(self.delay))
        jitter = self.jitter / CONTROL_STEP
        knot, blend = np.divmod((plan.tick - ticks(self.start)) / math.ceil(2 * jitter), 1)
        before, after = plan.random_sequence(np.array([knot, knot + 1]), lambda rng, n: rng.uniform(-1, 1, n))
        return np.maximum(0, ticks(self.delay) + np.rint(jitter * (before + blend * (after - before))))

    def label(self) -> str:
        jitter = f" ± {self.jitter * 1000:.0f}" if self.jitter else ""
        return f"{super().label()} {self.delay * 1000:.0f}{jitter} ms"


class ActionDelay(LinkDelay):
    """Actuator delay: the action reaches the motor drivers late. Their joint PD is not delayed."""

    type = "action_delay"

    def schedule(self, plan: DisturbanceSchedule) -> None:
        plan.action_delay += self.delay_ticks(plan)


class SensorDelay(LinkDelay):
    """A delay of all measurements. The time and the command are not delayed."""

    type = "sensor_delay"

    def schedule(self, plan: DisturbanceSchedule) -> None:
        plan.sensor_delay += self.delay_ticks(plan)


class PacketLoss(Disturbance):
    """Random loss of actions or measurements. The receiver keeps the last packet that arrived."""

    type = "packet_loss"

    probability: Annotated[float, Field(ge=0, le=1)]
    """Share of the packets that are lost."""
    burst: Annotated[float, Field(ge=CONTROL_STEP, le=MAX_DURATION)] = CONTROL_STEP
    """Length of the intervals whose packets are lost together, s. It is rounded to ticks."""
    channel: Literal["action", "sensor", "both"] = "action"
    """The packets that are lost. With `both`, the two directions fail at the same times."""

    def schedule(self, plan: DisturbanceSchedule) -> None:
        interval = (plan.tick - ticks(self.start)) // ticks(self.burst)
        lost = plan.random_sequence(interval, lambda rng, n: rng.random(n)) < self.probability
        plan.action_lost |= lost & (self.channel != "sensor")
        plan.sensor_lost |= lost & (self.channel != "action")

    def label(self) -> str:
        return f"packet loss {self.probability:.0%}"
