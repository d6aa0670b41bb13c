"""Function calls in worker processes."""

import os
from contextlib import closing

import pytest

from sirius_bench.benchmarks.runner.workers.pool import map_in_workers, open_pool
from sirius_bench.common.errors import RunFailure


def test_results_are_in_order_and_an_open_pool_is_reused():
    with closing(open_pool(2)):
        assert map_in_workers(pow, [(2, n) for n in range(9)]) == [2**n for n in range(9)]
        processes = {pid for _ in range(3) for pid in map_in_workers(os.getpid, [()] * 4)}
        assert len(processes) <= 2
        assert os.getpid() not in processes
        with pytest.raises(ZeroDivisionError):
            map_in_workers(divmod, [(1, 1), (1, 0)])
        with pytest.raises(RunFailure, match="exited with status 3"):
            map_in_workers(os._exit, [(3,), (3,)])


def test_one_job_or_one_call_runs_in_this_process():
    assert map_in_workers(os.getpid, [(), ()], jobs=1) == [os.getpid()] * 2
    assert map_in_workers(os.getpid, [()], jobs=2) == [os.getpid()]
    assert map_in_workers(os.getpid, []) == []
