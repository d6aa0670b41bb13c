"""Scaling of the cost with the number of workers and with an episode's length."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from ...scenarios import Scenario, load_scenario
from ..controller_specs.spec import ControllerSpec
from ..runner.episode import simulate
from .loops import shortened

EPISODES = 10
ROUNDS = 5
"""The two cases alternate and their times are summed, since the speed of a shared machine varies."""


class Workers(NamedTuple):
    speedup: float  # of two workers over one
    identical: bool


class Length(NamedTuple):
    seconds: float
    peak_bytes: int  # of the process


def time_workers(scenario: Scenario) -> Workers:
    """Time the same episodes on one worker and on two, excluding the workers' start-up."""
    from ..runner.runs import evaluate
    from ..runner.workers.pool import open_pool

    cases = [(scenario, ControllerSpec("armav", "armav"), seed) for seed in range(EPISODES)]
    with closing(open_pool(1)) as one, closing(open_pool(2)) as two:
        tables = [
            evaluate(pool, cases).drop(columns=["latency_median", "latency_p99"]) for pool in (one, two)
        ]
        seconds = [0.0, 0.0]
        for _ in range(ROUNDS):
            for side, pool in enumerate((one, two)):
                start = time.perf_counter()
                evaluate(pool, cases)
                seconds[side] += time.perf_counter() - start
    return Workers(seconds[0] / seconds[1], tables[0].equals(tables[1]))


def time_lengths(scenario: Scenario, seconds: float) -> list[Length]:
    """Time an episode of `armav` and one ten times as long, in a new process like a worker's."""
    short: list[Length] = []
    long: list[Length] = []
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        episode = partial(_episode, scenario.definition())
        process.submit(episode, seconds).result()
        for _ in range(ROUNDS):
            short += process.map(episode, [seconds] * 5)
            long += process.map(episode, [10 * seconds])
    return [Length(fmean(run.seconds for run in runs), runs[0].peak_bytes) for runs in (short, long)]


def _episode(definition: dict[str, Any], seconds: float) -> Length:
    start = time.process_time()
    simulate(shortened(load_scenario(definition), seconds), ControllerSpec("armav", "armav"), 0)
    return Length(time.process_time() - start, _peak_bytes())


def _peak_bytes() -> int:
    """Return this process's peak memory. On Linux a child inherits `ru_maxrss`, so /proc is read."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])
