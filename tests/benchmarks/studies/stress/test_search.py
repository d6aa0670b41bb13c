"""The search, on weak spots that are planted as rules about the drawn scenario. Nothing is simulated."""

import contextlib
import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest

from sirius_bench.benchmarks.studies.stress.reduction import FALL, Budget, Outcome, Reduction
from sirius_bench.benchmarks.studies.stress.search import Search
from sirius_bench.benchmarks.studies.stress.space import make_space
from sirius_bench.benchmarks.studies.stress.wording import describe, short_name
from sirius_bench.scenarios import Disturbance, load_scenario, load_suite
from sirius_bench.scenarios.part import draw

pytestmark = pytest.mark.integration

SPACE = {
    "duration": 3,
    "command": {"forward": [-1, 1], "yaw_rate": [-1, 1]},
    "model_error": {"inertia": [0.5, 2]},
    "disturbances": [
        {"type": "payload", "mass": [0, 10]},
        {"type": "push", "force": [[-200, 200], [-200, 200], 0], "start": [1, 2]},
        {"type": "action_delay", "delay": [0, 0.04]},
        {"type": "friction", "value": [0.2, 1.2]},
    ],
}


class Grip(Disturbance):
    type = "stress_test_grip"

    level: float = 0.0
    colour: float = 0.0


def facts(scenario, seed):
    scenario, _ = scenario.draw(seed)
    parts = {item.type: item for item in scenario.disturbances}

    def get(kind, field, default=0.0):
        return getattr(parts[kind], field) if kind in parts else default

    return SimpleNamespace(
        scenario=scenario,
        mass=get("payload", "mass"),
        share=get("payload", "share"),
        force=get("push", "force", (0, 0, 0)),
        push=math.hypot(*get("push", "force", (0,))),
        start=get("push", "start"),
        delay=get("action_delay", "delay"),
        friction=get("friction", "value", 0.6),
        step=get("steps", "height"),
        level=get("stress_test_grip", "level", None),
        forward=scenario.commands[0].forward or 0,
        yaw_rate=scenario.commands[0].yaw_rate or 0,
        hardware=draw(scenario.load_hardware(), seed, "hardware.")[0],
        luck=np.random.default_rng(seed).random(),
        seed=seed,
    )


@pytest.fixture
def search():
    """Search with rules that give True for a fall, an error's message, or a row's values."""

    def run(rule, space=SPACE, episodes=300, seed=0, other=None):
        requests = []

        def judge(request):
            verdict = (other if request.on_other else rule)(facts(request.case.scenario(), request.seed))
            if isinstance(verdict, str):
                return Outcome.of([{"status": "error", "message": verdict}])
            row = verdict if isinstance(verdict, dict) else {"status": "fell" if verdict else "ok"}
            return Outcome.of([{"status": "ok", "commanded_travel": 1.0} | row])

        def evaluate(batch):
            requests.extend(batch)
            return list(map(judge, batch))

        scenarios = load_suite(space).scenarios
        result = Search(make_space(scenarios), evaluate, episodes, seed, other is not None)
        result.run()
        result.requests, result.found = requests, result.findings
        result.facts = [facts(finding.case.scenario(), 0) for finding in result.found]
        result.causes = [set(finding.case.factors().values()) for finding in result.found]
        assert len(requests) + len(result.found) <= episodes
        return result

    return run


@pytest.mark.parametrize("seed", range(3))
def test_a_band_of_payload_is_reduced_to_its_lower_edge(search, seed):
    result = search(lambda f: 4 < f.mass < 5.5, seed=seed)
    assert result.causes == [{"payload"}]
    assert 4 < result.facts[0].mass < 4.5
    assert result.facts[0].scenario.model_error.inertia == 1
    assert describe(result.found[0]) == f"Falls 10 times in 10 with a payload of {result.facts[0].mass:g} kg."


def test_an_offset_that_is_not_needed_is_no_part_of_a_finding(search):
    load = {"type": "payload", "mass": [0, 10], "position": [[-0.1, 0.1], 0, 0.3]}
    (finding,) = search(lambda f: f.mass > 5, {"duration": 1, "disturbances": [load]}, episodes=100).found
    assert " at " not in describe(finding) and finding.case.severity() < 0.55


