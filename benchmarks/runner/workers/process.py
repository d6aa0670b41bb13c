"""The worker process: receive a job, run it and send the outcome. `watchdog.py` starts it."""

import ctypes
import faulthandler
import fcntl
import math
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection

from numba.core import event

from ....common.kernels.first_use import on_cache_miss
from ....controllers.programs.process import time_limit
from .heartbeat import CACHE_MISS, EXTRA_TIMEOUT, SETUP_TIMEOUT, TICK, TIMEOUT, WAITS, open_heartbeat

_PR_SET_PDEATHSIG = 1


class CompilerLock(event.Listener):
    """Lets one worker at a time into Numba, so that the others find each kernel in the cache.

    The timeout is suspended during this, so that neither waiting nor compiling counts as a hang.
    """

    def __init__(self, heartbeat: "memoryview[float]", lock: int) -> None:
        self.heartbeat, self.lock = heartbeat, lock
        self.depth, self.extra_timeout = 0, 0.0

    def on_start(self, _: event.Event) -> None:
        self.depth += 1
        if self.depth == 1:
            self.extra_timeout, self.heartbeat[EXTRA_TIMEOUT] = self.heartbeat[EXTRA_TIMEOUT], math.inf
            with suppress(OSError):  # Without locks, workers compile in parallel.
                fcntl.lockf(self.lock, fcntl.LOCK_EX)

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1
        if self.depth == 0:
            with suppress(OSError):
                fcntl.lockf(self.lock, fcntl.LOCK_UN)
            self.heartbeat[EXTRA_TIMEOUT] = self.extra_timeout


def exit_with_parent(parent: int) -> None:
    """End this process when `parent` is killed, even while a controller hangs."""
    if sys.platform == "linux":  # This also ends native code that holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def serve(parent: int, socket: int, heartbeat_file: int, traceback_file: int, lock_file: int = -1) -> None:
    """Run jobs until process `parent` closes the connection. The other arguments are file descriptors.

    A worker without a `lock_file` is there to fill the kernel cache, and so reports no cache miss.
    """
    exit_with_parent(parent)
    faulthandler.enable(traceback_file, all_threads=False)
    faulthandler.register(signal.SIGUSR1, traceback_file, all_threads=False)
    connection, heartbeat = Connection(socket), open_heartbeat(heartbeat_file)
    if lock_file >= 0:
        event.register("numba:compiler_lock", CompilerLock(heartbeat, lock_file))

    @cache
    def wait_for_kernels() -> None:
        if lock_file >= 0:
            connection.send(CACHE_MISS)
            connection.recv()

    def wait_for_program() -> float:
        """Let a hung program time out in this process, which can report its last output."""
        heartbeat[WAITS] += 1
        return heartbeat[TIMEOUT] + heartbeat[EXTRA_TIMEOUT]

    with on_cache_miss(wait_for_kernels), time_limit(wait_for_program), suppress(EOFError, ConnectionError):
        connection.send(None)  # Ready.
        while True:
            heartbeat[TICK], heartbeat[EXTRA_TIMEOUT] = 0.0, SETUP_TIMEOUT
            connection.send(connection.recv().run(heartbeat))


if __name__ == "__main__":
    serve(*map(int, sys.argv[1:]))
