"""The sensorless gait: what it reads, the gains that it sends, and that it walks."""

import numpy as np
import pytest

from sirius_bench.assets import load_robot
from sirius_bench.assets.stance import leg_points
from sirius_bench.common.drivers import ANGLE, KD, KP, TORQUE
from sirius_bench.controllers import make_controller
from sirius_bench.envs.env import SiriusBeltEnv
from sirius_bench.envs.truth import TRUTH

TROT = np.array([0.4, 0.5, 0, 0.5, 0.5, 0])
STAND = np.array([0.4, 1, 0, 0, 0, 0])


def commands(tick, height=0.3, gait=TROT):
    return {"time": np.array([0.002 * tick]), "command": np.array([height, 0.5, 0.1, 0.3]), "gait": gait}


def test_sensor_readings_cannot_change_its_output():
    rng = np.random.default_rng(0)
    with SiriusBeltEnv({"duration": 1, "robot": "go2"}) as env:
        observation, _ = env.reset(seed=0)
    blind, seeing = (make_controller("open-loop", load_robot("go2")) for _ in range(2))
    for tick in range(400):
        noise = {name: rng.normal(size=value.shape) for name, value in observation.items()}
        assert np.array_equal(blind.drive(commands(tick)), seeing.drive(noise | commands(tick)))


def test_its_gains_are_limited_to_those_of_real_drivers():
    controller = make_controller("open-loop", load_robot(), {"stiffness": 100, "damping": 1})
    command = controller.drive(commands(0))
    assert (command[KP].max(), command[KD].max()) == (500, 5)


def test_in_stance_the_targets_give_the_height_and_the_torques_carry_the_weight():
    robot = load_robot("go2")
    command = make_controller("open-loop", robot).drive(commands(0, 0.25, STAND))
    points, axes = leg_points(robot, command[ANGLE].reshape(4, 3))
    assert points[:, 3, 2] == pytest.approx(robot.foot_radius - 0.25)
    forces = np.linalg.solve(np.cross(axes, points[:, 3:] - points[:, :3]), -command[TORQUE].reshape(4, 3, 1))
    assert forces.sum(axis=0).ravel() == pytest.approx([0, 0, 9.81 * robot.mass], abs=0.01)


def test_an_unreachable_height_gives_targets_within_the_joint_ranges():
    robot = load_robot()
    controller = make_controller("open-loop", robot)
    angles = np.array([controller.drive(commands(tick, height=2.0))[ANGLE] for tick in range(300)])
    assert ((robot.joint_ranges[:, 0] <= angles) & (angles <= robot.joint_ranges[:, 1])).all()


@pytest.mark.parametrize("method", ["drive", "act"])
@pytest.mark.parametrize("robot", ["sirius-belt", "go2"])
def test_it_walks_at_the_commanded_speed(robot, method):
    with SiriusBeltEnv({"duration": 2, "robot": robot, "command": {"forward": 0.4}}) as env:
        observation, _ = env.reset(seed=0)
        policy, truth = getattr(make_controller("open-loop", env.nominal_robot), method), []
        for _ in range(1000):
            observation, _, fell, _, info = env.step(policy(observation))
            assert not fell
            truth.append(info["truth"].copy())
    assert np.array(truth[500:]).view(TRUTH)["velocity"][..., 0].mean() == pytest.approx(0.4, rel=0.2)