def test_two_disturbances_that_fail_only_together_both_remain(search):
    result = search(lambda f: f.delay >= 0.02 and abs(f.force[1]) > 100)
    assert result.causes == [{"push", "action_delay"}]
    (found,) = result.facts
    assert found.delay <= 0.022 and found.force[0] == 0 and 100 < abs(found.force[1]) < 112
    assert result.found[0].case.scenario().definition()["disturbances"][0]["start"] == [1, 2]


def test_a_factor_that_chance_kept_is_removed_once_it_has_shrunk():
    lucky = iter([True, True])  # The first two trials without the payload pass.

    def rule(f):
        return f.delay >= 0.02 and not (f.mass == 0 and next(lucky, False))

    space = {"duration": 1, "disturbances": [SPACE["disturbances"][2], {"type": "payload", "mass": [0, 10]}]}
    case = make_space([load_scenario(space)])[0].draw(lambda _: 0.9)
    reduction = Reduction(case, 1000, FALL, itertools.count(1001), Budget(100), has_other=False)
    for steps, factors in ((reduction.remove_factors(), 2), (reduction.shrink(), 1)):
        outcomes = None
        with contextlib.suppress(StopIteration):
            while requests := steps.send(outcomes):
                outcomes = [Outcome([], "fall" * rule(facts(r.case.scenario(), r.seed))) for r in requests]
        assert len(reduction.case.factors()) == factors


def test_a_condition_that_matters_keeps_its_value(search):
    result = search(lambda f: f.push > 100 and 1.2 < f.start < 1.4)
    assert result.causes == [{"push"}] and len(result.found[0].failures()) == 10
    assert "(start 1." in describe(result.found[0])


def test_different_causes_give_one_finding_each_with_errors_last(search):
    def rule(f):
        if f.forward < -0.7:
            return (
                f"the controller raised ValueError: {f.forward} (mine.py, line 7, in act) at t = {f.luck} s"
            )
        return f.mass > 7 or (f.friction > 0.9 and f.push > 150)

    result = search(rule, episodes=600)
    assert sorted(map(short_name, result.found)) == ["error-backward", "payload", "push-friction-high"]
    assert short_name(result.found[-1]) == "error-backward"
    assert [f.case.severity() for f in result.found[:2]] == sorted(
        f.case.severity() for f in result.found[:2]
    )


def test_up_and_down_differ_in_kind_but_left_and_right_do_not(search):
    steps = {"type": "steps", "height": [-0.2, 0.2]}
    space = {"duration": 3, "command": {"yaw_rate": [-1, 1]}, "disturbances": [steps]}
    result = search(lambda f: not -0.1 < f.step < 0.15 or abs(f.yaw_rate) > 0.8, space, episodes=400)
    assert list(map(short_name, result.found)) == ["steps-down", "steps-up", "yaw-rate"]


def test_a_failure_of_the_task_does_not_hide_a_fall(search):
    result = search(lambda f: f.mass > 8 or {"headway": 0.2 if f.mass > 2 else 1.0})
    assert [describe(f).split(" 10 ")[0] for f in result.found] == ["Makes too little progress", "Falls"]


def test_a_controller_that_needs_no_disturbance_to_fail_ends_the_search_early(search):
    result = search(lambda f: True, "stress", episodes=1000)
    assert list(map(describe, result.found)) == ["Falls 10 times in 10 with no disturbance."]
    assert len(result.requests) < 25


def test_a_fixed_disturbance_is_removed_or_kept_but_not_changed(search):
    fixed = [{"type": "payload", "mass": 6}, {"type": "friction", "value": 0.3}]
    result = search(lambda f: f.mass > 2, {"duration": 1, "disturbances": fixed})
    assert result.causes == [{"payload"}] and result.facts[0].mass == 6
    assert len(search(lambda f: False, {"duration": 1, "disturbances": fixed}).requests) <= 11


