"""Fall diagnosis, on falls whose cause is planted."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.recfunctions import drop_fields

from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.metrics.falls import diagnose_fall
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.benchmarks.runner.run_plan import apply_overrides
from sirius_bench.controllers import Controller
from sirius_bench.scenarios import load_scenario

pytestmark = pytest.mark.integration

HOT = "{version: 1, base: realistic, heat: {initial_temperature: 110, continuous_torque: 0.08}}"
HEAVY = {"type": "payload", "share": 3.5, "start": 1, "ramp": 1}
PLANTED = [
    ("slip", {"type": "friction", "value": 0.02, "start": 1.5}),
    ("saturation", {"type": "weak_motors", "limit": 0.15, "start": 1.5}),
    ("oscillation", {"type": "action_delay", "delay": 0.08}),
    ("push", {"type": "push", "force": [0, 900, 0], "start": 1.5}),
    ("overheating", None),
]


class GoesLimp(Controller):
    def act(self, observation):
        error = self.robot.stance_angles - observation["joint_positions"]
        return (200 * error - 3 * observation["joint_velocities"]) * (observation["time"][0] < 1)


def episode(disturbances, controller="mpc", robot=None, hardware=None, duration=6):
    content = {"duration": duration, "command": {"forward": 1, "ramp": 1}, "disturbances": disturbances}
    scenario, _ = apply_overrides(load_scenario(content), robot, hardware)
    return simulate(scenario, parse_specs([controller])[0], seed=0)


@pytest.mark.parametrize(
    ("cause", "disturbance", "robot"),
    [
        *((*planted, robot) for planted in PLANTED for robot in (None, "go2")),
        ("stumble", {"type": "blocks", "height": 0.25, "distance": 0.8}, None),
        ("saturation", HEAVY, None),
        ("overload", HEAVY, "go2"),  # It sinks before a motor stays at its limit.
    ],
)
def test_a_planted_cause_is_named(cause, disturbance, robot, tmp_path):
    (hot := tmp_path / "hot.yaml").write_text(HOT)
    result = episode([disturbance], robot=robot) if disturbance else episode([], robot=robot, hardware=hot)
    row = result.rows[0]
    assert (row["status"], row["fall_cause"]) == ("fell", cause), row["fall_evidence"]
    assert " s" in row["fall_evidence"]


def test_the_evidence_says_when_the_feet_began_to_slide():
    trace = episode([PLANTED[0][1]]).trace
    assert float(diagnose_fall(trace).evidence.split()[-2]) == pytest.approx(1.5, abs=0.2)


def test_a_deep_step_down_is_named_with_its_depth():
    row = episode([{"type": "steps", "height": -0.45, "count": 1, "distance": 0.8}], "armav-plus").rows[0]
    assert row["fall_cause"] == "stumble"
    assert float(row["fall_evidence"].split("dropped by ")[1].split()[0]) == pytest.approx(0.45, abs=0.03)


def test_a_limp_controller_is_not_blamed_on_the_symptoms_of_its_fall():
    row = episode([], GoesLimp).rows[0]
    assert (row["fall_cause"], row["fall_evidence"]) == ("unknown", "the torques were near zero from 1.0 s")


def test_a_robot_that_stays_up_has_no_cause():
    row = episode([], duration=0.2).rows[0]
    assert (row["status"], row["fall_cause"], row["fall_evidence"]) == ("ok", "", "")


def test_old_short_and_diverged_traces_get_a_diagnosis():
    trace = episode([PLANTED[0][1]]).trace
    newer = ["torque_limits", "obstacle_force", "body_contact", "temperatures", "roll_command"]
    assert diagnose_fall(replace(trace, truth=drop_fields(trace.truth, newer))).cause == "slip"
    for length in (0, 1, 5, 12):
        assert diagnose_fall(replace(trace, truth=trace.truth[:length])).cause == "unknown"
    for name in ("height", "roll", "slip", "torques", "joint_velocities"):
        trace.truth[name][-3:] = np.nan
    assert diagnose_fall(trace).cause
