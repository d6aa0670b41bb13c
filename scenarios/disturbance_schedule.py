"""The table of conditions that built-in disturbances fill in ahead of time, a block of ticks at once.

Whatever depends only on time and the seed is worked out here with array operations, so that a tick of the
environment costs the same however many disturbances there are.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ..assets.robot import Robot
from ..common.arrays import Array
from ..common.constants import CONTROL_STEP
from .quantities import ticks

STRENGTH, LIMIT, DEADBAND, SATURATION, BACK_EMF = range(5)
"""The rows of `Plan.motors`."""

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
"""The columns of `Plan.sensor_bias` and `Plan.sensor_variance`."""
SENSOR_COLUMNS = 43


@dataclass
class Plan:
    """Conditions during n consecutive ticks. Every array has one row per tick."""

    robot: Robot
    seed: tuple[int, ...]
    tick: Array  # (n,)
    wrench: Array  # (n, 5, 3): force, torque, then Σ point ⊗ force for points in the trunk frame
    share: Array  # (n, disturbances): how much of what each one built is there, 0 to 1
    gradient: Array  # (n, 2): the ground's rise per metre along x and y
    friction: Array  # (n,): of the ground, infinite where it is left as built
    compliance: Array  # (n,): of the ground under a foot, m/N
    joint_friction: Array  # (n, 2, 12): added dry and viscous friction
    motors: Array  # (n, 5, 12)
    action_delay: Array  # (n,), ticks
    sensor_bias: Array  # (n, SENSOR_COLUMNS)
    sensor_variance: Array  # (n, SENSOR_COLUMNS)
    sensor_delay: Array  # (n,), ticks

    @classmethod
    def undisturbed(cls, robot: Robot, seed: int, first: int, n: int, disturbances: int) -> Self:
        """The plan for `n` ticks from tick `first`, with nothing happening."""
        motors = np.zeros((n, 5, 12))
        motors[:, [STRENGTH, LIMIT]] = 1
        return cls(
            robot,
            (seed,),
            tick=np.arange(first, first + n, dtype=float),
            wrench=np.zeros((n, 5, 3)),
            share=np.zeros((n, disturbances)),
            gradient=np.zeros((n, 2)),
            friction=np.full(n, np.inf),
            compliance=np.zeros(n),
            joint_friction=np.zeros((n, 2, 12)),
            motors=motors,
            action_delay=np.zeros(n),
            sensor_bias=np.zeros((n, SENSOR_COLUMNS)),
            sensor_variance=np.zeros((n, SENSOR_COLUMNS)),
            sensor_delay=np.zeros(n),
        )

    @property
    def time(self) -> Array:
        """The start of each tick, s."""
        return self.tick * CONTROL_STEP

    def part(self, index: int, rows: slice) -> Self:
        """What disturbance number `index` writes to: a view of `rows`, with its own seed and `share` (n,)."""
        views = {field.name: getattr(self, field.name)[rows] for field in fields(self)[2:]}
        views["share"] = views["share"][:, index]
        return replace(self, seed=(*self.seed, index), **views)

    def add_wrench(self, force: Array, torque: Array, point: tuple[float, float, float]) -> None:
        """Add a world-frame `force` at `point` in the trunk frame, and a `torque`. Each is (3,) or (n, 3)."""
        self.wrench[:, 0] += force
        self.wrench[:, 1] += torque
        if any(point):
            self.wrench[:, 2:] += np.array(point)[:, None] * force[..., None, :]


def progress(tick: Array, start: float, ramp: float) -> Array:
    """At each `tick`: 0 before `start`, then rising evenly to 1 in `ramp` seconds."""
    elapsed = tick - ticks(start)
    return np.clip(elapsed / ticks(ramp), 0, 1) if ticks(ramp) else (elapsed >= 0).astype(float)


def presence(tick: Array, start: float, ramp: float, stop: float | None, ramp_out: float) -> Array:
    """How much is there at each `tick`, 0 to 1, of something that ramps in at `start` and out at `stop`."""
    if stop is None:
        return progress(tick, start, ramp)
    return progress(np.minimum(tick, ticks(stop)), start, ramp) * (1 - progress(tick, stop, ramp_out))
