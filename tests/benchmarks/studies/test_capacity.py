import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.contestants.selection import parse_contestants
from sirius_bench.benchmarks.storage.results import to_frame
from sirius_bench.benchmarks.studies.bisection import Bisection
from sirius_bench.benchmarks.studies.capacity import DEFAULT_SCENARIO, Study, search
from sirius_bench.benchmarks.studies.capacity_report import capacity_table
from sirius_bench.scenarios import load_scenario

quick = settings(max_examples=100, deadline=None, derandomize=True)


def bisected(top, seeds, holds):
    bisection = Bisection(top, seeds)
    while trials := bisection.pending():
        assert not bisection.held.keys() & set(trials)
        bisection.held |= {trial: holds(*trial) for trial in trials}
    return bisection


@quick
@given(st.lists(st.integers(-1, 120), min_size=1, max_size=5))
def test_bisection_finds_each_seeds_limit_in_few_trials(limits):
    bisection = bisected(120, len(limits), lambda seed, step: step <= limits[seed])
    assert bisection.limits() == limits
    assert len(bisection.held) <= 8 * len(limits)


@quick
@given(st.lists(st.lists(st.booleans(), min_size=12, max_size=12), min_size=1, max_size=4))
def test_whatever_the_pattern_the_capacity_was_seen_to_hold_on_every_seed(holds):
    bisection = bisected(11, len(holds), lambda seed, step: holds[seed][step])
    capacity = min(bisection.limits())
    assert capacity == -1 or all(bisection.held[seed, capacity] for seed in range(len(holds)))
    assert capacity == 11 or not all(own[capacity + 1] for own in holds)


def test_each_part_of_the_rule_limits_a_controller():
    behaviours = {
        "sags": lambda mass, seed: {"height_mae": 0.003 * mass},
        "falls": lambda mass, seed: {"status": "fell"} if mass > 20 + 2 * seed else {},
        "stalls": lambda mass, seed: {"velocity_mae": 0.3} if mass > 7 else {},
        "crashes": lambda mass, seed: {"status": "error"},
        "strong": lambda mass, seed: {},
    }

    def evaluate(cases):
        rows = []
        for case, (scenario, contestant, seed) in enumerate(cases):
            row = {"case": case, "controller": contestant.label, "seed": seed, "window": "steady"}
            row |= {"status": "ok", "height_mae": 0.001, "velocity_mae": 0.02}
            rows.append(row | behaviours[contestant.label](scenario.disturbances[0].mass, seed))
        return to_frame(rows)

    study = Study.of(load_scenario(DEFAULT_SCENARIO), heaviest=40)
    contestants = parse_contestants([f"{label}=mpc" for label in behaviours])
    table = capacity_table(study, *search(study, contestants, 3, evaluate))
    assert [(row[0], row[1], row[3], row[-1]) for row in table.rows] == [
        ("strong", "≥40", "≥40", "–"),
        ("falls", "20", "20 to 24", "fall"),
        ("sags", "13", "13", "height"),
        ("stalls", "7", "7", "velocity"),
        ("crashes", "none", "none", "error"),
    ]
    assert table.rows[1][4] == "22.0 ± 5.0"


def test_several_payloads_share_the_mass_in_their_own_proportions():
    loads = [
        {"type": "payload", "mass": 23.7},
        {"type": "friction", "value": 0.5},
        {"type": "payload", "share": 3},
    ]
    first, _, second = Study.of(load_scenario({"duration": 4, "disturbances": loads})).loaded(16).disturbances
    assert (first.mass, second.mass) == pytest.approx((2, 6), rel=1e-3)


def test_a_scenario_without_a_payload_gets_one_before_its_window():
    (load,) = Study.of(load_scenario({"duration": 4})).loaded(10).disturbances
    assert load.mass == 5
    assert 0 < load.start < load.start + load.ramp < 2


@pytest.mark.parametrize(
    "options",
    ["--resolution 0", "--resolution nan", "--max-mass 0.1", "--max-mass 5000", "--max-height-error -1"],
)
def test_bad_limits_are_refused_before_anything_runs(tmp_path, capsys, options):
    assert main(["capacity", "-c", "mpc", "--out", str(tmp_path / "out"), *options.split()]) == 2
    assert options.split()[0] in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
