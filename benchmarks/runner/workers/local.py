"""The workers of this machine."""

import atexit
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import IO, TYPE_CHECKING

from .heartbeat import Outcome
from .watchdog import Worker

if TYPE_CHECKING:
    from ..jobs import Job

_early: list[Worker] = []


@cache
def _compiler_lock() -> IO[bytes]:
    """Shared by all workers of this process, whichever pool they are in."""
    lock = tempfile.TemporaryFile()  # noqa: SIM115
    atexit.register(lock.close)
    return lock


@contextmanager
def head_start(wanted: bool = True) -> Iterator[None]:
    """Let the first worker of the next pool do its imports while this process reads the input."""
    try:
        if wanted:
            _early.append(Worker(_compiler_lock()))
            _early[-1].start()
        yield
    finally:
        while _early:
            _early.pop().close()


class LocalPool:
    """Up to `size` workers, each watched by a thread."""

    def __init__(self, size: int, timeout: float) -> None:
        self._size, self._timeout = size, timeout
        self._threads, self._lock = ThreadPoolExecutor(size), _compiler_lock()
        self._workers: dict[int, Worker] = {}
        self._closed = False

    def size(self) -> int:
        return self._size

    def submit(self, job: "Job") -> Future[Outcome]:
        return self._threads.submit(self._run, job)

    def result(self, future: Future[Outcome]) -> Outcome:
        return future.result()

    def _run(self, job: "Job") -> Outcome:
        if (thread := threading.get_ident()) not in self._workers:
            try:
                self._workers[thread] = _early.pop()
            except IndexError:
                self._workers[thread] = Worker(self._lock)
        worker = self._workers[thread]
        worker.closed = self._closed
        return worker.run(job, self._timeout)

    def close(self) -> None:
        self._closed = True
        workers = list(self._workers.values())
        for worker in workers:
            worker.closed = True
        for worker in workers:
            worker.close()
        self._threads.shutdown(cancel_futures=True)
