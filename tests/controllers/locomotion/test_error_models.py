"""The error model interface, and each error model in closed loop."""

from types import SimpleNamespace

import numpy as np
import pytest

from sirius_bench.assets import InputError, load_robot
from sirius_bench.controllers import HORIZON, ErrorModel, make_controller
from sirius_bench.controllers.models.external_wrench import SwayGuard

pytestmark = pytest.mark.integration

ADAPTIVE = ["armav", "armav-plus"]
LOAD = {"type": "payload", "mass": 8, "ramp": 0.5}


def vibration(error):
    return np.median(np.ptp(error[: len(error) // 500 * 500].reshape(-1, 500), axis=1))


@pytest.mark.parametrize("name", ADAPTIVE)
@pytest.mark.parametrize("inertia", [0.5, 2])
def test_each_removes_the_sag_with_a_wrong_nominal_inertia(run, name, inertia):
    result = run(name, duration=5, sensing="onboard", model_error={"inertia": inertia}, disturbances=[LOAD])
    assert abs(result.height_error(3.5).mean()) < 0.001
    assert np.abs(result.after(3.5)["roll"]).max() < 0.02


@pytest.mark.parametrize("name", ["mpc", *ADAPTIVE])
def test_reset_clears_all_state(run, name):
    first = run(name, duration=1.2, disturbances=[LOAD])
    first.controller.reset()
    observation, _ = first.env.reset(seed=0)
    for _ in first.truth:
        observation, *_, info = first.env.step(first.controller.act(observation))
    assert info["truth"].tobytes() == first.truth[-1].tobytes()


def test_a_zero_forecast_is_the_baseline(run):
    class Nothing(ErrorModel):
        def forecast(self, sample):
            return np.zeros((HORIZON, 4))

    assert run(Nothing, duration=1).truth.tobytes() == run("mpc", duration=1).truth.tobytes()


def test_the_error_signal_is_the_velocity_that_an_unknown_force_adds(run):
    force = {"type": "constant_force", "force": [0, 0, -50]}
    result = run("armav", duration=2, gait={"type": "stand"}, disturbances=[force])
    log = result.controller.diagnostics().log
    assert log.error[-10:, 3].mean() == pytest.approx(-50 / 23.7 * 0.03, rel=0.02)
    assert log.inputs[-1, 2::3].sum() == pytest.approx(1 + 50 / (23.7 * 9.81), rel=0.02)


def test_a_torque_forecast_on_four_channels_does_not_push_the_robot_sideways(run):
    load = LOAD | {"mass": 10, "position": [0.1, 0.05, 0.1]}
    rows = run("armav", duration=4, gait={"type": "stand"}, disturbances=[load]).after(3)
    assert np.abs(rows["position"][:, :2]).max() < 0.02


def test_only_the_rates_signal_removes_the_whole_sag(run):
    sag = {
        signal: -run("armav", {"signal": signal}, duration=4, disturbances=[LOAD]).height_error(3).mean()
        for signal in ("rates", "tracking", "literal")
    }
    assert abs(sag["rates"]) < 0.001 < 0.005 < sag["tracking"] < sag["literal"]


@pytest.mark.parametrize(
    ("answer", "message"), [(np.zeros(4), r"shape \(4,\)"), (np.full((HORIZON, 4), np.nan), "NaN")]
)
def test_a_bad_forecast_is_reported_with_the_models_name(run, answer, message):
    class Broken(ErrorModel):
        def forecast(self, sample):
            return answer

    with pytest.raises(ValueError, match=f"Broken.*{message}"):
        run(Broken, duration=0.1)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("armva", {}, "Did you mean 'armav'"),
        ("mpc", {"mpc": {"solver": "gurobi"}}, "mpc.solver"),
        ("mpc", {"mpc": {"hieght_weight": 1}}, "height_weight"),
        ("l1", {"signal": "literal"}, "Valid: rates"),
        ("armav", {"frozen": True}, "needs a `model`"),
    ],
)
def test_bad_settings_are_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        make_controller(name, load_robot(), settings)


def test_changing_one_setting_keeps_a_controllers_own_defaults():
    assert make_controller("armav-plus", load_robot(), {"mpc": {"solver": "osqp"}}).settings.mpc.joint_limits


@pytest.mark.parametrize("frequency", [0.5, 3])
def test_forecasts_cancel_a_periodic_force_and_an_observer_does_not(run, frequency):
    force = {"type": "periodic_force", "force": [0, 0, 40], "frequency": frequency}
    shake = {
        name: vibration(run(name, duration=8, sensing="onboard", disturbances=[force]).height_error(5))
        for name in ("mpc", "observer", "armav", "armav-plus")
    }
    assert max(shake["armav"], shake["armav-plus"]) < 0.2 * shake["mpc"] < shake["observer"]


def test_armav_plus_carries_26_kg_and_notes_the_gait_change(run):
    load = {"type": "payload", "mass": 26, "start": 1, "ramp": 5}
    result = run(
        "armav-plus",
        duration=10,
        sensing="onboard",
        command={"height": 0.4, "forward": 0.3},
        disturbances=[load],
    )
    assert np.abs(result.height_error(7)).mean() < 0.003
    assert result.after(8)["velocity"][:, 0].mean() == pytest.approx(0.3, abs=0.02)
    assert "duty factor" in result.controller.diagnostics().notes[0]
    assert not run("armav-plus", duration=3, disturbances=[LOAD]).controller.diagnostics().notes


@pytest.mark.parametrize("start", [3, 3.013, 3.07])
def test_armav_plus_compensates_a_sudden_10_kg_load(run, start):
    result = run(
        "armav-plus",
        duration=4,
        sensing="onboard",
        disturbances=[{"type": "payload", "mass": 10, "start": start}],
    )
    assert result.height_error(start).min() > -0.008
    assert np.abs(result.height_error(start + 0.3)).max() < 0.003


def test_armav_plus_needs_slip_detection_on_ice(run):
    ice = {
        "duration": 6,
        "command": [{"forward": 0.8}, {"start": 2, "yaw_rate": 0.9}, {"start": 4, "forward": 0}],
        "disturbances": [{"type": "friction", "value": 0.17, "start": 1.5}],
    }
    assert not run("armav-plus", **ice).fell
    assert run("armav-plus", {"slip_speed": None}, **ice).fell


def test_the_log_survives_a_model_that_removes_all_mass(run):
    class Hollow(ErrorModel):
        def forecast(self, sample):
            self.adjustments.load = -30 * np.eye(6) * (sample.time > 0.1)
            return np.zeros((HORIZON, 4))

    seen = []
    with pytest.raises(ValueError, match="no mass"):
        run(Hollow, duration=0.3, watch=lambda env, controller, _: seen.append(controller))
    assert seen[-1].diagnostics().log.forecast.shape == (3, HORIZON, 4)


@pytest.mark.parametrize("channels", [(), "height", ("roll", "roll"), ("heigth",)])
def test_bad_channels_are_refused(channels):
    model = type("Mine", (ErrorModel,), {"channels": channels, "forecast": None})
    with pytest.raises(InputError, match=r"Mine: .*height"):
        make_controller(model, load_robot())


def test_the_sway_guard_attenuates_the_forecast_only_while_the_trunk_oscillates():
    kept = []
    for amplitude in (0.05, 0.25):
        guard = SwayGuard(0.08)
        for step in range(200):
            wave, deviation = np.sin(2 * np.pi * 1.2 * 0.03 * step), np.zeros(12)
            deviation[9], forces = amplitude * wave, np.full((HORIZON, 2), 30 + 20 * wave)
            guard.attenuate(forces, SimpleNamespace(upset=False, deviation=deviation))
            kept.append(forces[0, 0])
    calm, rocking = np.reshape(kept, (2, 200))[:, -56:]
    assert np.ptp(calm) == pytest.approx(40, abs=1)
    assert np.ptp(rocking) < 15
    assert rocking.mean() == pytest.approx(30, abs=1)
