"""The pool of worker processes on this machine."""

import atexit
import tempfile
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import IO

from .heartbeat import Outcome, Task
from .watchdog import Worker


class LocalPool:
    """Up to `size` worker processes, each started on demand and watched by its own thread.

    `timeout` is the time after which a job without a heartbeat counts as hung, in s. The workers normally
    use Numba one at a time. Those of a pool that `compiles` use it in parallel, to fill the cache.
    """

    def __init__(self, size: int, timeout: float, compiles: bool = False) -> None:
        self._size, self._timeout = size, timeout
        self._threads, self._lock = ThreadPoolExecutor(size), None if compiles else _compiler_lock()
        self._workers: dict[int, Worker] = {}
        self._closed = False
        if not compiles:
            open_pools.append(self)

    def size(self) -> int:
        return self._size

    def submit(self, job: Task) -> Future[Outcome]:
        return self._threads.submit(self._run, job)

    def result(self, future: Future[Outcome]) -> Outcome:
        return future.result()

    def _run(self, job: Task) -> Outcome:
        if (thread := threading.get_ident()) not in self._workers:
            self._workers[thread] = Worker(self._lock)
        worker = self._workers[thread]
        worker.closed = self._closed
        return worker.run(job, self._timeout)

    def close(self) -> None:
        self._closed = True
        if self in open_pools:
            open_pools.remove(self)
        workers = list(self._workers.values())
        for worker in workers:
            worker.closed = True
        for worker in workers:
            worker.close()
        self._threads.shutdown(cancel_futures=True)


open_pools: list[LocalPool] = []
"""The local pools that have not been closed, oldest first."""


@cache
def _compiler_lock() -> IO[bytes]:
    """Return the lock file that the workers of all pools in this process share."""
    lock = tempfile.TemporaryFile()  # noqa: SIM115
    atexit.register(lock.close)
    return lock
