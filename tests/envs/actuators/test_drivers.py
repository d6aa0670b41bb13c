import gymnasium
import mujoco
import numpy as np
import pytest

from sirius_bench.common.drivers import ANGLE, KD, KP, TORQUE, driver_torques
from sirius_bench.scenarios import Disturbance


def command(angles, kp, kd, torque=0.0):
    return np.array([angles, np.zeros(12), *np.outer([kp, kd, torque], np.ones(12))])


def test_a_command_with_zero_gains_equals_a_torque_action(make_sim):
    delay = {"type": "action_delay", "delay": 0.006}
    plain = make_sim(delay).run(0.1, np.full(12, 2.0))
    assert plain.tobytes() == make_sim(delay).run(0.1, command(np.ones(12), 0, 0, 2.0)).tobytes()


def test_actuator_delay_affects_the_command_but_not_the_joint_pd(make_sim):
    sim = make_sim({"type": "action_delay", "delay": 0.02}, {"type": "sensor_delay", "delay": 0.02})
    data, sent = sim.env.data, []
    for tick in range(60):
        sent.append(command(sim.posture + 0.05 * np.sin(tick / 7), 80, 2, 0.5))
        expected = driver_torques(sent[max(0, tick - 10)], data.qpos[7:19], data.qvel[6:18])
        assert sim.run(0.002, sent[-1])["torques"][0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("kp", "kd"), [(3000, 70), (1e6, 1e4), (2e4, 5), (100, 300)])
@pytest.mark.parametrize("floating", [False, True])
def test_high_gains_are_stable_and_within_the_limits(make_sim, kp, kd, floating):
    sim = make_sim().make_weightless() if floating else make_sim()
    target = sim.posture + (0.1 if floating else 0.0)
    truth = sim.run(1.0, command(target, kp, kd))
    assert np.abs(truth["joint_velocities"][-50:]).max() < 0.1
    assert (np.abs(truth["torques"]) <= sim.env.robot.torque_limits).all()
    assert np.abs(np.diff(truth["torques"][-50:], axis=0)).max() < 0.5
    law = kp * (target - sim.truth["qpos"][7:]) - kd * sim.truth["joint_velocities"]
    assert sim.truth["torques"] == pytest.approx(law, abs=0.1)


def test_stiff_gains_follow_a_loop_closed_a_hundred_times_faster(make_sim):
    ours, fine = make_sim().make_weightless(), make_sim().make_weightless()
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
def test_a_custom_disturbance_edits_the_pd_torques(make_sim, kd):
    class DeadKnee(Disturbance):
        type = "dead_knee"

        def apply(self, tick):
            tick.joint_torques[2] = 0

    sim = make_sim(DeadKnee(), {"type": "action_delay", "delay": 0.01})
    torques = sim.run(0.1, command(sim.posture + 0.01, 40 * kd, kd))["torques"]
    assert np.abs(torques[:, 2]).max() < 1e-12
    assert np.abs(torques[-1, 5]) > 1


@pytest.mark.parametrize(("row", "value"), [(KP, -1), (KD, 1e5), (ANGLE, np.nan), (TORQUE, np.inf)])
def test_a_bad_command_is_refused(make_sim, row, value):
    sim = make_sim()
    sent = command(sim.posture, 80, 2)
    sent[row, 3] = value
    with pytest.raises(ValueError, match=r"gains must|finite"):
        sim.env.step(sent)


def test_driver_commands_can_be_the_action_space():
    env = gymnasium.make("sirius_bench.envs:SiriusBelt-v0", actions="drivers")
    env.reset(seed=0)
    env.action_space.seed(0)
    assert env.action_space.shape == (5, 12)
    for _ in range(50):
        assert env.step(env.action_space.sample())[0] in env.observation_space
