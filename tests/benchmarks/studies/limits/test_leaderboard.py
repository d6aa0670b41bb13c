import hashlib
import re
from pathlib import Path

import pandas as pd
import pytest

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner.run_plan import PlantOverrides
from sirius_bench.benchmarks.studies.limits import leaderboard
from sirius_bench.benchmarks.studies.limits.axis_file import load_axes
from sirius_bench.benchmarks.studies.limits.results import ControllerInfo
from sirius_bench.common.errors import InputError

pytestmark = pytest.mark.integration

DOCS = Path(__file__).parents[4] / "docs"
GO2 = PlantOverrides(leaderboard.ROBOT, leaderboard.HARDWARE)


def test_the_docs_show_the_shipped_data():
    page = (DOCS / "results.md").read_text("utf-8")
    published = page.partition(leaderboard.BEGIN)[2].partition(leaderboard.END)[0]
    assert published == leaderboard.docs_section(), "Run: sirius-bench leaderboard --docs docs"


def test_every_entry_has_its_provenance_and_was_measured_on_todays_axes():
    digests, entries = {axis.name: axis.digest() for axis in load_axes(None, GO2)}, leaderboard.load_entries()
    assert {"mpc", "open-loop"} <= set(leaderboard.load_leaderboard().controllers())
    for entry in entries:
        (label,), (info,) = entry.results.controllers(), entry.results.provenance.values()
        assert all(axis.digest == digests[name] for name, axis in entry.results.axes.items()), label
        assert leaderboard.make_entry(entry.results, label, entry.source) == entry
        assert {"sirius-bench", "mujoco"} <= info.versions.keys()
        assert info.files or entry.source == leaderboard.BUILT_IN


def test_the_shipped_files_are_small_and_hold_no_paths():
    paths = list(leaderboard.FOLDER.glob("*.json"))
    assert paths
    for path in paths:
        assert path.stat().st_size < 40_000
        assert not re.search(r'["\s=](/|~/|[A-Z]:\\)\w', path.read_text("utf-8")), path


def test_provenance_has_hashes_and_no_folders(here):
    info = ControllerInfo.of(parse_specs([f"{here}/stand.py:Stand"], ["stiffness=70"])[0])
    assert (info.controller, info.settings["stiffness"]) == ("stand.py:Stand", 70)
    assert info.files == {"stand.py": hashlib.sha256((here / "stand.py").read_bytes()).hexdigest()}


def test_a_result_is_shown_beside_the_entries_without_running_them(cli, inline):
    assert (
        cli("limits", "-c", "mpc", "--axis", "push", "--episodes", 2, "--against", "leaderboard").status == 0
    )
    assert {job.controller.spec.label for job in inline} == {"mpc"}
    table = pd.read_csv("results/limits/limits.csv").set_index("controller")
    assert table.loc[["mpc", "mpc (leaderboard)", "open-loop"], "episodes"].tolist() == [2, 40, 40]
    assert set(table["setting"]) == {"Robot: go2. Hardware: go2."}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--against", "leaderboard", "--hardware", "realistic"], "--robot go2 --hardware go2"),
        (["--against", "mpc"], "add it with -c"),
    ],
)
def test_an_incompatible_comparison_is_refused_before_anything_runs(cli, inline, arguments, message):
    result = cli("limits", "-c", "mpc", "--axis", "push", *arguments)
    assert (result.status, inline) == (2, [])
    assert message in result.err


def test_an_entry_is_added_and_the_docs_are_rewritten(tmp_path, find, monkeypatch):
    monkeypatch.setattr(leaderboard, "FOLDER", tmp_path / "board")
    find(tmp_path, ["push", "step"], lambda *_: {}, ["mine=l1"], GO2).save(tmp_path)
    (tmp_path / "results.md").write_text(f"Before\n{leaderboard.BEGIN}old\n{leaderboard.END}After\n")
    assert main(["leaderboard", str(tmp_path), "--source", "a/b 123", "--docs", str(tmp_path)]) == 0
    page = (tmp_path / "results.md").read_text("utf-8")
    assert re.fullmatch(r"Before\n.*\| push, N \| ≥600 .*\| mine \| a/b 123 \|.*After\n", page, re.DOTALL)
    assert (tmp_path / "images/limits.png").is_file()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"unrepeatable": "not repeatable: it reads the clock"}, "it reads the clock"),
        ({"errors": 1}, "ended in an error"),
        ({"trials": {}}, "at least 40 episodes"),
    ],
)
def test_results_that_others_cannot_reproduce_are_refused(changes, message):
    results = leaderboard.load_leaderboard()
    results.findings = [
        f.model_copy(update=changes) if (f.controller, f.axis) == ("mpc", "payload") else f
        for f in results.findings
    ]
    with pytest.raises(InputError, match=message):
        leaderboard.make_entry(results, "mpc", None)


def test_results_on_another_robot_are_refused(tmp_path, find):
    with pytest.raises(InputError, match="--robot go2 --hardware go2"):
        leaderboard.make_entry(find(tmp_path, ["payload"], lambda *_: {}), "mpc", None)


def test_a_note_that_an_episode_does_not_repeat_is_kept(tmp_path, find):
    def behaviour(label, load, seed, window):
        return {"notes": "slow; not repeatable: it reads the clock"} if seed == 3 else {}

    (finding,) = find(tmp_path, ["payload"], behaviour, episodes=5).findings
    assert finding.unrepeatable == "not repeatable: it reads the clock"
