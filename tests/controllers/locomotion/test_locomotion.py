"""Closed-loop behaviour of the baseline controller."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.controllers.locomotion.observation import Sensed
from sirius_bench.controllers.locomotion.planning.gait import Gait, predict_contact, update_gait

pytestmark = pytest.mark.integration


def test_mpc_stands(run):
    assert np.abs(run(duration=1.5, gait={"type": "stand"}).height_error(1)).max() < 3e-4


def test_mpc_trots_in_place_for_two_minutes(run):
    result = run(duration=120, sensing="onboard")
    assert abs(result.height_error(60).mean()) < 0.002
    assert np.abs(result.truth["position"][-1, :2]).max() < 0.5
    assert not result.controller.diagnostics().solver_failures


@pytest.mark.parametrize(("forward", "lateral"), [(1, 0), (-0.5, 0), (0, 0.4), (0, -0.4)])
def test_mpc_follows_a_speed(run, forward, lateral):
    rows = run(duration=4, initial_yaw=1, command={"forward": forward, "lateral": lateral}).after(2.5)
    np.testing.assert_allclose(rows["velocity"].mean(axis=0), [forward, lateral, 0], atol=0.04)


@pytest.mark.parametrize("rate", [1.5, -1.5])
def test_mpc_makes_two_full_turns(run, rate):
    rows = run(duration=8.6, command={"yaw_rate": rate}).after(1)
    assert abs(rows["yaw"][-1]) > 4 * np.pi
    assert np.abs(rows["yaw"] - rows["yaw_command"]).max() < 0.03


@pytest.mark.parametrize("controller", ["mpc", "armav", "armav-plus"])
def test_the_starting_yaw_does_not_matter(run, controller):
    load = {"type": "payload", "mass": 6, "position": [0.1, 0.04, 0.1], "ramp": 0.5}
    first, *others = (
        run(controller, duration=2.5, initial_yaw=yaw, command={"forward": 0.3}, disturbances=[load]).after(
            1.5
        )
        for yaw in (0, 3.14, -1.9)
    )
    for other in others:
        for name, tolerance in [("height", 1e-4), ("roll", 1e-3), ("pitch", 1e-3)]:
            assert other[name].mean() == pytest.approx(first[name].mean(), abs=tolerance)


@pytest.mark.parametrize("direction", [0, 2])
def test_mpc_follows_a_slope_without_sensing_it(run, direction):
    slope = {"type": "slope", "angle": 0.2, "direction": direction}
    result = run(duration=3, sensing="onboard", command={"forward": 0.3}, disturbances=[slope])
    assert abs(result.height_error(2).mean()) < 0.002
    assert max(np.abs(result.after(2)[angle]).mean() for angle in ("roll", "pitch")) < 0.01


@pytest.mark.parametrize("mass", [5, 10])
def test_mpc_sags_as_the_papers_baseline_does(run, mass):
    error = run(duration=3, disturbances=[{"type": "payload", "mass": mass, "ramp": 0.5}]).height_error(2)
    assert 1.5e-3 < -error.mean() / mass < 2.5e-3


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    period=st.floats(0.2, 0.9), duty=st.floats(0.3, 1), offset=st.floats(0, 0.99), start=st.integers(0, 500)
)
def test_the_planned_contacts_match_the_executed_ones(period, duty, offset, start):
    sensed, gait = Sensed.new(), Gait.new()
    sensed["period"], sensed["duty"], sensed["landing_phases"] = period, duty, offset
    stance = []
    for tick in range(start + 180):
        sensed["time"] = tick * 0.002
        update_gait(gait, sensed, 0.0)
        if tick == start:
            planned = [predict_contact(gait, 0, step)[0] for step in range(12)]
        stance.append(gait["stance"][0])
    np.testing.assert_allclose(planned, np.reshape(stance[start:], (12, 15)).mean(axis=1), atol=1.01 / 15)


@pytest.mark.parametrize("name", ["mpc", "armav-plus"])
def test_a_pickled_controller_continues_identically(run, name):
    result = run(name, duration=1)
    original, env = result.controller, result.env
    copy = pickle.loads(pickle.dumps(original))
    observation = env.plant.observe()[0]
    for _ in range(60):
        action = original.act(observation)
        np.testing.assert_array_equal(copy.act(observation), action)
        observation = env.step(action)[0]


def test_an_observation_may_hold_lists_but_not_nan(run):
    result = run(duration=0.1)
    observation = result.env.plant.observe()[0]
    expected = pickle.loads(pickle.dumps(result.controller)).act(observation)
    with pytest.raises(ValueError, match="NaN"):
        result.controller.act(observation | {"position": [0, 0, np.nan]})
    as_lists = {key: value.tolist() for key, value in observation.items()}
    np.testing.assert_array_equal(result.controller.act(as_lists), expected)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"time": 0.0}, "'time'"),
        ({"command": [0.38, 0, 0]}, r"'command' has shape \(3,\)"),
        ({"orientation": [0, 0, 0, 0]}, "quaternion"),
    ],
)
def test_a_user_built_observation_is_checked(run, change, complaint):
    result = run(duration=0.1)
    result.controller.reset()
    with pytest.raises(ValueError, match=complaint):
        result.controller.act(result.env.plant.observe()[0] | change)
