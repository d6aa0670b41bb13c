"""The results that can test the paper's claims: built-in scenarios, and controllers with default settings."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ...common.errors import InputError
from ..storage.results import Results
from ..storage.trace import Trace

BASELINE, PROPOSED = "mpc", "armav"
MAX_TRACES = 3
"""Claims about time series read at most this many traces, which limits the time that a report takes."""


class NotRun(Exception):
    """The results lack a scenario or a controller that the claim needs."""


class NotMeasured(Exception):
    """The episodes were run, but a value is missing. The message gives the reason."""


class MethodFell(Exception):
    """The paper's method fell. This fails the claim, whatever the other seeds show."""


@dataclass(frozen=True)
class Evidence:
    """Access to results by a controller's role, `BASELINE` or `PROPOSED`, instead of by its label."""

    results: Results
    method: str = PROPOSED  # the built-in controller that takes the role of the paper's method
    suffix: str = ""  # appended to every scenario name

    @cached_property
    def _labels(self) -> dict[str, str]:
        present = set(self.results.episodes["controller"].unique())
        defaults = [(c.target, label) for label, c in self.results.controllers.items() if c.default]
        labels = {target: label for target, label in reversed(defaults) if label in present}
        return {role: labels[c] for role, c in ((BASELINE, BASELINE), (PROPOSED, self.method)) if c in labels}

    @cached_property
    def _rows(self) -> dict[Any, pd.DataFrame]:
        unchanged = [name for name, scenario in self.results.scenarios.items() if scenario.builtin]
        rows = self.results.episodes[self.results.episodes["scenario"].isin(unchanged)].set_index("seed")
        return dict(list(rows.groupby(["scenario", "controller", "window"])))

    def rows(self, scenario: str, controller: str, window: str = "steady") -> pd.DataFrame:
        """Return the result rows of one window, indexed by seed."""
        rows = self._rows.get((scenario + self.suffix, self._labels.get(controller), window))
        if rows is None:
            raise NotRun
        if (rows["status"] == "error").any():
            raise NotMeasured(f"{controller} ended in an error")
        return rows

    def values(self, scenario: str, controller: str, metric: str, window: str = "steady") -> pd.Series:
        """Return the metric for each seed that finished the window."""
        values = self._rows_without_fall(scenario, controller, window)[metric].dropna()
        if values.empty:
            raise NotMeasured(f"{controller} fell before the window ended")
        return values

    def pair(self, scenario: str, metric: str, window: str = "steady") -> tuple[pd.Series, pd.Series]:
        """Return the `values` of the baseline and of the method, on their common seeds."""
        return align_seeds(*(self.values(scenario, side, metric, window) for side in (BASELINE, PROPOSED)))

    def traces(self, scenario: str, controller: str, window: str = "steady") -> dict[int, Trace]:
        """Return the traces of the first `MAX_TRACES` seeds that finished the window."""
        seeds = self.values(scenario, controller, "height_mae", window).index[:MAX_TRACES]
        name = scenario + self.suffix
        try:
            return {seed: self.results.trace(name, self._labels[controller], seed) for seed in seeds}
        except InputError:
            raise NotMeasured("a trace is missing") from None

    def span(self, scenario: str, window: str = "steady") -> tuple[float, float]:
        """Return the start and end of a window, s."""
        return self.results.scenarios[scenario + self.suffix].windows[window]

    def _rows_without_fall(self, scenario: str, controller: str, window: str) -> pd.DataFrame:
        rows = self.rows(scenario, controller, window)
        falls = (rows["status"] == "fell").sum()
        if controller == PROPOSED and falls:
            raise MethodFell(f"{controller} fell {falls}/{len(rows)}")
        return rows


def align_seeds(first: pd.Series, second: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Restrict two series to their common seeds."""
    first, second = first.align(second, join="inner")
    if first.empty:
        raise NotMeasured("no shared seeds")
    return first, second
