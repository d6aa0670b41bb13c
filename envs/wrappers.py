"""Wrappers for learning: `FlatObservation(JointPositionActions(env))`.

A policy trained through them runs in the benchmark as `controllers.learned.LearnedPolicy`.
"""

from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from ..common.errors import InputError
from ..common.files.documents import validate
from ..common.policy import (
    FEATURE_BOUND,
    FEATURES,
    FeatureMap,
    Features,
    Servos,
    ServoSettings,
    command_to_torques,
)

Info = dict[str, Any]


class JointPositionActions(gymnasium.Wrapper, RecordConstructorArgs):
    """Actions in [-1, 1] set joint position targets, by default at 50 Hz, which the joint PD tracks.

    `settings` are those of `ServoSettings`. A step returns the observation and info of its last tick, and the
    mean reward of its ticks. Ticks after the end of the episode count as 0.
    """

    def __init__(self, env: gymnasium.Env, **settings: Any) -> None:
        RecordConstructorArgs.__init__(self, **settings)
        super().__init__(env)
        if not isinstance(env.observation_space, gymnasium.spaces.Dict):
            raise InputError(
                "JointPositionActions needs the dict observation: "
                "use FlatObservation(JointPositionActions(env))"
            )
        _refuse_rescaled_actions(env)
        self.settings = validate(ServoSettings, settings)
        bound = self.settings.action_clip
        self.action_space = gymnasium.spaces.Box(-bound, bound, (12,), np.float32)
        self.metadata = env.metadata | {"render_fps": self.settings.rate}
        self._servos: Servos | None = None
        self._gives_torques = _changes_torques(env)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        self._observation, info = self.env.reset(seed=seed, options=options)
        self._servos = Servos(self.get_wrapper_attr("nominal_robot"), self.settings)
        return self._observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        if self._servos is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        self._servos.set_action(action)
        total, command = 0.0, self._servos.command
        for _ in range(self.settings.ticks):
            sent = command_to_torques(command, self._observation) if self._gives_torques else command
            self._observation, reward, terminated, truncated, info = self.env.step(sent)
            total += float(reward)
            if terminated or truncated:
                break
        return self._observation, total / self.settings.ticks, terminated, truncated, info


def _refuse_rescaled_actions(env: gymnasium.Env) -> None:
    """Refuse an inner wrapper that takes normalised actions, because it would scale the torques again."""

    def is_normalised(space: gymnasium.Space) -> bool:
        return isinstance(space, gymnasium.spaces.Box) and np.abs([space.low, space.high]).max() <= 1

    while isinstance(env, gymnasium.Wrapper):
        normalises = is_normalised(env.action_space) and not is_normalised(env.env.action_space)
        if normalises or isinstance(env, gymnasium.wrappers.RescaleAction):
            raise InputError(
                f"JointPositionActions sends commands in SI units, and {type(env).__name__} would scale them "
                "again. Remove that wrapper: JointPositionActions already takes actions from -1 to 1."
            )
        env = env.env


def _changes_torques(env: gymnasium.Env) -> bool:
    """Return whether an inner action wrapper expects 12 torques, and would corrupt a driver command."""
    while isinstance(env, gymnasium.Wrapper):
        if isinstance(env, gymnasium.ActionWrapper) and env.action_space.shape == (12,):
            return True
        env = env.env
    return False


class FlatObservation(gymnasium.ObservationWrapper, RecordConstructorArgs):
    """The observation as one float32 vector. Scales are fixed, so a policy needs no running statistics."""

    def __init__(self, env: gymnasium.Env) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.observation_space = gymnasium.spaces.Box(-FEATURE_BOUND, FEATURE_BOUND, (FEATURES,), np.float32)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Features, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._features = FeatureMap(self.get_wrapper_attr("nominal_robot"))
        return self.observation(observation), info

    def observation(self, observation: Any) -> Features:
        return self._features(observation)
