import io
import json
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.report.style import figure_style
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.benchmarks.runner.run_plan import PlantOverrides
from sirius_bench.benchmarks.storage.trace import load_trace
from sirius_bench.benchmarks.studies.episode_cache import _measure_reach
from sirius_bench.benchmarks.studies.levels import SearchEpisode
from sirius_bench.benchmarks.studies.limits.axis_file import load_axes
from sirius_bench.benchmarks.studies.limits.builtin_axes import BUILTIN_AXES
from sirius_bench.benchmarks.studies.limits.estimates import ranked
from sirius_bench.benchmarks.studies.limits.figures import limit_bars, survival_curves
from sirius_bench.benchmarks.studies.limits.limit_tables import details, first_failure, summary, variant_frame
from sirius_bench.benchmarks.studies.limits.publish import report_limits
from sirius_bench.benchmarks.studies.limits.results import LimitResults, add_to_folder, combine
from sirius_bench.benchmarks.studies.limits.study import limits
from sirius_bench.common.errors import InputError
from sirius_bench.scenarios import load_scenario

pytestmark = pytest.mark.integration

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


def falls_above(mass):
    return lambda label, load, seed, window: {"status": "fell"} if load.mass > mass else {}


def test_every_builtin_axis_can_be_run_at_both_ends():
    axes = load_axes(None, PlantOverrides())
    assert [axis.name for axis in axes] == list(BUILTIN_AXES)
    for axis in axes:
        assert axis.levels.scenario(0).digest() != axis.levels.scenario(axis.levels.top).digest()


def test_conditions_are_drawn_by_the_seed_alone():
    for axis in load_axes(None, PlantOverrides()):
        easy, hard, other = (
            axis.levels.scenario(step).draw(seed)[1] for step, seed in ((0, 3), (9, 3), (0, 4))
        )
        assert easy == hard
        assert len(easy) >= 12
        assert all(easy[name] != other[name] for name in easy)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_push_has_the_impulse_of_its_level_in_a_fifth_of_a_second(seed):
    (axis,) = load_axes(["push"], PlantOverrides("go2"))
    scenario = axis.levels.scenario(1)
    scenario = scenario.with_value("disturbances", scenario.definition()["disturbances"][:1])
    trace = simulate(scenario, parse_specs(["open-loop"])[0], seed).trace
    force = np.linalg.norm(trace.truth["external_force"], axis=1).max()
    assert force * trace.drawn["disturbances.0.duration"] == pytest.approx(
        0.2 * axis.levels.level(1), rel=0.03
    )


def test_reach_is_measured_across_steps_at_an_angle():
    steps = {"type": "steps", "height": 0.1, "angle": 0.5}
    episode = SearchEpisode(load_scenario({"duration": 1, "disturbances": [steps]}), None, 0)
    along_the_edge, trace = 3 * np.array([math.sin(0.5), -math.cos(0.5), 0]), io.BytesIO()
    np.savez(trace, position=[np.zeros(3), along_the_edge], yaw=[0.0])
    assert _measure_reach(trace.getvalue(), episode) == pytest.approx(0)


def test_the_table_says_what_kind_of_limit_each_is(tmp_path, find):
    behaviours = {
        "falls": lambda mass: {"status": "fell", "fall_cause": "slip"} if mass > 20 else {},
        "statue": lambda mass: {"headway": 0.0},
        "strong": lambda mass: {},
        "patchy": lambda mass: {"headway": 0.59} if 5 < mass < 12 or mass > 30 else {},
        "crawls": lambda mass: {"body_contact": 0.9} if mass > 10 else {},
        "broken": lambda mass: {"status": "error"} if mass > 3 else {},
    }
    labels = [f"{label}=mpc" for label in behaviours]
    results = find(tmp_path, ["payload"], lambda c, load, *_: behaviours[c](load.mass), labels)
    assert summary(results, intervals=False).texts()[1][1:] == ["20.5", "none", "≥71", "5.5*", "10.5", "3.5!"]
    data = details(results).data.set_index("controller")
    falls = data.loc["falls"]
    assert falls[["limit", "failed_at", "failure", "fall_cause"]].tolist() == [20, 21, "fall", "slip"]
    assert falls["level90"] <= 20 < falls["level50"] < 21 <= falls["level50_high"] < 22
    assert (data["episodes"] == 40).all()
    assert data["limit"].equals(data[["seed_0", "seed_1", "seed_2"]].min(axis=1))
    assert data.index[data["end_of_search"]].tolist() == ["strong"]
    assert data.index[data["level50"].isna()].tolist() == ["statue"]
    assert data.loc[["patchy", "crawls"], "failure"].tolist() == ["headway", "crawl"]
    assert 12 <= data.loc["patchy", "passed_beyond"] <= 30
    assert [(tmp_path / name).is_file() for name in data["replay"]] == [False] + 5 * [True]


def test_seeds_still_give_the_exact_limit_of_each_seed(tmp_path, find):
    def behaviour(label, load, seed, window):
        return {"status": "fell"} if load.mass > 20 + 2 * (seed % 3) else {}

    (row,) = details(find(tmp_path, ["payload"], behaviour, seeds=3)).data.itertuples()
    assert (row.limit, row.seed_0, row.seed_1, row.seed_2, row.mean) == (20, 20, 22, 24, 22)
    assert row.mean_high == pytest.approx(22 + 4.303 * 2 / math.sqrt(3), abs=0.01)
    assert row.level50_low < 22 < row.level50_high


