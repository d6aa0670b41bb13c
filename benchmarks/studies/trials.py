"""Runs the episodes of a search, and keeps each one's record so that the same search resumes.

A search makes hundreds of episodes of which nobody wants a trace, and learns each from those before it. So
its records go by their resume key alone, without the manifest of a results folder.
"""

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...common.files.digests import digest
from ..report.output import check_folder
from ..runner.jobs import Job, PackedScenario, PackedSpec, rows_of
from ..runner.progress import Progress
from ..runner.provenance import code_digest
from ..runner.workers.pool import Pool, as_finished, open_pool
from ..storage.rows import Row, read_record, write_record
from .levels import Attempt

TRIALS = "trials"


class Trials:
    """The episodes in a folder, and the workers that add to them. An error is never kept."""

    def __init__(self, folder: Path, pool: Pool, progress: Progress) -> None:
        self._folder, self._pool, self.progress = folder / TRIALS, pool, progress
        self._entrants: dict[str, PackedSpec] = {}
        self._digests: dict[str, str] = {}
        self._reused = 0

    def evaluate(self, attempts: Sequence[Attempt]) -> list[list[Row]]:
        """The rows of each episode."""
        return [rows for rows, _ in self._obtain(attempts, traced=False)]

    def replay(self, attempts: Sequence[Attempt]) -> list[tuple[list[Row], bytes]]:
        """The rows and the trace file of each episode, which is run again for them."""
        return self._obtain(attempts, traced=True)

    def summary(self) -> str:
        total, statuses = self.progress.statuses.total(), self.progress.summary()
        return f"{total} episodes ({statuses}): {self._reused} stored, {total - self._reused} run."

    def _obtain(self, attempts: Sequence[Attempt], traced: bool) -> list[tuple[list[Row], bytes]]:
        found, missing = {}, []
        for place, attempt in enumerate(attempts):
            job, path = self._job(attempt, traced)
            if stored := _read(path, traced):
                found[place] = stored
                self._reused += 1
                self._count(stored[0])
            else:
                missing.append(((place, path), job))
        for (place, path), job, outcome in as_finished(self._pool, missing):
            rows = rows_of(attempts[place].scenario, job, outcome)
            if attempts[place].detailed and outcome.trace:
                rows = [row | {"reach": _reach(outcome.trace)} for row in rows]
            found[place] = rows, outcome.trace if traced else b""
            if rows[0]["status"] != "error":
                write_record(path, rows, path.with_suffix(".npz"), found[place][1])
            self._count(rows)
        # Neither name is part of the key.
        names = [{"scenario": a.scenario.name, "controller": a.spec.label} for a in attempts]
        return [([row | own for row in found[n][0]], found[n][1]) for n, own in enumerate(names)]

    def _count(self, rows: list[Row]) -> None:
        self.progress.statuses[rows[0]["status"]] += 1
        self.progress.now_and_then(f"So far: {self.summary()}")

    def _job(self, attempt: Attempt, traced: bool) -> tuple[Job, Path]:
        """With the path of its record."""
        label, scenario = attempt.spec.label, PackedScenario.of(attempt.scenario)
        if label not in self._entrants:  # Held to its source and files as they were when the search began.
            self._entrants[label] = PackedSpec.of(attempt.spec)
            self._digests[label] = self._entrants[label].spec.digest()
        facts: list[Any] = [scenario.digest, self._digests[label], attempt.seed, attempt.detailed]
        key = digest([*facts, code_digest(), traced and label])  # A trace holds the label.
        job = Job(scenario, self._entrants[label], attempt.seed, keep_trace=traced or attempt.detailed)
        return job, self._folder / f"{key}.json"


@contextmanager
def open_trials(
    folder: Path,
    subject: str,
    jobs: int | None,
    scheduler: str | None,
    timeout: float,
    notes: Sequence[str] = (),
) -> Iterator[Trials]:
    """For one search of `subject`, whose start and end are announced."""
    check_folder(folder)
    with closing(open_pool(jobs, scheduler, timeout)) as pool:
        trials = Trials(folder, pool, Progress())
        for line in [*notes, f"Searching {subject}. If this is interrupted, repeat it to go on."]:
            trials.progress.log(line)
        yield trials
        trials.progress.log(f"Finished: {trials.summary()}")


def _read(path: Path, traced: bool) -> tuple[list[Row], bytes] | None:
    record, file = read_record(path), path.with_suffix(".npz")
    trace = file.read_bytes() if traced and file.is_file() else b""
    return (record["rows"], trace) if record and record["trace_bytes"] == len(trace) else None


def _reach(trace: bytes) -> float:
    with np.load(io.BytesIO(trace), allow_pickle=False) as arrays:
        position, yaw = arrays["position"][:, :2], arrays["yaw"][0]
    return float((position[-1] - position[0]) @ (math.cos(yaw), math.sin(yaw)))
