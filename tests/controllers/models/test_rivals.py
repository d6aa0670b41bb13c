"""The rivals of `armav`: each method on signals whose answer is known, and then in closed loop."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_are

from sirius_bench.assets import load_robot
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.common.kernels.vectors import Vec3
from sirius_bench.controllers import HORIZON, Sample, make_controller
from sirius_bench.controllers.error_model import MPC_STEP
from sirius_bench.controllers.locomotion.rigid_body import point_inertia
from sirius_bench.controllers.models.inertial_id import regressor, steady_state_variance
from sirius_bench.envs.env import SiriusBeltEnv
from sirius_bench.scenarios import load_scenario, load_suite
from sirius_bench.scenarios.catalog import builtin_suites

pytestmark = pytest.mark.integration

RIVALS = ["integral", "repetitive", "observer", "l1", "inertial-id", "rff"]
LOAD = {"type": "payload", "mass": 8, "ramp": 0.5}
TROT, PACE = np.array([0, 0.5, 0.5, 0]), np.array([0, 0.5, 0, 0.5])
AT_REST = np.array([0, 0, 0, 0, 0, 9.81])


def model_of(name, **given):
    return make_controller(name, load_robot(), given).model


def sample(**fields):
    """Return a sample with only the fields that the model under test may read."""
    return Sample(**dict.fromkeys(Sample._fields) | fields)


def steady(name, given=None, **scenario):
    (spec,) = parse_specs([name])
    (row,) = simulate(load_scenario({"name": "test", **scenario}), spec.with_settings(given or {}), 0).rows
    assert row["status"] == "ok", row["message"]
    return row


def by_phase(phases):
    return np.outer(0.3 + np.sin(2 * np.pi * phases), [1, -1, 0.5, 2])


def cycle(model, steps, period, phase=0.0, offsets=TROT):
    """Feed `model` a phase-dependent error. Return its last forecast, the true errors and the next phase."""
    for _ in range(steps):
        phases = phase + np.arange(HORIZON + 1) * MPC_STEP / period
        errors, phase = by_phase(phases), phases[1]
        now = sample(error=errors[0], period=period, duty=0.5, phases=(phases[0] + offsets) % 1)
        forecast = model.forecast(now)
    return forecast, errors[1:], phase


@settings(max_examples=8, deadline=None, derandomize=True)
@given(period=st.floats(0.3, 0.6), phase=st.floats(0, 1))
def test_the_table_learns_a_periodic_error_at_any_period(period, phase):
    forecast, truth, _ = cycle(model_of("repetitive", mean_gain=0.1, table_gain=0.3), 500, period, phase)
    np.testing.assert_allclose(forecast, truth, atol=0.12)


def test_a_new_period_keeps_the_table_and_new_footfalls_only_the_mean():
    model = model_of("repetitive", mean_gain=0.1, table_gain=0.3)
    *_, phase = cycle(model, 400, 0.36)
    forecast, truth, phase = cycle(model, 1, 0.51, phase)
    np.testing.assert_allclose(forecast, truth, atol=0.15)
    forecast, truth, _ = cycle(model, 1, 0.51, phase, PACE)
    assert np.ptp(forecast[:, 0]) < 0.2 * np.ptp(truth[:, 0])
    assert forecast[:, 0].mean() == pytest.approx(0.3, abs=0.12)


def test_the_integral_sums_the_deviation_and_does_not_wind_up():
    model, low = model_of("integral", height_gain=0.5), sample(deviation=-0.01 * np.eye(12)[5])
    heights = [model.forecast(low)[0, 3] for _ in range(1000)]
    assert heights[9] == pytest.approx(-10 * 0.5 * 0.01, rel=1e-3)
    assert heights[-1] == pytest.approx(-3 * 9.81 * MPC_STEP)


def test_the_features_learn_an_error_that_depends_on_the_wrench_and_forecast_along_the_plan():
    model, rng = model_of("rff", input_spread=2, height_rate=0.4), np.random.default_rng(0)
    for _ in range(300):
        wrenches = np.outer(rng.uniform(100, 350, HORIZON + 1), np.eye(6)[5])
        errors, still = -1e-3 * wrenches, {"deviation": np.zeros(12), "velocity": np.zeros(6)}
        now = sample(error=errors[0], wrench=wrenches[0], planned_wrenches=wrenches[1:], **still)
        forecast = model.forecast(now)
    np.testing.assert_allclose(forecast, errors[1:], atol=0.02)


def test_the_regressor_is_the_spatial_inertia_of_a_point_mass_to_first_order():
    acceleration, inertia = np.random.default_rng(0).normal(size=6), np.empty((6, 6))
    point_inertia(3.0, Vec3(1e-4, -2e-4, 0.0), inertia)
    np.testing.assert_allclose(regressor(acceleration) @ [3, 3e-4, -6e-4], inertia @ acceleration, atol=1e-6)


def test_the_steady_state_variance_solves_the_riccati_equation():
    before = solve_discrete_are([[1]], [[9.81]], [[0.2**2]], [[15**2]])[0, 0]
    assert steady_state_variance(0.2, 15) == pytest.approx(before - 0.2**2)


@pytest.mark.parametrize("gate", [2, None])
def test_the_gate_keeps_an_uncertain_mass_out_of_the_model(gate):
    model, inertia = model_of("inertial-id", mass_drift=0.032, gate=gate), np.diag([1, 1, 1, *[23.7] * 3])
    loaded = sample(acceleration=AT_REST, inertia=inertia, exerted=28.7 * AT_REST)
    masses = []
    for _ in range(200):
        model.forecast(loaded)
        masses.append(model.adjustments.load[5, 5])
    assert (masses[10] == 0) == bool(gate)
    assert masses[-1] == pytest.approx(5, rel=0.01)


def test_inertial_id_finds_the_mass_and_its_moment():
    load = LOAD | {"position": [0.1, -0.04, 0.1]}
    env = SiriusBeltEnv({"name": "test", "duration": 6, "gait": "stand", "disturbances": [load]})
    (observation, _), over = env.reset(seed=0), False
    controller = make_controller("inertial-id", env.nominal_robot)
    while not over:
        observation, _, _, over, _ = env.step(controller.act(observation))
    np.testing.assert_allclose(controller.model.estimate, [8, 0.8, -0.32], rtol=0.05)


@pytest.mark.parametrize("name", RIVALS)
@pytest.mark.parametrize("inertia", [0.5, 2])
def test_each_removes_the_sag_with_a_wrong_nominal_inertia(name, inertia):
    """The baseline sags 16 mm."""
    wrong = {"model_error": {"inertia": inertia}, "disturbances": [LOAD], "windows": {"steady": [3.5, 5]}}
    row = steady(name, duration=5, sensing="onboard", **wrong)
    assert abs(row["height_mean_error"]) < 0.0015 and row["roll_mae"] < 0.02


@pytest.mark.parametrize("name", ["mpc-tuned", "integral", "repetitive"])
def test_the_simple_rivals_handle_gait_changes(name):
    gaits = [{"start": 0, "type": "stand"}, {"start": 1, "type": "walk"}, {"start": 2.9, "type": "trot"}]
    row = steady(name, duration=6, gait=gaits, disturbances=[LOAD | {"mass": 3}])
    assert row["height_mae"] < 0.005


@pytest.mark.parametrize("name", RIVALS)
def test_reset_clears_all_state(name):
    env = SiriusBeltEnv({"name": "test", "duration": 1, "disturbances": [LOAD]})
    controller, last = make_controller(name, env.nominal_robot), []
    for _ in range(2):
        controller.reset()
        observation, _ = env.reset(seed=0)
        for _ in range(300):
            observation, *_ = env.step(controller.act(observation))
        last.append(observation["joint_positions"].tobytes())
    assert last[0] == last[1]


def test_the_table_reduces_the_vibration_that_the_swing_legs_cause():
    shake = {name: steady(name, duration=6)["height_vibration"] for name in ("mpc", "repetitive")}
    assert shake["repetitive"] < 0.5 * shake["mpc"]


def test_tuned_gains_sag_less_and_are_all_that_mpc_tuned_changes():
    loaded = {"duration": 2, "disturbances": [LOAD]}
    tuned = steady("mpc-tuned", **loaded)["height_mae"]
    gains = make_controller("mpc-tuned", load_robot()).settings.model_dump()
    assert steady("mpc", gains, **loaded)["height_mae"] == tuned < 0.7 * steady("mpc", **loaded)["height_mae"]


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("inertial-id", {"mass_drift": 9.9, "moment_drift": 0.0037, "force_noise": 15, "torque_noise": 0.63}),
        ("rff", {"features": 64, "angular_rate": 0.75, "horizontal_rate": 0.25, "height_rate": 0.4}),
        ("rff", {"state_spread": 2.8, "input_spread": 0.018, "seed": 1}),
    ],
)
def test_released_settings_still_carry_a_load(name, released):
    assert abs(steady(name, released, duration=3, disturbances=[LOAD])["height_mean_error"]) < 0.002


def test_tuning_shares_no_scenario_with_another_suite():
    def contents(suite):
        labels = dict.fromkeys(["name", "description", "windows", "duration", "hardware", "sensing"])
        return {repr(sorted((s.definition() | labels).items())) for s in load_suite(suite).scenarios}

    others = [contents(suite) for suite in builtin_suites() if suite != "tuning"]
    assert len(others) >= 3 and not contents("tuning") & set().union(*others)
