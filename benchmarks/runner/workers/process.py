"""The program of a worker process: take a job, run it, send the outcome back. `watchdog.py` starts it."""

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
from functools import partial
from multiprocessing.connection import Connection

from numba.core import event

from ....common.kernels import first_use
from .heartbeat import COMPILED, GRACE, SETUP_GRACE, TICK, open_heartbeat

_PR_SET_PDEATHSIG = 1


class CompilerTurn(event.Listener):
    """Lets one worker at a time into Numba, so that the others find each kernel in the cache.

    The watchdog rests meanwhile: neither waiting nor compiling is a hang.
    """

    def __init__(self, pulse: "memoryview[float]", lock: int) -> None:
        self.pulse, self.lock = pulse, lock
        self.depth, self.grace = 0, 0.0

    def on_start(self, _: event.Event) -> None:
        self.depth += 1
        if self.depth == 1:
            self.grace, self.pulse[GRACE] = self.pulse[GRACE], math.inf
            with suppress(OSError):  # Without locks, workers compile side by side.
                fcntl.lockf(self.lock, fcntl.LOCK_EX)

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1
        if self.depth == 0:
            with suppress(OSError):
                fcntl.lockf(self.lock, fcntl.LOCK_UN)
            self.pulse[GRACE] = self.grace


def die_with(parent: int) -> None:
    """Leave no orphan when `parent` is killed, even in the middle of a controller that hangs."""
    if sys.platform == "linux":  # This also ends native code that holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def serve(parent: int, socket: int, pulse_file: int, stack_file: int, lock_file: int) -> None:
    """Run jobs until the parent hangs up. The other arguments are inherited file descriptors."""
    die_with(parent)
    faulthandler.enable(stack_file, all_threads=False)
    faulthandler.register(signal.SIGUSR1, stack_file, all_threads=False)
    connection, pulse = Connection(socket), open_heartbeat(pulse_file)
    event.register("numba:compiler_lock", CompilerTurn(pulse, lock_file))
    first_use.on_compile = partial(pulse.__setitem__, COMPILED, 1.0)
    with suppress(EOFError, ConnectionError):
        connection.send(None)  # Ready.
        while True:
            pulse[TICK], pulse[GRACE] = 0.0, SETUP_GRACE
            connection.send(connection.recv().run(pulse))


if __name__ == "__main__":
    serve(*map(int, sys.argv[1:]))
