"""User-defined disturbances."""

import copy

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.envs.disturbances import DisturbanceError
from sirius_bench.scenarios import Disturbance


class ViscousDrag(Disturbance):
    type = "test_viscous_drag"
    coefficient: float = 20.0

    def apply(self, tick):
        tick.force = -self.coefficient * tick.velocity


class RandomWalk(Disturbance):
    type = "test_random_walk"

    def apply(self, tick):
        tick.memory["level"] = tick.memory.get("level", 0.0) + tick.rng.normal()
        tick.torque[2] += 0.1 * tick.memory["level"]
        tick.joint_torques *= 0.5


class LowGravity(Disturbance):
    type = "test_low_gravity"

    def apply(self, tick):
        tick.model.opt.gravity[2] = -1.62

    def finish(self, tick):
        tick.model.opt.gravity[2] = -9.81


class Pedestal(Disturbance):
    type = "test_pedestal"

    def build(self, stage):
        stage.spec.worldbody.add_body(mocap=True).add_geom(
            type=mujoco.mjtGeom.mjGEOM_BOX, size=[0.1, 0.1, 0.25]
        )


class Broken(Disturbance):
    type = "test_broken"

    def apply(self, tick):
        tick.force[0] = np.nan


def test_a_force_that_depends_on_the_state_acts_between_start_and_stop(make_sim):
    sim = make_sim(
        {"type": "test_viscous_drag", "coefficient": [40, 50], "start": 0.1, "stop": 0.6}
    ).make_weightless()
    sim.env.data.qvel[0] = 1
    sim.run(0.8)
    coefficient = sim.env.drawn["disturbances.0.coefficient"]
    assert sim.momentum()[0] == pytest.approx(23.7 * np.exp(-coefficient / 23.7 * 0.5), rel=0.02)


def test_memory_and_random_numbers_are_reset_seeded_and_copied(make_sim):
    sim = make_sim({"type": "test_random_walk"})
    expected = sim.run(0.1, np.full(12, 4.0))
    assert_array_equal(expected["torques"], 2)
    sim.reset(0).run(0.05, np.full(12, 4.0))
    assert_array_equal(copy.deepcopy(sim).run(0.05, np.full(12, 4.0)), expected[25:])
    assert not np.allclose(sim.reset(1).run(0.1)["external_torque"], expected["external_torque"])


def test_changes_to_the_model_are_undone_at_the_stop_and_by_a_reset(make_sim):
    sim = make_sim({"type": "test_low_gravity", "start": 0.1, "stop": 0.2})
    sim.run(0.15)
    assert sim.env.model.opt.gravity[2] == -1.62
    assert sim.reset(0).env.model.opt.gravity[2] == -9.81
    sim.run(0.25)
    assert sim.env.model.opt.gravity[2] == -9.81


@pytest.mark.parametrize("terrain", [[], [{"type": "rough_ground", "height": 0}]])
def test_a_geom_added_in_build_collides_with_the_robot(make_sim, terrain):
    rows = make_sim({"type": "test_pedestal"}, *terrain).run(1, np.zeros(12))
    assert_allclose(rows["height"][-1], 0.30, atol=0.005)


def test_the_error_for_a_non_finite_force_names_its_disturbance(make_sim):
    with pytest.raises(DisturbanceError, match=r"'test_broken' set tick\.force"):
        make_sim({"type": "test_broken"}).run(0.01)
