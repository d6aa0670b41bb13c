"""Programs and files written against a release keep working.

Each folder here is named after a released commit, which wrote its files. Never regenerate them.
"""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.controllers import HORIZON, Controller, ErrorModel
from sirius_bench.scenarios import load_scenario

pytestmark = pytest.mark.integration

HERE = Path(__file__).parent
RELEASES = ("939cc9e", "4cd2132")


def breaks(old, new):
    """Why a call that suited the signature `old` may not suit `new`."""
    places = [[name.rstrip("=") for name in side if not name.startswith("*")] for side in (old, new)]
    before, now = ({name.strip("*="): name.endswith("=") for name in side} for side in (old, new))
    faults = [f"{name} is gone" for name in before if name not in now]
    faults += [
        f"{name} is now required" for name, optional in now.items() if not optional and before.get(name, True)
    ]
    return faults + ["the order changed"] * (places[1][: len(places[0])] != places[0])


@pytest.mark.parametrize(
    ("new", "harmless"),
    [
        (["a", "b=", "*c=", "*d="], True),
        (["a=", "b=", "c="], True),
        (["a", "*c="], False),
        (["a", "b", "*c="], False),
        (["a", "d=", "b=", "*c="], False),
        (["a", "*b=", "*c="], False),
        (["a", "b=", "*c=", "*d"], False),
    ],
)
def test_the_guard_tells_a_break_from_an_addition(new, harmless):
    assert (breaks(["a", "b=", "*c="], new) == []) == harmless


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_argument_command_and_option_is_kept(release):
    released = json.loads((HERE / release / "surface.json").read_text(encoding="utf-8"))
    now = runpy.run_path(str(HERE / "surface.py"))["surface"](released["names"])
    faults = {
        name: breaks(old, now[name]) if name in now else ["gone"] for name, old in released["surface"].items()
    }
    assert {name: fault for name, fault in faults.items() if fault} == {}


def test_the_released_starters_still_run(tmp_path, monkeypatch):
    """Both releases wrote the same files, apart from the policy descriptions."""
    for starter in (HERE / "939cc9e" / "starters").iterdir():
        shutil.copy(starter, tmp_path / starter.stem)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sirius_bench.benchmarks.report.publish", lambda *_, **__: None)
    Path("gusty.yaml").write_text("duration: 1\ndisturbances: [{type: released_gust}]")
    assert main(["check", "suite.yaml", "scenario.yaml", "model.py", "whole.py", "released_gust.py"]) == 0
    line = "run scenario.yaml gusty.yaml --plugin released_gust.py -c model.py -c whole.py --seeds 1 -j 1"
    assert main(line.split()) == 0
    rows = pd.read_csv("results/episodes.csv")
    assert set(rows["controller"]) == {"Model", "Whole"}
    assert set(rows.query("controller == 'Model'")["status"]) == {"ok"}


class Autoregressive(ErrorModel):
    order = 3

    def forecast(self, sample):
        return np.zeros((HORIZON, 4))


class Servo(Controller):
    commands = 0

    def drive(self, target, angles):
        return 50 * (target - angles)

    def act(self, observation):
        return self.drive(self.robot.stance_angles, observation["joint_positions"])


@pytest.mark.parametrize("kind", [Autoregressive, Servo])
def test_a_class_may_use_the_names_that_were_free_in_the_release(kind):
    (spec,) = parse_specs([kind])
    episode = simulate(load_scenario({"duration": 0.1}), spec, 0)
    assert episode.rows[0]["status"] == "ok"
    assert episode.trace.log is None or episode.trace.log.order is None
    assert "gait" in spec.commands()
