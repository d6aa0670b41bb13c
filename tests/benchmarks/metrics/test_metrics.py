"""Each metric against a closed form."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.benchmarks.metrics.metric import METRICS, Span, measure
from sirius_bench.benchmarks.metrics.undisturbed import undisturbed_height, undisturbed_scenario
from sirius_bench.controllers import Diagnostics, ForecastLog
from sirius_bench.envs.truth import TRUTH
from sirius_bench.scenarios import load_scenario

TIME = np.arange(1, 3001) * 0.002
WAVE = np.sin(2 * np.pi * 2.5 * TIME)
TROT = [0.4, 0.5, 0, 0.5, 0.5, 0]


def metrics(start=2.0, stop=6.0, changes=(), diagnostics=None, kept=None, **fields):
    truth = np.zeros(len(TIME), TRUTH)
    usual = {"time": TIME, "height": 0.4, "height_command": 0.4, "mass": 20, "gait": TROT}
    for name, values in (usual | fields).items():
        truth[name] = values
    return measure(Span(start, stop, truth, TIME * 1e-4, diagnostics or Diagnostics(), changes, kept))


def trot(duty):
    """1 where each foot is down."""
    return 1.0 * ((np.arange(len(TIME))[:, None] + [0, 100, 100, 0]) % 200 < 200 * duty)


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


def test_settling_time_without_settling_or_without_a_disturbance():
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
        "power": 120,
        "torque_rate": 0,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert metrics(**moving)["cost_of_transport"] is None


@pytest.mark.parametrize("share", [0.0, 0.75, 1.0])
def test_forecast_error_is_the_unpredicted_fraction(share):
    signal = np.random.default_rng(0).normal(size=(213, 2)) * [1, 100]
    forecast = share * np.stack([signal[k + 1 : k + 13] for k in range(200)])
    steps = np.arange(200) * 0.03
    log = ForecastLog("rates", 0.03, ("roll", "height"), ("", ""), steps, signal[:200], signal, forecast)
    found = metrics(0.0, 5.0, diagnostics=Diagnostics((1.0, 4.998, 5.0), log))
    assert found["forecast_error"] == pytest.approx(1 - share)
    assert found["solver_failures"] == 2


def test_torque_rate_and_temperature():
    found = metrics(torques=3 * WAVE[:, None], temperatures=25 + TIME[:, None] * np.arange(12))
    assert found["torque_rate"] == pytest.approx(4 * 3 * 2.5, rel=1e-3)
    assert found["peak_temperature"] == pytest.approx(25 + 6 * 11)
    assert metrics()["peak_temperature"] is None


@pytest.mark.parametrize(
    ("command", "velocity", "yaw_rate", "headway"),
    [
        ([0.3, 0.4, 0], [0.3, 0.4, 9], 9, 1),
        ([0.5, 0, 0], [-0.25, 3, 0], 0, -0.5),
        ([0, 0, -1], [1, 0, 0], -0.7, 0.7),
        ([0.3, 0, 1], [0.3, 0, 0], 0, 0.5),
        ([0.5, 0, 0], WAVE[:, None], 0, 0),
        (np.outer(np.sign(TIME - 4.001), [1, 0, 0]), [1, 0, 0], 0, 0),
        ([0, 0, 0], [1, 0, 0], 1, None),
    ],
)
def test_headway_counts_only_motion_along_the_command(command, velocity, yaw_rate, headway):
    found = metrics(velocity_command=command, velocity=velocity, yaw_rate=yaw_rate)["headway"]
    assert found == pytest.approx(headway, abs=1e-9)


@pytest.mark.parametrize(
    ("duty", "lift", "agreement", "stepping"),
    [
        (0.5, 0.05, 1, 1),
        (0.7, 0.05, 0.8, 0.6),
        (1, 0.05, 0.5, 0),
        (0.5, 0.01, 1, 0),
        (0.5, [0.05, 0, 0, 0.05], 1, 0),
    ],
)
def test_steps_count_only_if_every_foot_really_rises(duty, lift, agreement, stepping):
    down = trot(duty)
    found = metrics(contact_command=trot(0.5), foot_forces=90 * down, foot_heights=(1 - down) * lift)
    assert (found["gait_agreement"], found["stepping"]) == pytest.approx((agreement, stepping))


def test_a_new_gait_has_one_cycle_to_begin():
    gait = np.where(TIME[:, None] > 4.001, TROT, [0.4, 1, 0, 0, 0, 0])
    told, down = (np.where(TIME[:, None] > begin, trot(0.5), 1) for begin in (4.001, 4.401))
    found = metrics(gait=gait, contact_command=told, foot_forces=90 * down, foot_heights=0.05 * (1 - down))
    assert (found["stepping"], found["gait_agreement"]) == pytest.approx((1, 0.95))


def test_a_commanded_stand_needs_no_steps():
    found = metrics(gait=[0.4, 1, 0, 0, 0, 0], contact_command=1, foot_forces=50)
    assert (found["gait_agreement"], found["stepping"]) == (1, None)


def test_a_commanded_tilt_is_no_error():
    found = metrics(roll=0.1, roll_command=0.1, pitch=-0.15, pitch_command=-0.2)
    assert [found[name] for name in ("roll_mae", "pitch_mae", "peak_tilt")] == pytest.approx([0, 0.05, 0.05])


@pytest.mark.parametrize(("pitch", "beyond"), [(0, 0), (-0.1, 0), (-0.2, 0), (-0.25, 0.05), (0.04, 0.04)])
def test_on_a_slope_level_is_anything_from_horizontal_to_parallel(pitch, beyond):
    pose = [0, 0, 0, math.cos(pitch / 2), 0, math.sin(pitch / 2), *[0] * 13]
    assert metrics(qpos=pose, pitch=pitch + 0.2)["off_level"] == pytest.approx(beyond / 2)


def test_settling_averages_over_the_gait_that_is_commanded_then():
    slow = np.where(TIME[:, None] > 1, [1.0, *TROT[1:]], TROT)
    sway = 0.4 + 0.02 * np.sin(2 * np.pi * TIME)
    assert metrics(changes=(3.0,), height=sway, gait=slow)["settling_time"] == 0
    assert metrics(changes=(3.0,), height=sway)["settling_time"] > 2


def test_drift_uses_the_undisturbed_height_and_extends_its_last_value():
    kept = undisturbed_height(0.3 + 0.01 * np.sin(4 * np.pi * TIME[:1250]), is_whole=True)
    assert metrics(height=0.28, kept=kept)["height_drift"] == pytest.approx(0.02)
    assert metrics(height=0.28)["height_drift"] is None
    collapse = np.minimum(0.3, 2.3 - TIME[:1100])
    assert undisturbed_height(collapse, is_whole=False) == pytest.approx(0.3)
    assert undisturbed_height(collapse[:700], is_whole=False) == pytest.approx(0.3)
    assert undisturbed_height(collapse[:100], is_whole=False) is None


def ramp(start, duration):
    return np.clip((TIME - start) / duration, 0, 1)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(0.5, 4), st.floats(0.01, 1), st.floats(-0.03, 0.03), st.floats(-0.03, 0.03), st.booleans())
def test_moving_in_the_twin_or_in_both_runs_does_not_hide_a_sag(start, duration, twin_only, both, walks):
    sag, moving = -0.01 * ramp(0.5, 1), ramp(start, duration)
    command = np.outer(walks * ramp(2, 1), [0.5, 0, 0])
    twin = 0.4 + (twin_only + min(both, 0)) * moving
    found = metrics(5, 6, kept=twin, height=0.4 + sag + min(both, 0) * moving, velocity_command=command)
    assert found["height_drift"] > 0.0099


def test_a_height_that_depends_on_the_command_is_no_drift():
    own = 0.4 - 0.04 * ramp(0, 1.5) + 0.02 * ramp(3, 1)
    command = np.outer(ramp(3, 1), [0.5, 0, 0])
    assert metrics(kept=own, height=own, velocity_command=command)["height_drift"] < 0.001


@pytest.mark.parametrize(
    ("command", "velocity", "yaw_rate", "expected"),
    [
        ((0.6, 0, 0), (0.9, 0, 0), 0, 0.5),
        ((0.6, 0, 0), (0.1, 0, 0), 0, 0),
        ((0.6, 0, 0), (0.6, 0.6, 0), 0, 1),
        ((0.6, 0, 0), (-0.3, 0, 0), 0, 0.5),
        ((0, 0, 0), (-0.36, 0.48, 0), 0, 2),
        ((0, 0, 0), (0, 0, 0), 1.5, 1.5),
        ((0, 0, 2), (0, 0, 0), 2, 0),
    ],
)
def test_a_runaway_counts_in_every_direction_but_sway_does_not(command, velocity, yaw_rate, expected):
    sway = 0.2 * np.sin(4 * np.pi * TIME)[:, None]
    found = metrics(velocity_command=command, velocity=velocity + sway, yaw_rate=yaw_rate)
    assert found["runaway"] == pytest.approx(expected, abs=1e-9)


def test_body_contact_is_a_share_of_the_window():
    assert metrics(body_contact=np.arange(3000) >= 2500)["body_contact"] == 0.25


def test_the_undisturbed_scenario_keeps_the_commands_and_is_shared_by_seeds_and_loads():
    twins = [
        undisturbed_scenario(load_scenario(name).draw(seed)[0])
        for name in ("mass-error", "payload-8kg")
        for seed in (0, 1)
    ]
    assert len({twin.digest() for twin in twins}) == 1
    scenario = load_scenario("hill").draw(0)[0]
    assert (undisturbed_scenario(scenario).commands, undisturbed_scenario(scenario).disturbances) == (
        scenario.commands,
        (),
    )


def test_the_manual_describes_every_metric():
    page = (Path(__file__).parents[3] / "docs" / "metrics.md").read_text(encoding="utf-8")
    assert [name for name in METRICS if f"`{name}`" not in page] == []
