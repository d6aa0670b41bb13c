"""Reading stored results. `version_1` is a frozen sample: never regenerate it."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from sirius_bench.benchmarks import load_results, run
from sirius_bench.benchmarks.controller_specs.spec import ControllerSpec
from sirius_bench.benchmarks.storage.trace import load_trace
from sirius_bench.common.errors import InputError


@pytest.fixture
def sample(here):
    return shutil.copytree(Path(__file__).parent / "version_1", here / "results")


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("with_table", [True, False])
def test_version_1_opens(sample, with_table):
    if not with_table:
        (sample / "episodes.csv").unlink()
    results = load_results(sample)
    row, trace = results.episodes.iloc[0], results.trace("box", "armav")
    assert list(row[["scenario", "controller", "seed", "window", "status"]]) == [
        "box",
        "armav",
        0,
        "steady",
        "ok",
    ]
    assert np.isnan(row["fall_time"])
    assert trace.truth["height"][-5:].mean() == pytest.approx(row["height_mean"], abs=1e-3)
    assert trace.scenario["disturbances"][0]["mass"] == row["disturbances.0.mass"]
    assert (trace.log.forecast.shape[1:], trace.events[0].start) == ((12, 4), 0.02)
    assert (results.scenarios["box"].headline, results.controllers["armav"].default) == ("steady", True)


def test_the_manual_reads_it_with_pandas_and_numpy_alone(sample):
    page = (Path(__file__).parents[3] / "docs" / "formats.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert (len(names["episodes"]), len(names["height"]), names["meta"]["version"]) == (1, 11, 1)


def test_newer_versions_are_refused(sample):
    (path,) = sample.glob("traces/*.npz")
    with np.load(path) as trace:
        arrays = dict(trace)
    np.savez(path, **arrays | {"meta": json.dumps(json.loads(str(arrays["meta"])) | {"version": 2})})
    edit(sample / "manifest.json", '"version": 1', '"version": 2')
    for read in (lambda: load_results(sample), lambda: load_trace(path)):
        with pytest.raises(InputError, match=r"version 2.*Upgrade"):
            read()


def test_a_trace_that_holds_a_pickle_is_refused(here):
    np.savez("t.npz", meta=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="not a Sirius Bench trace"):
        load_trace("t.npz")


def test_reading_runs_none_of_the_code_that_results_name(sample):
    Path("marks.py").write_text("open('ran', 'w').close()")
    edit(sample / "manifest.json", '"target": "armav"', '"target": "marks.py:X"')
    assert load_results(sample).controllers["armav"].target == "marks.py:X"
    assert not Path("ran").exists()


@pytest.mark.parametrize(("old", "new"), [("seed", "sed"), (",ok,", ",fine,"), (",ok,,", ",ok,soon,")])
def test_a_damaged_table_is_refused_with_a_remedy(sample, old, new):
    edit(sample / "episodes.csv", old, new)
    with pytest.raises(InputError, match="move it away"):
        load_results(sample)


def test_folders_join_but_never_confuse_two_definitions(here, inline):
    def folder(name, seeds=1, target="short.yaml", **settings):
        return run(
            target, ControllerSpec("s", "stand.py:Stand", settings), seeds, out=name, quiet=True
        ).folder

    joined = load_results(folder("a"), folder("b", seeds=2), folder("c", stiffness=100))
    episodes = joined.episodes
    assert list(zip(episodes.controller, episodes.seed, strict=True)) == [
        ("s (a)", 0),
        ("s (a)", 1),
        ("s (c)", 0),
    ]
    assert joined.trace_path("short", "s (a)", 1).parts[0] == "b"
    with pytest.raises(InputError, match=r"'short' differs between a and d \(in duration"):
        load_results("a", folder("d", target={"name": "short", "duration": 0.1}))
