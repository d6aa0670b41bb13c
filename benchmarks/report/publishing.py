"""Print a comparison, and write it to a folder as an HTML page, tables and figures."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..claims import judge_all_pairs
from ..comparison import Comparison, compare
from . import leaderboard, summaries
from .falls import fall_sections, falls_table
from .fonts import font_warnings
from .output import print_written, write_files
from .setup_caption import with_columns, with_setup_caption
from .style import controller_colours
from .tables import Table, frame_csv, print_lines, print_table, table_files

PAGE = "report.html"
COMPARED = ("score", "height_mae", "height_vibration")
"""The metrics whose paired differences get a table by default."""
CONSOLE_ROWS = 120


class Report:
    """The tables of a comparison, keyed by file stem."""

    def __init__(
        self, comparison: Comparison, metrics: Sequence[str] = COMPARED, claims: Sequence[pd.DataFrame] = ()
    ) -> None:
        self.comparison = comparison
        self.claims = claims or judge_all_pairs(comparison.results)
        self._claim_names = ["claims", *(f"claims-{n}" for n in range(1, len(self.claims)))]
        self.differences = [f"differences-{metric.replace('_', '-')}" for metric in metrics]
        tables = {
            "ranking": leaderboard.ranking_table(comparison),
            "flags": leaderboard.flags_table(comparison),
            "effort": leaderboard.effort_table(comparison),
            **dict(zip(self._claim_names, map(summaries.claims_table, self.claims), strict=True)),
            "scores": leaderboard.scores_table(comparison),
            "vibration": summaries.vibration_table(comparison),
            "tracking": summaries.tracking_table(comparison),
            "falls": falls_table(comparison.results.episodes),
            "messages": summaries.messages_table(comparison.results.episodes),
        }
        for name, metric in zip(self.differences, metrics, strict=True):
            tables[name] = summaries.differences_table(comparison, metric)
        records = comparison.results.scenarios
        self._definitions = {
            n: records[n].definition | {"name": n} for n in comparison.falls["scenario"].unique()
        }
        self.tables: dict[str, Table] = {
            name: with_setup_caption(table, self._definitions) for name, table in tables.items() if table.rows
        }

    def print_summary(self, scenarios: Sequence[str] = ()) -> None:
        """Print the paper's tables, then the ranking. If `scenarios` are given, print only those."""
        others = set(self.comparison.falls["scenario"]).difference(scenarios) if scenarios else set()
        if not others:
            self._print(
                [
                    "vibration",
                    "tracking",
                    *self._claim_names,
                    "effort",
                    "ranking",
                    "flags",
                    "falls",
                    "messages",
                ]
            )
            return
        claims = [frame[frame["scenario"].isin(scenarios)] for frame in self.claims]
        selected = compare(self.comparison.results, scenarios=scenarios, rule=self.comparison.rule)
        Report(selected, (), claims).print_summary()
        more = f"{len(others)} more scenario{'s' * (len(others) > 1)}"
        print_lines("", f"The report also covers {more} from earlier runs into this folder.")

    def print_comparison(self) -> None:
        """Print the ranking, the scores per scenario and the paired differences."""
        self._print(["ranking", "flags", "effort", "scores", *self.differences, "falls", "messages"])

    def write(self, folder: Path, seed: int | None = None) -> Path:
        """Write the page, `tables/`, `figures/` and `replays/`, and return the page's path.

        `seed` is the seed whose episodes are plotted. By default it is the first with a fall, or else the
        first.
        """
        from .gallery import gallery_files, select_charts, select_falls
        from .page import render_page

        comparison = self.comparison
        colours = controller_colours(comparison.results.controllers)
        plots = select_charts(comparison, colours, seed)
        falls = fall_sections(select_falls(comparison.results), colours=colours)
        page = render_page(comparison, self.tables, plots, falls.sections, colours)
        files: dict[str, bytes | str] = {PAGE: page, **falls.files}
        for name, table in self.tables.items():
            files |= table_files(table, f"tables/{name}")
        for name, data in (
            ("means", comparison.means.dropna(subset="mean")),
            ("differences", comparison.differences[lambda d: (d["pairs"] > 0) | (d["extra_falls"] != 0)]),
        ):
            files[f"tables/{name}.csv"] = frame_csv(with_columns(data, self._definitions))
        files |= gallery_files(plots)

        written = write_files(folder, files, group="report")
        print_lines(*font_warnings([*comparison.results.controllers, *plots.charts]))
        parts = "tables/, figures/ and replays/" if falls.files else "tables/ and figures/"
        print_written(folder, written, f"Report: {written[PAGE]} (with {parts})")
        return written[PAGE]

    def _print(self, names: Sequence[str]) -> None:
        for name in names:
            if name in self.tables:
                max_rows = 12 if name in ("messages", "flags", "falls") else CONSOLE_ROWS
                print_table(self.tables[name].shortened(max_rows, f"See tables/{name}.csv for all rows."))
