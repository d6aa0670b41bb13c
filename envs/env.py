"""The Gymnasium environment."""

import copy
from numbers import Integral
from typing import Any

import gymnasium
import mujoco
import numpy as np

from ..assets.robot import Robot
from ..common.arrays import Array
from ..common.constants import CONTROL_STEP
from ..common.drivers import COMMAND_SHAPE
from ..common.errors import InputError, unknown_name
from ..scenarios import Scenario, load_scenario
from ..scenarios.loading import Source
from ..scenarios.quantities import ticks
from .actuators.drivers import command_bounds
from .disturbance_schedule import make_plan
from .observation import Observation
from .plant import Outcome, Plant
from .rendering import Camera, Window, draw_wrench
from .sensing.layout import observation_space
from .truth import TRUTH, TRUTH_SIZE
from .world import World

ACTIONS = ("torques", "drivers")
_SHAPES = ((12,), COMMAND_SHAPE)


class SiriusBeltEnv(gymnasium.Env[Observation, Array]):
    """A quadruped in a scenario. One step is one 2 ms control tick, and the action is 12 joint torques.

    `step` also takes a (5, 12) command for the motor drivers, and `actions="drivers"` makes that the space.

    A fall terminates the episode and the scenario's end truncates it. The observation holds what a robot
    could know. `info["truth"]` holds what really happened, laid out as `TRUTH`.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": round(1 / CONTROL_STEP)}  # noqa: RUF012

    scenario: Scenario
    """As drawn for this episode."""
    drawn: dict[str, float]
    """The value of each range in this episode, by dotted name."""

    def __init__(
        self,
        scenario: Source = "nominal",
        render_mode: str | None = None,
        width: int = 640,
        height: int = 480,
        actions: str = "torques",
    ) -> None:
        if actions not in ACTIONS:
            raise InputError(unknown_name("kind of actions", actions, ACTIONS))
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise InputError(unknown_name("render_mode", render_mode, self.metadata["render_modes"]))
        if not all(isinstance(size, Integral) and size > 0 for size in (width, height)):
            raise InputError(f"width and height must be whole numbers of pixels, not {width} and {height}")
        self.render_mode = render_mode
        self._template = load_scenario(scenario)
        self.scenario, self.drawn = self._template.draw(0)
        self._world = World(self.scenario, 0, visual=render_mode is not None)
        self._camera, self._window = Camera(width, height), Window()
        self.plant: Plant | None = None
        self.observation_space = observation_space(self.scenario.tilts)  # type: ignore[assignment]
        limits = self.robot.torque_limits
        low, high = command_bounds(self.robot) if actions == "drivers" else (-limits, limits)
        self.action_space = gymnasium.spaces.Box(low, high, dtype=np.float64)

    @property
    def model(self) -> mujoco.MjModel:
        """MuJoCo's model. A reset replaces it where the seed, or a user's type, could change it."""
        return self._world.model

    @property
    def data(self) -> mujoco.MjData:
        """MuJoCo's state."""
        return self._world.data

    @property
    def robot(self) -> Robot:
        """The true robot, without payloads."""
        return self._world.robot

    @property
    def nominal_robot(self) -> Robot:
        """What a controller is told: the robot with this episode's `model_error`."""
        error = self.scenario.model_error
        return self.robot.misdescribed(error.mass, error.inertia, error.com)

    @property
    def solve_time(self) -> float:
        """Seconds that the robot's computer takes over an MPC solve."""
        return self._world.unit.hardware.solve_time

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode. The seed decides the ranges, the noise, the terrain and the initial state."""
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        self.scenario, self.drawn = self._template.draw(seed)
        # A user's disturbance may have changed anything in the model.
        if self.drawn or self._world.seeded or not all(d.is_builtin() for d in self.scenario.disturbances):
            self._world = World(self.scenario, seed, visual=self.render_mode is not None)
        self.plant = Plant(self._world, self.scenario, seed)
        observation, _, _, _, info = self.plant.observe()
        if self.render_mode == "human":
            self.render()
        return observation, info

    def step(self, action: Array) -> Outcome:
        """Hold 12 torques in N·m, or a drivers' command, for one tick. Torques are clipped to the limits."""
        plant = self.plant or self._started()
        if getattr(action, "shape", None) not in _SHAPES and np.shape(action) not in _SHAPES:
            raise ValueError(
                f"the action must be 12 joint torques, or a drivers' command of shape {COMMAND_SHAPE}, "
                f"and has the shape {np.shape(action)}"
            )
        outcome = plant.step(action)
        if self.render_mode == "human" and self._window.is_due(plant.tick * CONTROL_STEP):
            self.render()
        return outcome

    def render(self) -> Any:
        """With `rgb_array`, a picture (height, width, 3) of uint8. With `human`, update the window."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs a render_mode: pass 'rgb_array' or 'human' to make().")
            return None
        time = self._started().tick * CONTROL_STEP
        self._world.pose_for_drawing()
        if self.render_mode == "rgb_array":
            return self._camera.picture(self.model, self.data, self.decorate)
        self._window.update(self.model, self.data, time, self.decorate)
        return None

    def show(self, truth: Any) -> None:
        """Pose `model` and `data` as a row of the truth has them, for replay. To simulate on, `reset`."""
        plant, world, data = self._started(), self._world, self.data
        row = truth if truth.dtype.names else np.resize(truth, TRUTH_SIZE).astype(float).view(TRUTH)[0]
        world.impose(make_plan(self.scenario, self.robot, plant.seed, ticks(float(row["time"])), 1), 0)
        joints = int(plant.rig["load_joints"][0])
        data.time, data.qpos[: 19 + joints] = row["time"], [*row["qpos"], *row["load_qpos"][:joints]]
        data.xfrc_applied[1] = [*row["external_force"], *row["external_torque"]]
        world.ground.place(data, row["ground_origin"])
        world.pose_for_drawing()

    def decorate(self, scene: mujoco.MjvScene) -> None:
        """Add arrows for the external force and torque to `scene`."""
        draw_wrench(scene, self.data.qpos[:3], self.data.xfrc_applied[1], self.robot)

    def close(self) -> None:
        """Free the renderer and close the window."""
        self._camera.close()
        self._window.close()

    def _started(self) -> Plant:
        if self.plant is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        return self.plant

    def __copy__(self) -> "SiriusBeltEnv":
        """Two environments that shared a state would spoil each other, so even a shallow copy is deep."""
        return copy.deepcopy(self)
