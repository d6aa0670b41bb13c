"""The Gymnasium interface, and reproducibility of episodes."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.common.errors import InputError
from sirius_bench.envs.disturbances import make_schedule
from sirius_bench.envs.observation import Observation
from sirius_bench.envs.plant import SimulationError
from sirius_bench.envs.sensing.layout import OBSERVATION, OBSERVATION_SIZE, unpack
from sirius_bench.envs.truth import TRUTH
from sirius_bench.envs.wrappers import JointPositionActions
from sirius_bench.scenarios.catalog import builtin_scenarios

ID = "sirius_bench.envs:SiriusBelt-v0"

EVERYTHING = [
    {"type": "payload", "mass": 4, "start": 0.1, "ramp": 0.4, "stop": 1.0, "ramp_out": 0.2},
    {"type": "swinging_payload", "mass": 2, "release": [0.3, 0], "start": 0.05},
    {"type": "sliding_payload", "mass": 2, "axis": "xy", "stop": 0.9},
    {"type": "random_force", "force": [5, 5, 5], "interval": 0.05},
    {"type": "slope", "angle": 0.1, "start": 0.1, "ramp": 2},
    {"type": "soft_ground", "start": 0.3},
    {"type": "friction", "value": 0.9, "start": 0.2},
    {"type": "joint_friction", "dry": 0.2, "start": 0.6},
    {"type": "action_delay", "delay": 0.002},
    {"type": "sensor_delay", "delay": 0.01},
]


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
@pytest.mark.parametrize("scenario", ["nominal", "rough-trail"])
def test_passes_gymnasiums_checker(scenario):
    check_env(gymnasium.make(ID, scenario=scenario).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("name", builtin_scenarios())
def test_every_builtin_scenario_starts_standing_at_its_commanded_height(name):
    env = gymnasium.make(ID, scenario=name)
    observation, info = env.reset(seed=3)
    truth = info["truth"].view(TRUTH)[0]
    assert observation in env.observation_space
    assert truth["height"] == pytest.approx(truth["height_command"], abs=0.0011)
    assert max(abs(truth["roll"]), abs(truth["pitch"])) < 0.0051
    assert truth["yaw"] == pytest.approx(truth["yaw_command"], abs=1e-12)
    assert env.data.ncon == 4
    assert np.abs(env.data.contact.dist).max() < 5e-5


def test_observation_layouts_agree():
    flat = np.arange(OBSERVATION_SIZE, dtype=float)
    assert list(unpack(flat)) == list(OBSERVATION.names) == list(Observation.__annotations__)[:-3]
    for name, values in unpack(flat).items():
        assert_array_equal(values, flat.view(OBSERVATION)[0][name])


def test_the_end_of_the_scenario_truncates_the_episode(make_sim):
    sim = make_sim(duration=0.1)
    sim.run(0.098)
    assert not sim.ended
    sim.run(0.002)
    assert (sim.fell, sim.ended, sim.truth["time"]) == (False, True, pytest.approx(0.1))


def test_a_collapse_terminates_with_no_reward(make_sim):
    sim = make_sim()
    while not sim.env.step(np.zeros(12))[2]:
        assert sim.env.data.qpos[2] >= 0.19
    sim.run(0.002, np.zeros(12))
    assert (sim.fell, sim.ended, sim.reward) == (True, False, 0)


def test_tipping_over_terminates_at_any_height(make_sim):
    sim = make_sim({"type": "constant_force", "torque": [5, 0, 0]}).make_weightless()
    sim.env.data.qpos[2] = 1
    sim.run(0.002)
    while not sim.fell:
        sim.run(0.002)
    assert sim.truth["roll"] == pytest.approx(1.0, abs=0.02)


def test_reward_follows_its_documented_formula(make_sim):
    sim = make_sim(command={"height": 0.38, "forward": 0.2, "yaw_rate": 0.3})
    true = sim.run(0.1)[-1]
    speed = true["velocity"][:2] - [0.2, 0]
    expected = (
        0.3 * np.exp(-(((true["height"] - 0.38) / 0.03) ** 2))
        + 0.2 * np.exp(-(true["roll"] ** 2 + true["pitch"] ** 2) / 0.1**2)
        + 0.3 * np.exp(-(speed @ speed) / 0.3**2)
        + 0.1 * np.exp(-(((true["yaw_rate"] - 0.3) / 0.5) ** 2))
        + 0.1 * (1 - np.mean((true["torques"] / sim.env.action_space.high) ** 2))
    )
    assert sim.reward == pytest.approx(expected)


def test_results_are_not_overwritten_and_the_observation_hides_the_truth(make_sim):
    sim = make_sim(sensing="onboard")
    observation, _, _, _, info = sim.env.step(sim.hold())
    kept = copy.deepcopy((observation, info))
    sim.run(0.05)
    np.testing.assert_equal((observation, info), kept)
    assert all(value.base.size == OBSERVATION_SIZE for value in observation.values())


def test_overwriting_an_observation_does_not_change_the_episode(make_sim):
    clean, modified = make_sim(sensing="onboard"), make_sim(sensing="onboard")

    def overwrite():
        for value in modified.observation.values():
            value[:] = np.nan
        return modified.hold()

    assert_array_equal(clean.run(0.05), modified.run(0.05, overwrite))
    np.testing.assert_equal(clean.observation, modified.observation)


@pytest.mark.parametrize(
    "action", [np.full(12, np.nan), np.full(12, np.inf), np.zeros(11), 0.0, np.zeros((1, 12))]
)
def test_a_bad_action_is_refused_and_changes_nothing(make_sim, action):
    sim = make_sim()
    with pytest.raises(ValueError, match="the action must be"):
        sim.env.step(action)
    assert_array_equal(sim.run(0.02), make_sim().run(0.02))


def test_actions_may_be_lists_or_float32(make_sim):
    expected = make_sim().run(0.01, np.ones(12))
    assert_array_equal(make_sim().run(0.01, [1] * 12), expected)
    assert_array_equal(make_sim().run(0.01, np.ones(12, np.float32)), expected)


def test_a_diverged_simulation_is_an_error_not_a_silent_reset(make_sim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # MuJoCo writes a log.
    sim = make_sim()
    sim.env.data.qvel[0] = np.nan
    with pytest.raises(SimulationError, match="diverged"):
        sim.env.step(np.zeros(12))
    assert_array_equal(sim.reset(0).run(0.02), make_sim().run(0.02))


def test_misuse_gets_a_message():
    with pytest.raises(gymnasium.error.ResetNeeded):
        gymnasium.make(ID).step(np.zeros(12))
    with pytest.raises(InputError, match="Did you mean 'nominal'"):
        gymnasium.make(ID, scenario="nominl")


@pytest.mark.parametrize(
    "more", [[], [{"type": "rough_ground"}], [{"type": "push", "force": [0, [5, 9], 0]}]]
)
def test_a_reused_environment_repeats_a_fresh_one(make_sim, more):
    fresh, reused = (make_sim(*EVERYTHING, *more, sensing="onboard", seed=seed) for seed in (1, 2))
    other = reused.run(0.73)
    expected = fresh.run(0.73)
    assert_array_equal(reused.reset(1).run(0.73), expected)
    np.testing.assert_equal(reused.observations, fresh.observations)
    assert not np.array_equal(other, expected)


def test_reset_restores_a_removed_payload(make_sim):
    sim = make_sim({"type": "payload", "mass": 8, "stop": 0.1})
    assert_array_equal(sim.run(0.2), sim.reset(0).run(0.2))


def test_resets_without_a_seed_differ_but_follow_from_the_last_seed(make_sim):
    a, b = make_sim(), make_sim()
    first, second = a.reset(None).truth, a.reset(None).truth
    assert first != second
    assert b.reset(None).truth == first


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_continues_identically_and_independently(make_sim, clone):
    original = make_sim(*EVERYTHING, {"type": "rough_ground"}, sensing="onboard")
    original.run(0.3)
    duplicate = copy.copy(original)
    duplicate.env = clone(original.env)
    assert_array_equal(original.run(0.9), duplicate.run(0.9))
    np.testing.assert_equal(original.observations, duplicate.observations)


def test_the_schedule_does_not_depend_on_block_boundaries(make_sim):
    env = make_sim(*EVERYTHING, {"type": "periodic_force", "force": [1, 2, 3], "frequency": 2}).env
    whole = make_schedule(env.scenario, env.robot, 7, 0, 8000)
    for first in (0, 37, 495, 6390):
        part = make_schedule(env.scenario, env.robot, 7, first, 100)
        for name in ("wrench", "share", "gradient", "compliance", "friction", "joint_friction"):
            assert_array_equal(getattr(part, name), getattr(whole, name)[first : first + 100])


def test_a_finer_physics_step_keeps_the_tick_and_the_motion(make_sim):
    coarse, fine = make_sim(), make_sim(physics_step=0.0005)
    assert_allclose(fine.run(0.5)["height"], coarse.run(0.5)["height"], atol=3e-4)
    assert (fine.env.model.opt.timestep, fine.env.data.time) == (0.0005, pytest.approx(0.5))


def test_model_error_changes_only_the_nominal_model(make_sim):
    wrong, right = make_sim(model_error={"mass": 34.7, "inertia": 2, "com": [0.02, 0, 0]}), make_sim()
    nominal = wrong.env.nominal_robot
    assert (nominal.mass, nominal.inertia_scale, nominal.trunk_com[0]) == (pytest.approx(34.7), 2, 0.02)
    assert wrong.env.robot.mass == pytest.approx(23.7)
    assert_array_equal(wrong.run(0.1), right.run(0.1))


def test_the_nominal_model_excludes_the_payload(make_sim):
    assert make_sim({"type": "payload", "mass": 8}).env.nominal_robot.mass == pytest.approx(23.7)


def test_joint_position_actions_refuses_rescaled_torques():
    env = gymnasium.make("sirius_bench.envs:SiriusBelt-v0")
    with pytest.raises(InputError, match="RescaleAction would scale them again"):
        JointPositionActions(gymnasium.wrappers.RescaleAction(env, -1.0, 1.0))
    JointPositionActions(gymnasium.wrappers.ClipAction(env))
