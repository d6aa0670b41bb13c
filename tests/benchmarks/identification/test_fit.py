"""`sirius-bench fit`, from the log to a later run."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy.signal import lfilter

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.identification.armav import figures
from sirius_bench.benchmarks.identification.armav.fitting import fit_series
from sirius_bench.benchmarks.identification.armav.signals import read_log
from sirius_bench.benchmarks.identification.fit_options import ColumnOptions, FitOptions, SignalOptions
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.common.errors import InputError
from sirius_bench.controllers.timeseries import FittedModel
from sirius_bench.scenarios import load_scenario

pytestmark = pytest.mark.integration

LOADED = {"name": "loaded", "command": {"height": 0.38}, "disturbances": [{"type": "payload", "mass": 8}]}
LOG = Path("log.csv")


def fit(log, out, *options):
    return main(["fit", str(log), "--out", str(out), *options])


def test_a_log_gives_a_model_tables_and_figures(walk, tmp_path, capsys):
    text = walk.to_csv(index=False, sep=";", decimal=",")
    (tmp_path / "[b]walk.csv").write_text(f"Versuch 3, Labor Süd\n{text}", encoding="utf-16")
    (tmp_path / "model.json").write_text("mine")
    assert fit(tmp_path / "[b]walk.csv", tmp_path, "--max-order", "8") == 0
    printed = capsys.readouterr().out
    for part in (
        "[b]walk.csv",
        "raise n",
        "Residual autocorrelation",
        "Persistence",
        "--set signal=tracking",
    ):
        assert part in printed
    assert (tmp_path / "model.json").read_text() == "mine"
    assert FittedModel.load(tmp_path / "model.1.json").signal == "tracking"
    errors = pd.read_csv(tmp_path / "forecast.csv")
    assert len(errors) == 4 * 12 and (errors["armav"] < 0.2 * errors["mean"]).all()
    for name in ("signal", "autocorrelation", "forecast", "forecast-error"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert f"({name}.png)" in (tmp_path / "fit.md").read_text()


def test_held_out_errors_of_an_ar1_are_the_closed_forms(read):
    z = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=12_000))
    result = fit_series(
        LOG, read(pd.DataFrame({"z": z}), columns="z", sample_time=1)[0], FitOptions(holdout=0.75)
    )
    decay, variance = 0.8 ** np.arange(1, 13), 1 / (1 - 0.8**2)
    assert result.fitted.model.order == (1, 0)
    for name, fraction in (("ARMAV", 1 - decay**2), ("persistence", 2 - 2 * decay), ("mean", 1)):
        np.testing.assert_allclose(result.errors[name][:, 0], np.sqrt(variance * fraction), rtol=0.05)


def test_the_held_out_part_does_not_affect_the_model(walk, read):
    changed = walk.copy()
    changed.iloc[920:, 1:] += 0.01
    first, second = (fit_series(LOG, read(log)[0], FitOptions("4,1")) for log in (walk, changed))
    assert first.fitted.text() == second.fitted.text()
    assert not np.allclose(first.errors["ARMAV"], second.errors["ARMAV"])


def test_a_held_out_part_without_motion_is_reported(walk, read):
    walk.iloc[880:, 1:] = walk.iloc[880, 1:]
    series, _ = read(walk, columns="roll,z")
    assert "nearly still" in " ".join(fit_series(LOG, series, FitOptions("2,0")).notes)


def test_interpolated_samples_are_not_scored(walk, read):
    series, _ = read(walk)
    series.measured[-1], corrupted = False, series.error.copy()
    corrupted[-1] = 100
    first, second = (
        fit_series(LOG, s, FitOptions("2,0")) for s in (series, replace(series, error=corrupted))
    )
    np.testing.assert_array_equal(first.errors["ARMAV"], second.errors["ARMAV"])


def test_a_constant_channel_stays_in_the_model(walk, read):
    series, _ = read(walk.assign(pitch=0.02, yaw=1.0))
    result = fit_series(LOG, series, FitOptions("4,0"))
    assert [name for name, _ in result.labels] == ["roll", "height"]
    np.testing.assert_allclose(result.fitted.model.forecast(series.error, 3)[:, 1:3], [[0.02, 0]] * 3)


@pytest.mark.parametrize(
    "options, message",
    [
        (["--stop", "1"], "too few"),
        (["--order", "36,36", "--ridge", "0"], "too short"),
        (["--order", "4"], "N,M"),
        (["--holdout", "25"], "between 0 and 1"),
        (["--ridge", "nan"], "--ridge must be"),
        (["--max-order", "1000"], "from 1 to"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(walk, tmp_path, capsys, options, message):
    walk.to_csv(tmp_path / "log.csv", index=False)
    assert fit(tmp_path / "log.csv", tmp_path / "out", *options) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.skipif("SIRIUS_BENCH_TEST_LOG" not in os.environ, reason="needs a real robot's log")
def test_a_real_log_is_forecast_better_than_by_persistence_or_the_mean():
    path = Path(os.environ["SIRIUS_BENCH_TEST_LOG"])
    errors = fit_series(path, read_log(path, ColumnOptions(), SignalOptions(), 0.25)[0], FitOptions()).errors
    assert (
        errors["ARMAV"].mean(axis=0) < np.minimum(errors["persistence"], errors["mean"]).mean(axis=0)
    ).all()


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "0.npz"
    episode = simulate(load_scenario(LOADED | {"duration": 8}), parse_specs(["mpc"])[0], seed=0)
    path.write_bytes(episode.trace.to_bytes())
    return path


@pytest.fixture(scope="module")
def model(trace):
    assert fit(trace, trace.parent, "--max-order", "14") == 0
    return trace.parent / "model.json"


def test_a_model_fitted_on_a_stored_trace_improves_a_later_run(model):
    def run(controller, *sets):
        scenario = load_scenario(LOADED | {"duration": 2.5, "windows": {"steady": [0.5, 2.5]}})
        (row,) = simulate(scenario, parse_specs([controller], sets)[0], seed=1).rows
        assert row["status"] == "ok"
        return row

    baseline, cold = run("mpc"), run("armav")
    for later in (run("armav", f"model={model}"), run("armav", f"model={model}", "frozen=true")):
        assert later["height_mae"] < 0.1 * baseline["height_mae"]
        assert later["height_vibration"] < cold["height_vibration"]
        assert later["forecast_error"] < 0.7 * cold["forecast_error"]


def test_a_model_of_a_noiseless_trace_does_not_oscillate_under_another_load(trace, tmp_path):
    series, _ = read_log(trace, ColumnOptions(), SignalOptions(), 0.25)
    result = fit_series(trace, series, FitOptions())
    assert min(step.f for step in result.steps) > -1
    result.fitted.save(tmp_path / "model.json")
    (frozen,) = parse_specs(["armav"], [f"model={tmp_path / 'model.json'}", "frozen=true"])
    (row,) = simulate(load_scenario({"duration": 3, "command": {"height": 0.38}}), frozen, seed=0).rows
    assert row["height_peak_to_peak"] < 0.002 and row["height_mae"] < 0.003


def test_a_model_records_its_signal_and_a_mismatch_is_refused(model, tmp_path, capsys):
    fitted = FittedModel.load(model)
    assert (fitted.signal, fitted.sample_time, fitted.model.inputs) == ("rates", pytest.approx(0.03), 12)
    for name, value in (("signal", "tracking"), ("sample_time", 0.01), ("channels", tuple("abcd"))):
        replace(fitted, **{name: value}).save(tmp_path / "other.json")
        arguments = ["run", "quick", "-c", "armav", "--set", f"model={tmp_path / 'other.json'}"]
        assert main([*arguments, "--out", str(tmp_path / "out")]) == 2
        assert str(value[0] if name == "channels" else value) in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_any_trace_gives_the_tracking_error_but_no_other_signal(trace):
    series, _ = read_log(trace, ColumnOptions(), SignalOptions("tracking"), 0.25)
    assert series.error[:, 3].mean() == pytest.approx(-0.016, abs=0.004)
    with pytest.raises(InputError, match="--set signal=literal"):
        read_log(trace, ColumnOptions(), SignalOptions("literal"), 0.25)
    with pytest.raises(InputError, match="--height is for CSV files"):
        read_log(trace, ColumnOptions(height="z"), SignalOptions(), 0.25)
    with pytest.raises(InputError, match=r"such as .*0\.npz"):
        read_log(trace.parent, ColumnOptions(), SignalOptions(), 0.25)


def test_a_signal_that_repeats_exactly_is_explained_and_gets_no_ratio(tmp_path, capsys):
    pd.DataFrame({"z": np.sin(np.pi * np.arange(300) / 6) ** 3}).to_csv(tmp_path / "log.csv", index=False)
    assert fit(tmp_path / "log.csv", tmp_path, "--columns", "z", "--sample-time", "1", "--order", "1,0") == 0
    assert "repeats exactly" in " ".join(capsys.readouterr().out.split())
    last_row = [line for line in (tmp_path / "forecast.md").read_text().splitlines() if "|" in line][-1]
    assert not any(character.isdigit() for character in last_row.split("|")[-2])


def test_long_channel_names_fit_within_their_panels(walk, read, monkeypatch):
    names = {"roll": "W" * 200, "pitch": "/robot/state_estimator/odometry/pose/orientation/pitch", "z": "z"}
    series, _ = read((walk * [1, 1e-9, 1e9, 1, 1]).rename(columns=names), columns="2,3,5")
    drawn = []

    def check(figure, stem):
        figure.draw_without_rendering()
        for axes in figure.axes:
            (title,) = (t for t in axes.get_children() if isinstance(t, Text) and t.get_text())
            assert title.get_window_extent().x1 <= axes.get_window_extent().x1
            assert not axes.yaxis.get_offset_text().get_text()
            drawn.append(title.get_text())
        return {}

    monkeypatch.setattr(figures, "figure_files", check)
    figures.figures(fit_series(LOG, series, FitOptions("1,0")))
    assert (
        len(drawn) == 12 and drawn[1].startswith("/robot") and drawn[1].endswith("pitch") and drawn[2] == "z"
    )
