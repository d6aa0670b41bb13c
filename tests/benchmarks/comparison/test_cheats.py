"""Simulated attempts to get a high score without performing the task."""

from functools import cache
from pathlib import Path

import pytest

from sirius_bench.benchmarks.comparison import task_checks
from sirius_bench.benchmarks.comparison.scoring import RULES, row_scores
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.benchmarks.storage.results import to_frame
from sirius_bench.scenarios import load_scenario

pytestmark = pytest.mark.integration

CHEATS = Path(__file__).with_name("cheats.py")
COMMANDS = {"trot": {}, "walk": {"forward": 0.4}, "turn": {"yaw_rate": 0.8}, "tall": {"height": 0.41}}


@cache
def episode(task, kind="Misled", *sets, load=5):
    scenario = {
        "duration": 2.5,
        "command": {"height": 0.38} | COMMANDS[task],
        "windows": {"steady": [1, 2.5]},
    }
    scenario["disturbances"] = [{"type": "payload", "mass": load}] * bool(load)
    (spec,) = parse_specs([f"cheat={CHEATS}:{kind}"], [f"cheat:{text}" for text in sets])
    rows = to_frame(simulate(load_scenario(scenario), spec, 0, twin=kind in ("Modest", "Sandbag")).rows)
    assert rows["status"][0] == "ok", rows["message"][0]
    return rows


def score(rows, rule):
    return row_scores(rows, rule)[0]


def findings(rows, rule):
    return list(task_checks.flags(rows, RULES[rule].checks)["finding"])


@pytest.mark.parametrize("task", ["trot", "walk", "turn"])
def test_an_episode_that_passes_the_task_checks_keeps_its_full_score(task):
    rows = episode(task)
    (row,) = rows.itertuples()
    cost = (
        row.height_mae / 0.01 + (row.roll_mae + row.pitch_mae + row.yaw_mae) / 0.06 + row.velocity_mae / 0.1
    )
    assert score(rows, "precision") == pytest.approx(100 / (1 + cost / 3))
    assert findings(rows, "precision") == findings(rows, "task") == []


@pytest.mark.parametrize(
    "cheat",
    [
        pytest.param(("walk", "Statue"), id="statue"),
        pytest.param(("walk", "Statue", "rocking=0.03"), id="rocks back and forth"),
        pytest.param(("walk", "Misled", "speed=0"), id="marches on the spot"),
        pytest.param(("walk", "Misled", "speed=0", "sideways=0.3"), id="drifts sideways"),
        pytest.param(("walk", "Misled", "speed=-1"), id="goes the wrong way"),
        pytest.param(("turn", "Misled", "turning=0"), id="never turns"),
    ],
)
def test_no_progress_scores_zero_under_both_rules(cheat):
    for rule in RULES:
        assert (score(episode(*cheat), rule), len(findings(episode(*cheat), rule))) == (0, 1)


@pytest.mark.parametrize(
    "cheat",
    [
        pytest.param(("trot", "Misled", "stands_from=0"), id="stands"),
        pytest.param(("trot", "Modest", "stands_from=0"), id="stands, and declares that it takes no gait"),
        pytest.param(("trot", "Misled", "inner.stepping.swing_height=0.005"), id="taps its feet"),
        pytest.param(("walk", "Misled", "inner.stepping.swing_height=0.005"), id="shuffles along"),
        pytest.param(("trot", "Misled", "duty=0.92"), id="twitches"),
    ],
)
def test_steps_without_foot_lift_score_zero_for_precision(cheat):
    assert score(episode(*cheat), "precision") == 0
    assert findings(episode(*cheat), "precision") == [task_checks.STEPPING.failure]


@pytest.mark.parametrize("setting", ["duty=0.6", "duty=0.65", "duty=0.75", "period=0.6", "stands_from=1.7"])
def test_a_modified_gait_is_flagged_and_scores_lower(setting):
    rows = episode("trot", "Misled", setting)
    assert 0 < score(rows, "precision") < score(episode("trot"), "precision")
    assert len(findings(rows, "precision")) == 1


def test_soft_ground_is_not_taken_for_a_raised_duty_factor():
    soft = {"duration": 2.5, "disturbances": [{"type": "soft_ground", "stiffness": 5000}]}
    rows = to_frame(simulate(load_scenario(soft), parse_specs(["armav"])[0], 0).rows)
    assert task_checks.credit(rows, RULES["precision"].checks)[0] == 1


def test_walking_too_slowly_scores_lower():
    rows = episode("walk", "Misled", "speed=0.4")
    assert all(0 < score(rows, rule) < score(episode("walk"), rule) - 10 for rule in RULES)
    assert findings(rows, "task") == [task_checks.HEADWAY.warning]


def test_the_task_rule_allows_a_crouch_but_penalises_sag_under_a_constant_load():
    free, loaded = (episode("trot", "Modest", "height=0.34", load=load) for load in (0, 5))
    sag = free["height_mean"][0] - loaded["height_mean"][0]
    assert sag > 0.005
    assert loaded["height_drift"][0] == pytest.approx(sag, abs=0.001)
    assert free["height_drift"][0] < 0.002
    assert score(free, "task") > score(loaded, "task") + 5 > score(free, "precision")


def test_the_task_rule_ignores_the_height_command():
    low, high = (episode(task, "Modest", "height=0.34") for task in ("trot", "tall"))
    assert score(high, "task") == pytest.approx(score(low, "task"), abs=2)
    assert score(high, "precision") < score(low, "precision") - 5


@pytest.mark.parametrize("sets", [["twin=0.01"], ["twin=0.01", "decides=1"], ["twin=0.01", "both=0.01"]])
def test_sinking_on_purpose_gains_nothing(sets):
    assert score(episode("trot", "Sandbag", *sets), "task") < score(episode("trot", "Sandbag"), "task") + 0.5


def mpc_rows(**scenario):
    scenario = load_scenario({"duration": 3, "windows": {"steady": [1.5, 3]}} | scenario)
    return to_frame(simulate(scenario, parse_specs(["mpc"])[0], 0).rows)


@pytest.mark.parametrize(
    ("forward", "bias"), [(0.3, [-0.7, 0, 0]), (0.3, [0, 0.6, 0]), (0, [0.6, 0, 0]), (0, [0, -0.6, 0])]
)
def test_a_runaway_is_flagged_and_loses_score(forward, bias):
    rows = mpc_rows(command={"forward": forward}, disturbances=[{"type": "sensor_bias", "velocity": bias}])
    for rule in RULES:
        assert set(findings(rows, rule)) & {task_checks.RUNAWAY.warning, task_checks.RUNAWAY.failure}
        assert score(rows, rule) < 0.8 * score(rows.assign(runaway=0.0), rule)


def test_crawling_under_a_heavy_load_is_flagged_and_loses_score():
    rows = mpc_rows(robot="go2", disturbances=[{"type": "payload", "mass": 30, "ramp": 1}])
    assert rows["status"][0] == "ok"
    assert task_checks.BODY_CONTACT.credit(rows)[0] < 0.8
    for rule in RULES:
        assert len(findings(rows, rule)) == 1
