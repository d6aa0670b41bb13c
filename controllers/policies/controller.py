"""An exported policy as a controller."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.drivers import ANGLE, COMMAND_SHAPE, KD, KP
from ...common.errors import InputError
from ...common.files.documents import validate
from ...common.merging import merge_settings
from ...common.policy import Decimator, command_to_torques, in_robot_order
from ..base import Controller
from .description import Description
from .joint_names import joint_indices
from .networks import WrongWidth, open_network
from .observations import ObservationBuilder, clip_optional
from .reading import read_policy
from .robots import require_match

if TYPE_CHECKING:
    from ...envs.observation import Observation


class ExportedPolicy(Controller):
    """Runs a network from another framework, and sends its joint targets to the joint PD."""

    Settings = Description
    commands = ("velocity",)
    settings: Description

    def __init__(self, robot: Robot, settings: Any) -> None:
        super().__init__(robot, validate(Description, settings))
        given = self.settings
        self._order = np.array(order := joint_indices(given.joints))
        pose = in_robot_order(given.default_pose, order)
        require_match(given, pose, robot)
        self._network = _network(given)

        self._offset = pose if given.action_offset is None else in_robot_order(given.action_offset, order)
        self._scale = in_robot_order(given.action_scale, order)
        self._action_bounds, self._target_bounds = (
            [in_robot_order(bound, order) for bound in clip] if clip else None
            for clip in (given.action_clip, given.target_clip)
        )
        self._gains = np.zeros(COMMAND_SHAPE)
        self._gains[KP] = in_robot_order(given.kp, order)
        self._gains[KD] = (in_robot_order(given.kd, order) - given.kd_is_total * robot.joint_damping).clip(0)
        self.reset()

    def reset(self) -> None:
        self._network.reset()
        self._observation_builder = ObservationBuilder(self.settings, self.robot)
        self._decimator = Decimator(self.settings.rate)
        self._action = np.zeros(12)  # in the robot's order

    def drive(self, observation: "Observation") -> Array:
        if self._decimator.is_due(observation):
            inputs = self._observation_builder(observation, self._action[self._order])
            self._action[self._order] = self._network(*inputs)
            if not math.isfinite(sum(self._action.tolist())):
                raise InputError(f"{self.settings.model} gave an action that is not finite")
            self._action = clip_optional(self._action, self._action_bounds)
            self._command = self._gains.copy()
            self._command[ANGLE] = clip_optional(
                self._offset + self._scale * self._action, self._target_bounds
            )
        return self._command

    def act(self, observation: "Observation") -> Array:
        return command_to_torques(ExportedPolicy.drive(self, observation), observation)


def load_policy(path: str | Path, robot: Robot, changes: Mapping[str, Any] | None = None) -> ExportedPolicy:
    """Build the controller for an exported policy.

    Args:
        path: Anything that `-c` accepts for a policy: a description, a framework's config, weights or a
            folder.
        robot: The nominal robot model.
        changes: Overrides of the description, as with `--set`, such as `{"kp": 30}`.
    """
    return ExportedPolicy(robot, merge_settings(read_policy(Path(path)).settings, changes or {}))


def _network(description: Description) -> Any:
    if description.model is None:
        raise InputError("no weight file is given. Add --set model=FILE, with an ONNX or TorchScript file")
    frame = sum(term.size for term in description.observations)
    try:
        return open_network(description.model, description.width, frame)
    except WrongWidth as error:
        frames, rest = divmod(error.takes or 0, frame)
        fix = f"Try --set history.frames={frames}" if frames and not rest else "Correct `observations`"
        raise InputError(
            f"the observation adds up to {description.width} numbers, as {description.sum_of_widths()}, but "
            f"{description.model} {error}. {fix}, or give the matching weights: --set model=FILE"
        ) from None
