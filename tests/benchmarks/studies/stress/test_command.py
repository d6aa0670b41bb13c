"""`sirius-bench stress` on small controllers with planted weak spots."""

import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest
import yaml

from sirius_bench.benchmarks.studies.stress.study import stress
from sirius_bench.benchmarks.studies.stress.suite_file import suite_text
from sirius_bench.scenarios import load_scenario, load_suite

pytestmark = pytest.mark.integration

PLANTED = """
import numpy as np

from sirius_bench.controllers import Controller
from sirius_bench.scenarios import Disturbance


class Planted(Controller):
    class Settings(Controller.Settings):
        limp_above: float = 9.0  # commanded height, m
        raise_above: float = 9.0

    def act(self, observation):
        height = observation["command"][0]
        if height > self.settings.raise_above:
            raise ValueError(f"too high: {height}")
        error = self.robot.stance_angles - observation["joint_positions"]
        return (height <= self.settings.limp_above) * (200 * error - 3 * observation["joint_velocities"])


class Slack(Disturbance):
    type = "planted_slack"

    tension: float = 1.0

    def apply(self, tick):
        tick.joint_torques *= self.tension > 0.4
"""
HEIGHTS = "duration: 0.4\ncommand: {height: [0.3, 0.4]}\ndisturbances: [{type: payload, mass: [0, 2]}]\n"
MINE = ("-c", "planted.py:Planted")


@pytest.fixture
def planted(here, inline, monkeypatch):
    """Gives the jobs that were run. The 3D replays, which have their own tests, are left out."""
    (here / "planted.py").write_text(PLANTED)
    (here / "heights.yaml").write_text(HEIGHTS)
    monkeypatch.setattr("sirius_bench.benchmarks.report.falls.MAX_REPLAYS", 0)
    return inline


def printed_command(result):
    return shlex.split(result.out.split("Repeat the findings: ")[1].splitlines()[0])[1:]


def test_a_finding_repeats_with_run_and_does_not_outlast_its_search(cli, planted, table, here):
    arguments = "stress", "heights.yaml", *MINE, "--episodes", 50, "--out", "out"
    result = cli(*arguments, "--set", "limp_above=0.37")
    assert result.status == 0 and len(planted) <= 50
    (scenario,) = load_suite("out/found.yaml").scenarios
    assert not scenario.disturbances and 0.37 < scenario.commands[0].height < 0.38
    text = Path("out/found.yaml").read_text()
    assert "# Falls 5 times in 5 with no disturbance and command.height 0.37" in text
    assert "Likely cause" in Path("out/stress.html").read_text()
    planted.clear()
    assert cli(*arguments, "--set", "limp_above=0.37").status == 0 and not planted
    assert cli(*printed_command(result)).status == 0
    assert [row["status"] for row in table()] == ["fell"] * 5

    result = cli(*arguments[:-4], "--episodes", 20, "--out", "out")
    assert result.status == 0 and "does not prove" in result.out and "Repeat the findings" not in result.out
    assert not Path("out/found.yaml").exists() and Path("out/superseded-1.yaml").read_text() == text
    assert not list(Path("out/stress-replays").iterdir())


def test_an_exception_is_reduced_and_reported_apart(cli, planted):
    result = cli(
        "stress", "heights.yaml", *MINE, "--set", "raise_above=0.36", "--episodes", 50, "--out", "out"
    )
    assert (
        result.status == 1 and "Errors, which are not falls" in result.out and "Weak spots" not in result.out
    )
    (row,) = pd.read_csv("out/stress.csv").itertuples()
    assert row.failure == "error" and "ValueError: too high" in row.evidence and "planted.py" in row.evidence
    (scenario,) = load_suite("out/found.yaml").scenarios
    assert not scenario.disturbances and 0.36 < scenario.commands[0].height < 0.37


def test_against_an_older_version_with_the_same_name(planted, here):
    (here / "new.py").write_text(
        PLANTED.replace("limp_above: float = 9.0", "limp_above: float = 0.35").split("class Slack")[0]
    )
    sets = ["other-Planted:limp_above=0.39"]
    results = stress(
        "heights.yaml", "new.py:Planted", against="planted.py:Planted", sets=sets, episodes=70, quiet=True
    )
    (scenario,) = results.scenarios.values()
    assert 0.35 < scenario.commands[0].height < 0.39 and len(planted) <= 70
    assert (
        results.found == Path("results/stress/found.yaml") and "Falls 3 times in 3" in results._repr_html_()
    )


