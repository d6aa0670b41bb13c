import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from sirius_bench.assets.kinematics import leg_geometry, leg_kinematics
from sirius_bench.common.kernels.vectors import Vec3
from sirius_bench.controllers import make_controller
from sirius_bench.envs.sensing import estimator

KEYS = {
    "position": "position",
    "velocity": "linear_velocity",
    "orientation": "orientation",
    "gyro": "angular_velocity",
    "accelerometer": "acceleration",
    "joint_position": "joint_positions",
    "joint_velocity": "joint_velocities",
}
ROCKING = {"type": "periodic_force", "force": [25, 15, 60], "torque": [2, 6, 4], "frequency": 1.5}


def rotations(quaternions):
    return Rotation.from_quat(quaternions, scalar_first=True)


def errors(make_sim, *disturbances, seconds=1, **scenario):
    """Return each sensor's error. The posture is held using the true state, so both robots move alike."""
    faulty, ideal = (
        make_sim(ROCKING, *disturbances, **scenario),
        make_sim(ROCKING, **scenario | {"sensing": "ideal"}),
    )
    assert_array_equal(faulty.run(seconds), ideal.run(seconds))
    found = {name: faulty.observations[key] - ideal.observations[key] for name, key in KEYS.items()}
    turned = rotations(ideal.observations["orientation"]).inv() * rotations(
        faulty.observations["orientation"]
    )
    return found | {"orientation": turned.as_rotvec()}


@pytest.mark.parametrize("sensor", KEYS)
def test_noise_has_its_stated_size_on_its_own_sensor_only(make_sim, sensor):
    noise = {"type": "sensor_noise", "start": 0.1}
    found = errors(make_sim, noise | {sensor: 0.03}, noise | {sensor: 0.04}, seconds=0.9)
    assert_allclose(found[sensor][:49], 0, atol=1e-12)
    assert found.pop(sensor)[49:].std() == pytest.approx(0.05, rel=0.07)
    assert_allclose(np.hstack(list(found.values())), 0, atol=1e-12)


@pytest.mark.parametrize("sensor", KEYS)
def test_a_bias_offsets_its_own_sensor_only(make_sim, sensor):
    offset = 0.02 if sensor.startswith("joint") else [0.01, -0.02, 0.03]
    found = errors(make_sim, {"type": "sensor_bias", sensor: offset}, seconds=0.05, initial_yaw=2.0)
    assert_allclose(found.pop(sensor) - offset, 0, atol=1e-12)
    assert_allclose(np.hstack(list(found.values())), 0, atol=1e-12)


def test_noise_on_the_foot_force_makes_contact_flicker(make_sim):
    sim = make_sim({"type": "sensor_noise", "foot_force": 45})
    sim.run(1)
    assert 0.75 < sim.observations["foot_contacts"].mean() < 0.92


def test_a_sensor_delay_shifts_measurements_but_not_the_clock_or_command(make_sim):
    command = {"forward": 1, "ramp": 1}
    delayed, ideal = (
        make_sim(ROCKING, {"type": "sensor_delay", "delay": 0.02}, command=command),
        make_sim(ROCKING, command=command),
    )
    delayed.run(1.1), ideal.run(1.1)
    for key in (*KEYS.values(), "foot_contacts"):
        assert_array_equal(delayed.observations[key][10:], ideal.observations[key][:-10])
    for key in ("time", "command"):
        assert_array_equal(delayed.observations[key], ideal.observations[key])


def test_onboard_sensors_have_their_documented_noise_and_a_bias_per_seed(make_sim):
    first, second = (errors(make_sim, sensing="onboard", seed=seed) for seed in (0, 1))
    stated = {
        "orientation": 5e-4,
        "gyro": 5e-3,
        "accelerometer": 0.05,
        "joint_position": 2e-4,
        "joint_velocity": 0.03,
    }
    for sensor, deviation in stated.items():
        assert first[sensor].std(axis=0).mean() == pytest.approx(deviation, rel=0.07)
    assert np.abs(first["orientation"].mean(axis=0) - second["orientation"].mean(axis=0)).max() > 3e-4


