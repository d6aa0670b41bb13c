import numpy as np
import pytest

from sirius_bench.assets import load_robot
from sirius_bench.controllers import make_controller
from sirius_bench.envs.env import SiriusBeltEnv
from sirius_bench.envs.state_estimator import StateEstimator
from sirius_bench.envs.truth import TRUTH

SENSORS = (
    "orientation",
    "angular_velocity",
    "acceleration",
    "joint_positions",
    "joint_velocities",
    "foot_contacts",
)


def test_it_gives_the_environments_estimate_to_the_bit():
    scenario = {"name": "walk", "duration": 0.5, "sensing": "onboard", "command": [{"forward": 0.5}]}
    with SiriusBeltEnv(scenario) as env:
        observation, info = env.reset(seed=3)
        estimator = StateEstimator(env.nominal_robot, info["truth"].view(TRUTH)[0]["position"])
        controller = make_controller("mpc", env.nominal_robot)
        for _ in range(200):
            position, velocity = estimator.update(**{name: observation[name] for name in SENSORS})
            assert np.array_equal(position, observation["position"])
            assert np.array_equal(velocity, observation["linear_velocity"])
            observation, *_ = env.step(controller.drive(observation))
        assert velocity[0] > 0.2


@pytest.mark.parametrize("reading", [[0, 9.81], [0, 0, np.nan], 9.81])
def test_a_bad_reading_is_refused_and_leaves_the_filter_unchanged(reading):
    robot = load_robot("go2")
    at_rest = ([1, 0, 0, 0], [0, 0, 0], [0, 0, 9.81], robot.stance_angles, [0] * 12, [1] * 4)
    estimator, readings = StateEstimator(robot), dict(zip(SENSORS, at_rest, strict=True))
    with pytest.raises(ValueError, match="acceleration must be 3 finite numbers"):
        estimator.update(**readings | {"acceleration": reading})
    assert np.allclose(estimator.update(**readings), [[0, 0, robot.stance_height], [0, 0, 0]], atol=1e-6)
