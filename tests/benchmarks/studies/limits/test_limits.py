import json
import math
from pathlib import Path

import pandas as pd
import pytest

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.report.style import figure_style
from sirius_bench.benchmarks.runner.run_plan import PlantOverrides
from sirius_bench.benchmarks.storage.trace import load_trace
from sirius_bench.benchmarks.studies.limits.axis_file import load_axes
from sirius_bench.benchmarks.studies.limits.builtin_axes import BUILTIN_AXES
from sirius_bench.benchmarks.studies.limits.figures import limit_bars
from sirius_bench.benchmarks.studies.limits.limit_tables import details, leaderboard
from sirius_bench.benchmarks.studies.limits.publish import report_limits
from sirius_bench.benchmarks.studies.limits.results import LimitResults, add_to_folder, combine
from sirius_bench.benchmarks.studies.limits.search import find_limits
from sirius_bench.common.errors import InputError
from sirius_bench.scenarios import load_scenario

PUSH_AXIS = """\
version: 1
scenario:
  duration: 1.2
  disturbances: [{type: push, force: [0, 0, 0], start: 0.1}]
field: disturbances.0.force.1
unit: N
easiest: 0
hardest: 1200
step: 300
"""


class FakeEpisodeCache:
    """Episodes without physics. `behaviour(label, first disturbance, seed, window)` changes a passing row."""

    def __init__(self, behaviour):
        self.behaviour = behaviour

    def evaluate(self, episodes):
        return [[self.row(a, window) for window in a.scenario.windows] for a in episodes]

    def replay(self, episodes):
        return [(rows, b"trace") for rows in self.evaluate(episodes)]

    def row(self, episode, window):
        scenario, spec, seed, _ = episode
        row = {"scenario": scenario.name, "controller": spec.label, "seed": seed, "window": window}
        row |= {"status": "ok", "headway": 1.0, "reach": 9.0, "message": "", "scenario_digest": "d"}
        return row | self.behaviour(spec.label, scenario.disturbances[0], seed, window)


def find(folder, axes, behaviour, controllers=("mpc",), seeds=1, overrides=None):
    axes, specs = load_axes(axes, overrides or PlantOverrides()), parse_specs(controllers)
    return find_limits(axes, specs, seeds, FakeEpisodeCache(behaviour), folder)[0]


def falls_above(mass):
    return lambda label, load, seed, window: {"status": "fell"} if load.mass > mass + seed else {}


def test_every_builtin_axis_can_be_run_at_both_ends():
    axes = load_axes(None, PlantOverrides())
    assert [axis.name for axis in axes] == list(BUILTIN_AXES)
    for axis in axes:
        assert axis.levels.scenario(0).digest() != axis.levels.scenario(axis.levels.top).digest()


def test_the_pass_criterion_enters_stored_digests_in_its_released_form():
    (axis,) = load_axes(["payload"], PlantOverrides())
    assert str(axis.levels.check) == "Progress(headway=0.6, reach=None, max_headway=2.0)"


def test_the_table_says_what_kind_of_limit_each_is(tmp_path):
    behaviours = {
        "falls": lambda mass, seed: {"status": "fell"} if mass > 20 + 2 * seed else {},
        "statue": lambda mass, seed: {"headway": 0.0},
        "strong": lambda mass, seed: {},
        "patchy": lambda mass, seed: {"headway": 0.59} if 5 < mass < 12 or mass > 30 else {},
    }
    labels = [f"{label}=mpc" for label in behaviours]
    results = find(tmp_path, ["payload"], lambda c, load, seed, _: behaviours[c](load.mass, seed), labels, 3)
    assert leaderboard(results).texts()[1] == ["payload, kg", "20", "none", "≥71", "5*"]
    data = details(results).data.set_index("controller")
    assert data.loc["falls", ["limit", "best_seed_limit", "mean", "failure"]].tolist() == [20, 24, 22, "fall"]
    assert data.loc["falls", "mean_high"] == pytest.approx(22 + 4.303 * 2 / math.sqrt(3), abs=0.01)
    assert data["end_of_search"].to_dict() == {label: label == "strong" for label in behaviours}
    assert data.loc["patchy", "failure"] == "headway"
    assert 12 <= data.loc["patchy", "passed_beyond"] <= 30
    assert [(tmp_path / name).is_file() for name in data["replay"]] == [False, True, True, True]


