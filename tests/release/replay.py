"""Fixed inputs to the plant and to a policy, and the numbers that come out.

`4cd2132/samples/expected.json` is the output of this program under commit 4cd2132.
"""

import json
from pathlib import Path

import gymnasium
import numpy as np

from sirius_bench.assets import load_robot
from sirius_bench.controllers.policies import load_policy

SAMPLES = Path(__file__).parent / "4cd2132" / "samples"
DISTURBANCES = [
    {"type": "payload", "mass": 3, "position": [0.05, 0, 0.1]},
    {"type": "push", "force": [0, 40, 0], "start": 0.1, "duration": 0.1},
    {"type": "action_delay", "delay": 0.004},
    {"type": "sensor_delay", "delay": 0.004},
    {"type": "steps", "height": 0.02, "distance": 1},
]


def observations(hardware):
    """The observations of 0.3 s under joint torques that do not depend on the state."""
    scenario = {"duration": 1, "hardware": hardware, "disturbances": DISTURBANCES}
    with gymnasium.make("sirius_bench.envs:SiriusBelt-v0", scenario=scenario) as env:
        env.reset(seed=3)
        torques = (np.tile([0, 0, 11.0], 4) + 2 * np.sin(0.1 * tick + np.arange(12)) for tick in range(150))
        return [{name: value.copy() for name, value in env.step(each)[0].items()} for each in torques]


def replay():
    found = {}
    for hardware in ("ideal", "realistic", str(SAMPLES / "hardware.yaml")):
        seen = observations(hardware)
        found[Path(hardware).name] = np.concatenate([value for _, value in sorted(seen[-1].items())]).tolist()
    policy = load_policy(SAMPLES / "walk.policy.yaml", load_robot("sirius-belt"))
    policy.reset()
    found["walk.policy.yaml"] = [policy.drive(each) for each in seen][-1].ravel().tolist()
    return found


if __name__ == "__main__":
    print(json.dumps(replay()))
