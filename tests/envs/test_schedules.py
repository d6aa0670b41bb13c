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


def test_the_gait_changes_at_the_listed_times(make_sim):
    sim = make_sim(gait=GAITS)
    truth = sim.run(3)
    assert (sim.observations["gait"] == truth["gait"]).all()
    assert truth["gait"][[398, 399, 548, 549, 999], :2].tolist() == [
        [0.36, 0.5],
        [0.36, 1],
        [0.36, 1],
        [0.6, 0.75],
        [1, 0.75],
    ]
    down = truth["contact_command"].sum(axis=1)
    assert (set(down[:399]), set(down[399:549]), set(down[549:])) == ({2}, {4}, {3})
    assert [event.label for event in sim.env.scenario.events()] == ["stand", "walk", "walk"]
    assert load_scenario(sim.env.scenario.definition()) == sim.env.scenario


def test_gaits_out_of_order_are_refused():
    with pytest.raises(InputError, match=r"gait\.1\.start: must be later"):
        load_scenario({"duration": 5, "gait": [GAITS[2], GAITS[1]]})


def test_a_commanded_tilt_is_observed_and_rewarded(make_sim):
    level, tilted = make_sim(), make_sim(command=[{"roll": -0.1}, {"start": 0.1, "ramp": 0.2, "pitch": 0.2}])
    level.run(0.2)
    tilted.run(0.2)
    assert "tilt_command" not in level.observation
    assert tilted.observation in tilted.env.observation_space
    assert tilted.observation["tilt_command"] == pytest.approx([-0.1, 0.1])
    assert (tilted.truth["roll_command"], tilted.truth["pitch_command"]) == pytest.approx((-0.1, 0.1))
    assert level.reward - tilted.reward == pytest.approx(0.2 * (1 - np.exp(-2)), abs=0.02)


def test_a_bias_may_name_its_joints(make_sim):
    sim = make_sim({"type": "sensor_bias", "joint_position": 0.1, "joints": ["FL_hip", "knee"]})
    offsets = sim.observation["joint_positions"] - sim.truth["qpos"][7:]
    assert offsets == pytest.approx(0.1 * np.isin(range(12), [1, 2, 5, 8, 11]))


@pytest.mark.parametrize("ground", [[], [{"type": "slope", "angle": 0.3}]])
def test_foot_heights_are_the_soles_distances_from_the_floor(make_sim, ground):
    sim = make_sim(*ground)
    sim.env.data.qpos[2] += 0.1
    sim.run(0.02)
    normal = sim.fresh_data().geom("floor").xmat[2::3]
    assert sim.truth["foot_heights"] == pytest.approx(sim.feet() @ normal - sim.env.robot.foot_radius)
