"""`sirius-bench tune`, on a user's observer whose gain is far too low."""

import json
import sys
from concurrent.futures import Future
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import pytest

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.comparison import suite_score
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner import dispatch
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.benchmarks.runner.workers.heartbeat import Outcome
from sirius_bench.benchmarks.storage.results import to_frame
from sirius_bench.benchmarks.studies.tuning.journal import Journal
from sirius_bench.benchmarks.studies.tuning.space import SearchParameter, search_spaces
from sirius_bench.common.errors import InputError
from sirius_bench.controllers import Controller, Settings, Tunable
from sirius_bench.scenarios import load_scenario

pytestmark = pytest.mark.integration

MINE = """
from typing import Annotated
import numpy as np
from pydantic import Field
from sirius_bench.controllers import HORIZON, ErrorModel, Tunable

class Mine(ErrorModel):
    class Settings(ErrorModel.Settings):
        gain: Annotated[float, Field(le=1), Tunable(0.01, 0.5, log=True)] = 0.001
        broken: bool = False

    def reset(self):
        self.level = np.zeros(4)

    def forecast(self, sample):
        assert not self.settings.broken, "broken on purpose"
        self.level += self.settings.gain * (sample.error - self.level)
        return np.tile(self.level, (HORIZON, 1))
"""
SCENARIO = {"duration": 0.6, "disturbances": [{"type": "payload", "mass": 8}]}
TUNE = ["tune", "load.yaml", "-c", "mine.py", "--seeds", "2"]


class InProcess:
    """A pool without worker processes. It simulates Ctrl-C after `interrupt_after` results."""

    def __init__(self):
        self.interrupt_after, self.taken = None, 0

    def size(self):
        return 1

    def submit(self, job):
        future = Future()
        future.set_result(job)
        return future

    def result(self, future):
        if self.taken == self.interrupt_after:
            raise KeyboardInterrupt
        job, self.taken = future.result(), self.taken + 1
        return Outcome(simulate(load_scenario(job.scenario.definition), job.controller.spec, job.seed).rows)

    def close(self):
        pass


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "load.yaml").write_text(json.dumps(SCENARIO))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pool(monkeypatch):
    pool = InProcess()
    monkeypatch.setattr(dispatch, "open_pool", lambda *_: pool)
    return pool


def trials(folder):
    return pd.read_csv(next(Path(folder).glob("*-trials.csv")))


def test_tuning_starts_from_the_defaults_and_writes_settings_that_reach_the_best_score(capsys):
    assert main([*TUNE, "--trials", "4", "--jobs", "2", "--out", "a"]) == 0
    table, settings = pd.read_csv("a/Mine-trials.csv"), Path("a/Mine.yaml")
    assert table["settings.gain"][0] == 0.001 and table["settings.gain"][1:].between(0.01, 0.5).all()
    assert table["score"].max() > table["score"][0] + 5
    assert f"run -c {settings} --plugin mine.py" in capsys.readouterr().out
    (tuned,) = parse_specs([settings])
    rows = [row for seed in (0, 1) for row in simulate(load_scenario("load.yaml"), tuned, seed).rows]
    assert suite_score(to_frame(rows)) == pytest.approx(table["score"].max())


def test_ctrl_c_and_a_larger_budget_give_the_trials_of_one_run_and_repeat_no_episode(pool):
    arguments = [*TUNE, "--batch", "3", "--trials"]
    assert main([*arguments, "11", "--out", "whole"]) == 0
    pool.taken, pool.interrupt_after = 0, 5
    assert main([*arguments, "7", "--out", "broken"]) == 130
    assert len(trials("broken")) == 2 and list(Path("broken").glob("*.yaml"))
    pool.interrupt_after = None
    assert main([*arguments, "7", "--out", "broken"]) == main([*arguments, "11", "--out", "broken"]) == 0
    assert pool.taken == 22
    pd.testing.assert_frame_equal(trials("broken"), trials("whole"))


def test_labels_that_differ_only_in_case_get_files_that_differ_in_more(pool):
    assert (
        main(["tune", "load.yaml", "-c", "A=mine.py", "-c", "a=mine.py", "--trials", "1", "-o", "out"]) == 0
    )
    assert len({path.name.lower() for path in Path("out").glob("*.yaml")}) == 2


