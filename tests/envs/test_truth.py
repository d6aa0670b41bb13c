"""Frames, instants and commands, against MuJoCo's own kinematics and SciPy's rotations."""

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation


def test_observation_and_truth_describe_the_state_after_the_step(make_sim):
    sim = make_sim({"type": "push", "force": [40, -30, 0], "torque": [6, 9, 8]}, initial_yaw=2.0)
    true, observed, data = sim.run(0.15)[-1], sim.observation, sim.fresh_data()
    velocities = np.zeros((2, 6))
    for local in (0, 1):
        mujoco.mj_objectVelocity(sim.env.model, data, mujoco.mjtObj.mjOBJ_XBODY, 1, velocities[local], local)
    yaw, pitch, roll = Rotation.from_matrix(data.xmat[1].reshape(3, 3)).as_euler("ZYX")

    assert observed["time"][0] == true["time"] == pytest.approx(data.time)
    assert_allclose([observed["position"], true["position"]], [data.xipos[1]] * 2)
    assert_allclose(observed["orientation"], data.xquat[1])
    assert_allclose(observed["linear_velocity"], velocities[0, 3:])
    assert_allclose(observed["angular_velocity"], velocities[1, :3])
    assert_allclose(
        [true[name] for name in ("height", "roll", "pitch", "yaw")], [data.xipos[1, 2], roll, pitch, yaw]
    )
    assert_allclose(true["velocity"], Rotation.from_euler("z", -yaw).apply(velocities[0, 3:]))
    assert true["yaw_rate"] == pytest.approx(velocities[0, 2])
    assert_array_equal(true["qpos"], data.qpos)
    assert_array_equal(
        np.r_[observed["joint_positions"], observed["joint_velocities"]], np.r_[data.qpos[7:], data.qvel[6:]]
    )


def test_at_rest_the_feet_carry_the_weight_and_the_accelerometer_reads_gravity(make_sim):
    sim = make_sim(initial_yaw=1.0)
    rows = sim.run(2)[-400:]
    assert rows["foot_forces"].sum(axis=1).mean() == pytest.approx(23.7 * 9.81, rel=1e-3)
    assert_allclose(sim.observations["acceleration"][-400:].mean(axis=0), [0, 0, 9.81], atol=0.15)
    assert sim.observations["foot_contacts"][-400:].all()
    assert rows["slip"].max() < 1e-3


def test_in_free_fall_there_is_no_contact_and_no_acceleration(make_sim):
    sim = make_sim()
    sim.env.data.qpos[2] = 2
    sim.run(0.1)
    assert_allclose(sim.observation["acceleration"], 0, atol=1e-6)
    assert not sim.observation["foot_contacts"].any()


@pytest.mark.parametrize("direction", [1, -1])
def test_yaw_is_unwrapped_past_pi_without_a_fall(make_sim, direction):
    sim = make_sim(initial_yaw=3.0 * direction).make_weightless()
    sim.env.data.qvel[5] = 2.0 * direction
    yaw = sim.run(0.5)["yaw"] * direction
    assert not sim.fell
    assert_allclose(np.diff(yaw), 2.0 * 0.002, rtol=0.05)


@pytest.mark.parametrize("yaw", [1.0, np.pi, -2.5, 7.0])
def test_the_motion_does_not_depend_on_the_starting_yaw(make_sim, yaw):
    def episode(yaw):
        force = Rotation.from_euler("z", yaw).apply([60, 50, 0]).tolist()
        push = {"type": "push", "force": force, "position": [0.2, 0, 0], "start": 0.1}
        sim = make_sim(push, {"type": "friction", "value": 0.3}, initial_yaw=yaw, sensing="onboard")
        return sim.run(0.5), Rotation.from_euler("z", -yaw).apply(sim.observations["linear_velocity"])

    (turned, turned_estimate), (straight, estimate) = episode(yaw), episode(0.0)
    for name in ("height", "roll", "pitch", "velocity", "slip"):
        assert_allclose(turned[name], straight[name], atol=1e-6)
    assert_allclose(turned["yaw"] - yaw, straight["yaw"], atol=1e-6)
    assert_allclose(turned_estimate, estimate, atol=1e-6)


def test_torques_are_clipped_to_the_limits_and_saturation_is_flagged(make_sim):
    sim = make_sim()
    assert not sim.run(0.002, np.full(12, 29.0))["saturated"]
    true = sim.run(0.002, np.full(12, -100.0))[0]
    assert true["saturated"]
    assert_array_equal(true["torques"], [-30, -30, -38] * 4)
    assert_array_equal(sim.env.data.actuator_force, true["torques"])


def test_commands_change_on_time_and_keep_omitted_values(make_sim):
    commands = [
        {"height": 0.35, "forward": 0.2},
        {"start": 0.5, "yaw_rate": 1.0},
        {"start": 0.9, "ramp": 0.2, "forward": 0.6, "lateral": -0.1},
    ]
    sim = make_sim(command=commands, initial_yaw=0.5)
    rows = sim.run(1.2)
    at = lambda time: sim.observations["command"][round(time / 0.002) - 1]  # noqa: E731
    assert_allclose(at(0.498), [0.35, 0.2, 0, 0])
    assert_allclose(at(0.5), [0.35, 0.2, 0, 1])
    assert_allclose(at(1.0), [0.35, 0.4, -0.05, 1])
    assert_allclose(at(1.2), [0.35, 0.6, -0.1, 1])
    assert_array_equal(np.c_[rows["height_command"], rows["velocity_command"]], sim.observations["command"])
    assert_allclose(rows["yaw_command"], 0.5 + np.maximum(rows["time"] - 0.5, 0))


def test_the_default_height_is_the_robots_stance_height(make_sim):
    sim = make_sim()
    assert sim.observation["command"][0] == sim.env.robot.stance_height


@pytest.mark.parametrize(
    ("gait", "supports"),
    [
        ("stand", {"1111"}),
        ("trot", {"1001", "0110"}),
        ("walk", {"0111", "1011", "1101", "1110"}),
        ("pace", {"1010", "0101", "1111"}),
        ("bound", {"1100", "0011", "1111"}),
    ],
)
def test_each_gait_puts_the_right_feet_down_together(make_sim, gait, supports):
    _, duty, *phases = make_sim(gait={"type": gait}).observation["gait"]
    down = (np.arange(0.005, 1, 0.01)[:, None] - phases) % 1 < duty
    assert {"".join(map(str, row)) for row in down.astype(int)} == supports
