"""An exported policy as a controller."""

import math
import warnings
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
from ...common.policy import Decimator, command_to_torques, in_robot_order, rotation_of
from ..base import Controller, Diagnostics
from .description import Description
from .joint_names import joint_indices
from .networks import Network, Signature, WrongWidth, open_network
from .observations import ObservationBuilder, PolicyStep, clip_optional
from .reading import read_policy
from .robots import require_match
from .terms import MAX_FRAMES

if TYPE_CHECKING:
    from ...envs.observation import Observation

_EXTRA_SENSORS = {"foot_forces", "joint_torques"}


class ExportedPolicy(Controller):
    """Runs a network from another framework, and sends its joint targets to the joint PD."""

    Settings = Description
    commands = ("velocity",)
    settings: Description

    def __init__(self, robot: Robot, settings: Any, network: Network | None = None) -> None:
        """Use `network`, if given, in place of the file in the setting `model`."""
        super().__init__(robot, validate(Description, settings))
        given = self.settings
        self._inverse_order = np.argsort(order := joint_indices(given.joints))
        pose = in_robot_order(given.default_pose, order)
        require_match(given, pose, robot)
        self._network = _network(given) if network is None else network
        self.extra_sensors = tuple(sorted({term.term for term in given.terms()} & _EXTRA_SENSORS))
        before, main, after = given.parts
        self._main = ObservationBuilder(main, given, robot)
        self._before = ObservationBuilder(before, given, robot) if before else None
        self._after = ObservationBuilder(after, given, robot) if after else None
        self._further = {each.name: ObservationBuilder(each, given, robot) for each in given.inputs}

        self._offset = pose if given.action_offset is None else in_robot_order(given.action_offset, order)
        self._scale = in_robot_order(given.action_scale, order)
        self._action_bounds = self._target_bounds = None
        if given.action_clip:  # in the policy's joint order
            self._action_bounds = [in_robot_order(bound, order)[order] for bound in given.action_clip]
        if given.target_clip:
            self._target_bounds = [in_robot_order(bound, order) for bound in given.target_clip]
        self._gains = np.zeros(COMMAND_SHAPE)
        self._gains[KP] = in_robot_order(given.kp, order)
        self._gains[KD] = (in_robot_order(given.kd, order) - given.kd_is_total * robot.joint_damping).clip(0)
        self.reset()

    def reset(self) -> None:
        self._network.reset()
        for builder in filter(None, (self._before, self._main, self._after, *self._further.values())):
            builder.reset()
        self._decimator = Decimator(self.settings.rate)
        self._start: float | None = None
        self._actions = np.zeros((MAX_FRAMES, 12))  # newest first, in the policy's joint order
        self._filtered = np.zeros(12)  # in the policy's joint order

    def drive(self, observation: "Observation") -> Array:
        if self._decimator.is_due(observation):
            action = self._infer(observation)
            if not math.isfinite(sum(action.tolist())):
                raise InputError(f"{self.settings.model} gave an action that is not finite")
            action = clip_optional(action, self._action_bounds)
            weight = self.settings.action_filter
            previous = self._filtered if self.settings.recursive_filter else self._actions[0]
            self._filtered = weight * action + (1 - weight) * previous
            self._actions[1:] = self._actions[:-1]
            self._actions[0] = action
            self._command = self._gains.copy()
            self._command[ANGLE] = clip_optional(
                self._offset + self._scale * self._filtered[self._inverse_order], self._target_bounds
            )
        return self._command

    def _infer(self, observation: Mapping[str, Any]) -> Array:
        """Build the network's inputs, and return its output: shape (12,), in the policy's joint order."""
        arrays = {key: np.asarray(value) for key, value in observation.items()}
        time = float(arrays["time"][0])
        if self._start is None:
            self._start = time
        rotation = rotation_of(arrays["orientation"])
        step = PolicyStep(arrays, rotation, time - self._start, self._actions, self._filtered)
        features, newest = step.main = self._main(step)
        if self._before:
            features = np.concatenate([self._before(step)[0], features])
        if self._after:
            features = np.concatenate([features, self._after(step)[0]])
        further = {name: builder(step)[0] for name, builder in self._further.items()}
        return self._network(features, newest, further).astype(float)

    def diagnostics(self) -> Diagnostics:
        return Diagnostics(notes=self.settings.warnings)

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
    policy = ExportedPolicy(robot, merge_settings(read_policy(Path(path)).settings, changes or {}))
    for text in policy.settings.warnings:
        warnings.warn(text, stacklevel=2)
    return policy


def _network(description: Description) -> Network:
    if description.model is None:
        raise InputError("no weight file is given. Add --set model=FILE, with an ONNX or TorchScript file")
    main = description.main_input
    further = {each.name: each.width for each in description.inputs}
    signature = Signature(description.width, main.frame, further, dict(description.memory))
    try:
        return open_network(description.model, signature)
    except WrongWidth as error:
        frames, rest = divmod((error.takes or 0) - (description.width - main.width), main.frame)
        fix = f"Try --set history.frames={frames}" if frames > 0 and not rest else "Correct `observations`"
        raise InputError(
            f"the observation adds up to {description.width} numbers, as {description.sum_of_widths()}, but "
            f"{description.model} {error}. {fix}, or give the matching weights: --set model=FILE"
        ) from None