def test_the_estimate_follows_a_rocking_trunk(make_sim):
    found = errors(make_sim, sensing="onboard", seconds=2)
    assert np.abs(found["position"]).max() < 1e-3
    assert np.sqrt(np.mean(found["velocity"] ** 2)) < 0.004


def test_the_estimate_comes_from_the_sensors_and_not_from_the_truth(make_sim):
    sim = make_sim(sensing="onboard")
    sim.env.data.qpos[0] += 5
    sim.run(0.2)
    assert abs(sim.observation["position"][0]) < 0.02
    slow = errors(make_sim, {"type": "sensor_bias", "accelerometer": [2, 0, 0]}, sensing="onboard")
    assert slow["velocity"][200:, 0].mean() > 0.01


def test_the_shared_covariance_equals_a_textbook_filter_of_18_states():
    rng, eye, dt = np.random.default_rng(0), np.eye(3), 0.002
    root, x = rng.normal(size=(6, 6)), rng.normal(size=(6, 3))
    covariance = root @ root.T
    acceleration, measured = rng.normal(size=(2, 3))

    step = np.eye(6)
    step[0, 1] = dt
    a, b = np.kron(step, eye), np.kron([[dt * dt], [dt], [0], [0], [0], [0]], eye)
    mean = a @ x.ravel() + b @ acceleration
    full = a @ np.kron(covariance, eye) @ a.T + estimator.ACCELERATION**2 * b @ b.T
    h = np.kron([[-1, 0, 0, 1, 0, 0], [0, 1, 0, 0, 0, 0]], eye)
    gain = full @ h.T @ np.linalg.inv(h @ full @ h.T + np.kron(np.diag([0.1, 0.2]), eye))
    mean, full = mean + gain @ (np.tile(measured, 2) - h @ mean), full - gain @ h @ full

    estimator._predict(x, covariance, Vec3(*acceleration))
    estimator._update(x, covariance, np.empty(6), 3, 0, Vec3(*measured), 0.1)
    estimator._update(x, covariance, np.empty(6), 1, -1, Vec3(*measured), 0.2)
    assert_allclose(x.ravel(), mean)
    assert_allclose(np.kron(covariance, eye), full, atol=1e-12)


@pytest.mark.parametrize(
    "terrain",
    [[], [{"type": "slope", "angle": 0.15}], [{"type": "rough_ground"}]],
    ids=["flat", "slope", "rough"],
)
def test_the_estimate_is_unbiased_while_trotting_on_unknown_terrain(make_sim, terrain):
    sim = make_sim(*terrain, sensing="onboard", command={"forward": 0.4, "ramp": 0.5})
    controller, legs = make_controller("mpc", sim.env.nominal_robot), leg_geometry(sim.env.robot)
    controller.reset()
    gaps = []

    def act():
        state = sim.env.plant.kalman_filter["state"][0]
        feet = np.empty((4, 3))
        leg_kinematics(legs, sim.env.data.qpos[7:19], feet, np.empty((4, 3, 3)), np.empty((4, 3, 3)))
        true = -rotations(sim.env.data.qpos[3:7]).apply(feet)[:, 2]
        gaps.extend((state[0, 2] - state[2:, 2] - true)[sim.observation["foot_contacts"] > 0])
        return controller.act(sim.observation)

    rows = sim.run(3, act)
    velocity = (
        Rotation.from_euler("z", -rows["yaw"][:, None]).apply(sim.observations["linear_velocity"])
        - rows["velocity"]
    )
    assert rows["position"][-1, 0] > 0.8
    assert abs(np.mean(gaps)) < 2e-4
    assert np.abs(velocity.mean(axis=0)).max() < 0.004
    assert velocity.std(axis=0).max() < 0.01
    assert np.abs(sim.observation["position"] - sim.truth["position"]).max() < 0.012
