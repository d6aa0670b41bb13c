"""Disturbances at run time: build the schedule of built-in types, and call user-defined types on each tick.

The schedule is built one block of ticks at a time, so memory use does not grow with the episode's length.
"""

from collections.abc import Sequence
from typing import Any

import mujoco
import numpy as np

from ..assets.robot import Robot
from ..common.arrays import Array
from ..common.constants import CONTROL_STEP
from ..common.kernels.vectors import rotation_from_quaternion
from ..scenarios import Disturbance, Scenario, Tick
from ..scenarios.disturbance_schedule import DisturbanceSchedule
from ..scenarios.disturbances.payloads import Load
from ..scenarios.disturbances.wrenches import Push
from ..scenarios.quantities import ticks
from .world import World

BLOCK = 500
"""Ticks in one block of the schedule."""
NEVER = 2**62


def active_ticks(disturbance: Disturbance) -> range:
    """Return the ticks on which `disturbance` has an effect."""
    start, stop = disturbance.span()
    return range(ticks(start), NEVER if stop is None else ticks(stop))


def make_schedule(
    scenario: Scenario, robot: Robot, seed: int, first: int, count: int = BLOCK
) -> DisturbanceSchedule:
    """Return the schedule of the drawn `scenario` for `count` ticks from tick `first`."""
    schedule = DisturbanceSchedule.undisturbed(robot, seed, first, count, len(scenario.disturbances))
    # A push that is given as a velocity comes last, because it needs the mass of the payloads.
    for index, disturbance in sorted(enumerate(scenario.disturbances), key=lambda item: _needs_mass(item[1])):
        active = active_ticks(disturbance)
        rows = slice(max(active.start - first, 0), min(active.stop - first, count))
        if rows.start < rows.stop:
            disturbance.schedule(schedule.part(index, rows))
        if isinstance(disturbance, Load):
            schedule.mass += schedule.share[:, index] * disturbance.kilograms(robot)
    return schedule


def _needs_mass(disturbance: Disturbance) -> bool:
    return isinstance(disturbance, Push) and disturbance.velocity is not None


def push_legs(world: World, schedule: DisturbanceSchedule, tick: int) -> Array:
    """Set the external wrenches on the legs' links to those of `tick`.

    Returns:
        Their sum, (6,): the force (N) and the torque about the trunk CoM (N·m), world frame.
    """
    data, total = world.data, np.zeros(6)
    data.xfrc_applied[world.links] = 0
    for push in schedule.leg_pushes:
        if 0 <= tick - push.first < len(push.wrench):
            mujoco.mj_kinematics(world.model, data)
            force, torque = np.split(push.wrench[tick - push.first], 2)
            link = data.body(push.body.replace("foot", "calf"))
            centre = data.geom(push.body).xpos if push.body.endswith("foot") else link.xipos
            point = centre + link.xmat.reshape(3, 3) @ push.position
            link.xfrc_applied += [*force, *(torque + np.cross(point - link.xipos, force))]
            total += [*force, *(torque + np.cross(point - data.qpos[:3], force))]
    return total


class DisturbanceError(RuntimeError):
    """A user-defined disturbance produced an invalid force or torque."""


class CustomDisturbance:
    """A user-defined disturbance during one episode, with its own random generator and memory."""

    def __init__(self, disturbance: Disturbance, seed: Sequence[int]) -> None:
        self.disturbance, self.active = disturbance, active_ticks(disturbance)
        self.rng = np.random.default_rng([*seed, 2])
        self.memory: dict[str, Any] = {}

    def act(self, world: World, number: int, wrench: Array, action: Array) -> None:
        """Call the disturbance on tick `number`, if it is active.

        Args:
            world: The simulation.
            number: Ticks since the start of the episode.
            wrench: (5, 3), this tick's row of the schedule. The force and torque are added to rows 0 and 1.
            action: (12,), joint torques, N·m, changed in place.
        """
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
        wrench[0] += self._read_checked(tick, "force", 3)
        wrench[1] += self._read_checked(tick, "torque", 3)
        action[:] = self._read_checked(tick, "joint_torques", 12)

    def _read_checked(self, tick: Tick, name: str, size: int) -> Array:
        value = np.asarray(getattr(tick, name), dtype=float)
        if value.shape != (size,) or not np.isfinite(value).all():
            raise DisturbanceError(
                f"the disturbance '{self.disturbance.type}' set tick.{name} = {value} at {tick.time:.3f} s. "
                f"It must be {size} finite numbers."
            )
        return value


def acts_on_ticks(disturbance: Disturbance) -> bool:
    """Return whether the disturbance's class overrides `apply` or `finish`."""
    return (
        type(disturbance).apply is not Disturbance.apply or type(disturbance).finish is not Disturbance.finish
    )
