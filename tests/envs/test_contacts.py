from dataclasses import replace

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sirius_bench.assets.loading import load_model

LIMP = np.zeros(12)
PLATFORM = {"type": "steps", "height": -0.3, "distance": 3}


def body_touches(sim):
    """Return whether MuJoCo has a contact of the trunk or a thigh."""
    model, contacts = sim.env.model, sim.env.data.contact
    names = {model.body(model.geom_bodyid[geom]).name for geom in contacts.geom.ravel()}
    return any(name.endswith(("trunk", "thigh")) for name in names)


@pytest.mark.parametrize("terrain", [[], [PLATFORM], [{"type": "slope", "angle": 0.2}]])
def test_body_contact_agrees_with_mujoco_when_the_robot_collapses(make_sim, terrain):
    sim = make_sim(*terrain)
    assert not sim.run(0.1)["body_contact"].any()
    found = np.array([(sim.run(0.002, LIMP)["body_contact"][0], body_touches(sim)) for _ in range(400)])
    assert found[-1].all()
    assert (found[:, 0] >= found[:, 1]).all()
    assert (found[:, 0] == found[:, 1]).mean() > 0.9


@pytest.mark.parametrize("terrain", [[], [PLATFORM], [{"type": "rough_ground", "height": 0.1}]])
def test_body_contact_needs_no_collision_shapes(make_sim, monkeypatch, terrain):
    model = load_model("sirius-belt")
    feet_only = replace(model, shapes=tuple(replace(shape, collides=False) for shape in model.shapes))
    monkeypatch.setattr("sirius_bench.envs.world.load_model", lambda _: feet_only)
    sim = make_sim(*terrain)
    assert not sim.run(0.1)["body_contact"].any()
    truth = sim.run(0.6, LIMP)
    assert truth["body_contact"][-1] == 1
    assert 0.03 < truth["height"][truth["body_contact"].argmax()] < 0.25


def test_obstacle_force_is_the_force_against_a_riser(make_sim):
    sim = make_sim(
        {"type": "steps", "height": 0.05, "distance": 0.34},
        {"type": "friction", "value": 0.01},
        {"type": "constant_force", "force": [20, 0, 0], "start": 0.1},
    )
    truth = sim.run(2.0)
    assert not truth["obstacle_force"][:100].any()
    assert_allclose(truth["obstacle_force"][-400:].mean(axis=0), [10, 10, 0, 0], atol=2.5)


def test_torque_limits_are_what_saturated_motors_deliver(make_sim):
    sim = make_sim(
        {"type": "weak_motors", "joints": "knee", "limit": 0.5, "strength": 0.8}, hardware="realistic"
    )
    truth = sim.make_weightless().run(0.06, np.full(12, 100.0))
    assert_allclose(truth["torque_limits"], truth["torques"])
    assert_allclose(truth["torque_limits"][0], [30, 30, 0.4 * 38] * 4)
    assert truth["torque_limits"][:, 2].min() < 14  # The torque-speed curve acts.
    assert_allclose(make_sim().run(0.01)["torque_limits"][-1], [30, 30, 38] * 4)


@pytest.mark.parametrize("height", [0.08, -0.08])
@pytest.mark.parametrize("angle", [0.6, -1.0])
def test_steps_at_an_angle_have_their_closed_form_height(make_sim, height, angle):
    stairs = {"type": "steps", "height": height, "count": 3, "distance": 2, "angle": angle}
    sim = make_sim(stairs, {"type": "steps", "height": -height, "distance": 5}, initial_yaw=0.5)
    model, data = sim.env.model, sim.fresh_data()
    edges = np.r_[2 * np.cos(angle) + 0.3 * np.arange(3), 5 * np.cos(angle)]
    for x, y in np.random.default_rng(0).uniform((0.8, -3), (6, 6), (200, 2)):
        along = x * np.cos(0.5 + angle) + y * np.sin(0.5 + angle)
        depth = mujoco.mj_ray(model, data, np.array([x, y, 1]), np.array([0, 0, -1.0]), None, 1, -1, None)
        assert 1 - depth == pytest.approx((along > edges) @ (height * np.array([1, 1, 1, -1])), abs=1e-9)


@pytest.mark.parametrize("height", [0.05, -0.05])
def test_a_robot_stands_with_one_foot_beyond_an_angled_edge(make_sim, height):
    sim = make_sim({"type": "steps", "height": height, "distance": 0.3, "angle": 0.7})
    truth = sim.run(0.3)[-1]
    assert_allclose(sim.feet()[:, 2] - 0.02, [height, 0, 0, 0], atol=0.002)
    assert_allclose(truth["foot_heights"], 0, atol=0.002)
    assert truth["height"] == pytest.approx(0.38, abs=0.015)
