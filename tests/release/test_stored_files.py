"""Version 1 of the formats that commit 4cd2132 added: limits, trials, and hardware, axis and policy files."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from sirius_bench.assets import load_robot
from sirius_bench.benchmarks.storage.rows import read_record
from sirius_bench.benchmarks.storage.trace import load_trace
from sirius_bench.controllers.policies import load_policy
from sirius_bench.scenarios.hardware_file import load_hardware

pytestmark = pytest.mark.integration

HERE = Path(__file__).parent
SAMPLES = HERE / "4cd2132" / "samples"


@pytest.fixture
def samples(here):
    """A copy of the samples in the current folder."""
    return shutil.copytree(SAMPLES, here, dirs_exist_ok=True)


def test_the_same_inputs_give_the_same_motion_and_policy_output():
    expected = json.loads((SAMPLES / "expected.json").read_text(encoding="utf-8"))
    found = runpy.run_path(str(HERE / "replay.py"))["replay"]()
    assert found.keys() == expected.keys()
    for name, numbers in expected.items():
        np.testing.assert_allclose(found[name], numbers, atol=1e-6, err_msg=name)


def test_a_hardware_file_keeps_its_values():
    written = yaml.safe_load((SAMPLES / "hardware.yaml").read_text(encoding="utf-8"))
    hardware = load_hardware(SAMPLES / "hardware.yaml")
    assert hardware.solve_time == written["solve_time"]
    for key in written["heat"].keys() - {"continuous_torque", "initial_temperature"}:
        assert getattr(hardware.heat, key) == written["heat"][key]


def test_stored_limits_give_the_same_table(samples, cli):
    assert cli("report", "limits", "--out", "again", report=True).status == 0
    released = pd.read_csv("limits/limits.csv").drop(columns="replay", errors="ignore")
    pd.testing.assert_frame_equal(pd.read_csv("again/limits.csv")[released.columns], released)


def test_stored_trials_and_replays_open():
    for path in (SAMPLES / "limits" / "trials").glob("*.json"):
        assert read_record(path)["rows"] == json.loads(path.read_text(encoding="utf-8"))["rows"]
    traces = [load_trace(path) for path in sorted((SAMPLES / "limits" / "replays").iterdir())]
    assert [(trace.controller, trace.status) for trace in traces] == [("mpc", "ok"), ("mpc", "fell")]


def test_an_axis_file_gives_the_same_limit(samples, cli, inline):
    assert cli("limits", "-c", "mpc", "--axis", "axis.yaml", "--seeds", 1, "--out", "new").status == 0
    (released,), (found,) = (
        pd.read_csv(f"{folder}/limits.csv").query("axis == 'shove'").to_dict("records")
        for folder in ("limits", "new")
    )
    assert (found["limit"], found["failed_at"]) == (released["limit"], released["failed_at"])


@pytest.mark.parametrize("name", ["legged_gym", "playground"])
def test_the_policy_starters_still_load(name, tmp_path):
    onnx = pytest.importorskip("onnx")
    model = onnx.load(SAMPLES / "walk.onnx")
    model.graph.input[0].type.tensor_type.shape.dim[1].dim_value = 48
    model.graph.initializer[0].CopyFrom(onnx.numpy_helper.from_array(np.zeros((48, 12), "f"), "w"))
    onnx.save(model, tmp_path / f"{name}.onnx")
    path = shutil.copy(HERE / "4cd2132" / "starters" / f"{name}.policy.yaml.txt", tmp_path / "a.policy.yaml")
    settings = load_policy(path, load_robot("sirius-belt"), {"robot": "any"}).settings
    assert (settings.width, settings.rate) == (48, 50)
