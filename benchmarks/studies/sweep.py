"""A sweep: one metric over a grid of scenario or controller fields."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ...common.errors import InputError, unknown_name
from ...common.files.digests import digest
from ...scenarios import Scenario
from ..comparison.per_scenario import SCORE, fall_rates, intervals
from ..comparison.scoring import default_rule, row_scores
from ..controller_specs.spec import ControllerSpec
from ..metrics.display import display_format, interval
from ..report.cells import falls_cell
from ..report.output import file_stem
from ..report.setup_caption import setup_caption, setup_names
from ..report.tables import Cell, Table
from ..runner.provenance import code_digest
from ..runner.run_plan import RunPlan, make_run_plan
from .grid import SweepAxis, grid


class Sweep:
    """A validated grid. Its distinct episodes form an ordinary run plan, so a sweep resumes like a run."""

    def __init__(
        self,
        scenario: Scenario,
        specs: Sequence[ControllerSpec],
        axes: Sequence[SweepAxis],
        seeds: int,
        metric: str = "height_mae",
        window: str | None = None,
    ) -> None:
        display_format(metric)  # Raises InputError for an unknown metric.
        self.scenario, self.axes, self.seeds, self.metric = scenario, list(axes), seeds, metric
        self.window = window or scenario.headline
        self.rule = default_rule(spec.commands() for spec in specs)  # the scoring rule
        scenarios: dict[str, Scenario] = {}
        stored_specs: dict[str, ControllerSpec] = {}
        self._cells = []  # each point, with the names under which its episodes are stored
        for point in grid(scenario, specs, axes):
            if self.window not in point.scenario.windows:
                raise InputError(f"--window: {unknown_name('window', self.window, point.scenario.windows)}")
            name = f"{scenario.name[:40]}-{point.scenario.digest()[:8]}"
            label = f"{point.label[:40]}-{point.spec.digest()[:8]}"
            scenarios[name] = point.scenario.model_copy(update={"name": name})
            stored_specs[label] = replace(point.spec, label=label)
            self._cells.append((name, label, point.label, point.indices))
        self.run_plan: RunPlan = make_run_plan(scenarios.values(), stored_specs.values(), seeds)

    def setting(self) -> str:
        """Describe the robot and the hardware. If either is varied, it appears in the table instead."""
        if not any(axis.key in ("robot", "hardware") and not axis.owners for axis in self.axes):
            return setup_caption([self.scenario])
        varied = {axis.key for axis in self.axes}
        return " ".join(
            f"{k.title()}: {v}." for k, v in setup_names(self.scenario).items() if k not in varied
        )

    def stem(self) -> str:
        """Return a file stem that is unique to this sweep."""
        setup = [self._cells, [axis.name for axis in self.axes], self.window, self.seeds, code_digest()]
        return f"{file_stem(self.scenario.name)}-{self.metric.replace('_', '-')}-{digest(setup)[:6]}"

    def summarise(self, stored: pd.DataFrame) -> "SweepResult":
        """Compute the result from `stored`, the rows of a folder in which the run plan has been executed."""
        cells = pd.DataFrame(self._cells, columns=["scenario", "controller", "label", "place"])
        stored = stored[(stored["window"] == self.window) & (stored["seed"] < self.seeds)]
        rows = cells.merge(stored, on=["scenario", "controller"])
        scores = row_scores(rows, self.rule)
        rows = rows.assign(scenario=self.scenario.name, controller=rows["label"], score=scores)
        by = ["controller", "place"]
        means = intervals(rows, "mean", "seeds", by, [self.metric]).drop(columns="metric")
        points = fall_rates(rows, by).merge(means, on=by)
        return SweepResult(self, rows.drop(columns="label"), points)


@dataclass(frozen=True, eq=False)
class SweepResult:
    """The results of a sweep. Both frames have a column `place`: an index into each axis' values."""

    sweep: Sweep
    episodes: pd.DataFrame
    points: pd.DataFrame  # per controller and place: the metric's mean, low and high, and the falls

    @property
    def caption(self) -> str:
        sweep = self.sweep
        scored = f"Rule: {sweep.rule}. A fall scores 0."
        counted = scored if sweep.metric == SCORE else "Means are over the episodes that completed it."
        seeds = f"{sweep.seeds} seed{'s' * (sweep.seeds > 1)}"
        return f"{sweep.setting()} Window {sweep.window}, {seeds}. {counted}"

    def with_fields(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Replace the column `place` of `frame` by a leading column of values for each axis."""
        fields = {
            axis.name: [
                (axis.values if axis.is_numeric else axis.texts)[place[n]] for place in frame["place"]
            ]
            for n, axis in enumerate(self.sweep.axes)
        }
        rest = frame.drop(columns=["place", *fields], errors="ignore")
        return pd.concat([pd.DataFrame(fields, index=frame.index), rest], axis=1)

    def table(self) -> Table:
        axes, metric = self.sweep.axes, display_format(self.sweep.metric)
        rows: list[list[str | Cell]] = [
            [
                *(axis.texts[index] for axis, index in zip(axes, row.place, strict=True)),
                row.controller,
                interval(row.mean * metric.scale, row.low * metric.scale, row.high * metric.scale),
                falls_cell(row),
            ]
            for row in self.points.itertuples()
        ]
        columns = [*(axis.name for axis in axes), "Controller", "Mean [95%]", "Falls"]
        data = self.with_fields(self.points).rename(columns={"mean": self.sweep.metric})
        data = data.assign(**{k: v for k, v in setup_names(self.sweep.scenario).items() if k not in data})
        title = f"{self.sweep.scenario.name}: {metric.heading}"
        return Table(title, columns, rows, [self.caption], len(axes) + 1, data)
