"""The loop that runs episodes on a pool of workers. Runs, sweeps, searches and tuning all use it.

A caller passes the episodes that it has not stored yet, and a function that stores a result. Each result is
stored as soon as it arrives, so a killed command loses only the episodes that were running. A search calls
`Dispatcher.run` once per batch and keeps its workers; `studies/episode_cache.py` stores its episodes.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from ...common.errors import InputError
from ...scenarios import Scenario
from ..storage.rows import Row, blank_rows
from .jobs import Job
from .progress import Progress
from .workers.heartbeat import Outcome
from .workers.pool import Pool, as_finished, open_pool

Key = TypeVar("Key")


class EpisodeResult(NamedTuple):
    """A finished episode."""

    rows: list[Row]  # one per window
    trace: bytes  # the content of its `.npz` file; empty if none was kept


@dataclass(frozen=True)
class Dispatcher:
    """A pool of workers, and the progress display of the episodes that it runs."""

    pool: Pool
    progress: Progress

    def run(
        self, episodes: Iterable[tuple[Key, Scenario, Job]], save: Callable[[Key, EpisodeResult], object]
    ) -> None:
        """Run episodes, and call `save(key, result)` in this thread for each one as it finishes.

        Each item of `episodes` is the caller's key, the scenario, and the job packed from that scenario.
        Items are read only as workers become free, so a generator may yield any number of them. An episode
        whose worker crashed or hung gives rows with status `error`, not an exception.
        """
        jobs = (((key, scenario), job) for key, scenario, job in episodes)
        for (key, scenario), job, outcome in as_finished(self.pool, jobs):
            rows = _make_rows(scenario, job, outcome)
            save(key, EpisodeResult(rows, outcome.trace))
            self.progress.add(rows[0])


@contextmanager
def open_dispatcher(
    progress: Progress, jobs: int | None, scheduler: str | None, timeout: float
) -> Iterator[Dispatcher]:
    """Open a dispatcher for the options `--jobs`, `--scheduler` and `--timeout`. Stop its workers on exit."""
    with closing(open_pool(jobs, scheduler, timeout)) as pool:
        yield Dispatcher(pool, progress)


def _make_rows(scenario: Scenario, job: Job, outcome: Outcome) -> list[Row]:
    """Return the rows of a finished job. If it failed without any, make rows that hold the reason."""
    rows = outcome.rows
    if rows is None:
        try:
            scenario, drawn = scenario.draw(job.seed)
        except InputError:
            drawn = {}
        ending = {"status": "error", "message": outcome.failure}
        rows = blank_rows(scenario, drawn, job.controller.spec.label, job.seed, ending)
    return [row | {"scenario_digest": job.scenario.digest} for row in rows]
