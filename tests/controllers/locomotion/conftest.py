from dataclasses import dataclass

import numpy as np
import pytest

from sirius_bench.controllers import make_controller
from sirius_bench.envs.env import SiriusBeltEnv
from sirius_bench.envs.truth import TRUTH


@dataclass
class Run:
    truth: np.ndarray
    fell: bool
    controller: object
    env: SiriusBeltEnv

    def after(self, start):
        assert not self.fell
        return self.truth[self.truth["time"] > start]

    def height_error(self, start):
        rows = self.after(start)
        return rows["height"] - rows["height_command"]


def _run(controller="mpc", settings=None, seed=0, watch=None, **scenario):
    env = SiriusBeltEnv({"name": "test", **scenario})
    observation, _ = env.reset(seed=seed)
    policy = make_controller(controller, env.nominal_robot, settings)
    rows, fell, over = [], False, False
    while not (fell or over):
        action = policy.act(observation)
        if watch:
            watch(env, policy, action)
        observation, _, fell, over, info = env.step(action)
        rows.append(info["truth"])
    return Run(np.array(rows).view(TRUTH)[:, 0], fell, policy, env)


@pytest.fixture(scope="session")
def run():
    """Run one episode. Keywords are scenario keys; `watch(env, controller, action)` sees each tick."""
    return _run
