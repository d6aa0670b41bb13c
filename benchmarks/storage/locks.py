"""Folder locks that allow one writer at a time, also on a file system without `flock`."""

import errno
import fcntl
import os
import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...common.errors import InputError

LOCK = ".lock"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
_POLL = 0.2  # s

Log = Callable[[str], None]


@contextmanager
def lock_folder(folder: Path, log: Log, name: str = LOCK) -> Iterator[None]:
    """Hold the write lock of `folder`, and wait for it if needed. A killed process releases its lock."""
    folder.mkdir(parents=True, exist_ok=True)
    path, waiting = folder.resolve() / name, f"Another run is writing to {folder}. Waiting for it to finish."
    lock = _lock_with_flock if _has_locks(folder) else _lock_with_marker
    with lock(path, lambda: log(waiting)):
        yield


@contextmanager
def _lock_with_flock(path: Path, on_wait: Callable[[], None]) -> Iterator[None]:
    """Lock `path` until the file is closed. The lock is not reentrant."""
    with path.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            on_wait()
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _has_locks(folder: Path) -> bool:
    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


@contextmanager
def _lock_with_marker(path: Path, on_wait: Callable[[], None]) -> Iterator[None]:
    """Lock by creating a marker file, which only one process can do. It names this process and machine."""
    marker, host, has_waited = path.with_name(f"{path.name}.owner"), socket.gethostname(), False
    while not _create(marker, f"{os.getpid()} {host}"):
        process, machine = _owner(marker)
        if (process, machine) == (os.getpid(), host):  # This process already holds the lock.
            yield
            return
        if machine == host and _is_alive(process):
            if not has_waited:
                on_wait()
            has_waited = True
            time.sleep(_POLL)
        elif machine == host:
            if _owner(marker) == (process, machine):
                marker.unlink(missing_ok=True)
        elif marker.exists():
            raise InputError(
                f"{marker.parent} is on a file system without locks, and a run on {machine or 'a machine'} "
                f"has marked it as in use. If that run has ended, delete {marker}. Or choose another --out."
            )
    try:
        yield
    finally:
        marker.unlink(missing_ok=True)


def _create(marker: Path, owner: str) -> bool:
    with suppress(FileExistsError), marker.open("x", encoding="utf-8") as file:
        file.write(owner)
        return True
    return False


def _owner(marker: Path) -> tuple[int, str]:
    """Return the process and machine that created `marker`. Retry, since a new marker is briefly empty."""
    for _ in range(3):
        with suppress(OSError, ValueError):
            process, machine = marker.read_text(encoding="utf-8").split(" ", 1)
            return int(process), machine
        time.sleep(_POLL)
    return 0, ""


def _is_alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except PermissionError:
        return True
    except (ProcessLookupError, OverflowError):
        return False
    return True