def test_another_problem_never_reuses_or_replaces_earlier_trials(pool, capsys):
    arguments = [*TUNE, "--trials", "1", "--out", "a"]
    assert main(arguments) == 0
    before = {path: path.read_bytes() for path in Path("a").iterdir()}
    assert main([*arguments, "--seed", "1"]) == 2
    Path("load.yaml").write_text(json.dumps(SCENARIO | {"duration": 0.8}))
    assert main(arguments) == 2
    assert "changed: the scenarios" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path("a").iterdir()} == before


def test_hardware_changes_the_problem_and_is_named_with_the_robot(pool, capsys):
    arguments = [*TUNE, "--trials", "1", "--out"]
    assert main([*arguments, "ideal"]) == 0
    capsys.readouterr()
    assert main([*arguments, "real", "--hardware", "realistic"]) == 0
    table = capsys.readouterr().out.lower()
    assert "sirius-belt" in table and "realistic" in table
    assert trials("real")["score"][0] != trials("ideal")["score"][0]
    assert main([*arguments, "ideal", "--hardware", "realistic"]) == 2


def test_falls_and_refused_values_score_nothing(pool):
    Path("load.yaml").write_text(json.dumps(SCENARIO | {"disturbances": [{"type": "payload", "mass": 150}]}))
    assert main([*TUNE, "--trials", "2", "--range", "gain=2:3", "--out", "a"]) == 0
    table = trials("a")
    assert table["score"].tolist() == [0, 0] and table["falls"][0] == 2 and "gain" in table["refused"][1]


def test_a_controller_that_never_works_stops_the_search(pool, capsys):
    assert main([*TUNE, "--set", "broken=true", "--out", "a"]) == 1
    assert "broken on purpose" in capsys.readouterr().err and pool.taken == 2
    assert not list(Path("a").glob("*-journal.json"))


@pytest.mark.parametrize(
    "options, message",
    [
        (["-c", "mpc"], "'mpc' has no setting to tune"),
        (["--set", "gain=0.1"], "has no setting to tune"),
        (["--range", "gian=0:1"], "Did you mean 'gain'"),
        (["--range", "gain=0.5"], "KEY=LOW:HIGH"),
        (["--range", "gain=0:1:log"], "above 0"),
        (["--range", "gain=1:nan"], "finite"),
        (["--near", "0"], "share of each range"),
        (["--near", "nan"], "share of each range"),
        (["--hardware", "realstic"], "realistic"),
        (["--trials", "0"], "--trials"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(options, message, capsys):
    assert main([*TUNE, *options, "--out", "a"]) == 2
    assert message in capsys.readouterr().err and not Path("a").exists()


def test_without_optuna_the_message_names_the_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "optuna", None)
    assert main(TUNE) == 2
    assert "[tune]" in capsys.readouterr().err


class Group(Settings):
    count: Annotated[int, Tunable(0.5, 9.5)] = 3
    plain: float = 1.0


class Nested(Controller):
    class Settings(Settings):
        group: Group = Group()
        limit: Annotated[float, Tunable(1, 2)] | None = None

    def act(self, observation):
        return np.zeros(12)


def test_nested_integer_and_optional_settings_are_found():
    def space(**options):
        return {
            parameter.key: parameter.range
            for parameter in search_spaces(parse_specs([Nested]), **options)["Nested"]
        }

    assert space() == {"group.count": Tunable(1, 9), "limit": Tunable(1, 2)}
    assert space(ranges=["group.plain=1:5:log"], sets=["Nested:limit=1", "other:group.count=2"]) == {
        "group.count": Tunable(1, 9),
        "group.plain": Tunable(1, 5, log=True),
    }


@pytest.mark.parametrize(
    ("start", "whole", "span", "ends"),
    [
        (1, False, Tunable(0.01, 100, log=True), (0.1, 10)),
        (0, False, Tunable(0.01, 100, log=True), (0.01, 1)),
        (9, False, Tunable(0, 10), (5, 10)),
        (1, True, Tunable(1, 2), (1, 2)),
        (None, False, Tunable(1, 2), (1, 2)),
    ],
)
def test_near_keeps_half_of_a_range_around_the_start_and_inside_it(start, whole, span, ends):
    half = SearchParameter("gain", start, whole, span).near(0.5).range
    assert (half.low, half.high) == pytest.approx(ends)


def test_version_1_of_the_journal_opens_and_a_newer_one_is_refused():
    sample = Path(__file__).parent / "data" / "journal-v1.json"
    assert [trial.score for trial in Journal.load(sample).trials] == [50, 0]
    Path("newer.json").write_text(sample.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(InputError, match="newer"):
        Journal.load(Path("newer.json"))
