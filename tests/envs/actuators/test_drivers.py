import gymnasium
import mujoco
import numpy as np
import pytest

from sirius_bench.common.drivers import ANGLE, KD, KP, TORQUE, driver_torques
from sirius_bench.scenarios import Disturbance


def command(angles, kp, kd, torque=0.0):
    return np.array([angles, np.zeros(12), *np.outer([kp, kd, torque], np.ones(12))])


def test_a_command_without_gains_is_its_torques(trial):
    late = {"type": "action_delay", "delay": 0.006}
    plain = trial(late).run(0.1, np.full(12, 2.0))
    assert plain.tobytes() == trial(late).run(0.1, command(np.ones(12), 0, 0, 2.0)).tobytes()


def test_delay_holds_back_the_command_and_not_the_loop(trial):
    robot = trial({"type": "action_delay", "delay": 0.02}, {"type": "sensor_delay", "delay": 0.02})
    data, sent = robot.env.data, []
    for tick in range(60):
        sent.append(command(robot.posture + 0.05 * np.sin(tick / 7), 80, 2, 0.5))
        expected = driver_torques(sent[max(0, tick - 10)], data.qpos[7:19], data.qvel[6:18])
        assert robot.run(0.002, sent[-1])["torques"][0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("kp", "kd"), [(3000, 70), (1e6, 1e4), (2e4, 5), (100, 300)])
@pytest.mark.parametrize("floating", [False, True])
def test_high_gains_are_stable_and_within_the_limits(trial, kp, kd, floating):
    robot = trial().float_free() if floating else trial()
    target = robot.posture + (0.1 if floating else 0.0)
    truth = robot.run(1.0, command(target, kp, kd))
    assert np.abs(truth["joint_velocities"][-50:]).max() < 0.1
    assert (np.abs(truth["torques"]) <= robot.env.robot.torque_limits).all()
    assert np.abs(np.diff(truth["torques"][-50:], axis=0)).max() < 0.5
    law = kp * (target - robot.truth["qpos"][7:]) - kd * robot.truth["joint_velocities"]
    assert robot.truth["torques"] == pytest.approx(law, abs=0.1)


def test_stiff_gains_follow_a_loop_closed_a_hundred_times_faster(trial):
    ours, fine = trial().float_free(), trial().float_free()
    sent, limits = command(ours.posture + 0.2, 3000, 70), ours.env.robot.torque_limits
    angles = ours.run(0.15, sent)["qpos"][:, 7:]
    model, data = fine.env.model, fine.env.data
    model.opt.timestep = 2e-5
    for reached in angles:
        for _ in range(100):
            data.ctrl[:] = np.clip(driver_torques(sent, data.qpos[7:], data.qvel[6:]), -limits, limits)
            mujoco.mj_step(model, data)
        assert reached == pytest.approx(data.qpos[7:], abs=0.012)


@pytest.mark.parametrize("kd", [2, 70])
def test_a_users_hook_edits_what_the_loop_asks_for(trial, kd):
    class DeadKnee(Disturbance):
        type = "dead_knee"

        def apply(self, tick):
            tick.joint_torques[2] = 0

    robot = trial(DeadKnee(), {"type": "action_delay", "delay": 0.01})
    torques = robot.run(0.1, command(robot.posture + 0.01, 40 * kd, kd))["torques"]
    assert np.abs(torques[:, 2]).max() < 1e-12
    assert np.abs(torques[-1, 5]) > 1


@pytest.mark.parametrize(("row", "value"), [(KP, -1), (KD, 1e5), (ANGLE, np.nan), (TORQUE, np.inf)])
def test_a_bad_command_is_refused(trial, row, value):
    robot = trial()
    sent = command(robot.posture, 80, 2)
    sent[row, 3] = value
    with pytest.raises(ValueError, match=r"gains must|finite"):
        robot.env.step(sent)


def test_gymnasium_can_offer_the_commands_as_its_space():
    env = gymnasium.make("sirius_bench.envs:SiriusBelt-v0", actions="drivers")
    env.reset(seed=0)
    env.action_space.seed(0)
    assert env.action_space.shape == (5, 12)
    for _ in range(50):
        assert env.step(env.action_space.sample())[0] in env.observation_space