@pytest.mark.parametrize(
    ("ends", "rule", "expected", "words"),
    [
        ([0, 100], lambda x: x > 60, (60, 66), "or more"),
        ([0, 100], lambda x: x < 30, (23, 30), "or less"),
        ([-100, 100], lambda x: abs(x) > 50, (50, 56), "or "),
        ([0, 100], lambda x: 40 < x < 60, (40, 60), ""),
    ],
)
def test_the_mild_end_of_a_users_range_is_found_by_trial(search, ends, rule, expected, words):
    grip = {"type": "stress_test_grip", "level": ends, "colour": [0, 1]}
    space = {"duration": 1, "disturbances": [{"type": "payload", "mass": [0, 5]}, grip]}
    result = search(lambda f: f.level is not None and rule(f.level), space)
    assert all(cause == {"stress_test_grip"} for cause in result.causes) and len(result.causes) == 1
    assert expected[0] < abs(result.facts[0].level) < expected[1]
    sentence = describe(result.found[0])
    assert words in sentence and (" or " in sentence) == bool(words) and "colour" not in sentence


def test_ranges_of_the_hardware_and_of_the_model_are_searched(search, tmp_path):
    (tmp_path / "late.yaml").write_text("command_delay: [0, 0.04]\nsensor_delay: [0, 0.02]\n")
    space = SPACE | {"hardware": str(tmp_path / "late.yaml")}
    result = search(
        lambda f: f.hardware.command_delay > 0.029 or f.scenario.model_error.inertia < 0.7, space, 500
    )
    by_name = dict(zip(map(short_name, result.found), result.facts, strict=True))
    assert by_name.keys() == {"hardware-command-delay", "model-error-inertia-low"}
    assert by_name["hardware-command-delay"].hardware.command_delay in (0.03, 0.032)
    assert 0.66 < by_name["model-error-inertia-low"].scenario.model_error.inertia < 0.7


def test_against_keeps_only_what_the_other_passes(search):
    result = search(lambda f: f.mass > 4 or f.delay > 0.03, other=lambda f: f.mass > 4, episodes=500)
    assert result.causes == [{"action_delay"}] and result.dropped["other"]


def test_rare_chance_failures_are_not_findings(search):
    result = search(lambda f: f.luck < 0.03)
    assert not result.found and result.dropped["chance"]


def test_a_noisy_failure_is_confirmed_on_seeds_that_the_search_did_not_use(search):
    result = search(lambda f: f.push > 100 + 60 * f.luck)
    assert result.causes == [{"push"}] and len(result.found[0].failures()) >= 6
    assert {r.seed for r in result.requests if r.stage == "confirm"} == set(range(10))
    assert min(r.seed for r in result.requests if r.stage != "confirm") >= 1000


@pytest.mark.parametrize("episodes", [20, 33, 60])
@pytest.mark.parametrize("other", [None, lambda f: False])
def test_a_small_budget_is_kept_and_still_gives_a_finding(search, episodes, other):
    (cause,) = search(lambda f: f.mass > 2, episodes=episodes, other=other).causes
    assert "payload" in cause and (episodes < 60 or cause == {"payload"})


def test_the_default_space_finds_combinations_across_its_scenarios(search):
    def rule(f):
        pushes = [item for item in f.scenario.disturbances if item.type == "push" and item.body == "trunk"]
        return 0.5 < (f.share or 0) < 0.7 or (f.delay >= 0.01 and any(p.velocity[0] > 1 for p in pushes))

    result = search(rule, "stress", episodes=500)
    assert sorted(map(sorted, result.causes)) == [["action_delay", "push"], ["payload"]]


def test_severity_adds_the_fractions_of_the_largest_sizes():
    (template,) = make_space([load_scenario(SPACE)])
    units = {"keep all": 1, "disturbances.1.force.0": 0.5, "disturbances.3.value": 0.1}
    case = template.draw(lambda name: units.get(name, 0.75))
    # forward, yaw rate, inertia, payload, push, delay, friction
    expected = 0.5 + 0.5 + 0.625 + 0.75 + 100 / math.hypot(200, 200) + 0.75 + 0.3 / 0.6
    assert case.severity() == pytest.approx(expected, abs=0.01)
