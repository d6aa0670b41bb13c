"""Episodes on a Dask cluster. The user's files travel with the jobs, so no disk need be shared.

Each Dask thread watches a worker process of its own, as on one machine: a controller that crashes or hangs
never takes a Dask worker with it.
"""

import logging
import os
import secrets
import sys
import tempfile
import threading
import time
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....common.errors import InputError, RunFailure
from ....common.files.digests import file_digest, require_unchanged
from ..jobs import Job, Outcome
from ..provenance import code_digest
from .watchdog import Worker

CONNECT_TIMEOUT = 15  # s
RECOUNT_INTERVAL = 2.0  # s


class ClusterPool:
    """The threads of a Dask cluster, however many there are at the moment."""

    def __init__(self, scheduler: str, timeout: float) -> None:
        self._scheduler, self._timeout = scheduler, timeout
        self._client = _connect(scheduler)
        self._session = secrets.token_hex(8)
        self._contents: dict[str, Any] = {}  # a future of each file's bytes, by digest
        self._opened: dict[str, dict[Path, str]] = {}  # what each spec opens by itself, with digests
        self._threads, self._counted = 0, -RECOUNT_INTERVAL
        if not self._client.nthreads():
            print(f"Waiting for workers to join {scheduler}.", file=sys.stderr)

    def size(self) -> int:
        if time.monotonic() - self._counted > RECOUNT_INTERVAL:
            self._require_connection()
            with suppress(OSError):
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return max(1, self._threads)

    def submit(self, job: Job) -> Any:
        self._require_connection()
        spec = job.entrant.spec
        if (key := repr(spec)) not in self._opened:
            self._opened[key] = {path: file_digest(path) for path in spec.own_files()}
        files = job.files() | self._opened[key]
        for path, pin in files.items():
            if pin not in self._contents:
                require_unchanged({path: pin})
                # A task, not scattered data: the scheduler can make it again when a worker is lost.
                self._contents[pin] = self._client.submit(bytes, path.read_bytes(), pure=False)
        contents = {pin: self._contents[pin] for pin in files.values()}
        # Dask would look into the job's containers for tasks.
        parcel = _Parcel(job, self._session, self._timeout, code_digest(), self._opened[key])
        return self._client.submit(run_episode, parcel, contents, pure=False)

    def result(self, future: Any) -> Outcome:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            return future.result()
        except KilledWorker:
            return Outcome(failure="every Dask worker that took this episode died")
        except (CancelledError, CommClosedError):
            raise self._lost() from None
        except RunFailure:
            raise
        except Exception as error:
            raise RunFailure(
                f"the cluster could not run an episode: {type(error).__name__}: {error}. The scheduler and "
                "every worker need the same sirius-bench[cluster] as this machine."
            ) from None

    def close(self) -> None:
        from distributed.utils import silence_logging_cmgr

        if self._client.status == "running":
            with suppress(Exception):  # A cluster that fails now has no bearing on the results.
                self._client.run(release, self._session, on_error="ignore")
        # Dask logs a traceback when it is stopped while trying to reconnect.
        with silence_logging_cmgr(logging.CRITICAL), suppress(TimeoutError):
            self._client.close(timeout=5)

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> RunFailure:
        return RunFailure(f"lost the scheduler at {self._scheduler}. Repeat the command to finish the rest.")


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'sirius-bench[cluster]'") from None
    is_file = Path(scheduler).is_file()
    if not is_file and not scheduler.rpartition(":")[2].rstrip("/").isdigit():
        raise InputError(f"--scheduler {scheduler}: give tcp://HOST:PORT, or a scheduler file that exists")
    where = {"scheduler_file" if is_file else "address": scheduler}
    try:
        return Client(**where, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {scheduler}: {error}") from None
    except OSError:
        raise RunFailure(f"no Dask scheduler answered at {scheduler} within {CONNECT_TIMEOUT} s") from None


class _Parcel:
    def __init__(self, job: Job, session: str, timeout: float, code: str, opened: dict[Path, str]) -> None:
        self.job, self.session, self.timeout, self.code = job, session, timeout, code
        self.opened, self.folder = opened, Path.cwd()


class _Bench:
    """What one Dask thread keeps for one run: a worker process and copies of the user's files."""

    def __init__(self, session: str, parent: str) -> None:
        self.session = session
        self.folder = tempfile.TemporaryDirectory(prefix="sirius-bench-", dir=parent)
        self.copies: dict[Path, str] = {}
        self.compiler_lock = Path(tempfile.gettempdir(), f"sirius-bench-{os.getuid()}.lock").open("ab")  # noqa: SIM115
        self.worker = Worker(self.compiler_lock)

    def mirror(self, path: Path) -> Path:
        """Where the copy of `path` is. The layout stays, so that relative names in the files still hold."""
        return Path(self.folder.name, *Path(os.path.normpath(path)).parts[1:]).resolve()

    def run(self, parcel: _Parcel, contents: dict[str, bytes]) -> Outcome:
        for path, pin in parcel.opened.items():  # A name that is not relative to its source misses the copy.
            for local in (path, Path(os.path.relpath(path, parcel.folder)).absolute()):
                if local.is_file() and file_digest(local) != pin:
                    raise RunFailure(
                        f"a Dask worker has another version of {path} as {local}, and the controller may "
                        "open that. Name the file in a setting of type Path, or remove the worker's."
                    )
        for path, pin in (parcel.job.files() | parcel.opened).items():
            if self.copies.get(path) != pin:
                self.mirror(path).parent.mkdir(parents=True, exist_ok=True)
                self.mirror(path).write_bytes(contents[pin])
                self.copies[path] = pin
        return self.worker.run(parcel.job.relocated(self.mirror), parcel.timeout)

    def close(self) -> None:
        self.worker.close()
        self.compiler_lock.close()
        self.folder.cleanup()


_benches: dict[int, _Bench] = {}
_released: set[str] = set()


def run_episode(parcel: _Parcel, contents: dict[str, bytes]) -> Outcome:
    """The task that a Dask worker runs."""
    from distributed import get_worker

    if parcel.code != code_digest():
        raise RunFailure(
            f"the Dask worker at {get_worker().address} has another version of sirius-bench or MuJoCo than "
            "this machine. Install the same on both and restart the worker."
        )
    if parcel.session in _released:
        return Outcome(failure="the run has ended")
    bench = _benches.get(threading.get_ident())
    if bench is None or bench.session != parcel.session:
        if bench is not None:
            bench.close()
        bench = _benches[threading.get_ident()] = _Bench(parcel.session, get_worker().local_directory)
    try:
        return bench.run(parcel, contents)
    except CancelledError:
        return Outcome(failure="the run has ended")


def release(session: str) -> None:
    """End the processes and remove the files of a run on this Dask worker."""
    _released.add(session)
    for thread, bench in list(_benches.items()):
        if bench.session == session and _benches.pop(thread, None) is bench:
            bench.close()
