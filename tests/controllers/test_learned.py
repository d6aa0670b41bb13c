import copy
import re
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy.spatial.transform import Rotation

from sirius_bench.assets import InputError, load_robot
from sirius_bench.assets.loading import robot_files
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.common.drivers import ANGLE, KD, KP
from sirius_bench.common.policy import FEATURES, Decimator
from sirius_bench.controllers import make_controller
from sirius_bench.controllers.learned import LearnedPolicy
from sirius_bench.envs.truth import TRUTH
from sirius_bench.envs.wrappers import FlatObservation, JointPositionActions
from sirius_bench.scenarios import load_scenario

ENV = "sirius_bench.envs:SiriusBelt-v0"
SCENARIO = {"duration": 0.4, "sensing": "onboard", "command": {"forward": 0.2, "yaw_rate": 0.5}}
WEIGHTS = np.random.default_rng(0).normal(0, 0.02, (FEATURES, 12)).astype(np.float32)


def linear(features):
    return features @ WEIGHTS


def wrapped(scenario=SCENARIO, **settings):
    return FlatObservation(JointPositionActions(gymnasium.make(ENV, scenario=scenario), **settings))


def final_truth(env, policy, seed=3):
    observation, _ = env.reset(seed=seed)
    while True:
        observation, _, terminated, truncated, info = env.step(policy(observation))
        if terminated or truncated:
            return info["truth"]


def write_onnx(path, weights=WEIGHTS, batch=("batch",)):
    onnx = pytest.importorskip("onnx")
    pytest.importorskip("onnxruntime")
    ends = [
        [onnx.helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [*batch, size])]
        for name, size in zip("xy", weights.shape, strict=True)
    ]
    product = onnx.helper.make_node("MatMul", ["x", "w"], ["y"])
    graph = onnx.helper.make_graph([product], "policy", *ends, [onnx.numpy_helper.from_array(weights, "w")])
    onnx.save(
        onnx.helper.make_model(graph, ir_version=8, opset_imports=[onnx.helper.make_opsetid("", 17)]), path
    )
    return path


@pytest.mark.parametrize(
    "settings", [{}, {"rate": 100, "action_scale": 0.3, "saturation_angle": 0.2}, {"kp": 60}]
)
def test_a_callable_moves_exactly_as_it_does_through_the_wrappers(settings):
    controller = LearnedPolicy(load_robot(), settings, policy=linear)
    expected = final_truth(wrapped(**settings), linear)
    for _ in range(2):
        controller.reset()
        np.testing.assert_array_equal(
            final_truth(gymnasium.make(ENV, scenario=SCENARIO), controller.drive), expected
        )
    assert not np.allclose(final_truth(wrapped(**settings), lambda _: np.zeros(12)), expected, atol=0.01)


def test_an_observation_may_hold_lists():
    observation, _ = gymnasium.make(ENV, scenario=SCENARIO).reset(seed=0)
    lists = {key: value.tolist() for key, value in observation.items()}
    first, second = (LearnedPolicy(load_robot(), policy=linear).act(given) for given in (observation, lists))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("batch", [(), (1,), ("batch",)])
def test_an_onnx_file_moves_as_it_does_through_the_wrappers(tmp_path, batch):
    controller = make_controller(
        "policy", load_robot(), {"model": write_onnx(tmp_path / "p.onnx", batch=batch)}
    )
    actual = final_truth(gymnasium.make(ENV, scenario=SCENARIO), controller.drive)
    np.testing.assert_allclose(actual, final_truth(wrapped(), linear), atol=1e-2)


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_the_wrapped_environment_passes_gymnasiums_check():
    check_env(wrapped(), skip_render_check=True)


def test_a_step_is_ten_ticks_and_a_copy_continues_identically():
    env = wrapped()
    env.reset(seed=0)
    _, reward, *_, info = env.step(np.zeros(12))
    assert info["truth"][0] == pytest.approx(0.02)
    assert 0.5 < reward <= 1
    np.testing.assert_array_equal(copy.deepcopy(env).step(np.ones(12))[0], env.step(np.ones(12))[0])


def test_features_do_not_depend_on_the_heading():
    ends = []
    for yaw in (0.0, 3.14):
        env = wrapped(SCENARIO | {"sensing": "ideal", "initial_yaw": yaw})
        env.reset(seed=0)
        ends.append([env.step(np.zeros(12))[0] for _ in range(15)][-1])
    np.testing.assert_allclose(*ends, atol=1e-3)
    assert ends[0][44] == pytest.approx(-0.5 * 0.3, abs=0.01)  # It stood while the command turned.


def test_features_begin_with_gravity_in_the_trunk_frame():
    env = FlatObservation(gymnasium.make(ENV, scenario=SCENARIO))
    env.reset(seed=0)
    rotation = Rotation.from_rotvec([0.3, -0.5, 2])
    observation = env.env.reset(seed=0)[0] | {"orientation": rotation.as_quat(scalar_first=True)}
    np.testing.assert_allclose(env.observation(observation)[:3], rotation.inv().apply([0, 0, -1]), atol=1e-6)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_match_single_ones(mode):
    wrappers = [JointPositionActions, FlatObservation]
    envs = gymnasium.make_vec(ENV, 2, mode, wrappers=wrappers, scenario=SCENARIO)
    envs.reset(seed=4)
    observations = envs.step(np.full((2, 12), 0.1))[0]
    envs.close()
    single = wrapped()
    single.reset(seed=5)
    np.testing.assert_array_equal(observations[1], single.step(np.full(12, 0.1))[0])


