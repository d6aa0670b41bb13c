"""Solver latency, the call rate check, and changing commands."""

import pickle

import numpy as np
import pytest

from sirius_bench.assets import InputError
from sirius_bench.controllers import HORIZON, ErrorModel, make_controller
from sirius_bench.controllers.base import Computer
from sirius_bench.controllers.locomotion.observation import Sensed
from sirius_bench.controllers.locomotion.planning.gait import Gait, update_gait
from sirius_bench.envs.env import SiriusBeltEnv
from sirius_bench.envs.truth import TRUTH


def start(controller, **scenario):
    env = SiriusBeltEnv({"name": "test", "duration": 5, **scenario})
    return env, env.reset(seed=0)[0], make_controller(controller, env.nominal_robot)


class Heavier(ErrorModel):
    force = 0.0

    def forecast(self, sample):
        self.adjustments.load[3:, 3:] = self.force * np.eye(3)
        self.adjustments.foot_shift[:] = 0.01 * self.force
        return np.full((HORIZON, 4), -0.01 * self.force)


@pytest.mark.parametrize(("solve_time", "ticks"), [(0, 0), (0.006, 3), (0.007, 4), (0.03, 15), (0.044, 22)])
def test_a_forecast_changes_no_torque_until_its_solve_has_finished(solve_time, ticks):
    env, observation, controller = start(Heavier)
    controller.run_on(Computer(solve_time))
    for _ in range(120):
        observation = env.step(controller.act(observation))[0]
    other = pickle.loads(pickle.dumps(controller))
    other.model.force, same = 2.0, []
    for _ in range(ticks + 1):
        torques = controller.act(observation)
        same.append(np.array_equal(torques, other.act(observation)))
        observation = env.step(torques)[0]
    assert same == [True] * ticks + [False]


@pytest.mark.parametrize("every", [2, 5])
def test_a_slow_loop_is_refused_with_its_rate(every):
    _, observation, controller = start("mpc")
    with pytest.raises(InputError, match=f"every {2 * every} ms"):
        for tick in range(16):
            controller.act(observation | {"time": [0.002 * every * tick]})


def test_jitter_and_one_late_call_are_not_refused():
    _, observation, controller = start("mpc")
    jitter = np.random.default_rng(0).uniform(0, 5e-4, 100)
    for tick in range(100):
        controller.act(observation | {"time": [0.002 * tick + jitter[tick] + 0.02 * (tick > 40)]})
    assert len(controller.diagnostics().log.time) == 6


def test_the_order_is_logged_for_each_step():
    class Growing(Heavier):
        def forecast(self, sample):
            self.order = (round(sample.time / 0.03), 1)
            return super().forecast(sample)

    logs = []
    for model in (Growing, Heavier):
        env, observation, controller = start(model)
        for _ in range(50):
            observation = env.step(controller.act(observation))[0]
        logs.append(controller.diagnostics().log.order)
    assert logs[0].tolist() == [[1, 1], [2, 1], [3, 1]]
    assert logs[1] is None


@pytest.mark.parametrize("change", range(200, 380, 23))
def test_a_new_gait_cuts_no_swing_short_and_is_then_followed(change):
    sensed, gait, stance = Sensed.new(), Gait.new(), []
    for tick in range(1200):
        timing = (0.36, 0.5, [0, 0.5, 0.5, 0]) if tick < change else (0.6, 0.75, [0, 0.5, 0.75, 0.25])
        sensed["time"], (sensed["period"], sensed["duty"], sensed["landing_phases"]) = tick * 0.002, timing
        update_gait(gait, sensed, 0.0)
        stance.append(gait["stance"].copy())
    stance = np.array(stance)
    assert stance.sum(axis=1).min() >= 2
    for leg in stance.T:
        lifts, lands = (
            np.flatnonzero(np.diff(leg, prepend=1) < 0),
            np.flatnonzero(np.diff(leg, prepend=1) > 0),
        )
        assert (lands - lifts[: len(lands)]).min() >= 0.7 * 75 - 1
    commanded = ((np.arange(900, 1200)[:, None] + 0.5) / 300 - timing[2]) % 1 < 0.75
    np.testing.assert_array_equal(stance[900:], commanded)


def test_the_drivers_give_the_torques_of_act():
    env, observation, controller = start("armav", command={"forward": 0.3})
    other = pickle.loads(pickle.dumps(controller))
    for _ in range(200):
        torques = other.act(observation)
        observation, *_, info = env.step(controller.drive(observation))
        np.testing.assert_allclose(info["truth"].view(TRUTH)["torques"][0], torques, atol=1e-9)


def test_mpc_follows_a_tilt_through_a_change_of_gait(run):
    gaits = [{"type": "trot"}, {"start": 0.8, "type": "stand"}, {"start": 1.5, "type": "walk"}]
    rows = run(duration=3, gait=gaits, command={"roll": 0.1, "pitch": -0.15, "ramp": 0.5}).after(1)
    assert rows["roll"].mean() == pytest.approx(0.1, abs=0.015)
    assert rows["pitch"].mean() == pytest.approx(-0.15, abs=0.015)
