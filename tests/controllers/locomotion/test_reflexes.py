"""Delay compensation, push recovery and stepping on stairs, each compared with the controller without it."""

import numpy as np
import pytest

from sirius_bench.controllers import HORIZON, ErrorModel, make_controller
from sirius_bench.envs.env import SiriusBeltEnv
from sirius_bench.envs.truth import TRUTH

pytestmark = pytest.mark.integration


def drive(settings=None, kind="armav-plus", seed=0, **scenario):
    """Run an episode. Return the ground truth, whether the robot fell, and the controller."""
    env = SiriusBeltEnv({"name": "test", "sensing": "onboard", "command": {"forward": 0.5}, **scenario})
    observation, _ = env.reset(seed=seed)
    controller, rows, fell, over = make_controller(kind, env.nominal_robot, settings), [], False, False
    while not (fell or over):
        observation, _, fell, over, info = env.step(controller.drive(observation))
        rows.append(info["truth"])
    return np.array(rows).view(TRUTH)[:, 0], fell, controller


def push(force):
    return [{"type": "push", "force": [0, force, 0], "start": 0.7}]


@pytest.mark.parametrize("kind", ["action_delay", "sensor_delay"])
@pytest.mark.parametrize("delay", [0.01, 0.06])
def test_a_delay_is_estimated_within_one_tick(kind, delay):
    _, fell, controller = drive(duration=1.5, disturbances=[{"type": kind, "delay": delay}])
    assert not fell
    assert controller.state["delay"]["ticks"] == pytest.approx(delay / 0.002, abs=1)


def test_the_baseline_walks_with_50_ms_only_with_delay_compensation():
    late = {"duration": 2, "disturbances": [{"type": "action_delay", "delay": 0.05}]}
    truth, fell, _ = drive({"delay": {"compensate": True}}, "mpc", **late)
    assert not fell
    assert truth["velocity"][-360:, 0].mean() == pytest.approx(0.5, abs=0.03)
    assert drive(None, "mpc", **late)[1]


def test_no_reflex_acts_on_flat_ground():
    off = {"delay": {"compensate": False}, "balance": {"recover": False}, "footing": {"feel": False}}
    (truth, _, controller), (plain, _, _) = (drive(s, duration=1.5, sensing="ideal") for s in (None, off))
    np.testing.assert_allclose(truth["qpos"], plain["qpos"], atol=2e-3)
    assert not controller.diagnostics().notes


def test_armav_plus_skids_after_a_hard_push_and_returns_to_the_commanded_gait():
    truth, fell, controller = drive(duration=4.5, disturbances=push(450))
    last = truth[-360:]
    assert not fell
    assert np.mean((last["foot_forces"] > 0) == (last["contact_command"] > 0)) > 0.9
    np.testing.assert_allclose(last["velocity"].mean(axis=0), [0.5, 0, 0], atol=0.05)
    assert "balance" in controller.diagnostics().notes[0]
    assert drive({"balance": {"recover": False}}, duration=2.5, disturbances=push(450))[1]


def test_armav_plus_steps_out_of_a_stand_and_stands_again():
    stand = {"duration": 3, "command": {}, "gait": {"type": "stand"}, "disturbances": push(190)}
    truth, fell, _ = drive(**stand)
    assert not fell
    assert truth["position"][-1, 1] > 0.15
    assert truth["foot_forces"][-100:].min() > 0


@pytest.mark.parametrize("forget", [True, False])
def test_a_push_is_filtered_out_for_a_users_model(forget):
    seen = []

    class Listener(ErrorModel):
        channels = ("lateral",)

        def forecast(self, sample):
            seen.extend(sample.error if 0.82 < sample.time < 0.9 else ())
            return np.zeros((HORIZON, 1))

    drive({"balance": {"recover": True, "forget": forget}}, Listener, duration=1, disturbances=push(160))
    assert (np.mean(seen) < 0.5 * 160 / 23.7 * 0.03) == forget