def test_an_axis_file_is_bisected_unless_it_has_a_budget(tmp_path, find):
    def behaviour(label, push, seed, window):
        return {"status": "fell"} if push.force[1] > (700, 400, 1000)[seed % 3] else {}

    (tmp_path / "shove.yaml").write_text(PUSH_AXIS)
    (default,) = find(tmp_path, [str(tmp_path / "shove.yaml")], behaviour).findings
    (budgeted,) = find(tmp_path, [str(tmp_path / "shove.yaml")], behaviour, episodes=12).findings
    assert (default.limits, len(default.trials[""])) == ([600, 300, 900], 40)
    assert budgeted.episodes == 12


def test_friction_must_reverse_and_stairs_must_be_crossed_both_ways(tmp_path, find):
    def behaviour(label, ground, seed, window):
        if ground.type == "steps":  # It turns at the first riser, and walks on along it.
            return {} if -0.205 < ground.height < 0.075 else {"reach": 1.0}
        return {"headway": -1.0} if window == "reverse" and ground.value < 0.195 else {}

    results = find(tmp_path, ["friction", "stairs"], behaviour)
    assert [f.failure for f in results.findings] == ["headway", "stuck"]
    table = details(results).data
    assert table["level50"].tolist() == pytest.approx([0.195, 0.075], abs=0.003)
    assert ((table["level50_low"] < table["level50"]) & (table["level50"] < table["level50_high"])).all()
    both = variant_frame(results).set_index("variant").loc[["up", "down"], "level50"]
    assert both.tolist() == pytest.approx([0.075, 0.205], abs=0.003)
    with figure_style():
        friction, up, _ = limit_bars(results).axes
        marks = survival_curves(results).axes[1].collections[:2]
    assert friction.xaxis_inverted()
    assert [a.patches[-1].get_bbox().x1 for a in (friction, up)] == pytest.approx([0.195, 7.5], rel=0.04)
    assert (marks[0].get_offsets()[:, 0].max(), marks[1].get_offsets()[:, 0].min()) == pytest.approx((7, 8))


def test_sliding_down_a_slope_fails(tmp_path, find):
    results = find(tmp_path, ["slope"], lambda _, hill, *__: {"headway": 5.0} if hill.angle < -0.2 else {})
    assert first_failure(ranked(results, "slope")[0]) == "ran away at 12 ° (down)"


def test_limits_of_version_1_never_share_a_table_with_curves(tmp_path, find):
    shutil.copytree(Path(__file__).parents[3] / "release/4cd2132/samples/limits", tmp_path / "old")
    new = find(tmp_path / "new", ["payload"], falls_above(10), ["armav"], episodes=4)
    new.save(tmp_path / "new")
    with pytest.raises(InputError, match="old holds an earlier release"):
        combine([tmp_path / "new", tmp_path / "old"], tmp_path)
    before = LimitResults.load(tmp_path / "old")
    assert add_to_folder(new, tmp_path / "old", print).controllers() == ["armav"]
    archived = LimitResults.load(tmp_path / "old/superseded/1")
    assert summary(archived) == summary(before)


def test_a_folder_accumulates_controllers_and_archives_changed_results(tmp_path, find):
    logged = []
    add_to_folder(find(tmp_path, ["payload"], falls_above(10)), tmp_path, logged.append)
    results = add_to_folder(find(tmp_path, ["payload"], falls_above(20), ["armav"]), tmp_path, logged.append)
    assert (results.controllers(), logged) == (["mpc", "armav"], [])
    results = add_to_folder(find(tmp_path, ["payload"], falls_above(5), ["mpc=l1"]), tmp_path, logged.append)
    assert {f.controller: min(f.limits) for f in results.findings} == {"armav": 20, "mpc": 5}
    assert "superseded" in logged[0]
    both = combine([tmp_path, tmp_path / "superseded" / "1"], tmp_path)
    assert {f.controller: min(f.limits) for f in both.findings}["mpc (1)"] == 10
    assert all((tmp_path / f.replay).is_file() for f in both.findings)


def test_editing_the_hardware_archives_the_other_axes_too(tmp_path, find):
    file = tmp_path / "mine.yaml"
    for axis, text in (("payload", "solve_time: 0.002"), ("delay", "solve_time: 0.004")):
        file.write_text(text)
        new = find(tmp_path, [axis], lambda *_: {}, overrides=PlantOverrides(None, str(file)))
        results = add_to_folder(new, tmp_path, print)
    assert (list(results.axes), list(LimitResults.load(tmp_path / "superseded/1").axes)) == (
        ["delay"],
        ["payload"],
    )


def test_folders_are_reported_together_only_on_the_same_axis(tmp_path, find):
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
    command = ["limits", "-c", "mpc", "--axis", "shove.yaml", "--episodes", "9", "--out", "out"]
    assert main([*command, "-j", "1"]) == 0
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
    assert main([*command, "-j", "2"]) == 0
    assert "8 stored, 2 run" in capsys.readouterr().err
    assert Path("out/limits.csv").read_text("utf-8") == first

    report = limits("mpc", Path("shove.yaml"), episodes=9, out="out", jobs=1, quiet=True)
    assert capsys.readouterr() == ("", "")
    assert (report.table["level50"].tolist(), len(report.episodes)) == ([row.level50], 9)
    assert "shove, N" in report._repr_html_()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2", "line 1: version: format 2 is newer"),
        ("unit:", "units:", "Did you mean 'unit'"),
        ("easiest:", "min:", "line 7: min: .*'easiest' and 'hardest'"),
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
    assert re.search(message, capsys.readouterr().err)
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
