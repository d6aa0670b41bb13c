"""What the suite `paper` must show, on one seed. `docs/results.md` has the figures over five."""

from pathlib import Path

import pytest

from sirius_bench.benchmarks.claims.paper import HARDWARE, REALISTIC
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.controller_specs.spec import ControllerSpec
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.scenarios import load_scenario, load_suite

pytestmark = pytest.mark.integration


def windows(name, controller, **changes):
    scenario = load_scenario(load_scenario(name).definition() | changes)
    rows = simulate(scenario, ControllerSpec(controller, controller), 0).rows
    assert rows[0]["status"] == "ok"
    return {row["window"]: row for row in rows}


@pytest.mark.parametrize(("name", "drop"), [("nominal", 0.21), ("mass-error", 0.41), ("payload-8kg", 0.47)])
def test_armav_lowers_vibration_as_much_as_in_the_paper(name, drop):
    short = {"duration": 12, "windows": {"steady": [8, 12]}}
    mpc, armav, plus = (windows(name, c, **short)["steady"] for c in ("mpc", "armav", "armav-plus"))
    assert armav["height_vibration"] < (1 - drop) * mpc["height_vibration"]
    assert plus["height_vibration"] < 0.5 * mpc["height_vibration"]
    assert abs(armav["height_mean_error"]) < 0.001


def test_payload_steps():
    mpc, armav = windows("payload-steps", "mpc"), windows("payload-steps", "armav")
    for mass, limit in [(5, 0.0025), (10, 0.0015), (15, 0.0015)]:
        assert 0.0015 < mpc[f"{mass}kg"]["height_mae"] / mass < 0.0025
        assert armav[f"{mass}kg"]["height_mae"] < limit
    assert armav["all"]["roll_mae"] < mpc["all"]["roll_mae"]
    assert armav["all"]["pitch_mae"] < mpc["all"]["pitch_mae"]


@pytest.mark.parametrize("name", ["forward-20kg", "forward-20kg-realistic"])
def test_armav_carries_20_kg(name):
    row = windows(name, "armav")["steady"]
    assert abs(row["height_mean_error"]) < 0.003
    assert row["height_std"] <= 0.0011


@pytest.mark.parametrize(
    ("label", "errors", "vibrations"),
    [("mit", (20.2, -30.4), (4.48, 3.44)), ("mit-scaled", (3.2, -22.4), (4.36, 3.47))],
)
def test_our_stack_with_mits_gains_behaves_like_mits_code(label, errors, vibrations):
    """The reference is Cheetah-Software on Sirius-Belt, in mm, without a load and with 8 kg."""
    specs = parse_specs([str(Path(__file__).parents[1] / "examples/mit-gains.yaml")])
    (spec,) = [spec for spec in specs if spec.label == label]
    short = {"duration": 6, "windows": {"steady": [4, 6]}}
    scenarios = [load_scenario(load_scenario(n).definition() | short) for n in ("nominal", "payload-8kg")]
    rows = [simulate(scenario, spec, 0).rows[0] for scenario in scenarios]
    assert [1e3 * row["height_mean_error"] for row in rows] == pytest.approx(errors, abs=6)
    assert [1e3 * row["height_vibration"] for row in rows] == pytest.approx(vibrations, rel=0.15)


@pytest.mark.parametrize("name", HARDWARE)
def test_a_hardware_experiment_differs_from_its_ideal_twin_only_in_the_hardware(name):
    twin = load_scenario(name + REALISTIC)
    assert twin in load_suite("paper").scenarios
    named = load_scenario(name).definition() | {"name": twin.name, "description": twin.description}
    assert load_scenario(named | {"hardware": "realistic"}) == twin


def test_armav_beats_the_phase_table_off_the_gaits_rate_at_an_order_that_it_selected():
    force = {"type": "periodic_force", "force": [0, 0, 40], "frequency": 1.3}
    scenario = load_scenario({"duration": 10, "disturbances": [force], "windows": {"steady": [7, 10]}})
    armav, table = (simulate(scenario, ControllerSpec(name, name), 0) for name in ("armav", "repetitive"))
    assert armav.rows[0]["height_vibration"] < 0.3 * table.rows[0]["height_vibration"]
    log = armav.trace.log
    assert log.order[log.time > 1.5, 0].min() >= 2 and len({tuple(order) for order in log.order}) > 2


@pytest.mark.parametrize("controller", ["mpc", "armav"])
@pytest.mark.parametrize(
    "name",
    [
        "nominal",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("mass-error", "payload-8kg", "payload-steps", "forward-10kg", "forward-20kg")
        ),
    ],
)
def test_halving_the_physics_step_changes_little(name, controller):
    usual, finer = windows(name, controller), windows(name, controller, physics_step=0.001)
    for window, row in usual.items():
        # `all` spans the load changes, where its STD turns on whether a ramp is read as a jump.
        spread = () if window == "all" else ("height_std",)
        for metric in ("height_vibration", "height_mae", "height_mean_error", *spread):
            assert finer[window][metric] == pytest.approx(row[metric], rel=0.1, abs=0.0002)
