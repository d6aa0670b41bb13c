"""Count the falls in short random scenarios that mix loads, terrain, pushes and delay.

python examples/random_trials.py 200 mpc armav-plus
"""

import math
import sys
from collections import Counter
from typing import Any

import gymnasium
import numpy as np

from sirius_bench.controllers import Computer, make_controller


def draw_scenario(seed: int) -> dict[str, Any]:
    """Draw a 5 s scenario. Each type of disturbance is included with probability 0.6."""
    rng = np.random.default_rng(seed)
    draw, angle, force = rng.uniform, rng.uniform(0, math.tau), rng.uniform(50, 300)
    terrains = [
        {"type": "rough_ground", "height": draw(0.01, 0.05)},
        {"type": "slope", "angle": draw(0.05, 0.3), "direction": draw(-3, 3)},
        {"type": "steps", "height": draw(0.02, 0.1) * rng.choice([-1, 1]), "count": 3, "distance": 0.7},
        {"type": "blocks", "height": draw(0.02, 0.07), "distance": 0.6},
        {"type": "friction", "value": draw(0.2, 0.5)},
    ]
    position = [draw(-0.1, 0.1), draw(-0.04, 0.04), 0.1]
    candidates = [
        {
            "type": "payload",
            "mass": draw(2, 15),
            "position": position,
            "start": draw(0.3, 2),
            "ramp": draw(0, 1),
        },
        terrains[rng.integers(len(terrains))],
        {"type": "push", "force": [force * math.cos(angle), force * math.sin(angle), 0], "start": draw(1, 3)},
        {"type": "action_delay", "delay": 0.002 * int(rng.integers(1, 9))},
    ]
    return {
        "duration": 5,
        "sensing": "onboard",
        "hardware": str(rng.choice(["ideal", "realistic"])),
        "command": {"forward": draw(-0.2, 0.8), "lateral": draw(-0.15, 0.15), "yaw_rate": draw(-0.4, 0.4)},
        "disturbances": [disturbance for disturbance in candidates if draw() < 0.6],
    }


def falls(name: str, seed: int) -> bool:
    """Return whether the controller `name` falls in the scenario of this seed."""
    env = gymnasium.make("sirius_bench.envs:SiriusBelt-v0", scenario=draw_scenario(seed)).unwrapped
    observation, _ = env.reset(seed=seed)
    controller = make_controller(name, env.nominal_robot)
    controller.run_on(Computer(env.solve_time))
    fell = ended = False
    while not (fell or ended):
        observation, _, fell, ended, _ = env.step(controller.drive(observation))
    return fell


if __name__ == "__main__":
    count, *names = sys.argv[1:]
    counts = Counter(tuple(name for name in names if falls(name, seed)) for seed in range(int(count)))
    for fallen, times in counts.most_common():
        print(f"{times:4d}  {' and '.join(fallen) or 'no controller'} fell")
