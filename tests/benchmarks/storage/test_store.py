"""Nothing is lost, nothing stale is reused, and nothing is silently overwritten."""

import errno
import os
import threading
from pathlib import Path

import pandas as pd
import pytest

from sirius_bench.benchmarks import load_results, run
from sirius_bench.benchmarks.controller_specs.spec import ControllerSpec
from sirius_bench.benchmarks.runner import run_plan
from sirius_bench.benchmarks.storage.rows import escape, unescape

pytestmark = [pytest.mark.integration, pytest.mark.usefixtures("here", "inline")]

RUN = ("run", "short.yaml", "-c", "stand.py", "--seeds", 2)
DESIGN_COLUMNS = (
    "scenario,controller,seed,window,status,fall_time,height_mean_error,height_mae,height_mse,height_std,"
    "height_vibration,roll_mae,roll_mse,pitch_mae,pitch_mse,yaw_mae,yaw_mse,"
)


def append(file, text):
    Path(file).write_text(Path(file).read_text() + text)


def test_a_fall_is_a_result_with_empty_metrics(cli, table):
    Path("long.yaml").write_text("duration: 1")
    assert cli("run", "long.yaml", "-c", "stand.py", "--set", "fault=limp", "--seeds", 1).status == 0
    assert Path("results/episodes.csv").read_text().startswith(DESIGN_COLUMNS)
    assert [(row["window"], row["status"], row["height_mae"]) for row in table()] == [("steady", "fell", "")]


def test_more_seeds_and_controllers_add_to_a_folder(cli, table, inline):
    cli(*RUN)
    cli(*RUN[:-1], 3)
    cli("run", "short.yaml", "-c", "b=stand.py", "--seeds", 3)
    cli(*RUN)
    assert len(inline) == 6
    cli(*RUN[:-1], 3, "-c", "b=stand.py", "--out", "whole")
    assert table() == table("whole")
    assert not Path("results/superseded").exists()


@pytest.mark.parametrize("change", ["scenario", "source", "settings", "our source"])
def test_a_change_under_an_old_name_runs_again_and_archives_the_old_results(
    cli, table, inline, monkeypatch, change
):
    cli(*RUN)
    before = table()
    {
        "scenario": lambda: append("short.yaml", "initial_yaw: 1"),
        "source": lambda: append("stand.py", "# edited"),
        "our source": lambda: monkeypatch.setattr(run_plan, "code_digest", lambda: "other"),
    }.get(change, list)()
    result = cli(*RUN[:-1], 1, *(["--set", "stiffness=100"] if change == "settings" else []))
    assert "changed since the last run. The earlier results are in results/superseded/1" in result.err
    assert (len(inline), len(table()), len(list(Path("results/traces").iterdir()))) == (3, 1, 1)
    assert table("results/superseded/1") == before
    assert load_results("results/superseded/1").trace("short", "Stand", 1).seed == 1


def test_a_changed_disturbance_or_replayed_file_is_not_reused(cli, inline):
    cli("new", "disturbance", "drag")
    Path("wrench.csv").write_text("time,fx\n0,1\n1,1\n")
    Path("short.yaml").write_text(
        "duration: 0.1\ndisturbances: [{type: drag}, {type: replayed_force, file: wrench.csv}]"
    )
    for edit in (list, list, lambda: append("drag.py", "#"), lambda: append("wrench.csv", "2,5\n")):
        edit()
        assert cli(*RUN[:-1], 1, "--plugin", "drag.py").status == 0
    assert len(inline) == 3


def test_errors_and_damaged_episodes_run_again(cli, table, inline):
    cli(*RUN[:-1], 3)
    whole = table()
    next(Path("results/episodes").glob("*--0--*")).write_text("{")
    next(Path("results/traces").glob("*--1--*")).write_bytes(b"PK")
    cli(*RUN[:-1], 3)
    assert ([job.seed for job in inline[3:]], table()) == ([0, 1], whole)
    statuses = [cli(*RUN, "--set", "fault=throw", "--out", "errors").status for _ in range(2)]
    assert (statuses, len(inline)) == ([1, 1], 9)


@pytest.mark.parametrize("writes", range(9))
def test_a_disk_that_fills_at_any_write_loses_nothing(cli, table, monkeypatch, writes):
    cli(*RUN[:-1], 3, "--out", "whole")
    left = iter(range(writes))

    def fsync(descriptor):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        result = cli(*RUN[:-1], 3)
    assert result.status == 1
    assert "No space left on device. Free some space" in result.err
    assert cli(*RUN[:-1], 3).status == 0
    assert table() == table("whole")


@pytest.mark.parametrize("name", ["episodes.csv", "report.html", "manifest.json", "figures"])
def test_a_folder_with_other_files_of_our_names_is_refused(cli, name):
    Path("results").mkdir()
    Path("results", name).write_text("mine")
    assert cli(*RUN).status == 2
    assert {path.name: path.read_text() for path in Path("results").iterdir()} == {name: "mine"}


def test_unrelated_files_and_edits_to_the_table_are_kept(cli):
    Path("results").mkdir()
    Path("results/notes.partial").write_text("mine")
    cli(*RUN)
    pd.read_csv("results/episodes.csv").assign(remark="mine").to_csv("results/episodes.csv", index=False)
    assert "A copy of it is in results/superseded/1" in cli(*RUN).err
    assert "mine" in Path("results/superseded/1/episodes.csv").read_text()
    assert Path("results/notes.partial").read_text() == "mine"


def test_two_runs_into_one_folder_run_one_after_the_other():
    def start(label):
        run("short.yaml", ControllerSpec(label, "mpc"), seeds=2, quiet=True)

    threads = [threading.Thread(target=start, args=(label,)) for label in "aab"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    results = load_results("results")
    assert (sorted(results.episodes.controller), len(results.runs)) == (list("aabb"), 3)


def test_hostile_names_stay_text_and_inside_the_folder(here, table):
    labels = ["=1+1", "'=1+1", "../../up", "NA", "na", "007", '[/b] "a", b']
    specs = [ControllerSpec(label, "stand.py:Stand") for label in labels]
    results = run({"name": "@a..b", "duration": 0.02}, specs, seeds=1, out="deep/results")
    assert list(results.episodes.controller) == labels
    assert [results.trace("@a..b", label).controller for label in labels] == labels
    assert not any(row[name].startswith(("=", "@")) for row in table("deep/results") for name in row)
    assert {path.parent for path in here.rglob("*.npz")} == {here / "deep/results/traces"}
    assert [unescape(escape(text)) for text in ("-1", "''+", "'a")] == ["-1", "''+", "'a"]


def test_a_change_of_hardware_or_robot_is_named_as_such(cli, inline):
    command = "run", "short.yaml", "-c", "stand.py", "--seeds", 1
    cli(*command)
    assert "The hardware (ideal to realistic) changed" in cli(*command, "--hardware", "realistic").err
    assert (
        "the hardware (realistic to ideal) changed" in cli("compare", "results", "results/superseded/1").err
    )
    printed = cli(*command, "--hardware", "realistic", "--robot", "go2").err
    assert ("The robot (sirius-belt to go2) changed" in printed, "Scenario" in printed) == (True, False)
