import copy

import mujoco
import numpy as np
import pytest

from sirius_bench.assets.loading import load_model, load_robot
from sirius_bench.common.errors import InputError
from sirius_bench.controllers import make_controller
from sirius_bench.envs.terrain.steps import add_collision_geoms
from sirius_bench.envs.truth import TRUTH
from sirius_bench.scenarios import Disturbance, load_scenario

ZERO_TORQUES = np.zeros(12)


def steps(height, **more):
    return {"type": "steps", "height": height} | more


class Slab(Disturbance):
    type = "slab"
    top: float = 0.05
    thickness: float = 0.05
    pitch: float = 0.0
    alpha: float = 1.0
    solid: bool = True

    def build(self, stage):
        rotation = (np.cos(self.pitch / 2), 0, np.sin(self.pitch / 2), 0)
        shape = {
            "size": (3, 3, self.thickness / 2),
            "pos": (0, 0, self.top - self.thickness / 2),
            "quat": rotation,
        }
        touch = {"contype": int(self.solid), "conaffinity": int(self.solid)}
        stage.spec.worldbody.add_geom(
            type=mujoco.mjtGeom.mjGEOM_BOX, rgba=(1, 0, 0, self.alpha), **shape, **touch
        )


def surface(sim, x, y):
    """Return the terrain height, from a MuJoCo ray cast."""
    return 5 - mujoco.mj_ray(sim.env.model, sim.env.data, (x, y, 5), (0, 0, -1), None, True, -1, None)


def trot(sim, seconds):
    controller = make_controller("mpc", sim.env.nominal_robot)
    return sim.run(seconds, lambda: controller.act(sim.observation))


@pytest.mark.parametrize("height", [0.08, -0.08])
@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_risers_lie_across_the_initial_heading(make_sim, height, yaw):
    sim = make_sim(steps(height, count=3), steps(-height, distance=4), initial_yaw=yaw)
    rotation = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
    for ahead, risen in [(-9, 0), (0.99, 0), (1.01, 1), (1.29, 1), (1.31, 2), (1.61, 3), (3.9, 3), (20, 2)]:
        for left in (0, -15):
            assert surface(sim, *rotation @ (ahead, left)) == pytest.approx(risen * height, abs=1e-9)
    assert sim.truth["height"] == pytest.approx(sim.truth["position"][2]) == pytest.approx(0.38, abs=0.002)


@pytest.mark.parametrize("height", [0.03, -0.05])
def test_on_stairs_height_is_relative_to_the_steps_and_the_estimate_follows(make_sim, height):
    sim = make_sim(steps(height, count=2, distance=0.5), command={"forward": 0.5}, sensing="onboard")
    truth = trot(sim, 3.5)
    assert sim.truth["position"][2] == pytest.approx(0.38 + 2 * height, abs=0.01)
    assert np.abs(truth["height"] - 0.38).max() < 0.03
    assert sim.observation["position"] == pytest.approx(sim.truth["position"], abs=0.02)
    assert np.median(np.abs(truth["foot_heights"][truth["foot_forces"] > 0])) < 0.001


def test_across_a_kerb_height_is_relative_to_the_foothold_plane(make_sim):
    sim = make_sim(steps(0.29, distance=-0.05))
    sim.run(0.3)
    soles = sim.feet() - (0, 0, sim.env.robot.foot_radius)
    a, b, c = np.linalg.lstsq(np.c_[soles[:, :2], np.ones(4)], soles[:, 2])[0]
    x, y, z = sim.truth["position"]
    assert soles[:, 2] == pytest.approx([0.29, 0.29, 0, 0], abs=0.002)
    assert sim.truth["height"] == pytest.approx(
        (z - a * x - b * y - c) / np.sqrt(1 + a * a + b * b), abs=0.002
    )
    assert not sim.fell


def test_a_swing_foot_over_a_kerb_changes_nothing_and_touchdown_on_it_is_not_a_fall(make_sim):
    sim = make_sim(steps(0.29, distance=0.45))
    sim.env.data.qpos[8:10] = -0.85, -1.6  # The front left foot, forward and up.
    sim.env.data.sensordata[0] = 0
    _, _, fell, _, info = sim.env.plant.observe()
    truth = info["truth"].view(TRUTH)[0]
    assert truth["height"] == pytest.approx(0.38, abs=0.002)
    assert truth["foot_heights"][0] == pytest.approx(sim.feet()[0, 2] - 0.02 - 0.29)
    sim.env.data.sensordata[:4], sim.env.data.qpos[2] = 50, 0.25
    sim.env.data.qpos[7:13] = [0, -1.2, -1.4] * 2
    _, _, fell, _, info = sim.env.plant.observe()
    assert info["truth"].view(TRUTH)[0]["height"] < 0.19
    assert not fell


@pytest.mark.parametrize("ground", [Slab(top=0.5, thickness=0.5), steps(0.15, count=9, distance=-1.2)])
def test_an_unpowered_robot_falls_on_raised_ground(make_sim, ground):
    sim = make_sim(ground)
    assert sim.truth["position"][2] > 0.8
    assert any(sim.env.step(ZERO_TORQUES)[2] for _ in range(900))


