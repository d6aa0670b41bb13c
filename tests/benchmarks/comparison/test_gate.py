"""`compare --fail-on worse` and `--json`."""

import json
import runpy
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import ttest_1samp

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.comparison.gate import judge_change
from sirius_bench.benchmarks.comparison.statistics import mean_interval
from sirius_bench.benchmarks.studies.limits.results import LimitResults

pytestmark = pytest.mark.integration

SIMULATION = runpy.run_path(str(Path(__file__).with_name("gate_simulation.py")))
AXIS, limit, run_verdict = SIMULATION["AXIS"], SIMULATION["limit"], SIMULATION["run_verdict"]
NOISY = np.array([0.0020, 0.0024, 0.0021, 0.0026, 0.0023])
VERSION_1 = Path(__file__).parents[2] / "release/4cd2132/samples/limits"


@pytest.fixture
def gate(capsys):
    """Run the gate with `--json`. Check that the status matches the document, and return its verdict."""

    def run(*arguments):
        status = main(["compare", *map(str, arguments), "--fail-on", "worse", "--json"])
        run.document = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
        assert (run.document["format"], run.document["version"]) == ("sirius-bench-comparison", 1)
        verdict = run.document["gate"]["verdict"]
        assert status == (0 if verdict == "pass" else 3)
        return verdict

    return run


@pytest.mark.parametrize(
    ("after", "verdict"),
    [
        ({"height_mae": NOISY}, "pass"),
        ({"height_mae": NOISY[::-1]}, "pass"),
        ({"height_mae": NOISY + 1e-5}, "pass"),  # significant, but far below the tolerance
        ({"height_mae": NOISY / 2}, "pass"),
        ({"height_mae": NOISY * 2}, "worse"),
        ({"fell": range(5)}, "worse"),
        ({"seeds": 1, "fell": [0]}, "worse"),
        ({"height_mae": NOISY / 2, "errors": [4]}, "worse"),
        ({"height_mae": NOISY, "fell": [1]}, "undecided"),
        ({"height_mae": NOISY, "seeds": 2}, "undecided"),
        ({"seeds": [7, 8, 9]}, "undecided"),
    ],
)
def test_the_verdict_is_the_same_for_two_folders_and_for_two_labels(stored, episodes, gate, after, verdict):
    before = episodes("box", "mine", height_mae=NOISY)
    # Both folders have the same digest, as after a change that the digest cannot see.
    assert gate(stored(before), stored(episodes("box", "mine", **after))) == verdict
    assert gate(stored(before + episodes("box", "next", **after))) == verdict


def test_each_label_is_compared_with_itself(stored, episodes, gate):
    def folder(name, mine):
        rows = episodes("box", "mpc") + episodes("box", "mine", height_mae=mine)
        return stored(rows, name, settings={"mine": {"version": name}})

    before, better, worse = folder("before", 0.02), folder("better", 0.01), folder("worse", 0.03)
    assert gate(before, better) == gate(before, before) == gate(before, worse, "-c", "mpc") == "pass"
    assert gate(before, better, "--baseline", "mpc") == "worse"
    assert gate(before, worse, "-c", "mine") == gate(before, worse, "--baseline", "mine") == "worse"
    checks = {(c["baseline"], c["controller"], c["verdict"]) for c in gate.document["gate"]["checks"]}
    assert ("mine (before)", "mine (worse)", "worse") in checks


def test_nothing_to_compare_is_not_a_pass(stored, episodes, gate):
    folder = stored(episodes("a", "mine"))
    assert gate(folder) == gate(folder, stored(episodes("b", "mine"))) == "undecided"


def test_an_unfinished_run_is_not_a_pass(stored, episodes, gate):
    before, after = stored(episodes("a", "mine")), stored(episodes("a", "mine"))
    manifest = after / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"complete": true', '"complete": false'))
    assert gate(before, after) == "undecided"


