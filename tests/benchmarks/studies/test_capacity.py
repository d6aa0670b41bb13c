import pytest

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.controller_specs.spec import ControllerSpec
from sirius_bench.benchmarks.studies.capacity import DEFAULT_SCENARIO, CapacityStudy
from sirius_bench.benchmarks.studies.capacity_report import capacity_episodes, capacity_table
from sirius_bench.benchmarks.studies.levels import run_searches
from sirius_bench.scenarios import load_scenario


def table_of(study, behaviours):
    """`behaviours` maps each label to a function of mass, seed and window that changes a passing row."""

    def rows(scenario, spec, seed, detailed):
        good = {"controller": spec.label, "seed": seed, "status": "ok"}
        good |= {"height_mae": 0.001, "velocity_mae": 0.02}
        good |= {"height_drift": 0.002 * scenario.disturbances[0].mass} if detailed else {}
        behaviour, mass = behaviours[spec.label], scenario.disturbances[0].mass
        return [good | {"window": window} | behaviour(mass, seed, window) for window in scenario.windows]

    searches = [study.make_search(c, 3) for c in parse_specs([f"{label}=mpc" for label in behaviours])]
    run_searches(searches, lambda episodes: [rows(*episode[:4]) for episode in episodes])
    return capacity_table(study, searches, capacity_episodes(searches))


def test_each_part_of_the_criterion_limits_a_controller():
    behaviours = {
        "sags": lambda mass, seed, window: {"height_mae": 0.003 * mass},
        "falls": lambda mass, seed, window: {"status": "fell"} if mass > 20 + 2 * seed else {},
        "stalls": lambda mass, seed, window: {"velocity_mae": 0.3} if mass > 7 else {},
        "crashes": lambda mass, seed, window: {"status": "error"},
        "strong": lambda mass, seed, window: {},
    }
    table = table_of(CapacityStudy.of(load_scenario(DEFAULT_SCENARIO), heaviest=40), behaviours)
    assert [(row[0], row[1], row[3], row[-1]) for row in table.rows] == [
        ("strong", "≥40", "≥40", "–"),
        ("falls", "20", "20 to 24", "fall"),
        ("sags", "13", "13", "height"),
        ("stalls", "7", "7", "velocity"),
        ("crashes", "none", "none", "error"),
    ]
    assert table.rows[1][4] == "22.0 ± 5.0"


def test_a_controller_without_a_height_command_is_compared_with_its_undisturbed_height(monkeypatch):
    monkeypatch.setattr(ControllerSpec, "commands", lambda self: ("velocity",))
    table = table_of(
        CapacityStudy.of(load_scenario(DEFAULT_SCENARIO)), {"low": lambda *_: {"height_mae": 0.1}}
    )
    assert table.data[["capacity", "height_mae", "limited_by"]].iloc[0].tolist() == [20, 0.04, "height"]


def test_a_long_episode_is_also_evaluated_at_its_end():
    study = CapacityStudy.of(load_scenario(DEFAULT_SCENARIO), duration=300)
    assert study.scenario.windows == {"steady": (9, 309), "last": (302, 309)}
    tires = {"tires": lambda mass, seed, window: {"height_mae": 0.003 * mass} if window == "last" else {}}
    (row,) = table_of(study, tires).rows
    assert (row[1], row[-1]) == ("13", "height")


def test_several_payloads_share_the_mass_in_their_own_proportions():
    loads = [
        {"type": "payload", "mass": 23.7},
        {"type": "friction", "value": 0.5},
        {"type": "payload", "share": 3},
    ]
    first, _, second = (
        CapacityStudy.of(load_scenario({"duration": 4, "disturbances": loads}))
        .levels.scenario(16)
        .disturbances
    )
    assert (first.mass, second.mass) == pytest.approx((2, 6), rel=1e-3)


def test_a_scenario_without_a_payload_gets_one_before_its_window():
    (load,) = CapacityStudy.of(load_scenario({"duration": 4})).levels.scenario(10).disturbances
    assert load.mass == 5
    assert 0 < load.start < load.start + load.ramp < 2


@pytest.mark.parametrize(
    "options",
    [
        "--resolution 0",
        "--resolution nan",
        "--max-mass 0.1",
        "--max-mass 5000",
        "--max-height-error -1",
        "--duration 0",
        "--duration 1e5",
        "--duration 1e300",
    ],
)
def test_bad_limits_are_refused_before_anything_runs(tmp_path, capsys, options):
    assert main(["capacity", "-c", "mpc", "--out", str(tmp_path / "out"), *options.split()]) == 2
    assert options.split()[0] in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
