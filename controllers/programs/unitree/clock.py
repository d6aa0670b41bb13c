"""Builds `clock.c`, and advances the simulated clock of the processes that have preloaded it.

Time stands still while any thread runs, so a computation takes no simulated time. Threads whose deadlines
have come are woken one at a time, in a fixed order, so that they do not race.
"""

import ctypes
import hashlib
import itertools
import mmap
import os
import platform
import shlex
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from ....common.errors import InputError
from .threads import Threads

SECOND = 1_000_000_000  # ns
NEVER = 2**63 - 1
WAITER = np.dtype([("thread", "i8"), ("process", "i8"), ("deadline", "i8")])
SHARED = np.dtype([("now", "i8"), ("has_spun", "i8"), ("waiters", WAITER, 512)])
"""The memory that is shared with `clock.c`."""
SOURCE = Path(__file__).with_name("clock.c")


def build_library() -> Path:
    """Return the library to preload. It is compiled on first use, and kept in the user's cache folder."""
    digest = hashlib.sha256(SOURCE.read_bytes() + repr((platform.machine(), platform.libc_ver())).encode())
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "sirius-bench").absolute()
    library = folder / f"clock-{digest.hexdigest()[:16]}.so"
    if set(str(library)) & set(" :"):
        raise InputError(f"a library in {folder} cannot be preloaded. Set XDG_CACHE_HOME to a simpler path")
    if library.exists():
        return library
    compiler = shlex.split(os.environ.get("CC", "")) or ["cc"]
    if not shutil.which(compiler[0]):
        raise InputError(
            f"the simulated clock of a Unitree program needs a C compiler, and there is no {compiler[0]}. "
            "Install gcc or clang, or name a compiler in the variable CC"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            output = Path(scratch, library.name)
            options = ["-O2", "-shared", "-fPIC", "-pthread", str(SOURCE), "-o", str(output), "-ldl"]
            subprocess.run([*compiler, *options], check=True, capture_output=True, text=True)
            output.replace(library)
    except subprocess.CalledProcessError as error:
        raise InputError(f"{SOURCE} needs glibc 2.30 or later, and failed: {error.stderr[-400:]}") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Set XDG_CACHE_HOME") from None
    return library


class Clock:
    """Drives the clock. This process must have preloaded the library, and its other threads follow it too."""

    def __init__(self) -> None:
        file = os.memfd_create("clock")
        os.ftruncate(file, SHARED.itemsize)
        self._shared = np.frombuffer(mmap.mmap(file, 0), SHARED)[0]
        self._waiters = self._shared["waiters"]
        self._waiters["deadline"] = NEVER
        path = f"/proc/{os.getpid()}/fd/{file}"
        self.environment = {"SIRIUS_BENCH_CLOCK": path, "LD_PRELOAD": os.environ["LD_PRELOAD"]}
        """The variables that put a child process on the clock."""
        self.escape = ""
        """How a thread was seen to escape the clock. From then on, the clock is no faster than real time."""
        self._libc, self._threads = ctypes.CDLL(None), Threads()
        self._is_check_due = itertools.cycle([True] + [False] * 22)  # The kernel is slow to answer.
        self._libc.sirius_bench_drive(path.encode())

    @property
    def now(self) -> int:
        """The time since the start, ns."""
        return int(self._shared["now"])

    def advance(self, time: int) -> None:
        """Run all threads up to `time`, in ns. Those that are due exactly then still sleep."""
        if self.escape:
            self._libc.usleep((time - self.now) // 1000)
        self._wake_until(time - 1)
        self._shared["now"] = time

    def settle(self) -> None:
        """Let the threads finish all that they do at the current time."""
        self.wait_for_sleep()
        self._wake_until(self.now)

    def check_escape(self) -> None:
        """Set `escape` if a thread does not follow the clock. Call it on every tick, after `settle`."""
        if self.escape:
            return
        if self._shared["has_spun"]:
            self.escape = "it reads the clock in a busy wait"
        elif next(self._is_check_due) and (
            name := self._threads.in_timed_wait(set(self._waiters["thread"].tolist()))
        ):
            self.escape = f"its thread '{name}' waits in real time, as a static binary does"

    def _wake_until(self, time: int) -> None:
        deadlines, threads = self._waiters["deadline"], self._waiters["thread"]
        while (deadline := deadlines.min()) <= time:
            # The oldest thread is first. IDs below our own are those after the kernel's counter wrapped.
            slot = min(np.flatnonzero(deadlines <= deadline), key=self._age_order, default=None)
            if slot is None:
                continue
            self._shared["now"], deadlines[slot] = max(deadline, self.now), NEVER
            if self._libc.tgkill(
                int(self._waiters["process"][slot]), int(threads[slot]), signal.SIGRTMAX - 3
            ):
                threads[slot] = 0  # The thread has ended.
            self.wait_for_sleep()

    def _age_order(self, slot: np.intp) -> int:
        return (int(self._waiters["thread"][slot]) - os.getpid()) % 2**32

    def wait_for_sleep(self) -> None:
        """Wait until all threads sleep, however long that takes."""
        polls = 0
        while not self._threads.are_asleep():
            polls += 1
            self._libc.usleep(min(50 * polls, 5000))