def test_the_suite_runs_from_another_folder_with_the_users_files(cli, planted, table, here, monkeypatch):
    (here / "motors.yaml").write_text("command_delay: [0, 0.002]\n")
    (here / "slack.yaml").write_text(
        "duration: 0.4\ndisturbances: [{type: planted_slack, tension: [0, 1]}]\n"
    )
    options = "--hardware", "motors.yaml", "--robot", "go2", "--episodes", 50, "--out", "out"
    assert (
        cli(
            "stress",
            "slack.yaml",
            "-c",
            "stand.py",
            "--set",
            "stiffness=60",
            "--plugin",
            "planted.py",
            *options,
        ).status
        == 0
    )
    text = Path("out/found.yaml").read_text()
    (entry,) = yaml.safe_load(text)["scenarios"]
    assert entry["hardware"] == "../motors.yaml" and entry["robot"] == "go2"
    assert 0.3 < entry["disturbances"][0]["tension"] <= 0.4 and f"--plugin {here / 'planted.py'}" in text
    (here / "elsewhere").mkdir()
    monkeypatch.chdir(here / "elsewhere")
    assert cli("run", here / "out/found.yaml", "-c", here / "stand.py", "--seeds", 1).status == 0
    assert table()[0]["status"] == "fell"


def test_a_failure_that_is_no_fall_is_flagged_by_run(cli, planted, here):
    space = "duration: 0.5\ncommand: {forward: [0.6, 1]}\nwindows: {early: [0, 0.4], steady: [0.46, 0.5]}\n"
    (here / "walk.yaml").write_text(space)
    result = cli("stress", "walk.yaml", *MINE, "--episodes", 30, "--out", "out")
    assert "Makes too little progress" in Path("out/found.yaml").read_text()
    assert "did not follow the velocity command" in " ".join(
        cli(*printed_command(result), report=True).out.split()
    )


@pytest.mark.slow
def test_a_killed_search_resumes_to_the_same_files(here, spawn, wait_until):
    (here / "planted.py").write_text(PLANTED)
    (here / "heights.yaml").write_text(HEIGHTS)
    command = ["-m", "sirius_bench.benchmarks", "stress", "heights.yaml", *MINE, "--set", "limp_above=0.37"]
    command += ["--episodes", 100, "--out"]
    assert spawn(*command, "whole", "-j", 2).wait() == 0
    first = spawn(*command, "killed", "-j", 1)
    wait_until(lambda: len(list(Path("killed/trials").glob("*.json"))) >= 10)
    first.send_signal(signal.SIGKILL)
    first.wait()
    second = spawn(*command, "killed", "-j", 1, stderr=subprocess.PIPE)
    assert ": 0 stored" not in second.communicate()[1] and second.returncode == 0
    for name in ("found.yaml", "stress.csv"):
        assert Path("killed", name).read_text() == Path("whole", name).read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "give one with -c"),
        (("-c", "mpc", "-c", "armav"), "--against OTHER"),
        (("-c", "mpc", "--against", "mpc"), "the same controller"),
        (("mpc", "-c", "armav"), "write -c mpc"),
        (("-c", "mpc", "--episodes", 5), "--episodes"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, arguments, message):
    result = cli("stress", *arguments)
    assert result.status == 2 and message in result.err and not Path("results").exists()


def test_a_written_scenario_reads_back_unchanged_after_its_folder_is_moved(here):
    (here / "pull.csv").write_text("time,fx\n0,1\n1,2\n")
    odd = {
        "name": "yes: #1",
        "duration": 2,
        "gait": [{"type": "pace"}, {"start": 1, "type": "trot"}],
        "disturbances": [
            {"type": "weak_motors", "strength": 1},
            {"type": "replayed_force", "file": "pull.csv"},
        ],
    }
    scenarios = [load_scenario(odd), *load_suite("stress").scenarios]
    text = suite_text(["one\nscenarios: two"], [(["a\u2028b: c"], s) for s in scenarios], 3, here / "out")
    digests = [(s.name, s.digest()) for s in scenarios]
    (here / "moved/out").mkdir(parents=True)
    (here / "moved/out/found.yaml").write_text(text)
    shutil.move(here / "pull.csv", here / "moved")
    assert [(s.name, s.digest()) for s in load_suite("moved/out/found.yaml").scenarios] == digests
