import pytest

from sirius_bench.benchmarks.cli import main

SCENARIO = """
duration: 0.6
command: {height: 0.38}
disturbances:
  - {type: payload, mass: 6, start: 0.2}
  - {type: push, force: [0, 50, 0], start: 0.4, duration: 0.2}
"""
CONTROLLERS = """
import numpy as np
from sirius_bench.controllers import Controller

class Stiff(Controller):
    def act(self, observation):
        error = self.robot.stance_angles - observation["joint_positions"]
        return 300 * error - 3 * observation["joint_velocities"]

class Limp(Controller):
    def act(self, observation):
        return np.zeros(12)

class Broken(Stiff):
    def act(self, observation):
        return super().act(observation) if observation["time"][0] < 0.1 else 1 / 0
"""


@pytest.fixture(scope="session")
def workspace(tmp_path_factory):
    """A folder with a scenario, three controllers, and the stored results of two of them."""
    from sirius_bench.benchmarks.runner.runs import run

    folder = tmp_path_factory.mktemp("studio")
    (folder / "shove.yaml").write_text(SCENARIO)
    (folder / "actors.py").write_text(CONTROLLERS)
    controllers = [f"{folder / 'actors.py'}:{name}" for name in ("Stiff", "Limp")]
    run([folder / "shove.yaml"], controllers, seeds=1, jobs=1, out=folder / "stored")
    return folder


@pytest.fixture
def cli(workspace, monkeypatch, capsys):
    """Run a command line in the workspace. Returns its exit status and all that it printed."""
    monkeypatch.chdir(workspace)

    def call(line):
        status = main(line.split())
        return status, "".join(capsys.readouterr())

    return call
