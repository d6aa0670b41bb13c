"""What a disturbance is handed: the stage while the world is built, and each tick while it acts."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..assets.robot import Robot
from ..common.arrays import Array

if TYPE_CHECKING:
    import mujoco


class Bumps(NamedTuple):
    """Ground whose elevation is Σ amplitude · sin(kx·x + ky·y + phase), repeating every `tile` metres."""

    waves: Array  # (n, 4): kx, ky, phase, amplitude
    tile: float
    height: float  # from the lowest point to the highest

    def elevation(self, points: int, tiles: int = 1) -> Array:
        """Indexed [y, x], on a square grid of `points` a side that spans `tiles` tiles about the origin."""
        axis = np.linspace(-0.5, 0.5, points) * tiles * self.tile
        x, y = np.meshgrid(axis, axis)
        return np.sum([a * np.sin(kx * x + ky * y + phase) for kx, ky, phase, a in self.waves], axis=0)


@dataclass
class Stage:
    """The world before MuJoCo compiles it, as one disturbance sees it."""

    spec: "mujoco.MjSpec"
    trunk: "mujoco.MjsBody"  # its frame is the trunk frame
    robot: Robot
    seed: tuple[int, ...]

    # What the disturbance asks for. Loads and bumps come and go with its `Plan.share`.
    load: "mujoco.MjsBody | None" = None
    load_qpos: tuple[float, ...] = ()  # where the joints of the load are when it arrives
    bumps: Bumps | None = None
    tilts_ground: bool = False
    # Along the initial heading: each riser's distance and rise, and each block's centre, side and height.
    risers: list[tuple[float, float]] = field(default_factory=list)
    blocks: list[tuple[float, float, float, float]] = field(default_factory=list)
    _rng: np.random.Generator | None = field(default=None, init=False)

    @property
    def rng(self) -> np.random.Generator:
        """Random numbers that depend only on the episode's seed and the disturbance's place in the list."""
        if self._rng is None:
            self._rng = np.random.default_rng([*self.seed, 1])
        return self._rng

    @property
    def seeded(self) -> bool:
        """Whether another seed would build another world."""
        return self._rng is not None


@dataclass(slots=True)
class Tick:
    """The true state at the start of a control tick, and what a disturbance may change for that tick."""

    time: float  # since the start of the episode
    elapsed: float  # since the start of this disturbance
    position: Array  # (3,), of the trunk's CoM, world frame
    rotation: Array  # (3, 3), trunk to world
    velocity: Array  # (3,), of the trunk's CoM, world frame
    angular_velocity: Array  # (3,), world frame
    force: Array  # (3,), add to it: acts at the trunk's CoM, world frame
    torque: Array  # (3,), add to it: world frame
    joint_torques: Array  # (12,), change it: the controller's action on its way to the motors
    rng: np.random.Generator  # this disturbance's own, seeded by the episode
    memory: dict[str, Any]  # this disturbance's own, empty at each reset
    robot: Robot
    model: "mujoco.MjModel"
    data: "mujoco.MjData"