def test_gains_elsewhere_hide_neither_a_lost_scenario_nor_more_falls(stored, episodes, gate):
    rough = {"height_mae": 0.1}
    before = stored([row for name in "abc" for row in episodes(name, "mine", 12, **rough)])
    gains = episodes("a", "mine", 12) + episodes("b", "mine", 12)
    assert gate(before, stored(gains + episodes("c", "mine", 12, **rough))) == "pass"
    assert gate(before, stored(gains + episodes("c", "mine", 12, fell=range(12)))) == "worse"
    falls = [row for n, name in enumerate("abc") for row in episodes(name, "mine", 12, range(n, 9, 3))]
    assert gate(before, stored(falls)) == "worse"
    assert [c["subject"] for c in gate.document["gate"]["checks"] if c["verdict"] == "worse"] == ["falls"]


def test_the_tables_end_in_the_verdict_and_only_the_option_sets_the_status(stored, episodes, cli_output):
    folder = stored(episodes("box", "mpc") + episodes("box", "mine", fell=range(5)))
    status, printed = cli_output("compare", folder, "--fail-on", "worse")
    assert (status, printed.splitlines()[-1]) == (3, "Failed: a controller is worse than its baseline.")
    assert cli_output("compare", folder)[0] == cli_output("compare", folder, "--json")[0] == 0


def test_the_tests_agree_with_scipy():
    rng = np.random.default_rng(0)
    for changes in rng.normal(-3, 2, (60, 5)):
        is_worse = changes.mean() < -1 and ttest_1samp(changes, 0, alternative="less").pvalue < 0.01
        passes = ttest_1samp(changes, -5, alternative="greater").pvalue < 0.05
        expected = "worse" if is_worse else "pass" if passes else "undecided"
        assert judge_change(mean_interval(changes), 0.01, 1, 5) == expected


def test_equal_controllers_rarely_fail():
    rng = np.random.default_rng(1)
    counts = Counter(run_verdict(rng, 5, scenarios=3) for _ in range(60))
    assert counts["worse"] <= 6
    assert counts["pass"] >= 50


@pytest.fixture
def limits_folder(tmp_path_factory):
    def write(centre, seed=0, episodes=20, **changes):
        result = limit(np.random.default_rng(seed), centre, episodes, width=0.5)
        folder = tmp_path_factory.mktemp("limits")
        LimitResults(axes={"load": AXIS}, findings=[result.model_copy(update=changes)]).save(folder)
        return folder

    return write


def test_survival_curves(limits_folder, gate):
    before = limits_folder(30)
    assert gate(before, before) == gate(before, limits_folder(30.5, 1)) == "pass"
    assert gate(before, limits_folder(45)) == "pass"
    assert gate(before, limits_folder(15)) == "worse"
    assert gate.document["gate"]["checks"][0]["difference"] == pytest.approx(-15, abs=2)
    assert gate(before, limits_folder(30, errors=1)) == gate(before, limits_folder(-99)) == "worse"
    assert gate(before) == gate(*[limits_folder(30, episodes=4)] * 2) == "undecided"


def test_limits_of_version_1(tmp_path, gate):
    def folder(name, steps):
        document = json.loads((VERSION_1 / "limits.json").read_text(encoding="utf-8"))
        for result in document["findings"]:
            axis = document["axes"][result["axis"]]
            result["limits"] = [axis["easiest"] + n * (axis["hardest"] - axis["easiest"]) for n in steps]
        (tmp_path / name).mkdir()
        (tmp_path / name / "limits.json").write_text(json.dumps(document))
        return tmp_path / name

    before = folder("before", [0.8, 0.9, 1])
    assert gate(before, folder("same", [0.8, 0.9, 1])) == "pass"
    assert gate(before, folder("lower", [0, 0.1, 0.2])) == "worse"
    assert gate(before, folder("few", [0.8])) == "undecided"


def test_folders_of_two_kinds_are_refused(limits_folder, stored, episodes, cli_output):
    for other in (stored(episodes("a", "mine")), VERSION_1):
        assert cli_output("compare", limits_folder(30), other, "--fail-on", "worse")[0] == 2
