"""One writer at a time in a results folder, on a file system with locks and without."""

import errno
import fcntl
import os
import socket
import subprocess
import sys
import threading

import pytest

from sirius_bench.benchmarks.report.output import write_files
from sirius_bench.benchmarks.storage.locks import lock_folder
from sirius_bench.common.errors import InputError


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def marker(request, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", refuse)
    return tmp_path / ".lock.owner"


def test_a_second_writer_waits_for_the_first(tmp_path):
    waits, order = threading.Event(), []

    def second():
        with lock_folder(tmp_path, lambda _: waits.set()):
            order.append("second")

    thread = threading.Thread(target=second)
    with lock_folder(tmp_path, print):
        thread.start()
        assert waits.wait(30)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]


def test_a_marker_file_replaces_the_lock_and_is_removed(marker):
    with lock_folder(marker.parent, print):
        with lock_folder(marker.parent, print):
            write_files(marker.parent, {"a.txt": "a"}, "test")
        assert marker.read_text().startswith(f"{os.getpid()} ")
    assert sorted(path.name for path in marker.parent.iterdir()) == [".generated.json", "a.txt"]


def test_a_run_waits_for_a_living_owner_and_takes_over_from_a_dead_one(marker):
    logged = []
    with subprocess.Popen(
        [sys.executable, "-S", "-c", "import sys; sys.stdin.read()"], stdin=subprocess.PIPE
    ) as owner:
        marker.write_text(f"{owner.pid} {socket.gethostname()}")

        def end_owner(line):
            logged.append(line)
            threading.Thread(target=owner.communicate).start()

        with lock_folder(marker.parent, end_owner):
            assert owner.wait(5) == 0
    assert len(logged) == 1
    assert "Waiting" in logged[0]


def test_the_marker_of_another_machine_is_never_taken_over(marker):
    marker.write_text("1 elsewhere")
    with (
        pytest.raises(InputError, match=r"without locks.*elsewhere.*delete"),
        lock_folder(marker.parent, print),
    ):
        pass
    assert marker.read_text() == "1 elsewhere"
