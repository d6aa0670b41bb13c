"""A learned policy as a controller, with the conventions of the training wrappers."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..assets.robot import Robot
from ..common.arrays import Array
from ..common.errors import InputError
from ..common.files.documents import validate
from ..common.policy import (
    FEATURES,
    Decimator,
    FeatureMap,
    Features,
    Servos,
    ServoSettings,
    command_to_torques,
)
from . import settings as base
from .base import Controller, Diagnostics
from .policies.networks import Network, Signature, WrongWidth, open_network

if TYPE_CHECKING:
    from ..envs.observation import Observation

Policy = Callable[[Features], ArrayLike]
"""Maps the features of `FlatObservation`, (54,), to the actions of `JointPositionActions`, (12,)."""


class LearnedPolicy(Controller):
    """Runs the file in the setting `model`, the callable `policy`, or a subclass's method `policy`."""

    class Settings(ServoSettings, base.Settings):
        model: Path | None = None
        """An ONNX or TorchScript file that takes the 54 features and gives 12 actions."""

    settings: Settings
    policy: Policy
    _network: Network | None = None

    def __init__(self, robot: Robot, settings: Any = None, policy: Policy | None = None) -> None:
        super().__init__(robot, validate(self.Settings, {} if settings is None else settings))
        if policy is not None:
            self.policy = policy
        elif not hasattr(self, "policy"):
            if self.settings.model is None:
                raise InputError("the controller 'policy' needs an ONNX file: add --set model=FILE.onnx")
            self.policy = self._network = _open(self.settings.model)
        LearnedPolicy.reset(self)  # An override may need attributes that are not set yet.

    def reset(self) -> None:
        self._features = FeatureMap(self.robot)
        self._servos = Servos(self.robot, self.settings)
        self._decimator = Decimator(self.settings.rate)
        if self._network is not None:
            self._network.reset()

    def drive(self, observation: "Observation") -> Array:
        if self._decimator.is_due(observation):
            was_clipped = self._servos.has_clipped
            self._servos.set_action(self.policy(self._features(observation)))
            if self._servos.has_clipped and not was_clipped:
                warnings.warn(self._clipping_note(), stacklevel=1)
        return self._servos.command

    def act(self, observation: "Observation") -> Array:
        return command_to_torques(LearnedPolicy.drive(self, observation), observation)

    def diagnostics(self) -> Diagnostics:
        return Diagnostics(notes=(self._clipping_note(),) if self._servos.has_clipped else ())

    def _clipping_note(self) -> str:
        bound = self.settings.action_clip
        return f"actions were clipped to ±{bound:g}: raise action_clip if the policy was trained without that"


def _open(path: Path) -> Network:
    try:
        return open_network(path, Signature(FEATURES))
    except WrongWidth as error:
        raise InputError(
            f"{path}: `policy` gives the {FEATURES} floats of FlatObservation, and this network {error}. "
            "For a policy from another framework, pass its config to -c, or describe it: "
            "sirius-bench new policy"
        ) from None
