"""Feeding a pool, on this machine or on a cluster, a few jobs at a time."""

import math
import queue
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, Protocol, TypeVar

from ....common.errors import InputError
from ....scenarios import Scenario
from ...storage.rows import Row, blank_rows
from ..jobs import Job, Outcome
from ..provenance import available_cores
from .cluster import ClusterPool
from .watchdog import LocalPool

JOBS_PER_WORKER = 3
"""Running or waiting. More would only fill memory."""

Tag = TypeVar("Tag")


class Pool(Protocol):
    def size(self) -> int: ...
    def submit(self, job: Job) -> Any: ...
    def result(self, future: Any) -> Outcome: ...
    def close(self) -> None: ...


def open_pool(jobs: int | None, scheduler: str | None, timeout: float) -> Pool:
    """A pool that starts its processes when it gets work."""
    if not (timeout > 0 and math.isfinite(timeout)):
        raise InputError(f"--timeout must be a positive number of seconds, not {timeout}")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    if scheduler is not None:
        return ClusterPool(scheduler, timeout)
    return LocalPool(jobs or available_cores(), timeout)


def as_finished(pool: Pool, jobs: Iterable[tuple[Tag, Job]]) -> Iterator[tuple[Tag, Job, Outcome]]:
    """Run tagged jobs, and give each back with its outcome as soon as it is done."""
    waiting = iter(jobs)
    running: dict[Any, tuple[Tag, Job]] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while True:
        for tag, job in islice(waiting, max(0, JOBS_PER_WORKER * pool.size() - len(running))):
            future = pool.submit(job)
            running[future] = tag, job
            future.add_done_callback(finished.put)
        if not running:
            return
        future = None
        with suppress(queue.Empty):  # A cluster may have grown meanwhile.
            future = finished.get(timeout=1.0)
        if future is not None:
            yield *running.pop(future), pool.result(future)


def rows_of(scenario: Scenario, job: Job, outcome: Outcome) -> list[Row]:
    """The rows of a finished job. One that failed without any gets rows that say why."""
    rows = outcome.rows
    if rows is None:
        try:
            scenario, drawn = scenario.draw(job.seed)
        except InputError:
            drawn = {}
        ending = {"status": "error", "message": outcome.failure}
        rows = blank_rows(scenario, drawn, job.entrant.contestant.label, job.seed, ending)
    return [row | {"scenario_digest": job.scenario.digest} for row in rows]
