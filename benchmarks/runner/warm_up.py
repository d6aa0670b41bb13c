"""A program that calls every kernel, and so fills the cache. `common.kernels.first_use` starts it."""

import numpy as np

from ...common.drivers import COMMAND_SHAPE
from ...controllers.registry import BUILTIN
from ...controllers.timeseries import fit_armav, select_order
from ...envs.env import SiriusBeltEnv
from ...scenarios import Disturbance, Tick, load_scenario
from ..controller_specs.spec import ControllerSpec
from .episode import simulate

SHOVED = {
    "duration": 1,
    "hardware": "realistic",
    "disturbances": [
        {"type": "rough_ground", "height": 0.01},
        {"type": "push", "force": [0, 300, 0], "start": 0.5},
    ],
}


class _Idle(Disturbance):
    """Takes the path of a user's disturbance."""

    type = "idle"

    def apply(self, tick: Tick) -> None:
        pass


def warm_up() -> None:
    simulate(
        load_scenario({"duration": 12}), ControllerSpec("armav", "armav"), 0
    )  # It lasts through a search.
    for name in BUILTIN.keys() - {"policy"}:
        simulate(load_scenario(SHOVED), ControllerSpec(name, name), 0)
    with SiriusBeltEnv({"duration": 1, "disturbances": [{"type": "steps", "height": 0.01}, _Idle()]}) as env:
        env.reset(seed=0)
        env.step(np.full(COMMAND_SHAPE, 100.0))  # Gains this stiff are solved for implicitly.
    series = np.random.default_rng(0).standard_normal((200, 2))
    select_order(series)
    fit_armav(series, 2, 1).forecast(series, 2)


if __name__ == "__main__":
    warm_up()
