"""Fixtures that write small networks and policy files."""

import numpy as np
import pytest
import yaml

from sirius_bench.benchmarks.cli import main


@pytest.fixture
def write_onnx():
    onnx = pytest.importorskip("onnx")
    pytest.importorskip("onnxruntime")
    helper = onnx.helper

    def write(path, nodes, inputs, outputs, constants, metadata=None, external=False):
        """`nodes` are (operator, inputs, output), and `inputs` and `outputs` shapes by name."""
        ends = [
            [
                helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)
                for name, shape in end.items()
            ]
            for end in (inputs, outputs)
        ]
        tensors = [onnx.numpy_helper.from_array(np.float32(value), name) for name, value in constants.items()]
        steps = [helper.make_node(operator, takes.split(), [gives]) for operator, takes, gives in nodes]
        graph = helper.make_graph(steps, "policy", *ends, tensors)
        model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
        helper.set_model_props(model, metadata or {})
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_name("weights.data").unlink(missing_ok=True)
        onnx.save(model, path, save_as_external_data=external, location="weights.data", size_threshold=0)
        return path

    return write


@pytest.fixture
def write_linear(write_onnx):
    def write(path, width, seed=0, size=0.02, **options):
        """Gives the matrix from the input to the actions."""
        weights = np.random.default_rng(seed).normal(0, size, (width, 12))
        nodes = [("MatMul", "obs w", "actions")]
        write_onnx(path, nodes, {"obs": [1, width]}, {"actions": [1, 12]}, {"w": weights}, **options)
        return weights

    return write


@pytest.fixture
def write_yaml():
    def write(path, data):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(yaml.safe_dump(data, sort_keys=False))
        return path

    return write


@pytest.fixture
def described(tmp_path, write_yaml):
    def write(name="mine", **changes):
        """A description for Sirius-Belt, of 15 inputs unless changed."""
        usual = {
            "model": f"{name}.onnx",
            "robot": "sirius-belt",
            "joints": ["FL", "FR", "RL", "RR"],
            "default_pose": [0, 0.8, -1.6],
            "observations": ["gravity", "joint_positions"],
            "action_scale": 0.25,
            "kp": 100,
            "kd": 2,
        }
        return write_yaml(tmp_path / f"{name}.policy.yaml", usual | changes)

    return write


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*words):
        """The exit status, and all that was printed."""
        status = main([str(word) for word in words])
        return status, "".join(capsys.readouterr())

    return call
