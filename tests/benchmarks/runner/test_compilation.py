"""Compiling all kernels at the first cache miss. Stand-in groups replace the real, slow ones."""

import os
import tempfile
import threading
import time
from concurrent.futures import CancelledError
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

from sirius_bench.benchmarks.runner import compilation, provenance
from sirius_bench.benchmarks.runner.workers.pool import map_in_workers, open_pool
from sirius_bench.common.kernels.first_use import report_cache_miss

pytestmark = pytest.mark.integration


@pytest.fixture
def set_groups(monkeypatch, tmp_path):
    monkeypatch.delenv(compilation.VARIABLE, raising=False)
    monkeypatch.setattr(compilation, "_done", threading.Event())
    monkeypatch.setattr(provenance, "available_cores", lambda: 2)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))  # A private lock file.
    return lambda **groups: monkeypatch.setattr(compilation, "GROUPS", groups)


def test_misses_in_workers_compile_every_group_once_and_survive_a_failure(set_groups, tmp_path, capfd):
    set_groups(first=(tmp_path / "first").mkdir, broken=partial(os._exit, 1), last=(tmp_path / "last").mkdir)
    with closing(open_pool(2)):
        assert map_in_workers(report_cache_miss, [()] * 4) == [None] * 4
    assert (tmp_path / "first").is_dir() and (tmp_path / "last").is_dir()
    printed = capfd.readouterr().err
    assert (printed.count(": done"), printed.count("broken: postponed"), printed.count("3/3")) == (2, 1, 1)


def test_lazy_compiles_nothing_up_front(set_groups, monkeypatch, tmp_path):
    set_groups(only=(tmp_path / "only").mkdir)
    monkeypatch.setenv(compilation.VARIABLE, "lazy")
    compilation.compile_all()
    assert not (tmp_path / "only").exists()


def test_cancelling_does_not_wait_for_the_groups(set_groups, tmp_path):
    set_groups(endless=partial(time.sleep, 1e6), started=Path(tmp_path, "started").mkdir)
    with pytest.raises(CancelledError):
        compilation.compile_all((tmp_path / "started").exists)
