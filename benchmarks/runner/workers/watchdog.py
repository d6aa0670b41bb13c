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
from ....controllers.programs.base import USER_PYTHONPATH
from ...controller_specs.user_code.plugins import search_path
from ...controller_specs.user_code.tracebacks import describe_traceback_dump
from ..compilation import compile_all
from .heartbeat import (
    CACHE_MISS,
    EXTRA_TIMEOUT,
    SETUP_TIMEOUT,
    SIZE,
    TICK,
    TIMEOUT,
    WAITS,
    Outcome,
    Task,
    open_heartbeat,
)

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
_EXTERNAL_KILLS = (-signal.SIGKILL, -signal.SIGTERM)


class _WorkerLost(Exception):
    """The process died or hung. `is_external` is set if the likely cause is outside the process."""

    def __init__(self, message: str, is_external: bool = False) -> None:
        super().__init__(message)
        self.is_external = is_external


class Worker:
    """A worker process, started on demand and restarted after a failure.

    The thread that starts it must outlive it. Workers that share a `compiler_lock` use Numba one at a time.
    """

    def __init__(self, compiler_lock: IO[bytes] | None) -> None:
        self._compiler_lock = compiler_lock
        self._process: subprocess.Popen[bytes] | None = None
        self._files = ExitStack()
        self._busy = threading.Lock()
        self.closed = False

    def run(self, job: Task, timeout: float) -> Outcome:
        """Run `job` and return its outcome. If the process is killed from outside, retry once."""
        with self._busy:
            for _ in range(2):
                try:
                    return self._attempt(job, timeout)
                except _WorkerLost as error:
                    lost = error
                    self._stop()
                    if not lost.is_external:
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
            self._await_start()
        self._heartbeat[TIMEOUT] = timeout
        with suppress(ConnectionError):  # `_receive` reports the failure of the process.
            self._connection.send(job)
        return self._receive(timeout)

    def start(self) -> None:
        """Start the process, without waiting for it."""
        self._connection, worker_end = Pipe()
        self._files.callback(self._connection.close)
        heartbeat_file, self._traceback_file = self._scratch_file(), self._scratch_file()
        heartbeat_file.write(bytes(SIZE))
        self._heartbeat = open_heartbeat(heartbeat_file.fileno())
        files = worker_end, heartbeat_file, self._traceback_file, self._compiler_lock
        shared = [file.fileno() for file in files if file is not None]
        folders = os.pathsep.join(str(Path(folder).absolute()) for folder in search_path())
        paths = {USER_PYTHONPATH: os.environ.get("PYTHONPATH", ""), "PYTHONPATH": folders}
        python = [sys.executable, "-P", "-u", "-m", f"{__package__}.process"]
        with worker_end:
            self._process = subprocess.Popen(
                [*python, *map(str, [os.getpid(), *shared])],
                env=os.environ | ONE_THREAD | paths,
                stdin=subprocess.DEVNULL,
                pass_fds=shared,
                start_new_session=True,  # Ctrl-C goes to the parent alone.
            )

    def _await_start(self) -> None:
        try:
            self._receive(5 * SETUP_TIMEOUT)
        except _WorkerLost as lost:
            if not lost.is_external:
                self._stop()
                raise RunFailure("a worker process could not start. Its own message is above.") from None
            raise

    def _scratch_file(self) -> IO[bytes]:
        """Open an unnamed temporary file, which is removed even if this process is killed."""
        return self._files.enter_context(tempfile.TemporaryFile(buffering=0))

    def _receive(self, timeout: float) -> Any:
        """Wait for a message. Time is counted in polls, so that a suspended machine does not time out."""
        assert self._process is not None
        silence, last = 0.0, None
        while True:
            ready = self._connection.poll(POLL)
            if ready:
                with suppress(EOFError, OSError):
                    if (message := self._connection.recv()) != CACHE_MISS:
                        return message
                    compile_all(lambda: self.closed)
                    self._connection.send(None)
                    continue
            if self.closed:
                raise CancelledError
            if ready or self._process.poll() is not None:
                raise self._explain_exit()
            now = self._heartbeat[TICK], self._heartbeat[EXTRA_TIMEOUT], self._heartbeat[WAITS]
            silence, last = (silence + POLL if now == last else 0.0), now
            if silence >= timeout + now[1]:
                self._process.send_signal(signal.SIGUSR1)
                time.sleep(2 * POLL)
                raise _WorkerLost(
                    f"timed out: hung for {silence:.3g} s{self._describe_location()}. "
                    "--timeout sets the limit."
                )

    def _explain_exit(self) -> _WorkerLost:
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
        return _WorkerLost(
            f"the worker process {how}{self._describe_location()}{hint}", code in _EXTERNAL_KILLS
        )

    def _describe_location(self) -> str:
        dump = os.pread(self._traceback_file.fileno(), 100_000, 0).decode(errors="replace")
        return f"{describe_traceback_dump(dump)} at t = {self._heartbeat[TICK] * CONTROL_STEP:.3f} s"

    def _stop(self) -> None:
        if self._process is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)  # Includes processes that a controller started.
            self._process.wait()
            self._process = None
        self._files.close()
