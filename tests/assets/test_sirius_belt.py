import mujoco
import numpy as np
import pytest

from sirius_bench.assets import InputError
from sirius_bench.assets.loading import load_model, load_robot, robot_files, standing_angles
from sirius_bench.assets.model import CONTACT_SOLIMP, CONTACT_SOLREF


def on_floor(friction=1.0):
    spec = load_model().spec
    spec.worldbody.add_geom(
        type=mujoco.mjtGeom.mjGEOM_PLANE,
        size=(0, 0, 1),
        friction=(friction, 0, 0),
        solref=CONTACT_SOLREF,
        solimp=CONTACT_SOLIMP,
    )
    model = spec.compile()
    data = mujoco.MjData(model)
    data.qpos[7:] = load_robot().stance_angles
    return model, data


def stand(model, data, seconds, height=0.38):
    stance = standing_angles(load_robot(), height)
    for _ in range(round(seconds / model.opt.timestep)):
        data.ctrl = 400 * (stance - data.qpos[7:]) - 4 * data.qvel[6:]
        mujoco.mj_step(model, data)


def test_has_the_published_figures():
    robot, model = load_robot(), load_model().spec.compile()
    assert (model.nv, model.nu) == (18, 12)
    assert robot.mass == pytest.approx(23.7) == model.body_mass.sum()
    assert robot.torque_limits.tolist() == [30, 30, 38] * 4
    assert (robot.leg_length, robot.foot_radius, robot.stance_height) == pytest.approx((0.54, 0.02, 0.38))
    np.testing.assert_allclose(robot.joint_anchors[3, 1], [-0.2965, -0.1805, 0], atol=1e-12)
    np.testing.assert_allclose(np.degrees(robot.joint_ranges[:3]), [[-45, 45], [-50, 100], [-180, -10]])


def test_rebuilding_keeps_the_dynamics_of_the_file(assert_same_dynamics):
    assert_same_dynamics(robot_files("sirius-belt")[0])


@pytest.mark.parametrize("height", [0.2, 0.38, 0.4, 0.55])
def test_standing_angles_follow_the_cosine_rule(height):
    hip = np.arccos((height - 0.02) / 0.54)
    np.testing.assert_allclose(standing_angles(load_robot(), height), [0, hip, -2 * hip] * 4, atol=1e-7)


def test_a_height_out_of_reach_is_refused():
    with pytest.raises(InputError, match=r"cannot stand at a height of 0\.6 m"):
        standing_angles(load_robot(), 0.6)


def test_motors_stop_at_their_limits():
    model, data = on_floor()
    data.ctrl = -1000
    mujoco.mj_forward(model, data)
    assert data.qfrc_actuator[6:].tolist() == [-30, -30, -38] * 4


def test_a_foot_under_200_newtons_sinks_less_than_a_tenth_of_a_millimetre():
    model, data = on_floor()
    data.qpos[2], data.qpos[7:] = 0.5, standing_angles(load_robot(), 0.5)
    data.xfrc_applied[model.body("trunk").id, 2] = -(800 - 23.7 * 9.81)
    stand(model, data, 1.0, 0.5)
    assert data.ncon == 4
    assert data.efc_force[data.contact.efc_address].max() > 200
    assert 0 < -data.contact.dist.min() < 1e-4


@pytest.mark.parametrize(("floor", "slides"), [(1.0, False), (0.2, True)])
def test_the_lower_friction_coefficient_applies(floor, slides):
    model, data = on_floor(floor)
    data.xfrc_applied[model.body("trunk").id, 0] = 0.3 * 23.7 * 9.81
    stand(model, data, 1.0)
    assert (data.qpos[0] > 0.2) == slides
    assert data.contact.friction[0, 0] == min(floor, 0.6)


def test_links_touch_the_ground_but_not_each_other():
    model, data = on_floor()
    data.qpos[2], data.qpos[7:] = 2.0, [-0.7, 0, -3.1, 0.7, 0, -3.1] * 2
    mujoco.mj_forward(model, data)
    assert data.ncon == 0
    data.qpos[2:7] = 0.045, 0, 1, 0, 0
    mujoco.mj_forward(model, data)
    assert model.body("trunk").id in model.geom_bodyid[data.contact.geom]


def test_halving_the_step_barely_changes_a_landing():
    heights = []
    for step in (0.002, 0.001):
        model, data = on_floor()
        model.opt.timestep, data.qpos[2] = step, 0.39
        heights.append([stand(model, data, 0.02) or data.qpos[2] for _ in range(25)])
    assert np.ptp(heights[0]) > 0.01
    np.testing.assert_allclose(*heights, atol=1e-3)


def test_a_model_with_errors_shares_no_array_with_the_true_robot():
    told = load_robot().misdescribed(mass=34.7)
    told.stance_angles[:] = 0
    assert told.mass == pytest.approx(34.7)
    assert load_robot().stance_angles[2] < -1
