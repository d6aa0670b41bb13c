"""Fixtures for tests that call the command line."""

import contextlib
import csv
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.runner.workers import pool
from sirius_bench.benchmarks.runner.workers.heartbeat import open_heartbeat
from sirius_bench.benchmarks.runner.workers.watchdog import Worker

STAND = """
import os, signal, sys, time
from pathlib import Path

import numpy as np

from sirius_bench.controllers import Controller


class Stand(Controller):
    class Settings(Controller.Settings):
        stiffness: float = 200.0
        fault: str = ""
        at: float = 0.1

    def act(self, observation):
        error = self.robot.stance_angles - observation["joint_positions"]
        torques = self.settings.stiffness * error - 3 * observation["joint_velocities"]
        if self.settings.fault and observation["time"][0] >= self.settings.at - 1e-9:
            return getattr(self, self.settings.fault)(torques)
        return torques

    def throw(self, torques): return 1 / 0
    def nan(self, torques): return np.where(np.arange(12) == 7, np.nan, torques)
    def short(self, torques): return torques[:4]
    def nothing(self, torques): return None
    def listed(self, torques): return list(torques)
    def limp(self, torques): return 0 * torques
    def leave(self, torques): sys.exit(3)
    def vanish(self, torques): os._exit(3)
    def crash(self, torques): os.kill(os.getpid(), signal.SIGSEGV)

    def hang(self, torques):
        while True: pass

    def killed_once(self, torques):
        if not Path("was-killed").exists():
            Path("was-killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return torques
"""
SHORT = "duration: 0.2\ndisturbances: [{type: payload, mass: [1, 2]}]\n"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """A current folder that holds stand.py and short.yaml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stand.py").write_text(STAND)
    (tmp_path / "short.yaml").write_text(SHORT)
    return tmp_path


@pytest.fixture
def cli(here, capfd, monkeypatch):
    """Call the command line in this process. The report, which has its own tests, is left out."""

    def call(*arguments, report=False):
        with monkeypatch.context() as patch:
            if not report:
                patch.setattr("sirius_bench.benchmarks.report.publish", lambda *_, **__: None)
            status = main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


@pytest.fixture
def inline(monkeypatch):
    """Run jobs in this process, to save starting a worker. Gives the list of jobs that were run."""
    jobs = []

    def run(self, job, timeout):
        jobs.append(job)
        return job.run(open_heartbeat())

    monkeypatch.setattr(Worker, "run", run)
    monkeypatch.setenv("SIRIUS_BENCH_COMPILE", "lazy")  # Compiling up front would need real workers.
    monkeypatch.setattr(pool, "available_cores", lambda: 1)
    return jobs


@pytest.fixture
def table():
    """Read a folder's episodes.csv as text, without the columns that may differ between runs."""

    def read(folder="results"):
        with Path(folder, "episodes.csv").open(newline="", encoding="utf-8") as file:
            return [{k: v for k, v in row.items() if "latency" not in k} for row in csv.DictReader(file)]

    return read


@pytest.fixture
def spawn():
    """Start Python with some arguments. Whatever is left of it is killed after the test."""
    started = []

    def start(*arguments, **options):
        started.append(psutil.Popen([sys.executable, *map(str, arguments)], text=True, **options))
        return started[-1]

    yield start
    for process in started:
        with contextlib.suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                member.kill()
        with contextlib.suppress(subprocess.TimeoutExpired, ValueError):
            process.communicate(timeout=5)


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 240
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)

    return wait


@pytest.fixture
def cli_output(capsys, monkeypatch):
    """Run a command at 80 columns, and return its status and all that it printed."""
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return run