def test_the_push_is_that_of_the_worst_direction_and_phase(tmp_path):
    def behaviour(label, push, seed, window):
        x, y, _ = push.force
        is_weak_spot = x < -1 and y < -1 and 2.65 < push.start < 2.7
        return {"status": "fell"} if math.hypot(x, y) > (125 if is_weak_spot else 405) else {}

    (result,) = find(tmp_path, ["push"], behaviour).findings
    assert (result.limits, result.variant) == ([120], "to the back-right, phase 2/4")


def test_friction_must_reverse_and_stairs_must_be_climbed(tmp_path):
    def behaviour(label, ground, seed, window):
        if ground.type == "steps":  # It turns at the first riser, and walks on along it.
            return {"reach": 1.0} if ground.height > 0.075 else {}
        return {"headway": -1.0} if window == "reverse" and ground.value < 0.195 else {}

    results = find(tmp_path, ["friction", "stairs"], behaviour)
    assert [(f.limits, f.failure) for f in results.findings] == [([0.2], "headway"), ([0.07], "stuck")]
    assert [row[1].text for row in leaderboard(results).rows] == ["0.2", "7"]
    with figure_style():
        friction, stairs = limit_bars(results).axes
    assert friction.xaxis_inverted()
    assert [a.patches[-1].get_bbox().x1 for a in (friction, stairs)] == pytest.approx([0.2, 7])


def test_sliding_down_a_slope_fails(tmp_path):
    results = find(tmp_path, ["slope"], lambda _, hill, *__: {"headway": 5.0} if hill.angle < -0.2 else {})
    assert details(results).texts()[1][2:4] == ["ran away at 12 (down)", "11"]


def test_a_folder_accumulates_controllers_and_archives_changed_results(tmp_path):
    logged = []
    add_to_folder(find(tmp_path, ["payload"], falls_above(10)), tmp_path, logged.append)
    results = add_to_folder(find(tmp_path, ["payload"], falls_above(20), ["armav"]), tmp_path, logged.append)
    assert (results.controllers(), logged) == (["mpc", "armav"], [])
    results = add_to_folder(find(tmp_path, ["payload"], falls_above(5), ["mpc=l1"]), tmp_path, logged.append)
    assert {f.controller: f.limits for f in results.findings} == {"armav": [20], "mpc": [5]}
    assert "superseded" in logged[0]
    both = combine([tmp_path, tmp_path / "superseded" / "1"], tmp_path)
    assert {f.controller: f.limits for f in both.findings}["mpc (1)"] == [10]
    assert all((tmp_path / f.replay).is_file() for f in both.findings)


def test_editing_the_hardware_archives_the_other_axes_too(tmp_path):
    file = tmp_path / "mine.yaml"
    for axis, text in (("payload", "solve_time: 0.002"), ("delay", "solve_time: 0.004")):
        file.write_text(text)
        new = find(tmp_path, [axis], lambda *_: {}, overrides=PlantOverrides(None, str(file)))
        results = add_to_folder(new, tmp_path, print)
    assert (list(results.axes), list(LimitResults.load(tmp_path / "superseded/1").axes)) == (
        ["delay"],
        ["payload"],
    )