def test_shins_and_trunk_collide_with_a_riser(make_sim):
    sim = make_sim(steps(0.6, distance=0.5), {"type": "constant_force", "force": [250, 0, 0]})
    sim.posture[[1, 4]] += 0.8  # The front legs fold back, out of the way.
    touched, box = set(), sim.env.model.geom("floor_column0").id
    for _ in range(60):
        sim.run(0.02)
        pairs = [pair for pair in sim.env.data.contact.geom if box in pair]
        touched |= {
            sim.env.model.body(sim.env.model.geom_bodyid[geom]).name for pair in pairs for geom in pair
        }
    assert "trunk" in touched
    assert sim.truth["position"][0] < 0.5
    sim = make_sim(steps(0.25, distance=-0.5), steps(-0.25, distance=-0.35))  # A wall behind the rear feet.
    data = sim.fresh_data()
    colliding = {
        sim.env.model.body(sim.env.model.geom_bodyid[g]).name
        for g in data.contact.geom[data.contact.dist < -0.005].flat
    }
    assert {"RL_calf", "RR_calf"} <= colliding


def test_missing_shin_and_trunk_collision_geoms_are_added():
    spec = load_model().build()
    for geom in spec.geoms:
        geom.contype *= geom.name.endswith("_foot")
    add_collision_geoms(spec, load_robot())
    model = spec.compile()
    colliding = {model.body(body).name for body in model.geom_bodyid[model.geom_contype == 64]}
    assert colliding == {"trunk", "FL_calf", "FR_calf", "RL_calf", "RR_calf"}


@pytest.mark.parametrize(
    ("slab", "level"),
    [(Slab(), 0.05), (Slab(alpha=0), 0.05), (Slab(solid=False), 0), (Slab(top=1.5), 0), (Slab(top=0.2), 0.2)],
)
def test_a_plugin_geom_counts_as_terrain_if_the_robot_can_stand_on_it(make_sim, slab, level):
    sim = make_sim(slab)
    truth = sim.run(0.1)
    assert truth["position"][:, 2] - truth["height"] == pytest.approx(level, abs=0.001)
    assert truth["height"] == pytest.approx(0.38, abs=0.015)


def test_tilt_is_relative_to_a_plugins_ramp(make_sim):
    sim = make_sim(Slab(top=0.5, thickness=0.6, pitch=-0.2))
    assert abs(sim.truth["pitch"]) < 0.01
    assert 2 * sim.truth["qpos"][5] == pytest.approx(-0.2, abs=0.01)


def test_blocks_have_their_size_and_differ_between_seeds(make_sim):
    field = {"type": "blocks", "height": 0.06, "size": 0.5, "length": 3, "width": 2}
    centres = [(1.25 + 0.5 * row, 0.5 * column - 0.75) for row in range(6) for column in range(4)]
    sim = make_sim(field)
    first = np.array([surface(sim, x, y) for x, y in centres])
    assert [surface(sim, x + 0.24, y - 0.24) for x, y in centres] == pytest.approx(first)
    assert 0 < first.min() < 0.02 < 0.04 < first.max() < 0.06
    assert surface(sim, 0.99, 0) == surface(sim, 4.01, 0) == surface(sim, 2, 1.01) == 0
    assert surface(sim.reset(1), *centres[0]) != first[0] == surface(sim.reset(0), *centres[0])


def test_friction_and_slope_apply_to_steps_and_a_copy_continues_identically(make_sim):
    sim = make_sim(
        steps(-0.1, distance=5), {"type": "slope", "angle": 0.2}, {"type": "friction", "value": 0.1}
    )
    sim.run(0.2)
    duplicate = copy.deepcopy(sim)
    assert sim.run(0.3).tobytes() == duplicate.run(0.3).tobytes()
    assert sim.truth["velocity"][0] < -0.3
    assert sim.truth["height"] == pytest.approx(0.38, abs=0.02)


def test_a_replay_puts_tilted_steps_where_they_were(make_sim):
    ground = (steps(-0.1, distance=0.6), {"type": "slope", "angle": 0.1, "start": 0.1, "ramp": 0.2})
    live, replay = make_sim(*ground), make_sim(*ground)
    replay.env.show(live.run(0.4)[-1])
    assert replay.env.data.geom_xpos == pytest.approx(live.fresh_data().geom_xpos, abs=1e-9)


def test_steps_reject_a_start_time():
    with pytest.raises(InputError, match=r"disturbances\.0\.start: .*distance"):
        load_scenario({"duration": 5, "disturbances": [steps(0.1, start=1)]})


def test_a_joint_added_within_a_leg_is_refused(make_sim):
    class Tag(Disturbance):
        type = "hinged_tag"
        on: str

        def build(self, stage):
            tag = stage.spec.body(self.on).add_body(name="tag")
            tag.add_joint(name="hinge")
            tag.add_geom(size=(0.01, 0, 0), contype=0, conaffinity=0)

    with pytest.raises(InputError, match="'hinge' on 'tag'"):
        make_sim(Tag(on="FL_calf"))
    sim = make_sim(Tag(on="trunk"))
    assert sim.observation["joint_positions"][11] == sim.env.data.joint("RR_knee").qpos
