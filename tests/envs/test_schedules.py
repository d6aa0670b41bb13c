import numpy as np
import pytest

from sirius_bench.common.errors import InputError
from sirius_bench.scenarios import load_scenario

GAITS = [
    {"type": "trot"},
    {"start": 0.8, "type": "stand"},
    {"start": 1.1, "type": "walk"},
    {"start": 2, "period": 1},
]


def test_the_gait_changes_when_its_list_says(trial):
    t = trial(gait=GAITS)
    truth = t.run(3)
    assert (t.seen["gait"] == truth["gait"]).all()
    assert truth["gait"][[398, 399, 548, 549, 999], :2].tolist() == [
        [0.36, 0.5],
        [0.36, 1],
        [0.36, 1],
        [0.6, 0.75],
        [1, 0.75],
    ]
    down = truth["contact_command"].sum(axis=1)
    assert (set(down[:399]), set(down[399:549]), set(down[549:])) == ({2}, {4}, {3})
    assert [event.label for event in t.env.scenario.events()] == ["stand", "walk", "walk"]
    assert load_scenario(t.env.scenario.definition()) == t.env.scenario


def test_gaits_out_of_order_are_refused():
    with pytest.raises(InputError, match=r"gait\.1\.start: must be later"):
        load_scenario({"duration": 5, "gait": [GAITS[2], GAITS[1]]})


def test_a_commanded_tilt_is_observed_and_rewarded(trial):
    level, tilted = trial(), trial(command=[{"roll": -0.1}, {"start": 0.1, "ramp": 0.2, "pitch": 0.2}])
    level.run(0.2)
    tilted.run(0.2)
    assert "tilt_command" not in level.observation
    assert tilted.observation in tilted.env.observation_space
    assert tilted.observation["tilt_command"] == pytest.approx([-0.1, 0.1])
    assert (tilted.truth["roll_command"], tilted.truth["pitch_command"]) == pytest.approx((-0.1, 0.1))
    assert level.reward - tilted.reward == pytest.approx(0.2 * (1 - np.exp(-2)), abs=0.02)


def test_a_bias_may_name_its_joints(trial):
    t = trial({"type": "sensor_bias", "joint_position": 0.1, "joints": ["FL_hip", "knee"]})
    offsets = t.observation["joint_positions"] - t.truth["qpos"][7:]
    assert offsets == pytest.approx(0.1 * np.isin(range(12), [1, 2, 5, 8, 11]))


@pytest.mark.parametrize("ground", [[], [{"type": "slope", "angle": 0.3}]])
def test_foot_heights_are_the_soles_distances_from_the_floor(trial, ground):
    t = trial(*ground)
    t.env.data.qpos[2] += 0.1
    t.run(0.02)
    normal = t.fresh_data().geom("floor").xmat[2::3]
    assert t.truth["foot_heights"] == pytest.approx(t.feet() @ normal - t.env.robot.foot_radius)
