import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.envs.actuators.motors import motor_torque

LIMITS = np.array([30, 30, 38] * 4)


def applied_torques(sim, request):
    """Step once, and return the joint torques that MuJoCo applied."""
    sim.run(0.002, np.broadcast_to(request, 12))
    assert_array_equal(sim.env.data.qfrc_actuator[6:], sim.truth["torques"])
    return sim.truth["torques"]


def test_weak_motors_scale_the_chosen_joints_while_they_last(make_sim):
    weak = {
        "type": "weak_motors",
        "strength": 0.5,
        "joints": ["fl", "RR_knee"],
        "start": 0.002,
        "stop": 0.004,
    }
    sim = make_sim(weak, {"type": "weak_motors", "strength": 0.8, "joints": "knee"})
    knees = np.array([10, 10, 8] * 4)
    assert_allclose(applied_torques(sim, 10), knees)
    assert_allclose(applied_torques(sim, 10), knees * ([0.5] * 3 + [1] * 8 + [0.5]))
    assert_allclose(applied_torques(sim, 10), knees)


def test_a_lowered_limit_clips_and_cannot_hold_the_robot_up(make_sim):
    sim = make_sim({"type": "weak_motors", "limit": 0.2})
    assert_allclose(applied_torques(sim, 5), 5)
    assert_allclose(applied_torques(sim, -20), -0.2 * LIMITS)
    assert sim.truth["saturated"]
    sim.run(1)
    assert sim.fell


def test_a_dead_band_zeroes_small_requests(make_sim):
    sim = make_sim({"type": "nonlinear_motors", "deadband": 1})
    assert_allclose(applied_torques(sim, [0.9, -0.9, -3] * 4), [0, 0, -2] * 4)


def test_saturation_loss_is_proportional_to_torque(make_sim):
    sim = make_sim({"type": "nonlinear_motors", "saturation": 0.2})
    assert_allclose(applied_torques(sim, LIMITS), 0.8 * LIMITS)
    assert_allclose(applied_torques(sim, -LIMITS / 2), -0.9 * LIMITS / 2)


def test_a_joint_at_full_torque_reaches_the_no_load_speed_and_can_still_brake(make_sim):
    sim = make_sim({"type": "nonlinear_motors", "no_load_speed": 4}).make_weightless()
    speed = sim.run(0.15, np.eye(12)[2] * 38)["joint_velocities"][-1, 2]
    assert speed == pytest.approx(4, rel=0.02)
    assert applied_torques(sim, -38)[2] == -38


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.floats(-100, 100), min_size=2, max_size=2).map(sorted),
    st.floats(-50, 50),
    st.tuples(*[st.floats(0, top) for top in (1, 1, 5, 0.5, 1)]),
)
def test_motor_torque_is_monotonic_and_never_exceeds_the_request(requests, speed, faults):
    low, high = (motor_torque.py_func(request, speed, 30.0, 1.0, np.array(faults))[0] for request in requests)
    assert low <= high + 1e-9
    assert abs(high) <= min(30, abs(requests[1]))
    assert high * requests[1] >= 0


def test_dry_friction_holds_a_joint_below_breakaway_and_ends_at_stop(make_sim):
    sim = make_sim({"type": "joint_friction", "dry": 2, "joints": "FL", "stop": 1}).make_weightless()
    knee = np.eye(12)[2]
    assert abs(sim.run(0.05, 1.5 * knee)["joint_velocities"][-1, 2]) < 0.1
    assert sim.run(0.05, 3 * knee)["joint_velocities"][-1, 2] > 1
    sim.run(0.9)
    assert sim.run(0.05, 1.5 * knee)["joint_velocities"][-1, 2] > 1


def test_viscous_friction_sets_a_joints_steady_speed(make_sim):
    sim = make_sim({"type": "joint_friction", "viscous": 2}).make_weightless()
    speed = sim.run(0.25, np.eye(12)[2] * 4)["joint_velocities"][-1, 2]
    assert speed == pytest.approx(4 / (2 + sim.env.robot.joint_damping[2]), rel=0.03)


def test_delays_add_up_and_initially_repeat_the_first_action(make_sim):
    sim = make_sim(
        {"type": "action_delay", "delay": 0.004}, {"type": "action_delay", "delay": 0.002, "stop": 0.012}
    )
    assert [applied_torques(sim, request)[0] for request in range(1, 9)] == [1, 1, 1, 1, 2, 3, 5, 6]