def test_armav_plus_climbs_a_16_cm_step_only_with_stumble_recovery():
    step = {"duration": 4.5, "disturbances": [{"type": "steps", "height": 0.16, "distance": 0.7}]}
    truth, fell, controller = drive(**step)
    assert not fell
    assert truth["position"][-1, 2] == pytest.approx(0.38 + 0.16, abs=0.03)
    assert any("stumbled" in note for note in controller.diagnostics().notes)
    truth, fell, _ = drive({"footing": {"feel": False}}, **step)
    assert fell or truth["position"][-1, 2] < 0.38 + 0.08


GO2 = {"robot": "go2", "hardware": "go2"}
SIDE_PUSH = {"type": "push", "force": [0, 240, 0], "start": [0.6, 0.92]}
KICK = SIDE_PUSH | {"force": [0, 750, 0], "position": [0.19, -0.05, 0.06], "duration": 0.04}
STAIRS_DOWN = {"type": "steps", "height": -0.15, "count": 3, "distance": [0.5, 0.7]}


def count_falls(settings, seeds, **scenario):
    return sum(drive(settings, seed=seed, **GO2, **scenario)[1] for seed in range(seeds))


@pytest.mark.parametrize("friction", [0.2, 0.6, 1.0])
def test_a_skid_works_on_any_floor(friction):
    floor = {"type": "friction", "value": friction}
    assert count_falls(None, 3, duration=2.5, disturbances=[SIDE_PUSH, floor]) == 0


def test_a_skid_on_a_grippy_floor_needs_the_leading_feet_ahead():
    grippy = {"duration": 2, "disturbances": [SIDE_PUSH, {"type": "friction", "value": 1.0}]}
    assert count_falls({"balance": {"skid_lean": 0}}, 3, **grippy) >= 2


def test_armav_plus_survives_a_kick_at_a_hip():
    assert count_falls(None, 4, duration=2.5, disturbances=[KICK]) <= 1


def test_armav_plus_descends_stairs():
    for seed in range(3):
        truth, fell, _ = drive(seed=seed, **GO2, duration=6.5, disturbances=[STAIRS_DOWN])
        assert not fell
        assert truth["position"][-1, 2] == pytest.approx(0.3 - 3 * 0.15, abs=0.05)


def test_the_feet_measure_the_depth_of_a_step_down():
    step = {"type": "steps", "height": -0.17, "distance": 0.5}
    _, fell, controller = drive(**GO2, duration=2.2, disturbances=[step])
    assert not fell
    assert controller.state["stumble"]["depth"] == pytest.approx(0.17, abs=0.03)


def test_a_stumble_at_speed_is_not_taken_for_a_push():
    step = {"type": "steps", "height": 0.07, "distance": [0.5, 0.8]}
    for seed in range(3):
        truth, fell, _ = drive(seed=seed, **GO2, duration=3, command={"forward": 0.75}, disturbances=[step])
        assert not fell
        assert truth["position"][-1, 0] > 1.3
        assert truth["body_contact"].max() == 0


def test_lost_commands_are_not_taken_for_stairs():
    faults = [
        {"type": "packet_loss", "probability": 0.12, "burst": 0.02},
        {"type": "action_delay", "delay": 0.02},
    ]
    for seed in range(2):
        truth, fell, _ = drive(seed=seed, **GO2, duration=3, disturbances=faults)
        assert not fell
        assert truth["velocity"][500:, 0].mean() == pytest.approx(0.5, rel=0.15)


def test_armav_plus_does_not_oscillate_on_go2_under_a_periodic_force():
    shaking = [
        {"type": "periodic_force", "force": [0, 0, 26], "frequency": 0.8, "start": 1},
        {"type": "periodic_force", "torque": [0.85, 1.5, 0], "frequency": 1.1, "start": 1},
    ]
    scenario = {"robot": "go2", "sensing": "ideal", "duration": 14, "command": {}, "disturbances": shaking}

    def peak_roll(settings):
        return np.abs(drive(settings, **scenario)[0]["roll"]).max()

    assert peak_roll(None) < 0.05 < peak_roll({"learning": {"ridge": 2, "noise_floor": 0.1}})
