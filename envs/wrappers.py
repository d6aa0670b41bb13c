"""Wrappers for learning: `FlatObservation(JointPositionActions(env))`.

A policy trained through them runs in the benchmark as `controllers.learned.LearnedPolicy`.
"""

from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from ..common.errors import InputError
from ..common.files.documents import validate
from ..common.policy import FEATURE_BOUND, FEATURES, FeatureMap, Features, Servos, ServoSettings, torques_for

Info = dict[str, Any]


class JointPositionActions(gymnasium.Wrapper, RecordConstructorArgs):
    """Actions in [-1, 1] move the joints' targets, at 50 Hz, and the motor drivers follow them.

    `settings` are those of `ServoSettings`. A step returns its last tick's observation and info, and its
    ticks' mean reward, in which ticks after the episode's end count as 0.
    """

    def __init__(self, env: gymnasium.Env, **settings: Any) -> None:
        RecordConstructorArgs.__init__(self, **settings)
        super().__init__(env)
        if not isinstance(env.observation_space, gymnasium.spaces.Dict):
            raise InputError(
                "the servos need the whole observation: FlatObservation(JointPositionActions(env))"
            )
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
            sent = torques_for(command, self._observation) if self._gives_torques else command
            self._observation, reward, terminated, truncated, info = self.env.step(sent)
            total += float(reward)
            if terminated or truncated:
                break
        return self._observation, total / self.settings.ticks, terminated, truncated, info


def _changes_torques(env: gymnasium.Env) -> bool:
    """Whether an action wrapper below expects 12 torques, and would garble a command for the drivers."""
    while isinstance(env, gymnasium.Wrapper):
        if isinstance(env, gymnasium.ActionWrapper) and env.action_space.shape == (12,):
            return True
        env = env.env
    return False


class FlatObservation(gymnasium.ObservationWrapper, RecordConstructorArgs):
    """The observation as one float32 vector. Its scales are fixed, so no statistics travel with a policy."""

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
