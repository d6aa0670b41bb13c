"""On a robot that floats free, the change in momentum must be the impulse."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.envs.disturbance_schedule import make_plan


@pytest.mark.parametrize("end", [{"duration": 0.1}, {"stop": 0.15}])
def test_a_push_gives_its_impulse_in_the_world_frame(trial, end):
    t = trial({"type": "push", "force": [20, 60, -10], "start": 0.05} | end, initial_yaw=2.0).float_free()
    t.run(0.05)
    assert_allclose(t.momentum(), 0, atol=1e-9)
    t.run(0.2)
    assert_allclose(t.momentum()[:3], [2, 6, -1], atol=0.01)


def test_a_torque_gives_its_angular_impulse(trial):
    t = trial({"type": "push", "torque": [1, -2, 3]}, initial_yaw=1.0).float_free()
    t.run(0.3)
    assert_allclose(t.momentum(), [0, 0, 0, 0.2, -0.4, 0.6], atol=0.01)


def test_the_point_of_a_force_turns_with_the_trunk(trial):
    push = {"type": "push", "force": [0, 0, 50], "position": [0.2, 0, 0], "duration": 0.02}
    t = trial(push, initial_yaw=np.pi / 2).float_free()
    data = t.fresh_data()
    point = data.xpos[1] + data.xmat[1].reshape(3, 3) @ [0.2, 0, 0]
    rows = t.run(0.02)
    assert_allclose(rows["external_torque"][0], [10, 0, 0], atol=0.01)
    assert_allclose(t.momentum()[3:], np.cross(point - data.subtree_com[1], [0, 0, 1]), atol=0.003)


def test_a_constant_force_ramps_stops_and_adds_to_others(trial):
    steady = {"type": "constant_force", "force": [10, 0, 0], "start": 0.1, "ramp": 0.2, "stop": 0.5}
    t = trial(steady, {"type": "constant_force", "force": [1, 2, 0]}).float_free()
    t.run(0.6)
    assert_allclose(t.momentum()[:3], [10 * (0.1 + 0.2) + 0.6, 1.2, 0], atol=0.02)


def test_a_periodic_force_is_felt_by_the_feet(trial):
    wave = {"type": "periodic_force", "force": [0, 0, 40], "frequency": 0.5, "phase": 0.3, "start": 0.1}
    rows = trial(wave).run(3)[500:]
    force = 40 * np.sin(np.pi * (rows["time"] - 0.002 - 0.1) + 0.3)
    assert_allclose(rows["external_force"][:, 2], force, atol=1e-9)
    assert_allclose(rows["foot_forces"].sum(axis=1), 23.7 * 9.81 - force, atol=4)


def test_a_random_force_has_its_stated_size_and_memory(trial):
    noise = {"type": "random_force", "force": [10, 0, 30], "torque": [0, 2, 0], "interval": 0.02}
    env = trial(noise, noise | {"force": [0, 5, 0], "torque": [0, 0, 0]}).env
    wrench = make_plan(env.scenario, env.robot, 0, 0, 30_000).wrench[:, :2].reshape(-1, 6)
    assert_allclose(wrench.std(axis=0), [10, 5, 30, 0, 2, 0], rtol=0.05)
    assert_allclose(np.corrcoef(wrench[:, :3].T), np.eye(3), atol=0.06)
    assert np.corrcoef(wrench[1:, 0], wrench[:-1, 0])[0, 1] > 0.95
    assert abs(np.corrcoef(wrench[20:, 0], wrench[:-20, 0])[0, 1]) < 0.06


def test_a_random_force_moves_the_robot_and_is_seeded(trial):
    def force(seed):
        t = trial({"type": "random_force", "force": [20, 20, 20]}, seed=seed).float_free()
        applied = t.run(0.3)["external_force"]
        assert_allclose(t.momentum()[:3], applied.sum(axis=0) * 0.002, atol=0.02)
        return applied

    assert_array_equal(force(1), force(1))
    assert np.abs(force(1) - force(2)).max() > 5


@pytest.mark.parametrize(("repeat", "triangles"), [(False, 1), (True, 3)])
def test_a_replayed_force_gives_the_impulse_in_its_file(trial, tmp_path, repeat, triangles):
    (tmp_path / "pull.csv").write_text("time,fy,tz\n0,0,0\n0.1,50,1\n0.2,0,0\n")
    replay = {"type": "replayed_force", "file": tmp_path / "pull.csv", "force_scale": 2, "start": 0.6}
    t = trial(replay | {"repeat": repeat}).float_free()
    rows = t.run(1.2)
    assert_allclose(t.momentum()[:3], [0, 10 * triangles, 0], atol=0.03)
    assert_allclose(np.r_[rows["external_force"][325], rows["external_torque"][325]], [0, 50, 0, 0, 0, 0.5])


def test_a_force_set_in_mujocos_data_is_left_alone(trial):
    t = trial().float_free()
    t.env.data.xfrc_applied[1, 0] = 10
    t.run(0.1)
    assert t.momentum()[0] == pytest.approx(1, abs=0.01)