def test_misuse_of_the_wrappers_is_explained():
    with pytest.raises(InputError, match="60 Hz does not divide"):
        wrapped(rate=60)
    with pytest.raises(InputError, match=r"FlatObservation\(JointPositionActions"):
        JointPositionActions(FlatObservation(gymnasium.make(ENV)))
    env = wrapped()
    env.reset()
    for action in (np.zeros(11), np.full(12, np.nan), 0.0):
        with pytest.raises(ValueError, match="12 finite numbers"):
            env.step(action)


def test_an_unsuitable_model_file_is_refused(tmp_path):
    (tmp_path / "text.onnx").write_text("weights")
    for model, message in (
        (None, "needs an ONNX file"),
        (write_onnx(tmp_path / "in.onnx", WEIGHTS[:48]), "54 floats.*takes 48"),
        (write_onnx(tmp_path / "out.onnx", WEIGHTS[:, :8]), "gives 8 actions"),
        (tmp_path / "text.onnx", "not an ONNX model"),
        (tmp_path / "lost.onnx", "no such file"),
    ):
        with pytest.raises(InputError, match=message):
            make_controller("policy", load_robot(), {"model": model})


def test_gains_are_numbers_and_go_to_the_drivers():
    observation, _ = gymnasium.make(ENV).reset(seed=0)
    controller = LearnedPolicy(load_robot(), {"kp": [20, 30, 40], "kd": 0.5}, policy=lambda _: np.zeros(12))
    command = controller.drive(observation)
    np.testing.assert_array_equal(command[[KP, KD]], [[20, 30, 40] * 4, [0.5] * 12])
    error = load_robot().stance_angles - observation["joint_positions"]
    expected = command[KP] * error - 0.5 * observation["joint_velocities"]
    np.testing.assert_allclose(controller.act(observation), expected)


def test_clipping_is_reported_and_the_bound_can_be_raised():
    observation, _ = gymnasium.make(ENV).reset(seed=0)
    robot, settings = load_robot(), {"action_scale": 0.1}
    clipping = LearnedPolicy(robot, settings, policy=lambda _: np.full(12, 3.0))
    with pytest.warns(UserWarning, match="clipped to ±1"):
        np.testing.assert_allclose(clipping.drive(observation)[ANGLE], robot.stance_angles + 0.1)
    assert "action_clip" in clipping.diagnostics().notes[0]
    free = LearnedPolicy(robot, settings | {"action_clip": 100}, policy=lambda _: np.full(12, 3.0))
    np.testing.assert_allclose(free.drive(observation)[ANGLE], robot.stance_angles + 0.3)
    assert not free.diagnostics().notes


@pytest.mark.parametrize(("rate", "step"), [(50, 0.001), (50, 0.002), (50, 0.004), (60, 0.002), (50, 0.0)])
def test_a_policy_keeps_its_rate_however_often_it_is_called(rate, step):
    decimator = Decimator(rate)
    calls = round(0.996 / (step or 0.002))
    assert sum(decimator.is_due({"time": [7 + k * step]}) for k in range(calls)) == rate


@pytest.mark.parametrize("method", ["act", "drive", "wrapper"])
def test_zero_actions_stand_on_placeholder_torque_limits(tmp_path, method):
    text = robot_files("sirius-belt")[0].read_text()
    (tmp_path / "strong.xml").write_text(re.sub(r'(ctrl|force)range="[^"]*"', r'\1range="-1000 1000"', text))
    env = gymnasium.make(ENV, scenario={"duration": 0.6, "robot": str(tmp_path / "strong.xml")})
    assert env.unwrapped.robot.torque_limits.min() == 1000
    controller = LearnedPolicy(env.unwrapped.robot, policy=lambda _: np.zeros(12))
    if method == "wrapper":
        truth = final_truth(JointPositionActions(env), lambda _: np.zeros(12))
    else:
        truth = final_truth(env, getattr(controller, method))
    assert truth[0] == pytest.approx(0.6)
    assert np.abs(truth.view(TRUTH)["joint_velocities"]).max() < 0.5


def test_an_action_wrapper_below_the_servos_still_gets_torques():
    shapes = set()
    env = gymnasium.make(ENV, scenario=SCENARIO)
    env = gymnasium.wrappers.TransformAction(env, lambda a: shapes.add(a.shape) or a, env.action_space)
    final_truth(JointPositionActions(env), lambda _: np.zeros(12))
    assert shapes == {(12,)}


def test_the_guides_examples_and_its_policy_run(tmp_path):
    guide = (Path(__file__).parents[2] / "docs" / "learning.md").read_text(encoding="utf-8")
    examples, names = re.findall(r"```python\n(.*?)```", guide, re.DOTALL), {}
    exec("\n".join(examples), names)
    assert names["batch"].shape == (2, FEATURES)

    (tmp_path / "my_policy.py").write_text(next(code for code in examples if "class Crouch" in code))
    (spec,) = parse_specs([f"{tmp_path / 'my_policy.py'}:Crouch"])
    (row,) = simulate(load_scenario({"duration": 1}), spec, 0).rows
    assert row["status"] == "ok"
    assert row["height_mean_error"] < -0.03
