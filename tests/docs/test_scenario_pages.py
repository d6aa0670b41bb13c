"""Check the examples and tables of the pages on scenarios, hardware and the environment."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.envs.sensing.layout import OBSERVATION
from sirius_bench.envs.truth import TRUTH
from sirius_bench.scenarios import Scenario, Tick, load_scenario, load_suite
from sirius_bench.scenarios.catalog import builtin_suites
from sirius_bench.scenarios.disturbance import disturbance_types
from sirius_bench.scenarios.disturbances.replayed_force import read_recording
from sirius_bench.scenarios.hardware import Hardware, load_hardware
from sirius_bench.scenarios.motion import PATTERNS

pytestmark = pytest.mark.integration

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
    assert found
    return found


@pytest.fixture
def guide(tmp_path, monkeypatch):
    """Save the guide's example files in the working directory."""
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(
        r"ave this as `(.*?)`:\n\n```\w+\n(.*?)```", page("scenarios.md"), re.DOTALL
    ):
        (tmp_path / name).write_text(text)
    return tmp_path


def test_the_guides_commands_run(guide):
    for line in "".join(blocks("scenarios.md", "sh")).splitlines():
        arguments = shlex.split(line)[1:]
        assert main(arguments + ["--jobs", "1"] * (arguments[0] == "run")) == 0
    delivery, errands = (
        pd.read_csv(guide / f"{name}-results/episodes.csv") for name in ("delivery", "errands")
    )
    assert list(delivery["status"]) == list(errands["status"]) == ["ok", "ok"]
    assert delivery["disturbances.0.mass"].between(4, 8).all()
    assert list(errands["scenario"]) == ["delivery", "tied-up"]


def test_the_guides_leash_pulls_back(guide):
    script = blocks("scenarios.md", "python")[-1]
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert float(re.search(r"\[\s*(-?\d+)", printed)[1]) < -10


def test_the_environments_example_runs(capsys):
    exec(blocks("environment.md", "python")[0], {})
    assert re.fullmatch(r"29\.7 kg at 0\.3[67]\d m\n", capsys.readouterr().out)


def test_the_references_examples_load(tmp_path):
    _, reference = page("scenarios.md").split("\n## The file\n")
    examples = re.findall(r"```yaml\n(.*?)```", reference, re.DOTALL)
    assert examples
    for text in examples:
        (tmp_path / "example.yaml").write_text(text)
        assert load_suite(tmp_path / "example.yaml").scenarios
    (tmp_path / "example.csv").write_text(blocks("scenarios.md", "csv")[0])
    assert read_recording(tmp_path / "example.csv").wrench.min() == -45


def test_the_references_name_every_type_key_and_field():
    kinds = {name: kind for name, kind in disturbance_types().items() if kind.is_builtin()}
    keys = {key for model in (Scenario, *kinds.values()) for key in model.model_fields}
    assert {*kinds, *keys, *Tick.__slots__} <= set(re.findall(r"`(\w+)`", page("scenarios.md")))
    assert {*TRUTH.names, *OBSERVATION.names} <= set(re.findall(r"`(\w+)`", page("environment.md")))


def test_the_page_on_hardware_names_every_key_and_its_example_loads(tmp_path):
    (tmp_path / "summer.yaml").write_text(blocks("hardware.md", "yaml")[0])
    content = load_hardware(tmp_path / "summer.yaml").definition()
    keys = {key for section in content.values() if isinstance(section, dict) for key in section}
    assert {*Hardware.model_fields, *keys} <= set(re.findall(r"`(\w+)`", page("hardware.md")))


@pytest.mark.slow
@pytest.mark.parametrize("column", range(4), ids=["forward", "backward", "sideways", "turning"])
@pytest.mark.parametrize("gait", ["trot", "walk", "pace", "bound"])
@pytest.mark.parametrize("seed", [0, 1])
def test_each_gait_works_at_its_stated_speeds(gait, column, seed):
    row = re.search(rf"^\| `{gait}` \|(.*)\|$", page("scenarios.md"), re.MULTILINE)[1]
    speed = float(row.split("|")[3 + column]) * (-1 if column == 1 else 1)
    command = {("forward", "forward", "lateral", "yaw_rate")[column]: speed, "ramp": 2}
    scenario = load_scenario({"duration": 8, "sensing": "onboard", "gait": gait, "command": command})
    trace = simulate(scenario, parse_specs(["mpc"])[0], seed=seed).trace
    late = trace.truth[trace.truth["time"] > 4]
    assert trace.status == "ok"
    reached = (late["velocity"][:, 0], late["velocity"][:, 0], late["velocity"][:, 1], late["yaw_rate"])
    assert reached[column].mean() == pytest.approx(speed, rel=0.15)


def test_the_tables_of_suites_and_gaits_are_up_to_date():
    text = page("scenarios.md")
    for suite in map(load_suite, builtin_suites().keys() - {"stress"}):
        assert f"| `{suite.name}` | {suite.seeds} |" in text
        for s in suite.scenarios:
            assert f"| `{s.name}` | {s.duration:g} | {s.sensing} | {s.description} |" in text
    for name in PATTERNS.keys() - {"stand"}:
        assert f"| `{name}` | {PATTERNS[name].period} | {PATTERNS[name].duty} |" in text
