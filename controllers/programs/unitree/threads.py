"""Watches, through /proc, the threads of this process and of all its descendants, except the calling one."""

import ctypes
import os
import platform
import time
from collections.abc import Container, Iterator
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36
_IDLE_STATES = b"SZX"
_TIMED_CALLS = {
    "x86_64": {35: 0, 230: 2, 202: 3, 23: 4, 270: 4, 7: 2, 271: 2, 232: 3, 281: 3, 128: 2},
    "aarch64": {101: 0, 115: 2, 98: 3, 72: 4, 73: 2, 22: 3, 137: 2},
}.get(platform.machine(), {})
"""The argument that holds the timeout, by system call: the sleeps, futex, select, poll, epoll and sigwait."""
_NO_TIMEOUT = (0, 2**32 - 1, 2**64 - 1)  # a null pointer, or -1 ms

Thread = tuple[int, int]
"""A process ID and a thread ID."""


class Threads:
    """Create this in the main thread, before any child process."""

    def __init__(self) -> None:
        self._own = os.getpid()
        self._files: dict[tuple[int, str], int] = {}
        self._known: list[Thread] = []
        self._busy: Thread | None = None
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))  # Keep orphans.

    def are_asleep(self) -> bool:
        """Return whether all threads sleep.

        They cannot be read at one instant, and one may wake another between two readings. So the answer is
        yes only if none has used CPU time or started another while they were read.
        """
        if self._busy and not self._sleeps(self._busy):
            return False
        before = self._cpu_times()
        self._busy = next((thread for thread in self._known if not self._sleeps(thread)), None)
        if self._busy:
            return False
        if (found := list(self._list(self._own))) != self._known:
            self._known = found
            while self._files:
                os.close(self._files.popitem()[1])
            return False
        return all(map(self._sleeps, found)) and self._cpu_times() == before

    def in_timed_wait(self, ignored: Container[int]) -> str | None:
        """Return the name of a thread, if any, that waits in the kernel with a timeout in real time."""
        for thread in self._known:
            number, *arguments = self._read(thread, "syscall").split() or [b""]
            place = _TIMED_CALLS.get(int(number)) if number.isdigit() and thread[1] not in ignored else None
            if place is not None and int(arguments[place], 16) not in _NO_TIMEOUT:
                return self._read(thread, "comm").decode(errors="replace").strip()
        return None

    def _sleeps(self, thread: Thread) -> bool:
        status = self._read(thread, "stat")
        return not status or status[status.rindex(b")") + 2] in _IDLE_STATES

    def _list(self, process: int) -> Iterator[Thread]:
        with suppress(OSError):
            for number in map(int, os.listdir(f"/proc/{process}/task")):  # noqa: PTH208 - for speed
                if number != self._own:
                    yield process, number
                for child in self._read((process, number), "children").split():
                    yield from self._list(int(child))

    def _cpu_times(self) -> list[int]:
        """Read the CPU clocks of our other threads, and of the other processes."""
        clocks = {
            ~thread << 3 | 6 if pid == self._own else ~pid << 3 | 2: None for pid, thread in self._known
        }
        with suppress(OSError):
            return [time.clock_gettime_ns(clock) for clock in clocks]
        return []

    def _read(self, thread: Thread, name: str) -> bytes:
        """Return a file of /proc, or nothing if the thread has ended. Files stay open, for speed."""
        key = thread[1], name
        try:
            if key not in self._files:
                self._files[key] = os.open(f"/proc/{thread[0]}/task/{thread[1]}/{name}", os.O_RDONLY)
            return os.pread(self._files[key], 4096, 0)
        except (FileNotFoundError, ProcessLookupError, PermissionError):
            return b""
