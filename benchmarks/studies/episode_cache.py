"""Run the episodes of a search in batches, and store each one so that the same search can resume.

A search runs hundreds of episodes, needs few of their traces, and chooses each batch from the results of the
previous ones. So its records are named by their resume key alone, without the manifest of a results folder.
"""

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...common.files.digests import digest
from ...scenarios.disturbances.terrain import Steps
from ..report.output import check_folder
from ..runner.dispatch import Dispatcher, EpisodeResult, open_dispatcher
from ..runner.jobs import Job, PackedScenario, PackedSpec
from ..runner.progress import Progress
from ..runner.provenance import code_digest
from ..storage.rows import Row, read_record, write_record
from .levels import SearchEpisode

SUBFOLDER = "trials"


class EpisodeCache:
    """The stored episodes of a folder, and a dispatcher for the missing ones. Errors are never stored."""

    def __init__(self, folder: Path, dispatcher: Dispatcher) -> None:
        self._folder, self._dispatcher, self.progress = folder / SUBFOLDER, dispatcher, dispatcher.progress
        self._specs: dict[str, PackedSpec] = {}  # by label
        self._digests: dict[str, str] = {}
        self._reused = 0

    def evaluate(self, episodes: Sequence[SearchEpisode]) -> list[list[Row]]:
        """Return the rows of each episode, in order. A label must mean the same controller in every batch."""
        return [result.rows for result in self._load_or_run(episodes, with_trace=False)]

    def replay(self, episodes: Sequence[SearchEpisode]) -> list[EpisodeResult]:
        """Return the rows and the trace of each episode. `evaluate` stores no trace, so they run again."""
        return self._load_or_run(episodes, with_trace=True)

    def summary(self) -> str:
        total, statuses = self.progress.statuses.total(), self.progress.summary()
        return f"{total} episodes ({statuses}): {self._reused} stored, {total - self._reused} run."

    def _load_or_run(self, episodes: Sequence[SearchEpisode], with_trace: bool) -> list[EpisodeResult]:
        results, missing = {}, []
        for index, episode in enumerate(episodes):
            job, path = self._make_job(episode, with_trace)
            if stored := _read(path, with_trace):
                results[index] = stored
                self._reused += 1
                self.progress.add(stored.rows[0], stored=True)
            else:
                missing.append(((index, path), episode.scenario, job))

        def save(key: tuple[int, Path], result: EpisodeResult) -> None:
            (index, path), (rows, trace) = key, result
            if episodes[index].with_reach and trace:
                reach = _measure_reach(trace, episodes[index])
                rows = [row | {"reach": reach} for row in rows]
            results[index] = EpisodeResult(rows, trace if with_trace else b"")
            if rows[0]["status"] != "error":
                write_record(path, rows, path.with_suffix(".npz"), results[index].trace)

        self._dispatcher.run(missing, save)
        # The key holds neither name, so a stored record may have other ones.
        names = [{"scenario": e.scenario.name, "controller": e.spec.label} for e in episodes]
        return [
            EpisodeResult([row | own for row in results[index].rows], results[index].trace)
            for index, own in enumerate(names)
        ]

    def _make_job(self, episode: SearchEpisode, with_trace: bool) -> tuple[Job, Path]:
        """Return the episode's job and the path of its record."""
        label, scenario = episode.spec.label, PackedScenario.of(episode.scenario)
        if label not in self._specs:  # Hash its source and files once, when the search begins.
            self._specs[label] = PackedSpec.of(episode.spec)
            self._digests[label] = self._specs[label].spec.digest()
        inputs: list[Any] = [scenario.digest, self._digests[label], episode.seed]
        inputs += [episode.detailed, episode.with_reach]
        key = digest([*inputs, code_digest(), with_trace and label])  # A trace holds the label.
        keep_trace = with_trace or episode.detailed or episode.with_reach
        job = Job(scenario, self._specs[label], episode.seed, keep_trace, twin=episode.detailed)
        return job, self._folder / f"{key}.json"


@contextmanager
def open_episode_cache(
    folder: Path,
    subject: str,
    jobs: int | None,
    scheduler: str | None,
    timeout: float,
    notes: Sequence[str] = (),
    *,
    quiet: bool = False,
    expected: int | None = None,
) -> Iterator[EpisodeCache]:
    """Open the cache in `folder` for one search of `subject`. Print `notes`, the progress and a summary.

    With the `expected` number of episodes, the progress includes the time left. A search that learns a better
    estimate passes it to `cache.progress.expect`.
    """
    check_folder(folder)
    progress = Progress(quiet)
    with open_dispatcher(progress, jobs, scheduler, timeout) as dispatcher:
        cache = EpisodeCache(folder, dispatcher)
        for line in [*notes, f"Searching {subject}. If this is interrupted, repeat the command to resume."]:
            progress.log(line)
        with progress.running():
            progress.expect(expected)
            yield cache
        progress.log(f"Finished: {cache.summary()}")


def _read(path: Path, with_trace: bool) -> EpisodeResult | None:
    """Return a stored episode, or None if it is missing or damaged."""
    record, file = read_record(path), path.with_suffix(".npz")
    trace = file.read_bytes() if with_trace and file.is_file() else b""
    return EpisodeResult(record["rows"], trace) if record and record["trace_bytes"] == len(trace) else None


def _measure_reach(trace: bytes, episode: SearchEpisode) -> float:
    """Return the trunk's displacement along its initial heading, or across steps at an angle to it, in m."""
    disturbances = episode.scenario.draw(episode.seed)[0].disturbances
    angle = next((item.angle for item in disturbances if isinstance(item, Steps) and item.angle), 0.0)
    with np.load(io.BytesIO(trace), allow_pickle=False) as arrays:
        position, yaw = arrays["position"][:, :2], arrays["yaw"][0] + angle
    return float((position[-1] - position[0]) @ (math.cos(yaw), math.sin(yaw)))
