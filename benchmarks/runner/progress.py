"""Progress display and messages of a run, on standard error."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as ProgressBar

from ..storage.rows import Row

MAX_ERRORS_SHOWN = 10
MIN_TIMED = 5  # episodes that an estimate of the time left needs
LOG_INTERVAL = 10.0
"""Seconds between lines of progress when there is no terminal for a progress bar."""


class Progress:
    """Counts the episodes of a run by status, and displays the progress."""

    def __init__(self, quiet: bool = False) -> None:
        self.console = Console(stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False)
        self.statuses: Counter[str] = Counter()
        self.total: int | None = None
        self._logged = time.monotonic()
        self._simulated, self._first_finished = 0, 0.0
        live = self.console.is_terminal and not self.console.is_jupyter  # There, the bar needs ipywidgets.
        columns = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}")
        self._bar = ProgressBar(*columns, console=self.console, transient=True, disable=quiet or not live)
        self._task = self._bar.add_task("", total=None)

    def log(self, text: str) -> None:
        """Print a line, with control characters escaped."""
        self.console.print("".join(c if c.isprintable() else repr(c)[1:-1] for c in text), soft_wrap=True)

    @contextmanager
    def running(self, total: int | None = None, stored: Counter[str] | None = None) -> Iterator[None]:
        """Display the progress through `total` episodes, or through an unknown number of them.

        `stored` counts, by status, the episodes that are already finished.
        """
        self.total, self.statuses = total, Counter(stored)
        self._simulated = 0
        done = self.statuses.total()
        if total is not None:
            self.log(f"{total} episode{'s' * (total != 1)}: {done} stored, {total - done} to run.")
        self._bar.reset(self._task, total=total, completed=done)
        with nullcontext() if self._bar.disable else self._bar:
            yield

    def expect(self, total: int | None) -> None:
        """Set the number of episodes that a search expects in all, including those counted so far."""
        self.total = total
        self._bar.update(self._task, total=total)

    def add(self, row: Row, stored: bool = False) -> None:
        """Count the episode that `row` belongs to. A `stored` one took no time."""
        self.statuses[row["status"]] += 1
        if not stored:
            self._first_finished = self._first_finished if self._simulated else time.monotonic()
            self._simulated += 1
        if self.total is not None and self.statuses.total() > self.total:
            self.expect(self.statuses.total())
        if row["status"] == "error" and self.statuses["error"] <= MAX_ERRORS_SHOWN:
            self.log(f"Error in {row['scenario']}, {row['controller']}, seed {row['seed']}: {row['message']}")
        self._bar.update(self._task, advance=1, description=self.summary() + self._time_left())
        if self._bar.disable and time.monotonic() - self._logged > LOG_INTERVAL:
            self._logged = time.monotonic()
            out_of = " episodes so far" if self.total is None else f"/{self.total}"
            self.log(f"{self.statuses.total()}{out_of}: {self.summary()}{self._time_left()}")

    def summary(self) -> str:
        return ", ".join(f"{self.statuses[s]} {s}" for s in ("ok", "fell", "error") if self.statuses[s])

    def _time_left(self) -> str:
        """Estimate the time left from the rate since the first episode, which includes the workers' start."""
        if self.total is None or self._simulated < MIN_TIMED:
            return ""
        per_episode = (time.monotonic() - self._first_finished) / (self._simulated - 1)
        seconds = per_episode * (self.total - self.statuses.total())
        return f"; about {seconds / 60:.0f} min left" if seconds > 90 else f"; about {seconds:.0f} s left"
