import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.envs.actuators.actuation import motor_torque

LIMITS = np.array([30, 30, 38] * 4)


def delivered(t, request):
    """What MuJoCo applies to the joints on the next tick."""
    t.run(0.002, np.broadcast_to(request, 12))
    assert_array_equal(t.env.data.qfrc_actuator[6:], t.truth["torques"])
    return t.truth["torques"]


def test_weak_motors_scale_the_chosen_joints_while_they_last(trial):
    weak = {
        "type": "weak_motors",
        "strength": 0.5,
        "joints": ["fl", "RR_knee"],
        "start": 0.002,
        "stop": 0.004,
    }
    t = trial(weak, {"type": "weak_motors", "strength": 0.8, "joints": "knee"})
    knees = np.array([10, 10, 8] * 4)
    assert_allclose(delivered(t, 10), knees)
    assert_allclose(delivered(t, 10), knees * ([0.5] * 3 + [1] * 8 + [0.5]))
    assert_allclose(delivered(t, 10), knees)


def test_a_lowered_limit_clips_and_cannot_hold_the_robot_up(trial):
    t = trial({"type": "weak_motors", "limit": 0.2})
    assert_allclose(delivered(t, 5), 5)
    assert_allclose(delivered(t, -20), -0.2 * LIMITS)
    assert t.truth["saturated"]
    t.run(1)
    assert t.fell


def test_a_dead_band_swallows_small_requests(trial):
    t = trial({"type": "nonlinear_motors", "deadband": 1})
    assert_allclose(delivered(t, [0.9, -0.9, -3] * 4), [0, 0, -2] * 4)


def test_saturation_loses_its_share_at_the_limit_and_less_below(trial):
    t = trial({"type": "nonlinear_motors", "saturation": 0.2})
    assert_allclose(delivered(t, LIMITS), 0.8 * LIMITS)
    assert_allclose(delivered(t, -LIMITS / 2), -0.9 * LIMITS / 2)


def test_a_joint_at_full_torque_tops_out_at_the_no_load_speed_and_can_still_brake(trial):
    t = trial({"type": "nonlinear_motors", "no_load_speed": 4}).float_free()
    speed = t.run(0.15, np.eye(12)[2] * 38)["joint_velocities"][-1, 2]
    assert speed == pytest.approx(4, rel=0.02)
    assert delivered(t, -38)[2] == -38


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.floats(-100, 100), min_size=2, max_size=2).map(sorted),
    st.floats(-50, 50),
    st.tuples(*[st.floats(0, top) for top in (1, 1, 5, 0.5, 1)]),
)
def test_any_faulty_motor_is_monotonic_and_gives_no_more_than_asked(requests, speed, faults):
    low, high = (motor_torque.py_func(request, speed, 30.0, 1.0, np.array(faults))[0] for request in requests)
    assert low <= high + 1e-9
    assert abs(high) <= min(30, abs(requests[1]))
    assert high * requests[1] >= 0


def test_dry_friction_holds_a_joint_until_it_is_overcome_and_then_goes(trial):
    t = trial({"type": "joint_friction", "dry": 2, "joints": "FL", "stop": 1}).float_free()
    knee = np.eye(12)[2]
    assert abs(t.run(0.05, 1.5 * knee)["joint_velocities"][-1, 2]) < 0.1
    assert t.run(0.05, 3 * knee)["joint_velocities"][-1, 2] > 1
    t.run(0.9)
    assert t.run(0.05, 1.5 * knee)["joint_velocities"][-1, 2] > 1


def test_viscous_friction_sets_a_joints_steady_speed(trial):
    t = trial({"type": "joint_friction", "viscous": 2}).float_free()
    speed = t.run(0.25, np.eye(12)[2] * 4)["joint_velocities"][-1, 2]
    assert speed == pytest.approx(4 / (2 + t.env.robot.joint_damping[2]), rel=0.03)


def test_delays_add_up_and_hold_the_first_action_at_the_outset(trial):
    t = trial(
        {"type": "action_delay", "delay": 0.004}, {"type": "action_delay", "delay": 0.002, "stop": 0.012}
    )
    assert [delivered(t, request)[0] for request in range(1, 9)] == [1, 1, 1, 1, 2, 3, 5, 6]
