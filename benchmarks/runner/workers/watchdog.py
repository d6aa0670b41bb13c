"""Worker processes under a watchdog, so that a controller that crashes or hangs ends only its episode."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import IO, Any

from ....common.constants import CONTROL_STEP
from ....common.errors import RunFailure
from ....common.kernels.first_use import announce
from ...controller_specs.user_code.plugins import search_path
from ...controller_specs.user_code.tracebacks import describe_stack
from .heartbeat import COMPILED, GRACE, SETUP_GRACE, SIZE, TICK, Outcome, Task, open_heartbeat

POLL = 0.1  # s
ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
    ),
    "1",
)
_FROM_OUTSIDE = (-signal.SIGKILL, -signal.SIGTERM)


class _Lost(Exception):
    """The process died or hung. `innocent` says that something outside it is the likely cause."""

    def __init__(self, message: str, innocent: bool = False) -> None:
        super().__init__(message)
        self.innocent = innocent


class Worker:
    """One process at a time, started when needed. The thread that starts it must outlive it."""

    def __init__(self, compiler_lock: IO[bytes]) -> None:
        self._compiler_lock = compiler_lock
        self._process: subprocess.Popen[bytes] | None = None
        self._files = ExitStack()
        self._busy = threading.Lock()
        self.closed = False

    def run(self, job: Task, timeout: float) -> Outcome:
        """The outcome of `job`. If the process is killed from outside, the job gets a second one."""
        with self._busy:
            for _ in range(2):
                try:
                    return self._attempt(job, timeout)
                except _Lost as error:
                    lost = error
                    self._stop()
                    if not lost.innocent:
                        break
            return Outcome(failure=str(lost))

    def close(self) -> None:
        """End the process, from any thread."""
        self.closed = True
        with self._busy:
            self._stop()

    def _attempt(self, job: Task, timeout: float) -> Outcome:
        if self.closed:
            raise CancelledError
        if self._process is None:
            self.start()
        if not self._ready:
            self._await_start()
        with suppress(ConnectionError):  # `_receive` says what became of the process.
            self._connection.send(job)
        return self._receive(timeout)

    def start(self) -> None:
        """Launch the process, and leave it to its imports."""
        self._ready = False
        self._connection, far_end = Pipe()
        self._files.callback(self._connection.close)
        pulse_file, self._stack = self._scratch_file(), self._scratch_file()
        pulse_file.write(bytes(SIZE))
        self._pulse = open_heartbeat(pulse_file.fileno())
        shared = [file.fileno() for file in (far_end, pulse_file, self._stack, self._compiler_lock)]
        folders = os.pathsep.join(str(Path(folder).absolute()) for folder in search_path())
        python = [sys.executable, "-P", "-u", "-m", f"{__package__}.process"]
        with far_end:
            self._process = subprocess.Popen(
                [*python, *map(str, [os.getpid(), *shared])],
                env=os.environ | ONE_THREAD | {"PYTHONPATH": folders},
                stdin=subprocess.DEVNULL,
                pass_fds=shared,
                start_new_session=True,  # Ctrl-C goes to the parent alone.
            )

    def _await_start(self) -> None:
        try:
            self._receive(5 * SETUP_GRACE)
            self._ready = True
        except _Lost as lost:
            if not lost.innocent:
                self._stop()
                raise RunFailure("a worker process could not start. Its own message is above.") from None
            raise

    def _scratch_file(self) -> IO[bytes]:
        """A file without a name, so that no kill leaves it behind."""
        return self._files.enter_context(tempfile.TemporaryFile(buffering=0))

    def _receive(self, timeout: float) -> Any:
        """Wait for a message. Silence is counted in polls, so that a suspended machine is no hang."""
        assert self._process is not None
        silence, last = 0.0, None
        while True:
            ready = self._connection.poll(POLL)
            if self._pulse[COMPILED]:
                announce()
            if ready:
                with suppress(EOFError, OSError):
                    return self._connection.recv()
            if self.closed:
                raise CancelledError
            if ready or self._process.poll() is not None:
                raise self._death()
            now = self._pulse[TICK], self._pulse[GRACE]
            silence, last = (silence + POLL if now == last else 0.0), now
            if silence >= timeout + now[1]:
                self._process.send_signal(signal.SIGUSR1)
                time.sleep(2 * POLL)
                raise _Lost(
                    f"timed out: hung for {silence:.3g} s{self._whereabouts()}. --timeout sets the limit."
                )

    def _death(self) -> _Lost:
        assert self._process is not None
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        code = self._process.returncode or 0
        how = (
            f"died of signal {-code} ({signal.strsignal(-code)})"
            if code < 0
            else f"exited with status {code}"
        )
        hint = ". It may have run out of memory." if code == -signal.SIGKILL else ""
        return _Lost(f"the worker process {how}{self._whereabouts()}{hint}", code in _FROM_OUTSIDE)

    def _whereabouts(self) -> str:
        dump = os.pread(self._stack.fileno(), 100_000, 0).decode(errors="replace")
        return f"{describe_stack(dump)} at t = {self._pulse[TICK] * CONTROL_STEP:.3f} s"

    def _stop(self) -> None:
        if self._process is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)  # With whatever a controller started.
            self._process.wait()
            self._process = None
        self._files.close()
