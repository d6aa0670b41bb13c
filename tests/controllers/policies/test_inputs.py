"""Clocks, action filters, encoders, further inputs and memory."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from sirius_bench.assets import InputError, load_robot
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.benchmarks.runner.jobs import Job, PackedScenario, PackedSpec
from sirius_bench.benchmarks.runner.workers.heartbeat import open_heartbeat
from sirius_bench.common.drivers import ANGLE
from sirius_bench.controllers.policies import load_policy
from sirius_bench.scenarios import load_scenario

POSE = np.tile([0, 0.8, -1.6], 4)
COMMANDS = np.random.default_rng(0).normal(size=(6, 3))
TIMES = 0.02 * np.arange(6)


def actions(path, commands=COMMANDS, **seen):
    """The filtered actions of six steps. A second episode must repeat them."""
    controller, episodes = load_policy(path, load_robot()), []
    seen["orientation"] = [1, 0, 0, 0]
    for _ in range(2):
        controller.reset()
        steps = [seen | {"time": [7 + t], "command": [0, *c]} for t, c in zip(TIMES, commands, strict=True)]
        episodes.append([(controller.drive(step)[ANGLE] - POSE) * 4 for step in steps])
    np.testing.assert_array_equal(*episodes)
    return np.array(episodes[0])


def delayed(values, steps=1):
    return np.vstack([np.zeros_like(values[:steps]), values[:-steps]])


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("shape", ["ramp", "sine", "cosine", "sine_cosine"])
def test_a_clock_for_each_leg(tmp_path, described, write_linear, shape):
    offsets, commands = [0, 0.5, 0.75, -0.25], COMMANDS * (TIMES != 0.06)[:, None]
    cycles = np.arange(6)[:, None] / 4 + offsets
    sine, cosine = np.sin(2 * np.pi * cycles), np.cos(2 * np.pi * cycles)
    clocks = {"ramp": cycles % 1, "sine": sine, "cosine": cosine}.get(shape, np.hstack([sine, cosine]))
    clocks[3] = -1
    weights = write_linear(tmp_path / "mine.onnx", clocks.shape[1], size=1)
    term = {"term": "phase", "period": 0.08, "offsets": offsets, "shape": shape}
    path = described(observations=[term | {"rest_below": 0.01, "rest_value": -1}])
    assert_close(actions(path, commands), clocks @ weights)


@pytest.mark.parametrize("recursive", [False, True])
def test_an_action_filter_and_earlier_actions(tmp_path, described, write_linear, recursive):
    weights = write_linear(tmp_path / "mine.onnx", 39, size=0.3)
    terms = ["command", "last_action", {"term": "last_action", "age": 2}, "filtered_action"]
    raw, filtered = [np.zeros(12)] * 3, [np.zeros(12)]
    for command in COMMANDS:
        raw.append((np.concatenate([command, raw[-1], raw[-3], filtered[-1]]) @ weights).clip(-0.5, 0.5))
        filtered.append(0.8 * raw[-1] + 0.2 * (filtered[-1] if recursive else raw[-2]))
    path = described(observations=terms, action_clip=0.5, action_filter=0.8, recursive_filter=recursive)
    assert_close(actions(path), filtered[1:])


def test_foot_forces_follow_the_order_of_the_legs(tmp_path, described, write_linear):
    weights = write_linear(tmp_path / "mine.onnx", 4)
    path = described(observations=["foot_forces"], joints=["FR", "FL", "RR", "RL"])
    found = actions(path, foot_forces=[10, 20, 30, 40])[0].reshape(4, 3)[[1, 0, 3, 2]]
    assert_close(found.ravel(), [20, 10, 40, 30] @ weights)


def test_the_runner_supplies_the_sensors_that_a_description_names(tmp_path, described, write_linear):
    write_linear(tmp_path / "mine.onnx", 16, size=1e-4)
    (policy,) = parse_specs([described(observations=["foot_forces", "joint_torques"])])
    assert simulate(load_scenario({"duration": 0.1}), policy, 0).trace.status == "ok"


@pytest.fixture
def write_encoder(tmp_path, write_onnx):
    def write(seed=0):
        weights = np.random.default_rng(seed).normal(size=(6, 2))
        path = tmp_path / "nets" / "encoder.onnx"
        write_onnx(path, [("MatMul", "x w", "z")], {"x": [1, 6]}, {"z": [1, 2]}, {"w": weights})
        return weights

    return write


ENCODER = {"term": "encoder", "model": "nets/encoder.onnx", "width": 2}
HISTORY = np.hstack([delayed(COMMANDS), COMMANDS])


def test_an_encoder_of_the_history_is_appended(tmp_path, described, write_linear, write_encoder):
    weights, encoder = write_linear(tmp_path / "mine.onnx", 11), write_encoder()
    path = described(observations=["command"], history={"frames": 2}, prepend=["command"], append=[ENCODER])
    assert_close(actions(path), np.hstack([COMMANDS, HISTORY, HISTORY @ encoder]) @ weights)


def test_an_estimator_has_its_own_input_and_enters_the_history(
    tmp_path, described, write_linear, write_encoder
):
    weights, estimates = write_linear(tmp_path / "mine.onnx", 4), HISTORY @ write_encoder()
    term = ENCODER | {"input": {"observations": ["command"], "history": {"frames": 2}}}
    path = described(observations=[term], history={"frames": 2})
    assert_close(actions(path), np.hstack([delayed(estimates), estimates]) @ weights)


def test_an_encoder_is_hashed_copied_and_sent_to_workers(
    tmp_path, described, write_linear, write_encoder, cli
):
    write_linear(tmp_path / "mine.onnx", 8)
    path, keys = described(observations=["command"], history={"frames": 2}, append=[ENCODER]), []
    for seed in (0, 1):
        write_encoder(seed)
        keys.append(parse_specs([path])[0].digest())
    assert cli("new", "policy", "sub/copy", "--from", path)[0] == 0
    assert "../nets/encoder.onnx" in Path("sub/copy.policy.yaml").read_text()
    (policy,) = parse_specs(["sub/copy.policy.yaml"])
    assert keys[0] != keys[1] == policy.digest()
    job = Job(PackedScenario.of(load_scenario({"duration": 0.1})), PackedSpec.of(policy), 0, False)
    for file in job.files():
        shutil.copy(file, "sub")
    shutil.rmtree("nets")
    there = pickle.loads(pickle.dumps(job)).relocated(lambda file: tmp_path / "sub" / file.name)
    assert there.run(open_heartbeat()).rows[0]["status"] == "ok"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observations": [ENCODER]}, "needs its own `input`"),
        ({"append": [ENCODER]}, "encoder's input adds up to 15.*takes 6"),
        ({"append": [ENCODER | {"width": 1}, "constant"]}, "gives 2 numbers"),
        ({"append": [{"term": "encoder"}]}, "needs `model`"),
        ({"append": [{"term": "gravity", "age": 1}]}, "does not take the key `age`"),
        ({"inputs": [{"name": "scan", "observations": ["command"]}]}, "input 'scan'"),
        ({"action_filter": 0}, "action_filter"),
    ],
)
def test_faulty_inputs_are_refused(tmp_path, described, write_linear, write_encoder, changes, message):
    write_encoder()
    write_linear(tmp_path / "mine.onnx", 17 if "append" in changes else 15)
    with pytest.raises(InputError, match=message):
        load_policy(described(**changes), load_robot())


@pytest.fixture
def two_inputs(tmp_path, write_onnx):
    def write(second, output):
        """The actions repeat the second input, and the second output is that input plus the first."""
        nodes = [("MatMul", f"{second} w", "actions"), ("Add", f"obs {second}", output)]
        ends = {"obs": [1, 3], second: [1, 3]}, {output: [1, 3], "actions": [1, 12]}
        write_onnx(tmp_path / "mine.onnx", nodes, *ends, {"w": np.eye(3, 12)})

    return write


@pytest.mark.parametrize(
    "names",
    [
        ("commands", "estimated_velocity"),
        ("command_in", "command_out"),
        ("input.1", "17"),
        ("state", "latent"),
    ],
)
def test_an_input_is_not_memory_only_because_of_its_shape(described, two_inputs, names):
    two_inputs(*names)
    with pytest.raises(InputError, match=f"'{names[0]}' cannot be supplied.*inputs:.*memory:"):
        actions(described(observations=["command"]))
    further = [{"name": names[0], "observations": [{"term": "command", "scale": 2}]}]
    assert_close(actions(described(observations=["gravity"], inputs=further))[:, :3], 2 * COMMANDS)
    found = actions(described(observations=["command"], memory=[[*names]]))
    assert_close(found[:, :3], delayed(COMMANDS.cumsum(axis=0)))


@pytest.mark.parametrize("names", [("state_in", "state_out"), ("h0", "hn"), ("hidden", "next_rnn_state")])
def test_memory_is_recognised_by_its_names(described, two_inputs, names):
    two_inputs(*names)
    assert_close(actions(described(observations=["command"]))[:, :3], delayed(COMMANDS.cumsum(axis=0)))


def test_memory_is_recognised_by_its_recurrent_layer(tmp_path, described, write_onnx):
    onnx = pytest.importorskip("onnx")
    w, r = (np.random.default_rng(0).normal(0, 0.3, (1, 12, size)) for size in (3, 12))
    nodes = [("Identity", "b", "initial"), ("Identity", "final", "actions"), ("Identity", "final", "y")]
    ends = {"obs": [1, 1, 3], "b": [1, 1, 12]}, {"actions": [1, 1, 12], "y": [1, 1, 12]}
    model = onnx.load(path := write_onnx(tmp_path / "mine.onnx", nodes, *ends, {"w": w, "r": r}))
    operands = ["obs", "w", "r", "", "", "initial"]
    model.graph.node.insert(1, onnx.helper.make_node("RNN", operands, ["all", "final"], hidden_size=12))
    onnx.save(model, path)
    states = [np.zeros(12)]
    for command in COMMANDS:
        states.append(np.tanh(w[0] @ command + r[0] @ states[-1]))
    assert_close(actions(described(observations=["command"])), states[1:])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_further_argument_of_torchscript(tmp_path, described):
    torch = pytest.importorskip("torch")

    class Net(torch.nn.Module):
        def forward(self, commands, obs):
            return torch.cat([obs, commands, commands, commands], 1)

    torch.jit.script(Net()).save(tmp_path / "mine.pt")
    given = {"model": "mine.pt", "observations": ["gravity"]}
    with pytest.raises(InputError, match=r"takes commands, obs.*inputs:"):
        actions(described(**given))
    found = actions(described(**given, inputs=[{"name": "commands", "observations": ["command"]}]))
    assert_close(found[:, :6], np.hstack([[[0, 0, -1]] * 6, COMMANDS]))
