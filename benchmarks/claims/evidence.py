"""The results that can test the paper's claims: built-in scenarios, and a pair of controllers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from ...common.errors import InputError
from ..storage.manifest import ControllerRecord
from ..storage.results import Results
from ..storage.trace import Trace

BASELINE, PROPOSED = "mpc", "armav"
MAX_TRACES = 3
"""Claims about time series read at most this many traces, which limits the time that a report takes."""
COLLAPSE_SHARE, COLLAPSE_TILT = 0.2, 0.4
"""A collapse is body contact for over this share of a window, or saturation with a tilt above this (rad)."""
_ERROR_MODEL_KEYS = ("signal", "torque_swing")  # settings of the stack that act only on an error model


class NotRun(Exception):
    """The results lack a scenario or a controller that the claim needs."""


class NotMeasured(Exception):
    """The episodes were run, but a value is missing. The message gives the reason."""


class MethodFell(Exception):
    """The paper's method fell or collapsed. This fails the claim, whatever the other seeds show."""


class Pair(NamedTuple):
    """The labels of the baseline and of the method. A label is empty if the results lack that controller."""

    baseline: str
    method: str


def default_pair(results: Results, method: str = PROPOSED) -> Pair:
    """Return the labels of `mpc` and of the built-in controller `method`, both with default settings."""
    labels = {c.target: label for label, c in reversed(_controllers(results).items()) if c.default}
    return Pair(labels.get(BASELINE, ""), labels.get(method, ""))


def other_pairs(results: Results) -> list[Pair]:
    """Pair each `mpc` that has changed settings with each `armav` that has the same stack settings."""
    controllers = _controllers(results)
    baselines = {label: c for label, c in controllers.items() if c.target == BASELINE and not c.default}
    methods = {label: c for label, c in controllers.items() if c.target == PROPOSED and not c.default}
    return [
        Pair(baseline, method)
        for baseline in baselines
        for method in methods
        if _share_stack(baselines[baseline], methods[method])
    ]


def _controllers(results: Results) -> dict[str, ControllerRecord]:
    present = set(results.episodes["controller"].unique())
    return {label: record for label, record in results.controllers.items() if label in present}


def _share_stack(baseline: ControllerRecord, method: ControllerRecord) -> bool:
    keys = baseline.settings.keys() - _ERROR_MODEL_KEYS
    return all(baseline.settings[key] == method.settings.get(key) for key in keys)


@dataclass(frozen=True)
class Evidence:
    """Access to results by a controller's role, `BASELINE` or `PROPOSED`, instead of by its label."""

    results: Results
    labels: Pair
    suffix: str = ""  # appended to every scenario name

    def _label(self, controller: str) -> str:
        return self.labels.baseline if controller == BASELINE else self.labels.method

    @cached_property
    def _rows(self) -> dict[Any, pd.DataFrame]:
        unchanged = [name for name, scenario in self.results.scenarios.items() if scenario.builtin]
        rows = self.results.episodes[self.results.episodes["scenario"].isin(unchanged)].set_index("seed")
        return dict(list(rows.groupby(["scenario", "controller", "window"])))

    def rows(self, scenario: str, controller: str, window: str = "steady") -> pd.DataFrame:
        """Return the result rows of one window, indexed by seed."""
        rows = self._rows.get((scenario + self.suffix, self._label(controller), window))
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
            return {seed: self.results.trace(name, self._label(controller), seed) for seed in seeds}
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
        if controller == PROPOSED and (collapses := collapsed(rows).sum()):
            raise MethodFell(f"{controller} collapsed {collapses}/{len(rows)}")
        return rows


def collapsed(rows: pd.DataFrame) -> pd.Series:
    """Return which rows show a collapse: the robot gave way, but the environment counted no fall."""
    gave_way = (rows["peak_tilt"] > COLLAPSE_TILT) & (rows["saturation"] > COLLAPSE_SHARE)
    return (rows["status"] == "ok") & (gave_way | (rows["body_contact"] > COLLAPSE_SHARE))


def align_seeds(first: pd.Series, second: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Restrict two series to their common seeds."""
    first, second = first.align(second, join="inner")
    if first.empty:
        raise NotMeasured("no shared seeds")
    return first, second
