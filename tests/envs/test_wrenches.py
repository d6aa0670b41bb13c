"""On a free-floating robot, the change in momentum must be the impulse."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.envs.disturbances import make_schedule


@pytest.mark.parametrize("end", [{"duration": 0.1}, {"stop": 0.15}])
def test_a_push_gives_its_impulse_in_the_world_frame(make_sim, end):
    sim = make_sim(
        {"type": "push", "force": [20, 60, -10], "start": 0.05} | end, initial_yaw=2.0
    ).make_weightless()
    sim.run(0.05)
    assert_allclose(sim.momentum(), 0, atol=1e-9)
    sim.run(0.2)
    assert_allclose(sim.momentum()[:3], [2, 6, -1], atol=0.01)


def test_a_torque_gives_its_angular_impulse(make_sim):
    sim = make_sim({"type": "push", "torque": [1, -2, 3]}, initial_yaw=1.0).make_weightless()
    sim.run(0.3)
    assert_allclose(sim.momentum(), [0, 0, 0, 0.2, -0.4, 0.6], atol=0.01)


def test_the_point_of_application_rotates_with_the_trunk(make_sim):
    push = {"type": "push", "force": [0, 0, 50], "position": [0.2, 0, 0], "duration": 0.02}
    sim = make_sim(push, initial_yaw=np.pi / 2).make_weightless()
    data = sim.fresh_data()
    point = data.xpos[1] + data.xmat[1].reshape(3, 3) @ [0.2, 0, 0]
    rows = sim.run(0.02)
    assert_allclose(rows["external_torque"][0], [10, 0, 0], atol=0.01)
    assert_allclose(sim.momentum()[3:], np.cross(point - data.subtree_com[1], [0, 0, 1]), atol=0.003)


def test_a_constant_force_ramps_stops_and_adds_to_others(make_sim):
    steady = {"type": "constant_force", "force": [10, 0, 0], "start": 0.1, "ramp": 0.2, "stop": 0.5}
    sim = make_sim(steady, {"type": "constant_force", "force": [1, 2, 0]}).make_weightless()
    sim.run(0.6)
    assert_allclose(sim.momentum()[:3], [10 * (0.1 + 0.2) + 0.6, 1.2, 0], atol=0.02)


def test_a_periodic_force_appears_in_the_ground_reaction_forces(make_sim):
    wave = {"type": "periodic_force", "force": [0, 0, 40], "frequency": 0.5, "phase": 0.3, "start": 0.1}
    rows = make_sim(wave).run(3)[500:]
    force = 40 * np.sin(np.pi * (rows["time"] - 0.002 - 0.1) + 0.3)
    assert_allclose(rows["external_force"][:, 2], force, atol=1e-9)
    assert_allclose(rows["foot_forces"].sum(axis=1), 23.7 * 9.81 - force, atol=4)


def test_a_random_force_has_its_stated_deviation_and_correlation_time(make_sim):
    noise = {"type": "random_force", "force": [10, 0, 30], "torque": [0, 2, 0], "interval": 0.02}
    env = make_sim(noise, noise | {"force": [0, 5, 0], "torque": [0, 0, 0]}).env
    wrench = make_schedule(env.scenario, env.robot, 0, 0, 30_000).wrench[:, :2].reshape(-1, 6)
    assert_allclose(wrench.std(axis=0), [10, 5, 30, 0, 2, 0], rtol=0.05)
    assert_allclose(np.corrcoef(wrench[:, :3].T), np.eye(3), atol=0.06)
    assert np.corrcoef(wrench[1:, 0], wrench[:-1, 0])[0, 1] > 0.95
    assert abs(np.corrcoef(wrench[20:, 0], wrench[:-20, 0])[0, 1]) < 0.06


def test_a_random_force_moves_the_robot_and_is_seeded(make_sim):
    def force(seed):
        sim = make_sim({"type": "random_force", "force": [20, 20, 20]}, seed=seed).make_weightless()
        applied = sim.run(0.3)["external_force"]
        assert_allclose(sim.momentum()[:3], applied.sum(axis=0) * 0.002, atol=0.02)
        return applied

    assert_array_equal(force(1), force(1))
    assert np.abs(force(1) - force(2)).max() > 5


@pytest.mark.parametrize(("repeat", "triangles"), [(False, 1), (True, 3)])
def test_a_replayed_force_gives_the_impulse_in_its_file(make_sim, tmp_path, repeat, triangles):
    (tmp_path / "pull.csv").write_text("time,fy,tz\n0,0,0\n0.1,50,1\n0.2,0,0\n")
    replay = {"type": "replayed_force", "file": tmp_path / "pull.csv", "force_scale": 2, "start": 0.6}
    sim = make_sim(replay | {"repeat": repeat}).make_weightless()
    rows = sim.run(1.2)
    assert_allclose(sim.momentum()[:3], [0, 10 * triangles, 0], atol=0.03)
    assert_allclose(np.r_[rows["external_force"][325], rows["external_torque"][325]], [0, 50, 0, 0, 0, 0.5])


def test_a_force_set_in_mujocos_data_is_kept(make_sim):
    sim = make_sim().make_weightless()
    sim.env.data.xfrc_applied[1, 0] = 10
    sim.run(0.1)
    assert sim.momentum()[0] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("body", ["trunk", "FL_hip", "rr_thigh", "FR_calf", "RL_foot"])
def test_a_push_changes_the_velocity_of_the_robot_and_its_payload(make_sim, body):
    push = {"type": "push", "velocity": [0.05, 0, 0], "angle": np.pi / 2, "body": body, "duration": 0.051}
    sim = make_sim(push | {"start": 0.01}, {"type": "payload", "mass": 6.3}).make_weightless()
    truth = sim.run(0.1)
    assert_allclose(sim.momentum()[:3] / 30, [0, 0.05, 0], atol=5e-4)
    assert_allclose(0.002 * truth["external_force"].sum(axis=0), [0, 1.5, 0], atol=1e-9)


def test_a_push_on_a_foot_has_the_moment_of_that_point(make_sim):
    sim = make_sim(
        {"type": "push", "force": [0, 5, 0], "body": "FL_foot", "duration": 0.01}
    ).make_weightless()
    foot, data = sim.feet()[0], sim.fresh_data()
    truth = sim.run(0.02)
    assert_allclose(sim.momentum()[3:], np.cross(foot - data.subtree_com[1], [0, 0.05, 0]), atol=2e-4)
    assert_allclose(truth["external_torque"][0], np.cross(foot - data.qpos[:3], [0, 5, 0]), atol=1e-9)
    sim.env.unwrapped.show(truth[1])
    assert_allclose(sim.env.data.body("FL_calf").xfrc_applied[:3], [0, 5, 0])
    assert_allclose(sim.env.data.body("trunk").xfrc_applied, 0, atol=1e-3)
