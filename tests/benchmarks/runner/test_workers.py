"""Real worker processes."""

import random
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

from sirius_bench.benchmarks import run
from sirius_bench.benchmarks.controller_specs.spec import ControllerSpec
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.benchmarks.runner.runs import evaluate
from sirius_bench.benchmarks.runner.workers.local import LocalPool
from sirius_bench.benchmarks.runner.workers.pool import JOBS_PER_WORKER, as_finished, open_pool
from sirius_bench.controllers import Controller, Diagnostics
from sirius_bench.scenarios import load_scenario

pytestmark = [pytest.mark.integration, pytest.mark.usefixtures("here")]


def test_a_crash_a_hang_or_a_kill_ends_at_most_its_own_episode(cli, table):
    faults = ["vanish", "crash", "hang", "killed_once", "listed"]
    options = [word for f in faults for word in ("-c", f"{f}=stand.py", "--set", f"{f}:fault={f}")]
    before = set(psutil.Process().children())
    result = cli("run", "short.yaml", *options, "--seeds", 1, "--jobs", 1, "--timeout", 1.5)
    rows = {row.pop("controller"): row for row in table()}
    assert result.status == 1
    assert [row["status"] for row in rows.values()] == ["error"] * 3 + ["ok"] * 2
    assert "exited with status 3 at t = 0.100 s" in rows["vanish"]["message"]
    assert "signal 11" in rows["crash"]["message"]
    assert "(stand.py, line 31, in crash)" in rows["crash"]["message"]
    assert "(stand.py, line 34, in hang) at t = 0.100 s" in rows["hang"]["message"]
    assert rows["hang"]["message"] in result.err
    assert rows["hang"]["disturbances.0.mass"] == rows["listed"]["disturbances.0.mass"]
    assert Path("was-killed").exists()
    assert rows["killed_once"] == rows["listed"]
    assert set(psutil.Process().children()) <= before


def test_two_workers_match_one_process_and_use_one_thread_and_no_report_libraries():
    class Probe(Controller):  # As in a notebook, no file can be imported for it.
        def act(self, observation):
            return np.array([random.random() for _ in range(12)])

        def diagnostics(self):
            from threadpoolctl import threadpool_info

            threads = {library["num_threads"] for library in threadpool_info()}
            return Diagnostics(notes=(str(threads), *{"pandas", "matplotlib"}.intersection(sys.modules)))

    scenario = load_scenario(
        {"duration": 0.6, "sensing": "onboard", "windows": {"a": [0, 0.002], "b": [0, 0.6]}}
    )
    generator = random.Random(1)
    drawn = [generator.random() for _ in range(12)]
    episodes = run(scenario, ["armav", Probe], seeds=3, jobs=2, quiet=True).episodes
    assert set(episodes.query("controller == 'Probe'").notes) == {"{1}"}
    assert episodes.query("controller == 'Probe'").peak_torque.iloc[2] == max(drawn)
    expected = [simulate(scenario, ControllerSpec("armav", "armav"), seed).rows[1] for seed in range(3)]
    for name in ("height_mae", "roll_mse", "forecast_error"):
        assert list(episodes.query("controller == 'armav' and window == 'b'")[name]) == [
            row[name] for row in expected
        ]


NOTEBOOK = """
from sirius_bench.benchmarks import run
from sirius_bench.scenarios import Disturbance

class Lift(Disturbance):
    type = "lift"
    newtons: float = 0.0

    def apply(self, tick):
        tick.force[2] += self.newtons

scenario = {"duration": 0.1, "disturbances": [{"type": "lift", "newtons": [5, 9]}]}
results = run(scenario, "stand.py", seeds=1, jobs=1)
assert list(results.episodes.status) == ["ok"]
force = results.trace("scenario", "Stand").truth["external_force"][-1, 2]
assert abs(force - results.episodes["disturbances.0.newtons"][0]) < 1e-5
"""


def test_a_script_without_a_main_guard_can_define_its_own_disturbance(spawn):
    Path("notebook.py").write_text(NOTEBOOK)
    assert spawn("notebook.py").wait() == 0


SLOW_KERNEL = """
import numba, numpy as np, os, time
from numba.core import event
from numba.extending import overload
from sirius_bench.controllers import Controller

def slow(): ...

@overload(slow)
def _slow():
    with open("compilers", "a") as file:
        print(os.getpid(), file=file)
    time.sleep(2)
    return lambda: 0.0

@numba.njit(cache=True)
def zero():
    return slow()

class Compiles(Controller):
    def act(self, observation):
        return np.full(12, zero())
"""


@pytest.mark.slow
def test_one_worker_compiles_and_does_not_time_out(cli):
    Path("compiles.py").write_text("from slow_kernel import Compiles")
    Path("slow_kernel.py").write_text(SLOW_KERNEL)
    result = cli("run", "short.yaml", "-c", "compiles.py:Compiles", "--seeds", 2, "-j", 2, "--timeout", 1)
    assert result.status == 0
    assert len(set(Path("compilers").read_text().split())) == 1


def test_evaluate_keeps_the_order_and_stores_nothing(here, inline):
    stand = ControllerSpec("s", "stand.py:Stand")
    cases = [(load_scenario({"duration": duration}), stand, 7) for duration in (0.4, 0.1, 0.2)]
    with closing(open_pool(None)) as pool:
        found = evaluate(pool, iter(cases))
        assert evaluate(pool, []).empty
    assert list(zip(found.case, found.duration, strict=True)) == [(0, 0.4), (1, 0.1), (2, 0.2)]
    assert sorted(path.name for path in here.iterdir()) == ["short.yaml", "stand.py"]


def test_only_a_few_of_ten_thousand_jobs_exist_at_a_time(monkeypatch):
    made = []
    monkeypatch.setattr(LocalPool, "_run", lambda self, job: -job)
    pool = LocalPool(2, 1.0)
    jobs = ((made.append(number), number) for number in range(10_000))
    outcomes = []
    for _, _, outcome in as_finished(pool, jobs):
        assert len(made) - len(outcomes) <= 2 * JOBS_PER_WORKER
        outcomes.append(-outcome)
    pool.close()
    assert sorted(outcomes) == made


def test_a_pool_leaves_no_file_open_at_exit(spawn):
    code = "from sirius_bench.benchmarks.runner.workers.local import LocalPool; LocalPool(1, 1.0).close()"
    assert spawn("-X", "dev", "-c", code, stderr=subprocess.PIPE).communicate()[1] == ""
