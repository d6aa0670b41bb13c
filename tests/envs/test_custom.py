"""Disturbances that users write."""

import copy

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirius_bench.envs.custom import DisturbanceError
from sirius_bench.scenarios import Disturbance


class Treacle(Disturbance):
    type = "test_treacle"
    coefficient: float = 20.0

    def apply(self, tick):
        tick.force = -self.coefficient * tick.velocity


class Wander(Disturbance):
    type = "test_wander"

    def apply(self, tick):
        tick.memory["level"] = tick.memory.get("level", 0.0) + tick.rng.normal()
        tick.torque[2] += 0.1 * tick.memory["level"]
        tick.joint_torques *= 0.5


class Moon(Disturbance):
    type = "test_moon"

    def apply(self, tick):
        tick.model.opt.gravity[2] = -1.62

    def finish(self, tick):
        tick.model.opt.gravity[2] = -9.81


class Stool(Disturbance):
    type = "test_stool"

    def build(self, stage):
        stage.spec.worldbody.add_body(mocap=True).add_geom(
            type=mujoco.mjtGeom.mjGEOM_BOX, size=[0.1, 0.1, 0.25]
        )


class Broken(Disturbance):
    type = "test_broken"

    def apply(self, tick):
        tick.force[0] = np.nan


def test_a_force_that_depends_on_the_state_acts_between_start_and_stop(trial):
    t = trial({"type": "test_treacle", "coefficient": [40, 50], "start": 0.1, "stop": 0.6}).float_free()
    t.env.data.qvel[0] = 1
    t.run(0.8)
    coefficient = t.env.drawn["disturbances.0.coefficient"]
    assert t.momentum()[0] == pytest.approx(23.7 * np.exp(-coefficient / 23.7 * 0.5), rel=0.02)


def test_memory_and_random_numbers_are_reset_seeded_and_copied(trial):
    t = trial({"type": "test_wander"})
    expected = t.run(0.1, np.full(12, 4.0))
    assert_array_equal(expected["torques"], 2)
    t.reset(0).run(0.05, np.full(12, 4.0))
    assert_array_equal(copy.deepcopy(t).run(0.05, np.full(12, 4.0)), expected[25:])
    assert not np.allclose(t.reset(1).run(0.1)["external_torque"], expected["external_torque"])


def test_changes_to_the_model_are_undone_at_the_stop_and_by_a_reset(trial):
    t = trial({"type": "test_moon", "start": 0.1, "stop": 0.2})
    t.run(0.15)
    assert t.env.model.opt.gravity[2] == -1.62
    assert t.reset(0).env.model.opt.gravity[2] == -9.81
    t.run(0.25)
    assert t.env.model.opt.gravity[2] == -9.81


@pytest.mark.parametrize("terrain", [[], [{"type": "rough_ground", "height": 0}]])
def test_what_is_built_into_the_world_touches_the_robot(trial, terrain):
    rows = trial({"type": "test_stool"}, *terrain).run(1, np.zeros(12))
    assert_allclose(rows["height"][-1], 0.30, atol=0.005)


def test_a_non_finite_force_is_blamed_on_its_disturbance(trial):
    with pytest.raises(DisturbanceError, match=r"'test_broken' left tick\.force"):
        trial({"type": "test_broken"}).run(0.01)
