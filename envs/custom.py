"""Calls the disturbances that act on each tick, which are those that users write."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.constants import CONTROL_STEP
from ..common.kernels.vectors import rotation_from_quaternion
from ..scenarios import Disturbance, Tick
from .disturbance_schedule import active_ticks
from .world import World


class DisturbanceError(RuntimeError):
    """A user's disturbance left something that the simulator cannot take."""


class CustomDisturbance:
    """One such disturbance during one episode, with its own random numbers and memory."""

    def __init__(self, disturbance: Disturbance, seed: Sequence[int]) -> None:
        self.disturbance, self.active = disturbance, active_ticks(disturbance)
        self.rng = np.random.default_rng([*seed, 2])
        self.memory: dict[str, Any] = {}

    def act(self, world: World, number: int, wrench: Array, action: Array) -> None:
        """On tick `number`, let it change `action` and the force and torque in the first rows of `wrench`."""
        if not self.active.start <= number <= self.active.stop:
            return
        qpos, qvel = world.data.qpos, world.data.qvel
        rotation = np.array(rotation_from_quaternion(qpos[3:7]))
        tick = Tick(
            time=number * CONTROL_STEP,
            elapsed=(number - self.active.start) * CONTROL_STEP,
            position=qpos[:3].copy(),
            rotation=rotation,
            velocity=qvel[:3].copy(),
            angular_velocity=rotation @ qvel[3:6],
            force=np.zeros(3),
            torque=np.zeros(3),
            joint_torques=action.copy(),
            rng=self.rng,
            memory=self.memory,
            robot=world.robot,
            model=world.model,
            data=world.data,
        )
        (self.disturbance.finish if number == self.active.stop else self.disturbance.apply)(tick)
        wrench[0] += self._checked(tick, "force", 3)
        wrench[1] += self._checked(tick, "torque", 3)
        action[:] = self._checked(tick, "joint_torques", 12)

    def _checked(self, tick: Tick, name: str, size: int) -> Array:
        value = np.asarray(getattr(tick, name), dtype=float)
        if value.shape != (size,) or not np.isfinite(value).all():
            raise DisturbanceError(
                f"the disturbance '{self.disturbance.type}' left tick.{name} = {value} at {tick.time:.3f} s. "
                f"It must be {size} finite numbers."
            )
        return value


def acts_on_ticks(disturbance: Disturbance) -> bool:
    """Whether its class overrides `apply` or `finish`."""
    return (
        type(disturbance).apply is not Disturbance.apply or type(disturbance).finish is not Disturbance.finish
    )
