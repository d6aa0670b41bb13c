"""Open a pool of workers, on this machine or on a cluster, and run jobs or function calls on it."""

import math
import pickle
import queue
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from ....common.errors import InputError, RunFailure
from .. import DEFAULT_TIMEOUT
from ..provenance import available_cores
from .heartbeat import EXTRA_TIMEOUT, Outcome
from .local import LocalPool, open_pools

if TYPE_CHECKING:
    from ..jobs import Job

JOBS_PER_WORKER = 3
"""The number of running or queued jobs per worker. More would only use memory."""

Tag = TypeVar("Tag")
Result = TypeVar("Result")


class Pool(Protocol):
    """Workers that run episodes. `submit` returns a future, which `result` turns into its outcome."""

    def size(self) -> int: ...
    def submit(self, job: "Job") -> Any: ...
    def result(self, future: Any) -> Outcome: ...
    def close(self) -> None: ...


def open_pool(jobs: int | None, scheduler: str | None = None, timeout: float = DEFAULT_TIMEOUT) -> Pool:
    """Return a pool of `jobs` local processes, which start on demand, or of the cluster at `scheduler`."""
    if not (timeout > 0 and math.isfinite(timeout)):
        raise InputError(f"--timeout must be a positive number of seconds, not {timeout}")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    if scheduler is not None:
        from .cluster import ClusterPool

        return ClusterPool(scheduler, timeout)
    return LocalPool(jobs or available_cores(), timeout)


def as_finished(pool: Pool, jobs: Iterable[tuple[Tag, "Job"]]) -> Iterator[tuple[Tag, "Job", Outcome]]:
    """Run tagged jobs, a few per worker at a time. Yield each with its outcome as soon as it finishes."""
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
        with suppress(queue.Empty):  # Wake up regularly, since a cluster may have gained workers.
            future = finished.get(timeout=1.0)
        if future is not None:
            yield *running.pop(future), pool.result(future)


@dataclass(frozen=True)
class Call:
    """A call of a module-level function in a worker process. It has no time limit."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def run(self, heartbeat: "memoryview[float]") -> Outcome:
        heartbeat[EXTRA_TIMEOUT] = math.inf
        try:
            return Outcome(value=self.function(*self.arguments))
        except Exception as error:
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
            return Outcome(error=_picklable(error))


def _picklable(error: Exception) -> Exception:
    """Return `error`, or a RuntimeError with its text if it cannot be sent to another process."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError("".join(traceback.format_exception_only(error)))
    return error


def map_in_workers(
    function: Callable[..., Result], arguments: Iterable[tuple[Any, ...]], jobs: int | None = None
) -> list[Result]:
    """Call `function(*a)` for each tuple `a` of `arguments` in worker processes. Return the results in order.

    `function` must be defined at module level, and its arguments and results must be picklable. Paths should
    be absolute. An exception that it raises is raised here; a worker that dies raises RunFailure.

    `jobs` is the number of processes. By default the workers of an open local pool are reused, and
    otherwise one is started per core. With one process or one call, the calls are made in this process.
    """
    calls = [Call(function, tuple(each)) for each in arguments]
    reused = open_pools[-1] if open_pools and jobs in (None, open_pools[-1].size()) else None
    size = min(len(calls), reused.size() if reused else jobs or available_cores())
    if size <= 1:
        return [function(*call.arguments) for call in calls]
    results = []
    with nullcontext(reused) if reused else closing(LocalPool(size, DEFAULT_TIMEOUT)) as pool:
        for future in [pool.submit(call) for call in calls]:
            outcome = future.result()
            if outcome.error or outcome.failure:
                raise outcome.error or RunFailure(outcome.failure)
            results.append(outcome.value)
    return results
