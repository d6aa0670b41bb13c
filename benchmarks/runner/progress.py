"""What a run says while it works, on standard error."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as ProgressBar

from ..storage.rows import Row

MAX_ERRORS_SHOWN = 10
LOG_INTERVAL = 10.0
"""Seconds between lines of progress where there is no terminal to draw a bar on."""


class Progress:
    """Counts the episodes of a run by status, and shows how far it is."""

    def __init__(self, quiet: bool = False) -> None:
        self.console = Console(stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False)
        self.statuses: Counter[str] = Counter()
        self.total = 0
        self._logged = time.monotonic()
        live = self.console.is_terminal or self.console.is_jupyter
        columns = BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), TextColumn("{task.description}")
        self._bar = ProgressBar(*columns, console=self.console, transient=True, disable=quiet or not live)
        self._task = self._bar.add_task("")

    def log(self, text: str) -> None:
        self.console.print("".join(c if c.isprintable() else repr(c)[1:-1] for c in text), soft_wrap=True)

    @contextmanager
    def running(self, total: int, stored: Counter[str]) -> Iterator[None]:
        """Show progress through `total` episodes, of which those counted in `stored` are done."""
        self.total, self.statuses = total, stored.copy()
        self.log(
            f"{total} episode{'s' * (total != 1)}: {stored.total()} stored, {total - stored.total()} to run."
        )
        self._bar.reset(self._task, total=total, completed=stored.total())
        with nullcontext() if self._bar.disable else self._bar:
            yield

    def add(self, row: Row) -> None:
        """Count the episode that `row` belongs to."""
        self.statuses[row["status"]] += 1
        if row["status"] == "error" and self.statuses["error"] <= MAX_ERRORS_SHOWN:
            self.log(f"Error in {row['scenario']}, {row['controller']}, seed {row['seed']}: {row['message']}")
        self._bar.update(self._task, advance=1, description=self.summary())
        if self._bar.disable:
            self.now_and_then(f"{self.statuses.total()}/{self.total}: {self.summary()}")

    def now_and_then(self, text: str) -> None:
        """Say it, unless the last such line is less than `LOG_INTERVAL` old."""
        if time.monotonic() - self._logged > LOG_INTERVAL:
            self._logged = time.monotonic()
            self.log(text)

    def summary(self) -> str:
        return ", ".join(f"{self.statuses[s]} {s}" for s in ("ok", "fell", "error") if self.statuses[s])
