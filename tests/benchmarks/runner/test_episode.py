import numpy as np
import pytest

from sirius_bench.benchmarks.controller_specs.spec import ControllerSpec
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.benchmarks.storage.trace import load_trace
from sirius_bench.envs.env import SiriusBeltEnv
from sirius_bench.envs.truth import TRUTH
from sirius_bench.scenarios import load_scenario

pytestmark = pytest.mark.usefixtures("here")

SCENARIO = {"duration": 1.0, "windows": {"early": [0, 0.1], "all": [0, 1]}}


def episode(on_tick=None, **settings):
    return simulate(load_scenario(SCENARIO), ControllerSpec("s", "stand.py:Stand", settings), 3, on_tick)


def test_metrics_are_those_of_a_plain_gymnasium_loop():
    env = SiriusBeltEnv(load_scenario(SCENARIO))
    observation, _ = env.reset(seed=3)
    controller, heights, truncated = ControllerSpec("s", "stand.py:Stand").build(env.nominal_robot), [], False
    while not truncated:
        observation, _, _, truncated, info = env.step(controller.act(observation))
        heights.append(info["truth"].view(TRUTH)["height"].item())
    early, whole = episode(fault="listed").rows
    assert (early["status"], early["fall_time"]) == ("ok", None)
    assert early["height_mean"] == pytest.approx(np.mean(heights[:50]), abs=1e-15)
    assert whole["height_std"] == pytest.approx(np.std(heights), abs=1e-15)


def test_a_fall_keeps_the_finished_windows_and_leaves_the_others_empty():
    early, whole = episode(fault="limp").rows
    assert early["status"] == whole["status"] == "fell"
    assert 0.1 < whole["fall_time"] < 1.0
    assert early["height_mae"] > 0
    assert whole.get("height_mae") is None


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("throw", "raised ZeroDivisionError: division by zero (stand.py, line 23, in throw)"),
        ("nan", "returned NaN for joint 7"),
        ("short", "returned shape (4,)"),
        ("nothing", "returned None"),
        ("leave", "raised SystemExit: 3"),
    ],
)
def test_a_faulty_controller_gives_an_error_that_says_what_and_when(fault, words):
    row = episode(fault=fault).rows[1]
    assert (row["status"], row["fall_time"], row.get("height_mae")) == ("error", None, None)
    assert words in row["message"]
    assert "t = 0.100 s" in row["message"]


def test_on_tick_can_stop_the_episode():
    assert episode(on_tick=lambda env: env.data.time < 0.199).trace.truth["time"][-1] == pytest.approx(0.2)


def test_a_trace_round_trips_through_its_file(here):
    scenario = load_scenario(
        {"duration": 0.5, "disturbances": [{"type": "payload", "mass": [1, 2], "start": 0.1}]}
    )
    trace = simulate(scenario, ControllerSpec("a", "armav"), 0).trace
    (here / "t.npz").write_bytes(trace.to_bytes())
    read = load_trace(here / "t.npz")
    assert read.truth.dtype == TRUTH
    np.testing.assert_allclose(read.truth["time"], np.arange(51) * 0.01, atol=1e-12)
    np.testing.assert_allclose(read.truth.view(float), trace.truth.view(float), rtol=1e-6, atol=1e-30)
    np.testing.assert_array_equal(read.log.error, trace.log.error)
    np.testing.assert_allclose(read.log.forecast, trace.log.forecast, rtol=1e-6, atol=1e-30)
    assert (read.events, read.status, read.log.channels) == (trace.events, "ok", trace.log.channels)
    assert load_scenario(read.scenario) == scenario.draw(0)[0]
