"""Run episodes on a Dask cluster. The user's files are sent with the jobs, so no shared disk is needed.

Each Dask thread watches a worker process of its own, as on one machine: a controller that crashes or hangs
never stops a Dask worker.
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

from ....common.errors import InputError, RunFailure, import_optional
from ....common.files.digests import file_digest, require_unchanged
from ..jobs import Job
from ..provenance import code_digest
from .heartbeat import Outcome
from .watchdog import Worker

CONNECT_TIMEOUT = 15  # s
RECOUNT_INTERVAL = 2.0  # s


class ClusterPool:
    """A pool made of the threads of a Dask cluster. Its size follows the cluster's."""

    def __init__(self, scheduler: str, timeout: float) -> None:
        self._scheduler, self._timeout = scheduler, timeout
        self._client = _connect(scheduler)
        self._session = secrets.token_hex(8)
        self._contents: dict[str, Any] = {}  # a future of each file's bytes, by digest
        self._opened: dict[str, dict[Path, str]] = {}  # the files that each controller opens itself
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
        spec = job.controller.spec
        if (key := repr(spec)) not in self._opened:
            self._opened[key] = {path: file_digest(path) for path in spec.opened_files()}
        files = job.files() | self._opened[key]
        for path, file_hash in files.items():
            if file_hash not in self._contents:
                require_unchanged({path: file_hash})
                # A task, not scattered data: the scheduler can recompute it when a worker is lost.
                self._contents[file_hash] = self._client.submit(bytes, path.read_bytes(), pure=False)
        contents = {file_hash: self._contents[file_hash] for file_hash in files.values()}
        # Wrap the job in a plain object, or Dask would search its containers for tasks.
        request = _Request(job, self._session, self._timeout, code_digest(), self._opened[key])
        return self._client.submit(run_episode, request, contents, pure=False)

    def result(self, future: Any) -> Outcome:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            return future.result()
        except KilledWorker:
            return Outcome(failure="every Dask worker that ran this episode died")
        except (CancelledError, CommClosedError):
            raise self._connection_lost() from None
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
            with suppress(Exception):  # A failure of the cluster no longer affects the results.
                self._client.run(release, self._session, on_error="ignore")
        # Dask logs a traceback when it is stopped while trying to reconnect.
        with silence_logging_cmgr(logging.CRITICAL), suppress(TimeoutError):
            self._client.close(timeout=5)

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise self._connection_lost()

    def _connection_lost(self) -> RunFailure:
        return RunFailure(f"lost the scheduler at {self._scheduler}. Repeat the command to finish the rest.")


def _connect(scheduler: str) -> Any:
    distributed = import_optional("distributed", "cluster", "--scheduler")
    is_file = Path(scheduler).is_file()
    if not is_file and not scheduler.rpartition(":")[2].rstrip("/").isdigit():
        raise InputError(f"--scheduler {scheduler}: give tcp://HOST:PORT, or a scheduler file that exists")
    where = {"scheduler_file" if is_file else "address": scheduler}
    try:
        return distributed.Client(**where, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {scheduler}: {error}") from None
    except OSError:
        raise RunFailure(f"no Dask scheduler answered at {scheduler} within {CONNECT_TIMEOUT} s") from None


class _Request:
    """A job, with the context that a Dask worker needs to run it."""

    def __init__(self, job: Job, session: str, timeout: float, code: str, opened: dict[Path, str]) -> None:
        self.job, self.session, self.timeout, self.code = job, session, timeout, code
        self.opened, self.folder = opened, Path.cwd()


class _Workspace:
    """The state of one Dask thread during one run: a worker process and copies of the user's files."""

    def __init__(self, session: str, parent: str) -> None:
        self.session = session
        self.folder = tempfile.TemporaryDirectory(prefix="sirius-bench-", dir=parent)
        self.copies: dict[Path, str] = {}
        self.compiler_lock = Path(tempfile.gettempdir(), f"sirius-bench-{os.getuid()}.lock").open("ab")  # noqa: SIM115
        self.worker = Worker(self.compiler_lock)

    def mirror(self, path: Path) -> Path:
        """Return the path of the copy of `path`. The layout is kept, so relative paths stay valid."""
        return Path(self.folder.name, *Path(os.path.normpath(path)).parts[1:]).resolve()

    def run(self, request: _Request, contents: dict[str, bytes]) -> Outcome:
        # A controller that opens a path that is not relative to its source file would not get the copy.
        for path, file_hash in request.opened.items():
            for local in (path, Path(os.path.relpath(path, request.folder)).absolute()):
                if local.is_file() and file_digest(local) != file_hash:
                    raise RunFailure(
                        f"a Dask worker has another version of {path} as {local}, and the controller may "
                        "open that. Name the file in a setting of type Path, or remove the worker's."
                    )
        for path, file_hash in (request.job.files() | request.opened).items():
            if self.copies.get(path) != file_hash:
                self.mirror(path).parent.mkdir(parents=True, exist_ok=True)
                self.mirror(path).write_bytes(contents[file_hash])
                self.copies[path] = file_hash
        return self.worker.run(request.job.relocated(self.mirror), request.timeout)

    def close(self) -> None:
        self.worker.close()
        self.compiler_lock.close()
        self.folder.cleanup()


_workspaces: dict[int, _Workspace] = {}
_released: set[str] = set()


def run_episode(request: _Request, contents: dict[str, bytes]) -> Outcome:
    """Run one episode. This is the task that a Dask worker executes."""
    from distributed import get_worker

    if request.code != code_digest():
        raise RunFailure(
            f"the Dask worker at {get_worker().address} has another version of sirius-bench or MuJoCo than "
            "this machine. Install the same on both and restart the worker."
        )
    if request.session in _released:
        return Outcome(failure="the run has ended")
    workspace = _workspaces.get(threading.get_ident())
    if workspace is None or workspace.session != request.session:
        if workspace is not None:
            workspace.close()
        workspace = _workspaces[threading.get_ident()] = _Workspace(
            request.session, get_worker().local_directory
        )
    try:
        return workspace.run(request, contents)
    except CancelledError:
        return Outcome(failure="the run has ended")


def release(session: str) -> None:
    """End the processes and remove the files of a run on this Dask worker."""
    _released.add(session)
    for thread, workspace in list(_workspaces.items()):
        if workspace.session == session and _workspaces.pop(thread, None) is workspace:
            workspace.close()
