"""The Gymnasium environment."""

import copy
from collections.abc import Iterable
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
from ..scenarios.loading import ScenarioSource
from ..scenarios.quantities import ticks
from .actuators.actuation import command_bounds
from .actuators.drivers import gain_notes
from .disturbances import make_schedule, push_legs
from .observation import Observation
from .plant import Plant, StepResult
from .rendering import Camera, Window, draw_wrench
from .sensing.extra_sensors import check_sensor_names
from .sensing.layout import observation_space
from .truth import TRUTH, TRUTH_SIZE
from .world import World

ACTIONS = ("torques", "drivers")
_SHAPES = ((12,), COMMAND_SHAPE)


class SiriusBeltEnv(gymnasium.Env[Observation, Array]):
    """A quadruped in a scenario. One step is one 2 ms control tick, and the action is 12 joint torques.

    `step` also accepts a (5, 12) command for the motor drivers. `actions="drivers"` makes that the action
    space.

    A fall terminates the episode, and the end of the scenario truncates it. The observation holds only what a
    real robot could measure or estimate. `info["truth"]` holds the ground truth, laid out as `TRUTH`.

    Args:
        scenario: A built-in name, a YAML file, a mapping or a `Scenario`.
        render_mode: None, "rgb_array" or "human".
        width, height: Image size for "rgb_array", in pixels.
        actions: The action space, "torques" or "drivers".
        extra_sensors: Fields to add to the observation: "foot_forces", "joint_torques" or both.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": round(1 / CONTROL_STEP)}  # noqa: RUF012

    scenario: Scenario
    """The scenario with its ranges sampled for this episode."""
    drawn: dict[str, float]
    """The value of each range in this episode, by dotted name."""

    def __init__(
        self,
        scenario: ScenarioSource = "nominal",
        render_mode: str | None = None,
        width: int = 640,
        height: int = 480,
        actions: str = "torques",
        extra_sensors: Iterable[str] = (),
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
        self._set_sensors(extra_sensors)
        limits = self.robot.torque_limits
        low, high = command_bounds(self.robot) if actions == "drivers" else (-limits, limits)
        self.action_space = gymnasium.spaces.Box(low, high, dtype=np.float64)

    @property
    def model(self) -> mujoco.MjModel:
        """MuJoCo's model. `reset` rebuilds it if the seed or a user-defined disturbance could change it."""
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
        """The nominal model for the controller: the robot with this episode's `model_error`."""
        error = self.scenario.model_error
        return self.robot.misdescribed(error.mass, error.inertia, error.com)

    @property
    def solve_time(self) -> float:
        """Simulated duration of an MPC solve on the robot's computer, s."""
        return self._world.hardware_sample.hardware.solve_time

    @property
    def notes(self) -> list[str]:
        """What the plant has changed in the controller's actions in this episode, such as clipped gains."""
        return gain_notes(self.plant.state) if self.plant else []

    def add_sensors(self, names: Iterable[str], observation: Observation) -> None:
        """Add extra sensors between `reset` and the first `step`, and their readings to its `observation`.

        This serves a controller that is built from `nominal_robot` after the reset.
        """
        plant = self._require_plant()
        if plant.tick:
            raise gymnasium.error.ResetNeeded("Call add_sensors() between reset() and the first step().")
        if added := set(check_sensor_names(names)) - set(self.extra_sensors):
            self._set_sensors({*self.extra_sensors, *added})
            plant.add_sensors(self.extra_sensors, observation)

    def _set_sensors(self, names: Iterable[str]) -> None:
        self.extra_sensors = check_sensor_names(names)
        self.observation_space = observation_space(self.scenario.tilts, self.extra_sensors)  # type: ignore[assignment]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode. The seed determines the ranges, the noise, the terrain and the initial state."""
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        self.scenario, self.drawn = self._template.draw(seed)
        # A user-defined disturbance may have changed any part of the model.
        if self.drawn or self._world.seeded or not all(d.is_builtin() for d in self.scenario.disturbances):
            self._world = World(self.scenario, seed, visual=self.render_mode is not None)
        self.plant = Plant(self._world, self.scenario, seed)
        observation, _, _, _, info = self.plant.observe()
        self.plant.add_sensors(self.extra_sensors, observation)
        if self.render_mode == "human":
            self.render()
        return observation, info

    def step(self, action: Array) -> StepResult:
        """Apply 12 torques (N·m) or a driver command for one tick. Torques are clipped to the limits."""
        plant = self.plant or self._require_plant()
        if getattr(action, "shape", None) not in _SHAPES and np.shape(action) not in _SHAPES:
            raise ValueError(
                f"the action must be 12 joint torques, or a driver command of shape {COMMAND_SHAPE}, "
                f"and has the shape {np.shape(action)}"
            )
        result = plant.step(action)
        if self.render_mode == "human" and self._window.is_due(plant.tick * CONTROL_STEP):
            self.render()
        return result

    def render(self) -> Any:
        """Return a (height, width, 3) uint8 image for `rgb_array`, or update the window for `human`."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs a render_mode: pass 'rgb_array' or 'human' to make().")
            return None
        time = self._require_plant().tick * CONTROL_STEP
        self._world.pose_for_drawing()
        if self.render_mode == "rgb_array":
            return self._camera.render(self.model, self.data, self.decorate)
        self._window.update(self.model, self.data, time, self.decorate)
        return None

    def show(self, truth: Any) -> None:
        """Set `model` and `data` to one row of ground truth, for replay. Call `reset` before simulating."""
        plant, world, data = self._require_plant(), self._world, self.data
        row = truth if truth.dtype.names else np.resize(truth, TRUTH_SIZE).astype(float).view(TRUTH)[0]
        tick = ticks(float(row["time"]))
        world.apply_schedule(make_schedule(self.scenario, self.robot, plant.seed, tick, 1), 0)
        joints = int(plant.state["load_joints"][0])
        data.time, data.qpos[: 19 + joints] = row["time"], [*row["qpos"], *row["load_qpos"][:joints]]
        data.xfrc_applied[1] = [*row["external_force"], *row["external_torque"]]
        if plant.has_leg_pushes:  # The row holds the sum of all pushes in the tick that has just ended.
            schedule = make_schedule(self.scenario, self.robot, plant.seed, tick - 1, 1)
            data.xfrc_applied[1] -= push_legs(world, schedule, tick - 1)
        world.ground.set_origin(data, row["ground_origin"])
        world.pose_for_drawing()

    def decorate(self, scene: mujoco.MjvScene) -> None:
        """Add arrows for the external force and torque to `scene`."""
        draw_wrench(scene, self.data.qpos[:3], self.data.xfrc_applied[1], self.robot)
        for link in self._world.links:
            if self.data.xfrc_applied[link].any():
                draw_wrench(scene, self.data.xipos[link], self.data.xfrc_applied[link], self.robot)

    def close(self) -> None:
        """Free the renderer and close the window."""
        self._camera.close()
        self._window.close()

    def _require_plant(self) -> Plant:
        if self.plant is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        return self.plant

    def __copy__(self) -> "SiriusBeltEnv":
        """Copy deeply, because two environments that share a state would corrupt each other."""
        return copy.deepcopy(self)
