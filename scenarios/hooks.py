"""Arguments of a disturbance's hooks: `Stage` for `build`, and `Tick` for `apply` and `finish`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..assets.robot import Robot
from ..common.arrays import Array

if TYPE_CHECKING:
    import mujoco


class Bumps(NamedTuple):
    """Rough ground with elevation Σ amplitude · sin(kx·x + ky·y + phase), periodic every `tile` metres."""

    waves: Array  # (n, 4): kx and ky (rad/m), phase (rad), amplitude (m)
    tile: float
    height: float  # peak to peak, m

    def elevation(self, points: int, tiles: int = 1) -> Array:
        """Sample the elevation (m) on `tiles` × `tiles` tiles about the origin: (points, points), [y, x]."""
        axis = np.linspace(-0.5, 0.5, points) * tiles * self.tile
        x, y = np.meshgrid(axis, axis)
        return np.sum([a * np.sin(kx * x + ky * y + phase) for kx, ky, phase, a in self.waves], axis=0)


@dataclass
class Stage:
    """The model before MuJoCo compiles it. Each disturbance gets its own `Stage` in `build`."""

    spec: "mujoco.MjSpec"
    trunk: "mujoco.MjsBody"  # its frame is the trunk frame
    robot: Robot
    seed: tuple[int, ...]

    # Set by the disturbance. Its payload and bumps are scaled by `DisturbanceSchedule.share`.
    load: "mujoco.MjsBody | None" = None
    load_qpos: tuple[float, ...] = ()  # initial joint positions of a moving payload
    bumps: Bumps | None = None
    tilts_ground: bool = False
    # Along the initial heading, m. Risers are (distance, rise), and blocks are (ahead, left, side, height).
    risers: list[tuple[float, float]] = field(default_factory=list)
    blocks: list[tuple[float, float, float, float]] = field(default_factory=list)
    riser_angle: float | None = None  # rad, of the normal of all risers, from the initial heading
    _rng: np.random.Generator | None = field(default=None, init=False)

    @property
    def rng(self) -> np.random.Generator:
        """Random generator, seeded by the episode's seed and the disturbance's index."""
        if self._rng is None:
            self._rng = np.random.default_rng([*self.seed, 1])
        return self._rng

    @property
    def seeded(self) -> bool:
        """Whether `rng` was used, so that the model depends on the seed."""
        return self._rng is not None


@dataclass(slots=True)
class Tick:
    """Ground-truth state at the start of a control tick, and the values that a disturbance may change."""

    time: float  # s, since the start of the episode
    elapsed: float  # s, since the start of this disturbance
    position: Array  # (3,), m, trunk CoM, world frame
    rotation: Array  # (3, 3), trunk to world
    velocity: Array  # (3,), m/s, trunk CoM, world frame
    angular_velocity: Array  # (3,), rad/s, world frame
    force: Array  # (3,), N, writable: acts at the trunk CoM, world frame
    torque: Array  # (3,), N·m, writable: world frame
    joint_torques: Array  # (12,), N·m, writable: the controller's action, before it reaches the motors
    rng: np.random.Generator  # private to this disturbance, seeded by the episode
    memory: dict[str, Any]  # private to this disturbance, cleared at each reset
    robot: Robot
    model: "mujoco.MjModel"
    data: "mujoco.MjData"
