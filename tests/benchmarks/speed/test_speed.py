"""The speed command. No test here depends on the speed of the machine."""

import mujoco
import pytest

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.speed.loops import Standing, shortened
from sirius_bench.scenarios import load_scenario, load_suite


def test_speed_reports_loops_parts_and_solvers(capsys):
    assert main(["speed", "-c", "mpc", "-c", "armav", "--seconds", "1", "--scenario", "forward-10kg"]) == 0
    printed = capsys.readouterr().out
    for expected in (
        "bare mj_step",
        "armav costs",
        "estimator",
        "MPC build",
        "QP",
        "error model",
        "daqp, no shortcut",
        "osqp",
        "cvxpy",
    ):
        assert expected in printed


def test_the_reference_steps_with_four_feet_on_the_ground():
    standing = Standing("sirius-belt")
    standing.bare()
    mujoco.mj_forward(standing.model, standing.data)
    assert standing.data.ncon == 4
    assert standing.data.qpos[2] == pytest.approx(0.38, abs=0.002)


@pytest.mark.parametrize("scenario", load_suite("robustness").scenarios, ids=lambda scenario: scenario.name)
def test_any_scenario_can_be_shortened(scenario):
    assert shortened(load_scenario(scenario), 2).duration == 2


def test_bad_seconds_are_refused(capsys):
    assert main(["speed", "--seconds", "nan"]) == 2
    assert "--seconds" in capsys.readouterr().err


@pytest.mark.slow
def test_two_workers_give_the_results_of_one(capsys):
    assert main(["speed", "-c", "mpc", "--seconds", "1", "--scaling"]) == 0
    assert "yes" in capsys.readouterr().out.partition("identical")[2].splitlines()[0]
