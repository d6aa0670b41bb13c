"""A program's process: starting it, waiting for it within a time limit, and explaining how it failed."""

import marshal
import os
import re
import select
import signal
import socket
import subprocess
import sys
import time
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ...common.errors import RunFailure

POLL = 0.1  # s
DEFAULT_TIME_LIMIT = 60.0  # s
EXIT_TIMEOUT = 1.0
"""Time in which a program may exit by itself after the end of its input, s."""
STATUS_TIMEOUT = 10.0
"""Time to wait for the exit status of a program that has closed its standard output, s."""
SUPERVISOR_TIMEOUT = 60.0  # s
LAST_WORDS = 240  # characters

_time_limit: ContextVar[Callable[[], float]] = ContextVar("time_limit", default=lambda: DEFAULT_TIME_LIMIT)


class ProgramError(RunFailure):
    """A program failed. The message ends with its last output."""


@contextmanager
def time_limit(seconds: Callable[[], float]) -> Iterator[None]:
    """Set how long a program may take to answer. `seconds` is called after every `POLL` s of waiting."""
    token = _time_limit.set(seconds)
    try:
        yield
    finally:
        _time_limit.reset(token)


class ProgramProcess:
    """A running program. Neither it nor its descendants outlive `close`, this object or this process.

    Args:
        command: The absolute path of the executable, and its arguments. No shell is used.
        directory: Its working directory.
        environment: All its environment variables. They do not affect the supervisor process.
        pipes: Connect its standard input and output to `send` and `receive`. Otherwise its input is empty,
            and its standard output joins its error stream.
        pass_fds: Further file descriptors that it inherits.
        show_output: Copy its error stream to ours.

    Raises:
        ProgramError: If it cannot be started.
    """

    def __init__(
        self,
        command: Sequence[str],
        directory: str,
        environment: Mapping[str, str],
        pipes: bool = True,
        pass_fds: Sequence[int] = (),
        show_output: bool = False,
    ) -> None:
        self.pid = 0
        self.status: int | None = None  # after `close`: its exit status, or None if it had to be killed
        self.output = ""  # after `close`: the end of its error stream
        self._socket, theirs = socket.socketpair()
        self._socket.settimeout(SUPERVISOR_TIMEOUT)
        streams = subprocess.PIPE if pipes else subprocess.DEVNULL
        with theirs:
            self._supervisor = subprocess.Popen(
                [sys.executable, "-I", "-S", Path(__file__).with_name("supervisor.py"), str(theirs.fileno())],
                bufsize=0,
                stdin=streams,
                stdout=streams,
                pass_fds=[theirs.fileno(), *pass_fds],
                process_group=0,
            )
        self._stop = weakref.finalize(self, _stop, self._supervisor, self._socket)
        if self._supervisor.stdin and self._supervisor.stdout:
            self._input, self._answers = self._supervisor.stdin.fileno(), self._supervisor.stdout.fileno()
            os.set_blocking(self._input, False)
            self._writable = _poller(self._input, select.POLLOUT)
            self._readable = _poller(self._answers, select.POLLIN)
        arguments = list(command), directory, dict(environment), pipes, list(pass_fds)
        line = b""
        with suppress(OSError):
            self._socket.sendall(marshal.dumps((arguments, show_output)))
            with self._socket.makefile("rb", buffering=0) as messages:
                line = messages.readline().strip()
        if not line.isdigit():
            reason = line[1:].decode() or "its supervisor process failed"
            hint = ". A script needs a valid #! line, and a binary must be built for this machine"
            raise self.failure(f"could not be started: {reason}{hint if line else ''}")
        self.pid = int(line)

    def send(self, data: bytes) -> None:
        """Write to its standard input. If it has closed that, the next `receive` reports why."""
        polls = 0
        while data:
            try:
                data = data[os.write(self._input, data) :]
            except BrokenPipeError:
                return
            except BlockingIOError:
                polls += not self._writable.poll(1000 * POLL)
                self.check_waiting(polls * POLL, "did not read its input")

    def receive(self, problem: str = "gave no answer", at_most: float = float("inf")) -> bytes:
        """Wait for bytes on its standard output, and return all that have arrived.

        Args:
            problem: What to report if none come, following "the program".
            at_most: Return no bytes after this time, s, if it is within the time limit.
        """
        polls = 0  # Time is counted in polls, so that a suspended machine does not time out.
        while not self._readable.poll(1000 * POLL):
            polls += 1
            if polls * POLL >= at_most:
                return b""
            self.check_waiting(polls * POLL, problem)
        if data := os.read(self._answers, 1 << 16):
            return data
        self.has_ended(STATUS_TIMEOUT)
        raise self._ended()

    def check_waiting(self, waited: float, problem: str = "gave no answer") -> None:
        """Raise `ProgramError` if the program has ended, or if `waited` seconds are beyond the time limit.

        Call this every `POLL` s while waiting for the program. It keeps the worker's watchdog from firing.
        """
        if self.has_ended():
            raise self._ended()
        if waited >= _time_limit.get()():
            raise self.failure(f"timed out: it {problem} for {waited:.3g} s. --timeout sets the limit")

    def has_ended(self, wait: float = 0.0) -> bool:
        """Return whether the program has ended, or does so within `wait` s."""
        return not self._stop.alive or _is_readable(self._socket, wait)

    def cpu_time(self) -> float:
        """Return the CPU seconds of all threads of the program, without its children. NaN unless on Linux."""
        if sys.platform == "linux":
            with suppress(OSError):
                return time.clock_gettime(~self.pid << 3 | 2)  # the clock that clock_getcpuclockid returns
        return float("nan")

    def failure(self, problem: str) -> ProgramError:
        """Stop the program. Return an error that says "the program `problem`", with its last output."""
        self.close(wait=0)
        words = printable(self.output)
        words = "…" + words[-LAST_WORDS:] if len(words) > LAST_WORDS else words
        return ProgramError(f"the program {problem}" + (f'. Its last words: "{words}"' if words else ""))

    def close(self, wait: float = EXIT_TIMEOUT) -> None:
        """End its input, give it `wait` s to exit, and then kill it with all its descendants."""
        if not self._stop.alive:
            return
        try:
            if self._supervisor.stdin and wait:
                self._supervisor.stdin.close()
                self.has_ended(wait)
        finally:
            self._input = self._answers = -1
            status, newline, output = (self._stop() or b"").partition(b"\n")
        if self.pid and not newline:  # The supervisor was killed.
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
            status = b"%d" % -signal.SIGKILL
        self.status, self.output = int(status) if status else None, output.decode(errors="replace")

    def _ended(self) -> ProgramError:
        self.close(wait=0)
        if self.status is None:
            return self.failure("closed its standard output, or was stopped")
        if self.status < 0:
            return self.failure(f"died of signal {-self.status} ({signal.strsignal(-self.status)})")
        return self.failure(f"exited with status {self.status}")


def printable(text: str) -> str:
    """Return a program's output as one line, without terminal colours and control characters."""
    plain = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", text)
    return " ".join("".join(each if each.isprintable() else " " for each in plain).split())


def _poller(descriptor: int, event: int) -> "select.poll":
    poller = select.poll()
    poller.register(descriptor, event)
    return poller


def _is_readable(connection: socket.socket, wait: float) -> bool:
    """Wait up to `wait` s for a message from the supervisor, without letting the worker's watchdog fire."""
    poller = _poller(connection.fileno(), select.POLLIN)
    for _ in range(round(wait / POLL)):
        if poller.poll(1000 * POLL):
            return True
        _time_limit.get()()
    return bool(poller.poll(0))


def _stop(supervisor: subprocess.Popen[bytes], connection: socket.socket) -> bytes:
    """Tell the supervisor to end the program. Return its report, which it sends when no process is left."""
    report = b""
    with supervisor, connection:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_WR)
            while _is_readable(connection, SUPERVISOR_TIMEOUT) and (chunk := connection.recv(1 << 16)):
                report += chunk
        supervisor.kill()  # It has nothing left to do, or it hangs.
    return report
