import pandas as pd
import pytest
from scipy.stats import t

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.report.style import figure_style
from sirius_bench.benchmarks.storage.results import to_frame
from sirius_bench.benchmarks.studies.grid import parse_axes
from sirius_bench.benchmarks.studies.sweep import Sweep
from sirius_bench.benchmarks.studies.sweep_plots import curves, heat_maps
from sirius_bench.scenarios import load_scenario

BOX = {"duration": 2, "disturbances": [{"type": "payload", "mass": 5}]}


def sweep(*vary, controllers=("mpc",), seeds=3):
    scenario, specs = load_scenario(BOX), parse_specs(controllers)
    return Sweep(scenario, specs, parse_axes(vary, scenario, specs), seeds)


def summarise(study):
    """Summarise a fake robot that sags (mass + speed + seed) mm, and falls if mass + seed exceeds 10."""
    rows = []
    for key in study.run_plan.episode_keys():
        scenario = study.run_plan.scenarios[key.scenario]
        load = scenario.disturbances[0].mass + key.seed
        sag = {"status": "ok", "height_mae": (load + (scenario.command.forward or 0)) / 1e3}
        rows.append(key._asdict() | {"window": "steady"} | (sag if load <= 10 else {"status": "fell"}))
    return study.summarise(to_frame(rows[::-1]))


@pytest.mark.parametrize(
    ("vary", "values"),
    [
        ("command.forward=0:0.3:0.1", (0, 0.1, 0.2, 0.3)),
        ("command.forward=1:0:-0.5", (0, 0.5, 1)),
        ("command.forward = 1e-1, -0.2, 0.1", (-0.2, 0.1)),
        ("gait.type=walk,trot", ("walk", "trot")),
        ("disturbances.0.position=[0,0,0.1],[0.1,0,0.1]", ([0, 0, 0.1], [0.1, 0, 0.1])),
    ],
)
def test_values(vary, values):
    study = sweep(vary)
    assert study.axes[0].values == values
    assert len(study.run_plan.scenarios) == len(values)


def test_a_controller_without_the_setting_runs_once_and_is_a_flat_line():
    study = sweep("armav:mpc.height_weight=10,1000,1e5", controllers=["mpc", "armav"])
    assert [packed.spec.target for packed in study.run_plan.specs.values()].count("mpc") == 1
    chart = curves(summarise(study))
    assert [len(series.y) for series in chart.panels[0].series] == [3, 3]
    assert chart.x_names == ["10", "1000", "100000"]


def test_curves_carry_intervals_and_falls():
    found = summarise(sweep("disturbances.0.mass=0,9,20"))
    means, falls = (panel.series[0] for panel in curves(found).panels)
    assert means.y == pytest.approx([1, 9.5, float("nan")], nan_ok=True)
    assert (means.band[0][0], means.band[1][0]) == pytest.approx(t.interval(0.95, 2, 1, 3**-0.5))
    assert falls.y == pytest.approx([0, 100 / 3, 100])
    exported = found.table().data[["disturbances.0.mass", "falls"]]
    pd.testing.assert_frame_equal(
        exported, pd.DataFrame({"disturbances.0.mass": [0, 9, 20], "falls": [0, 1, 3]})
    )


def test_a_heat_map_has_the_first_field_across_and_marks_falls():
    with figure_style():
        axes = heat_maps(
            summarise(sweep("disturbances.0.mass=0,4,20", "command.forward=0,0.5", seeds=1))
        ).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("disturbances.0.mass", "command.forward")
    assert axes.images[0].get_array().tolist() == [[0, 4, None], [0.5, 4.5, None]]
    assert [text.get_position() for text in axes.texts if "×" in text.get_text()] == [(2, 0), (2, 1)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary mass=1,2", "disturbances.0.mass"),
        ("--vary height_weight=1,2", "whole path: mpc.height_weight"),
        ("--vary disturbances.mass=1,2", "write disturbances.0.mass"),
        ("--vary durration=1,2", "Did you mean 'duration'"),
        ("--vary mpc.height_wieght=1,2", "Did you mean 'height_weight'"),
        ("--vary nobody:signal=rates", "unknown label"),
        ("--vary disturbances.0.mass=1,-1", "disturbances.0.mass=-1"),
        ("--vary disturbances.3.mass=1", "no item '3'"),
        ("--vary duration", "FIELD=A,B,C"),
        ("--vary duration=1:2:0", "not zero"),
        ("--vary duration=1e999:1e999:1", "duration"),
        ("--vary initial_yaw=0:1:1e-9", "limit"),
        ("--vary initial_yaw=0:99:1 --vary command.forward=0:1:0.01", "limit"),
        ("--vary initial_yaw=0 --vary initial_yaw=1", "twice"),
        ("--vary initial_yaw=0 --vary duration=5 --vary sensing=ideal", "once or twice"),
        ("--vary initial_yaw=0 --metric slipp", "Did you mean 'slip'"),
        ("--vary initial_yaw=0 --window stedy", "Did you mean 'steady'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, capsys, options, message):
    assert (
        main(["sweep", "quick-payload", "-c", "mpc", "--out", str(tmp_path / "out"), *options.split()]) == 2
    )
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
