import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.controllers import make_controller

WEIGHT = 23.7 * 9.81
LOW = {"height": 0.25}


@pytest.mark.parametrize("value", [0.1, 0.3, 0.8])
@pytest.mark.parametrize("terrain", [[], [{"type": "rough_ground", "height": 0}]])
def test_a_dragged_robot_follows_coulombs_law(make_sim, value, terrain):
    drag = {"force": [value * WEIGHT + 23.7, 0, 0], "position": [0, 0, -0.22], "start": 0.3, "ramp": 0.5}
    sim = make_sim(
        {"type": "friction", "value": value}, {"type": "constant_force"} | drag, *terrain, command=LOW
    )
    rows = sim.run(1.8)[-300:]
    assert np.polyfit(rows["time"], rows["velocity"][:, 0], 1)[0] == pytest.approx(1.0, abs=0.1)
    touching = rows[rows["slip"] > 0]
    assert touching["slip"].mean() == pytest.approx(touching["velocity"][:, 0].mean(), rel=0.1)


def test_friction_holds_only_between_its_start_and_stop(make_sim):
    ice = {"type": "friction", "value": 0.1, "start": 0.6, "stop": 0.9}
    pull = {"type": "constant_force", "force": [40, 0, 0], "ramp": 0.3}
    slip = make_sim(ice, pull, {"type": "friction", "value": 0.5}, command=LOW).run(2)["slip"]
    assert slip[200:299].max() < 1e-3 < 0.1 < slip[400:449].mean()
    assert slip[-100:].max() < 1e-3


@pytest.mark.parametrize("stiffness", [6000, 10_000, 50_000])
@pytest.mark.parametrize("load", [0, 10])
def test_feet_sink_into_soft_ground_as_into_springs(make_sim, stiffness, load):
    sim = make_sim(
        {"type": "soft_ground", "stiffness": stiffness}, {"type": "payload", "mass": load, "ramp": 0.2}
    )
    forces = sim.run(2)["foot_forces"][-1]
    assert_allclose(sim.env.robot.foot_radius - sim.feet()[:, 2], forces / stiffness, rtol=0.04)


def test_soft_ground_is_rigid_again_after_stop(make_sim):
    sim = make_sim({"type": "soft_ground", "stop": 0.3, "ramp": 0.3})
    sim.run(1)
    assert_allclose(sim.feet()[:, 2], sim.env.robot.foot_radius, atol=1e-4)


@pytest.mark.parametrize("direction", [0, 1.2, np.pi])
def test_on_a_slope_height_and_attitude_are_relative_to_the_ground(make_sim, direction):
    sim = make_sim({"type": "slope", "angle": 0.2, "direction": direction}, initial_yaw=0.4)
    normal = np.array([-np.sin(0.2) * np.cos(direction), -np.sin(0.2) * np.sin(direction), np.cos(0.2)])
    rows = sim.run(2.5)
    true, axes = rows[-1], sim.fresh_data().xmat[1].reshape(3, 3).T
    assert_allclose(sim.feet() @ normal, sim.env.robot.foot_radius, atol=1e-4)
    assert true["height"] == pytest.approx(true["position"] @ normal)
    assert true["pitch"] == pytest.approx(-np.arcsin(axes[0] @ normal))
    assert true["roll"] == pytest.approx(np.arctan2(axes[1] @ normal, axes[2] @ normal))
    assert rows["foot_forces"][-300:].sum(axis=1).mean() == pytest.approx(WEIGHT * np.cos(0.2), rel=0.005)


def test_the_robot_slides_down_a_slope_steeper_than_its_friction(make_sim):
    rows = make_sim({"type": "slope", "angle": 0.25}, {"type": "friction", "value": 0.15}, command=LOW).run(
        1
    )[200:]
    downhill = 9.81 * (np.sin(0.25) - 0.15 * np.cos(0.25))
    assert np.polyfit(rows["time"], rows["velocity"][:, 0], 1)[0] == pytest.approx(
        -downhill * np.cos(0.25), rel=0.05
    )


