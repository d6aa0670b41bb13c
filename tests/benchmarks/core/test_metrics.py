"""Each metric against a closed form."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.benchmarks.metrics.formulas import METRICS, measure
from sirius_bench.benchmarks.metrics.span import Span
from sirius_bench.controllers import Diagnostics, ForecastLog
from sirius_bench.envs.truth import TRUTH

TIME = np.arange(1, 3001) * 0.002
WAVE = np.sin(2 * np.pi * 2.5 * TIME)


def metrics(start=2.0, stop=6.0, changes=(), diagnostics=None, period=0.4, **fields):
    truth = np.zeros(len(TIME), TRUTH)
    for name, values in ({"time": TIME, "height": 0.4, "height_command": 0.4, "mass": 20} | fields).items():
        truth[name] = values
    return measure(Span(start, stop, truth, TIME * 1e-4, diagnostics or Diagnostics(), changes, period))


def test_a_sagging_sine():
    found = metrics(height=0.39 + 0.002 * WAVE, roll=0.1 * WAVE, pitch=-0.2, yaw=7.0, yaw_command=6.7)
    expected = {
        "height_mean_error": -0.01,
        "height_mae": 0.01,
        "height_mse": 0.01**2 + 0.002**2 / 2,
        "height_std": 0.002 / math.sqrt(2),
        "height_vibration": 0.004,
        "height_peak_to_peak": 0.004,
        "height_mean": 0.39,
        "peak_error": 0.012,
        "roll_mae": 0.2 / math.pi,
        "roll_mse": 0.005,
        "pitch_mae": 0.2,
        "pitch_mse": 0.04,
        "yaw_mae": 0.3,
        "yaw_mse": 0.09,
        "peak_tilt": math.acos(math.cos(0.1) * math.cos(0.2)),
        "latency_median": 4.001e-4,
        "latency_p99": 5.96e-4,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)


def test_vibration_is_the_median_over_whole_blocks():
    amplitude = np.repeat([0, 1, 2, 9, 50, 50], 500) * 1e-3
    assert metrics(1.0, 4.5, height=amplitude * WAVE)["height_vibration"] == pytest.approx(0.004)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 2990), st.integers(1, 10))
def test_a_window_holds_exactly_the_ticks_that_end_in_it(first, count):
    found = metrics(first * 0.002, (first + count) * 0.002, height=TIME)
    assert found["height_mean"] == pytest.approx((first + (count + 1) / 2) * 0.002)


def test_peak_and_settling_reach_back_to_the_disturbance():
    dip = np.where(TIME > 1, -0.03 * np.exp(-(TIME - 1) / 0.5), 0)
    found = metrics(4.0, 6.0, changes=(0.5, 1.0), height=0.4 + dip + 0.01 * WAVE * (TIME > 1))
    mean_over_period = 0.03 * 0.5 / 0.4 * (1 - math.exp(-0.4 / 0.5))
    assert found["settling_time"] == pytest.approx(0.5 * math.log(mean_over_period / 0.003), abs=0.004)
    assert found["velocity_settling_time"] == 0
    assert metrics(4.0, 6.0, changes=(1.0,), height=0.4 + dip)["peak_error"] == pytest.approx(0.03, rel=0.01)


def test_never_settling_counts_the_whole_time_and_no_disturbance_none():
    assert metrics(changes=(3.0, 4.0), height=0.39)["settling_time"] == pytest.approx(2.0)
    assert metrics(changes=(3.0,), velocity=[0, 0.2, 0])["velocity_settling_time"] == pytest.approx(3.0)
    assert metrics(height=0.39)["settling_time"] is None


def test_effort_and_tracking():
    moving = {"torques": [10, -12] * 6, "joint_velocities": 2, "velocity": [0.4, 0.075, 1], "yaw_rate": 0.3}
    found = metrics(**moving, velocity_command=[0.5, 0, 0.1], saturated=TIME > 5.0001, slip=0.02)
    expected = {
        "cost_of_transport": 120 / (20 * 9.81 * 0.4),
        "velocity_mae": 0.125,
        "yaw_rate_mae": 0.2,
        "peak_torque": 12,
        "saturation": 0.25,
        "slip": 0.02,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert metrics(**moving)["cost_of_transport"] is None


@pytest.mark.parametrize("share", [0.0, 0.75, 1.0])
def test_forecast_error_is_the_share_that_was_not_foreseen(share):
    signal = np.random.default_rng(0).normal(size=(213, 2)) * [1, 100]
    forecast = share * np.stack([signal[k + 1 : k + 13] for k in range(200)])
    steps = np.arange(200) * 0.03
    log = ForecastLog("rates", 0.03, ("roll", "height"), ("", ""), steps, signal[:200], signal, forecast)
    found = metrics(0.0, 5.0, diagnostics=Diagnostics((1.0, 4.998, 5.0), log))
    assert found["forecast_error"] == pytest.approx(1 - share)
    assert found["solver_failures"] == 2


def test_the_manual_describes_every_metric():
    page = (Path(__file__).parents[3] / "docs" / "metrics.md").read_text(encoding="utf-8")
    assert [name for name in METRICS if f"`{name}`" not in page] == []