def test_folders_are_reported_together_only_on_the_same_axis(tmp_path, capsys):
    label = "<b>=x"
    for name, controller, overrides in [
        ("a", "mpc", None),
        ("b", "armav", None),
        ("c", "l1", PlantOverrides(None, "realistic")),
    ]:
        results = find(tmp_path / name, ["payload"], falls_above(10), [controller], overrides=overrides)
        results.findings = [f.model_copy(update={"controller": label + name}) for f in results.findings]
        results.save(tmp_path / name)
    assert report_limits([tmp_path / "a", tmp_path / "b"], tmp_path / "both")
    assert pd.read_csv(tmp_path / "both/limits.csv")["controller"].tolist() == [label + "a", label + "b"]
    assert label not in (tmp_path / "both/limits.html").read_text("utf-8")
    with pytest.raises(InputError, match=r"differs.*realistic"):
        report_limits([tmp_path / "a", tmp_path / "c"], tmp_path / "other")


def test_a_users_axis_is_searched_replayed_and_resumed(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shove.yaml").write_text(PUSH_AXIS)
    command = ["limits", "-c", "mpc", "--axis", "shove.yaml", "--seeds", "1", "-j", "1", "--out", "out"]
    assert main(command) == 0
    first = Path("out/limits.csv").read_text("utf-8")
    (row,) = pd.read_csv("out/limits.csv").itertuples()
    assert (row.controller, row.axis, row.failure, row.failed_at) == ("mpc", "shove", "fall", row.limit + 300)
    trace = load_trace(Path("out", row.replay))
    assert trace.status == "fell"
    assert load_scenario(trace.scenario).disturbances[0].force[1] == row.failed_at

    # As after a kill: no table yet, one record missing and one damaged.
    lost, torn, *_ = (p for p in Path("out/trials").glob("*.json") if not p.with_suffix(".npz").exists())
    for path in (lost, Path("out/limits.csv"), Path("out/limits.json")):
        path.unlink()
    torn.write_text("{")
    capsys.readouterr()
    assert main(command) == 0
    assert "4 stored, 2 run" in capsys.readouterr().err
    assert Path("out/limits.csv").read_text("utf-8") == first


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2", "line 1: version: format 2 is newer"),
        ("unit:", "units:", "Did you mean 'unit'"),
        ("force.1", "forse.1", "line 5: field"),
        ("disturbances.0.force.1", "gait.type", "cannot be run"),
        ("duration: 1.2", "duration: -1", "line 3: scenario.duration"),
        ("hardest: 1200", "hardest: 0", "line 8: hardest"),
        ("hardest: 1200", "hardest: 30000", "line 8: hardest: the level 30000"),
        ("step: 300", "step: 0.001", "line 9: step"),
        ("step: 300", "variants: {late: {disturbances.0.strat: 1}}", "variants.late"),
        (PUSH_AXIS, "", "needs the keys"),
    ],
)
def test_a_bad_axis_file_is_refused_before_anything_runs(tmp_path, capsys, old, new, message):
    (tmp_path / "axis.yaml").write_text(PUSH_AXIS.replace(old, new))
    assert main(["limits", "--axis", str(tmp_path / "axis.yaml"), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_default_step_is_one_that_is_valid_for_the_field(tmp_path):
    scenario = "{duration: 3, disturbances: [{type: action_delay, delay: 0}]}"
    (tmp_path / "lag.yaml").write_text(
        f"{{scenario: {scenario}, field: disturbances.0.delay, easiest: 0, hardest: 0.05}}"
    )
    assert load_axes([str(tmp_path / "lag.yaml")], PlantOverrides())[0].levels.stride == 0.002


def test_stored_limits_of_a_later_version_are_refused(tmp_path):
    (tmp_path / "limits.json").write_text(json.dumps({"format": "sirius-bench-limits", "version": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        LimitResults.load(tmp_path)


def test_the_axis_in_the_manual_is_a_step_down(tmp_path):
    guide = (Path(__file__).parents[4] / "docs/limits.md").read_text("utf-8")
    (tmp_path / "drop.yaml").write_text(guide.split("```yaml\n")[1].split("```")[0])
    (axis,) = load_axes([str(tmp_path / "drop.yaml")], PlantOverrides())
    assert (axis.name, axis.levels.scenario(axis.levels.top).disturbances[0].height) == ("drop", -0.45)
