"""Feeding a pool, on this machine or on a cluster, a few jobs at a time."""

import math
import queue
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from ....common.errors import InputError
from .. import DEFAULT_TIMEOUT
from ..provenance import available_cores
from .heartbeat import Outcome
from .local import LocalPool

if TYPE_CHECKING:
    from ..jobs import Job

JOBS_PER_WORKER = 3
"""Running or waiting. More would only fill memory."""

Tag = TypeVar("Tag")


class Pool(Protocol):
    def size(self) -> int: ...
    def submit(self, job: "Job") -> Any: ...
    def result(self, future: Any) -> Outcome: ...
    def close(self) -> None: ...


def open_pool(jobs: int | None, scheduler: str | None = None, timeout: float = DEFAULT_TIMEOUT) -> Pool:
    """A pool that starts its processes when it gets work."""
    if not (timeout > 0 and math.isfinite(timeout)):
        raise InputError(f"--timeout must be a positive number of seconds, not {timeout}")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    if scheduler is not None:
        from .cluster import ClusterPool

        return ClusterPool(scheduler, timeout)
    return LocalPool(jobs or available_cores(), timeout)


def as_finished(
    pool: Pool, jobs: Iterable[tuple[Tag, "Job"]], meanwhile: Callable[[], object] | None = None
) -> Iterator[tuple[Tag, "Job", Outcome]]:
    """Run tagged jobs, and give each back with its outcome as soon as it is done.

    `meanwhile` is called once, when the first jobs are under way.
    """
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
        if meanwhile is not None:
            meanwhile()
        future = meanwhile = None
        with suppress(queue.Empty):  # A cluster may have grown meanwhile.
            future = finished.get(timeout=1.0)
        if future is not None:
            yield *running.pop(future), pool.result(future)
