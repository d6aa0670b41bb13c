import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.assets import load_robot
from sirius_bench.envs.disturbances import make_schedule
from sirius_bench.scenarios import load_scenario


def schedule(disturbance, seed=0, first=0, count=50_000):
    scenario = load_scenario({"duration": 100, "disturbances": [disturbance]})
    return make_schedule(scenario, load_robot("sirius-belt"), seed, first, count)


@pytest.mark.parametrize("kind", ["action_delay", "sensor_delay"])
def test_jitter_has_its_mean_spread_and_bounds_and_keeps_packets_in_order(kind):
    late = {"type": kind, "delay": 0.03, "jitter": 0.02}
    delay = getattr(schedule(late), kind)
    assert delay.mean() == pytest.approx(15, abs=0.3)
    assert delay.var() == pytest.approx(2 / 9 * 10**2 + 1 / 12, rel=0.06)
    assert (delay.min(), delay.max()) == (5, 25)
    assert np.diff(delay).max() == 1
    assert_array_equal(getattr(schedule(late, first=7777, count=500), kind), delay[7777:8277])
    assert (getattr(schedule(late, seed=1), kind) != delay).any()
    assert getattr(schedule(late | {"delay": 0}), kind).min() == 0


def test_packets_are_lost_at_the_given_rate_in_bursts():
    lossy = schedule({"type": "packet_loss", "probability": 0.3, "burst": 0.01})
    assert lossy.action_lost.mean() == pytest.approx(0.3, abs=0.015)
    assert not lossy.sensor_lost.any()
    outages = np.count_nonzero(np.diff(lossy.action_lost.astype(int)) == 1)
    assert lossy.action_lost.sum() / outages == pytest.approx(5 / (1 - 0.3), rel=0.04)


def test_the_drivers_use_the_last_command_that_arrived(make_sim):
    faults = (
        {"type": "action_delay", "delay": 0.01, "jitter": 0.006},
        {"type": "packet_loss", "probability": 0.4},
    )
    sim, sent = make_sim(*faults).make_weightless(), iter(range(600))
    received = np.rint(1e4 * sim.run(1.2, lambda: np.full(12, 1e-4 * next(sent)))["torques"][:, 0])
    plan, expected = make_schedule(sim.env.unwrapped.scenario, sim.env.unwrapped.robot, 0, 0, 600), [0]
    for tick in range(1, 600):
        expected.append(expected[-1] if plan.action_lost[tick] else max(0, tick - plan.action_delay[tick]))
    assert_array_equal(received, expected)


def test_a_long_outage_freezes_the_readings_but_not_the_clock(make_sim):
    outage = {"type": "packet_loss", "probability": 1, "channel": "sensor", "start": 0.3, "stop": 1.1}
    sim = make_sim(outage, sensing="onboard")
    truth = sim.run(1.2)
    changes = np.diff(sim.observations["joint_positions"][:, 0]) != 0
    assert_array_equal(np.flatnonzero(~changes), np.arange(148, 548))
    assert_allclose(sim.observations["time"][:, 0], truth["time"])
