"""Disturbance schedule: per-tick tables that the built-in disturbances fill in, one block of ticks at a time.

Everything that depends only on time and the seed is precomputed with array operations, so the cost of an
environment step does not grow with the number of disturbances.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from ..assets.robot import Robot
from ..common.arrays import Array, BoolArray
from ..common.constants import CONTROL_STEP
from .quantities import ticks

STRENGTH, LIMIT, DEADBAND, SATURATION, BACK_EMF = range(5)
"""Rows of `DisturbanceSchedule.motors`. `envs.actuators.motors.motor_torque` gives their meaning."""

SENSORS = {
    "position": slice(0, 3),
    "velocity": slice(3, 6),
    "orientation": slice(6, 9),
    "gyro": slice(9, 12),
    "accelerometer": slice(12, 15),
    "joint_position": slice(15, 27),
    "joint_velocity": slice(27, 39),
    "foot_force": slice(39, 43),
}
"""Columns of `DisturbanceSchedule.sensor_bias` and `DisturbanceSchedule.sensor_variance`."""
SENSOR_COLUMNS = 43

SAMPLES_PER_BATCH = 256


class LegPush(NamedTuple):
    """A force and torque on one link of a leg, for n consecutive ticks."""

    body: str  # such as FL_thigh or FL_foot
    first: int  # the first tick
    wrench: Array  # (n, 6): force (N) and torque (N·m), world frame
    position: tuple[float, float, float]  # point of application, m, from the link's CoM and in its frame


@dataclass
class DisturbanceSchedule:
    """Disturbance values for n consecutive ticks. Every array has one row per tick."""

    robot: Robot
    seed: tuple[int, ...]
    leg_pushes: list[LegPush]
    tick: Array  # (n,): tick numbers
    mass: Array  # (n,): the robot's mass with payloads, kg
    wrench: Array  # (n, 5, 3): force (N), torque (N·m), then Σ point ⊗ force; see `add_wrench`
    share: Array  # (n, disturbances): fraction of each one's payload or bumps that is present, 0 to 1
    gradient: Array  # (n, 2): ground slope, dz/dx and dz/dy
    friction: Array  # (n,): ground friction coefficient; infinity keeps the default
    compliance: Array  # (n,): added ground compliance under one foot, m/N
    joint_friction: Array  # (n, 2, 12): added dry (N·m) and viscous (N·m·s/rad) friction
    motors: Array  # (n, 5, 12): motor faults
    action_delay: Array  # (n,), ticks
    action_lost: BoolArray  # (n,): no command reaches the drivers
    sensor_bias: Array  # (n, SENSOR_COLUMNS)
    sensor_variance: Array  # (n, SENSOR_COLUMNS)
    sensor_delay: Array  # (n,), ticks
    sensor_lost: BoolArray  # (n,): no reading reaches the controller

    @classmethod
    def undisturbed(cls, robot: Robot, seed: int, first: int, n: int, disturbances: int) -> Self:
        """Return the schedule without disturbances for `n` ticks from tick `first`."""
        motors = np.zeros((n, 5, 12))
        motors[:, [STRENGTH, LIMIT]] = 1
        return cls(
            robot,
            (seed,),
            leg_pushes=[],
            tick=np.arange(first, first + n, dtype=float),
            mass=np.full(n, robot.mass),
            wrench=np.zeros((n, 5, 3)),
            share=np.zeros((n, disturbances)),
            gradient=np.zeros((n, 2)),
            friction=np.full(n, np.inf),
            compliance=np.zeros(n),
            joint_friction=np.zeros((n, 2, 12)),
            motors=motors,
            action_delay=np.zeros(n),
            action_lost=np.zeros(n, bool),
            sensor_bias=np.zeros((n, SENSOR_COLUMNS)),
            sensor_variance=np.zeros((n, SENSOR_COLUMNS)),
            sensor_delay=np.zeros(n),
            sensor_lost=np.zeros(n, bool),
        )

    @property
    def time(self) -> Array:
        """Start time of each tick, (n,), s."""
        return self.tick * CONTROL_STEP

    def part(self, index: int, rows: slice) -> Self:
        """Return a view of `rows` for disturbance `index`, with its own seed and its `share` column (n,)."""
        views = {field.name: getattr(self, field.name)[rows] for field in fields(self)[3:]}
        views["share"] = views["share"][:, index]
        return replace(self, seed=(*self.seed, index), **views)

    def random_sequence(self, indices: Array, sample: Callable[[np.random.Generator, int], Array]) -> Array:
        """Return the entries at `indices` of an endless random sequence that depends only on `seed`.

        It is drawn in numbered batches by `sample(rng, count)`, so a block does not depend on earlier blocks.
        """
        batches = range(int(indices.min()) // SAMPLES_PER_BATCH, int(indices.max()) // SAMPLES_PER_BATCH + 1)
        draws = [sample(np.random.default_rng([*self.seed, 3, n]), SAMPLES_PER_BATCH) for n in batches]
        return np.concatenate(draws)[indices.astype(int) - batches[0] * SAMPLES_PER_BATCH]

    def add_wrench(self, force: Array, torque: Array, point: tuple[float, float, float]) -> None:
        """Add a force at a point of the trunk, and a torque.

        The moment of the force depends on the trunk's orientation, which is not known in advance. So the
        outer product point ⊗ force is stored, and `envs.actuators.actuation.trunk_wrench` completes it.

        Args:
            force: (3,) or (n, 3), N, world frame.
            torque: (3,) or (n, 3), N·m, world frame.
            point: Point of application, m, trunk frame.
        """
        self.wrench[:, 0] += force
        self.wrench[:, 1] += torque
        if any(point):
            self.wrench[:, 2:] += np.array(point)[:, None] * force[..., None, :]


def ramp_in(tick: Array, start: float, ramp: float) -> Array:
    """Return, for each `tick`, a linear ramp from 0 at time `start` to 1 at `start + ramp` (s)."""
    elapsed = tick - ticks(start)
    return np.clip(elapsed / ticks(ramp), 0, 1) if ticks(ramp) else (elapsed >= 0).astype(float)


def ramp_in_out(tick: Array, start: float, ramp: float, stop: float | None, ramp_out: float) -> Array:
    """Return, for each `tick`, a factor from 0 to 1 that ramps in at `start` and out at `stop` (s)."""
    if stop is None:
        return ramp_in(tick, start, ramp)
    return ramp_in(np.minimum(tick, ticks(stop)), start, ramp) * (1 - ramp_in(tick, stop, ramp_out))
