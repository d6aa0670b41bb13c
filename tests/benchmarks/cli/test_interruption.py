"""Signals to a real `sirius-bench run`."""

import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from sirius_bench.benchmarks import load_results

pytestmark = pytest.mark.integration

# The third episode (the fourth reset, counting the undisturbed episode) hangs while the file `hold` exists.
HELD = """
from pathlib import Path
from stand import Stand

class Held(Stand):
    episodes = 0

    def reset(self):
        Held.episodes += 1
        while Held.episodes == 4 and Path("hold").exists():
            Path("held").touch()
"""
RUN = ("run", "short.yaml", "-c", "held.py:Held", "--seeds", 4, "--jobs", 1)

# A background job inherits an ignored SIGINT, and Python then leaves it ignored. Restore the default handler.
MAIN = """
import runpy, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
runpy.run_module("sirius_bench.benchmarks", run_name="__main__")
"""


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_the_same_command_finishes_an_interrupted_run(cli, table, spawn, wait_until, inline, sent, status):
    Path("held.py").write_text(HELD)
    Path("hold").touch()
    process = spawn("-c", MAIN, *RUN, stderr=subprocess.PIPE)
    wait_until(lambda: Path("held").exists() and len(list(Path("results/episodes").glob("*.json"))) == 2)
    (worker,) = process.children()
    process.send_signal(sent)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    wait_until(lambda: is_gone(worker))
    assert list(load_results("results").episodes.seed) == [0, 1]

    Path("hold").unlink()
    assert cli(*RUN).status == 0
    assert [job.seed for job in inline] == [2, 3]
    cli(*RUN, "--out", "unbroken")
    assert table() == table("unbroken")
