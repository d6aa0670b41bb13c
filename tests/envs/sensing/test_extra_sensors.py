import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.assets import InputError, load_robot
from sirius_bench.controllers.base import EXTRA_SENSORS, Controller, close_controller, sensors_of
from sirius_bench.envs.env import SiriusBeltEnv
from sirius_bench.envs.sensing.layout import EXTRA_FIELDS


def sensed(make_sim, *disturbances, **scenario):
    sim = make_sim(*disturbances, **scenario)
    sim.env.unwrapped.add_sensors(EXTRA_SENSORS, sim.observation)
    assert sim.observation in sim.env.unwrapped.observation_space
    return sim.run(1.2), sim.observations


@pytest.mark.parametrize("delay", [0, 5])
def test_ideal_readings_are_the_truth_after_the_sensor_delay(make_sim, delay):
    truth, seen = sensed(make_sim, *[{"type": "sensor_delay", "delay": 0.002 * delay}] * bool(delay))
    assert_array_equal(seen["foot_forces"][delay:], truth["foot_forces"][: 600 - delay])
    assert_array_equal(seen["joint_torques"][delay:], truth["torques"][: 600 - delay])


def test_onboard_readings_are_noisy_and_change_no_other_reading(make_sim):
    noise = {"type": "sensor_noise", "foot_force": 3}
    (truth, seen), plain = sensed(make_sim, noise, sensing="onboard"), make_sim(noise, sensing="onboard")
    plain.run(1.2)
    assert seen.keys() - plain.observations.keys() == set(EXTRA_SENSORS) == set(EXTRA_FIELDS)
    for key, values in plain.observations.items():
        assert_array_equal(seen[key], values)
    assert (seen["foot_forces"] - truth["foot_forces"]).std() == pytest.approx(np.hypot(3, 2.325), rel=0.05)
    assert_allclose((seen["joint_torques"] - truth["torques"]).std(axis=0), [0.3, 0.3, 0.38] * 4, rtol=0.12)


def test_the_argument_adds_only_the_named_sensor():
    env = gymnasium.make("sirius_bench.envs:SiriusBelt-v0", extra_sensors=["foot_forces"])
    observation, _ = env.reset(seed=0)
    assert observation in env.observation_space
    assert observation.keys() - SiriusBeltEnv().observation_space.keys() == {"foot_forces"}
    with pytest.raises(InputError, match="foot_forces"):
        SiriusBeltEnv(extra_sensors=["foot_force"])


def controller(**members):
    return type("Mine", (Controller,), {"act": lambda *_: np.zeros(12), **members})(load_robot("sirius-belt"))


def test_a_controller_asks_for_sensors_and_is_closed():
    closed = []
    mine = controller(extra_sensors=["joint_torques"], close=lambda self: closed.append(self))
    close_controller(mine)
    assert (sensors_of(mine), closed) == (("joint_torques",), [mine])


@pytest.mark.parametrize("other", [0.1, None, np.ones(3), ["lidar"], lambda self, a, b: 1 / 0])
def test_a_released_class_may_use_these_names_for_something_else(other):
    mine = controller(extra_sensors=other, close=other)
    close_controller(mine)
    assert sensors_of(mine) == ()