def test_a_slope_forms_and_disappears_under_a_robot_far_from_the_origin(make_sim):
    sim = make_sim({"type": "slope", "angle": 0.15, "start": 0.5, "stop": 2, "ramp": 1})
    sim.env.data.qpos[0] += 30
    rows = sim.run(3.6)[200:]
    climb = 2 * np.arcsin(-sim.observations["orientation"][200:, 2])
    assert (climb[750], climb[-1]) == (pytest.approx(0.15, abs=0.03), pytest.approx(0, abs=0.01))
    assert np.ptp(rows["height"]) < 0.005
    assert np.ptp(rows["position"][:, 2]) < 0.38 * (1 - np.cos(0.15)) + 0.01
    assert rows["foot_forces"].sum(axis=1).max() < 2 * WEIGHT


def drawn_elevation(sim, x, y):
    """Return the elevation of the rendered height field, from MuJoCo's ray caster."""
    sim.env.show(sim.truth)
    model, above = sim.env.model, np.array([x, y, 1.0])
    return 1 - mujoco.mj_rayHfield(
        model, sim.env.data, model.geom("bumps0").id, above, np.array([0, 0, -1.0])
    )


def test_rough_ground_has_its_stated_height_and_differs_between_seeds(make_sim):
    fields = [
        make_sim({"type": "rough_ground", "height": 0.05}, seed=s, render_mode="rgb_array") for s in (0, 0, 1)
    ]
    assert fields[0].env.model.hfield_size[0, 2] == pytest.approx(0.05, rel=0.05)
    assert_array_equal(fields[0].env.model.hfield_data, fields[1].env.model.hfield_data)
    assert np.abs(fields[0].env.model.hfield_data - fields[2].env.model.hfield_data).max() > 0.3


@pytest.mark.parametrize("shift", [0, 50.3])
@pytest.mark.parametrize("slope", [0, 0.1])
def test_feet_rest_on_the_rendered_bumps_and_ground_truth_uses_their_plane(make_sim, slope, shift):
    incline = {"type": "slope", "angle": slope, "direction": np.pi / 2}
    sim = make_sim(
        {"type": "rough_ground", "height": 0.06, "wavelength": 1}, incline, render_mode="rgb_array"
    )
    sim.env.data.qpos[[0, 2]] += shift, 0.03
    true, feet = sim.run(1.5)[-1], sim.feet()
    ground = np.array([[x, y, drawn_elevation(sim, x, y)] for x, y, _ in feet])
    gaps = feet[:, 2] - sim.env.robot.foot_radius - ground[:, 2]
    assert np.ptp(ground[:, 2] - np.tan(slope) * ground[:, 1]) > 0.008
    assert (true["foot_forces"] > 0).sum() >= 3
    assert_allclose(gaps[true["foot_forces"] > 0], 0, atol=0.003)

    a, b, c = np.linalg.lstsq(np.c_[ground[:, :2], np.ones(4)], ground[:, 2])[0]
    normal, axes = (
        np.array([-a, -b, 1]) / np.hypot(1, np.hypot(a, b)),
        sim.fresh_data().xmat[1].reshape(3, 3).T,
    )
    assert true["height"] == pytest.approx((true["position"] - [0, 0, c]) @ normal, abs=0.002)
    assert_allclose([true["roll"], true["pitch"]], [axes[1] @ normal, -axes[0] @ normal], atol=0.008)


def test_bumps_grow_from_flat_ground_and_disappear(make_sim):
    sim = make_sim({"type": "rough_ground", "height": 0.06, "start": 0.3, "stop": 1, "ramp": 0.5})
    spreads = []
    for seconds in (0.3, 0.7, 1):
        sim.run(seconds)
        spreads.append(np.abs(sim.feet()[:, 2] - sim.env.robot.foot_radius).max())
    assert max(spreads[0], spreads[2]) < 1e-4 < 0.005 < spreads[1]


def test_feet_stay_down_through_each_stance_of_a_fast_trot(make_sim):
    sim = make_sim(command={"forward": 1.2, "ramp": 1})
    controller = make_controller("mpc", sim.env.nominal_robot)
    controller.reset()
    rows = sim.run(2.5, lambda: controller.act(sim.observation))[750:]
    phase = rows["time"] / 0.36 % 1
    assert rows["foot_forces"][(phase > 0.1) & (phase < 0.45), 0].min() > 10


def test_a_fallen_robot_does_not_sink_through_rough_ground(make_sim):
    sim = make_sim({"type": "rough_ground"})
    assert sim.run(1.5, np.zeros(12))["position"][-1, 2] > 0
