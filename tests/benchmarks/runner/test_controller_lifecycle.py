import numpy as np
import pytest

from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.common.drivers import ANGLE, KD, KP
from sirius_bench.controllers import Controller
from sirius_bench.scenarios import load_scenario


class Stiff(Controller):
    extra_sensors = ("foot_forces",)
    closed = 0

    def act(self, observation):
        assert observation["foot_forces"].shape == (4,)
        command = np.zeros((5, 12))
        command[ANGLE], command[KP], command[KD] = self.robot.stance_angles, 900, 4
        return command

    def close(self):
        Stiff.closed += 1


class Broken(Stiff):
    def act(self, observation):
        return observation["joint_torques"]  # It did not ask for these.


@pytest.mark.parametrize(
    ("kind", "status", "notes", "episodes"),
    [(Stiff, "ok", "the drivers clipped kp to 500 N·m/rad", 2), (Broken, "error", "", 1)],
)
def test_a_controller_gets_its_sensors_and_is_closed_after_each_episode(kind, status, notes, episodes):
    (spec,), before = parse_specs([kind]), Stiff.closed
    (row,) = simulate(load_scenario({"duration": 0.1, "hardware": "realistic"}), spec, 0, twin=True).rows
    assert (row["status"], row["notes"], Stiff.closed - before) == (status, notes, episodes)
