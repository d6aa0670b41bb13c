"""The results of a search, as tables and text, and the files that show them."""

import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

import pandas as pd

from ....scenarios import Scenario
from ...comparison.statistics import rate_interval
from ...report.escaping import markdown
from ...report.falls import fall_sections
from ...report.tables import Table, frame_csv, print_lines, print_table, to_markdown
from ...report.templating import render
from ...storage.trace import load_trace
from .search import Finding, Search
from .wording import describe, typical_failure

STEM, REPLAYS = "stress", "stress-replays"
MAX_UNCONFIRMED = 10  # listed in the report

_COLUMNS = (
    *("name", "failure", "severity", "failures", "seeds", "rate_low", "rate_high"),
    *("sentence", "fall_cause", "evidence", "reduced"),
)
_SEVERITY = (
    "Severity is the sum of a finding's sizes, each as a fraction of the largest of its kind in the space. "
    "Lower is milder."
)


@dataclass(frozen=True, repr=False)
class StressResults:
    """What `stress` found."""

    findings: pd.DataFrame  # as in `stress.csv`: mildest first, then the errors
    episodes: pd.DataFrame  # as in `stress-episodes.csv`: the headline row of every episode
    scenarios: dict[str, Scenario]  # of the findings, by name
    title: str
    notes: list[str]  # how much was tried, and what was left out
    found: Path | None = None  # `found.yaml`, if anything was found
    files: dict[str, Path] = field(default_factory=dict)  # the report's files, by intended name
    repeat: str = ""  # the `sirius-bench run` command for `found`

    def tables(self) -> list[Table]:
        """Return the table of failures and the table of errors, where there are any."""
        is_error = self.findings["failure"] == "error"
        parts = [
            ("Weak spots, mildest first", self.findings[~is_error], "Evidence", [_SEVERITY]),
            ("Errors, which are not falls", self.findings[is_error], "Message", []),
        ]
        return [
            Table(title, ["Name", "Severity", "Finding", last], _cells(rows), notes, 4)
            for title, rows, last, notes in parts
            if len(rows)
        ]

    def __repr__(self) -> str:
        return "\n\n".join([self.title, *map(to_markdown, self.tables()), *self.notes])

    def print(self) -> None:
        for table in self.tables():
            print_table(table)
        print_lines("", *self.notes)

    def _repr_html_(self) -> str:
        table = self.findings[["name", "severity", "sentence", "evidence"]].to_html(index=False)
        paragraphs = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<p><b>{escape(self.title)}</b></p>{table * bool(len(self.findings))}{paragraphs}"


def findings_frame(findings: Mapping[str, Finding]) -> pd.DataFrame:
    """Return one row per finding."""
    records = []
    for name, finding in findings.items():
        typical, failures, seeds = typical_failure(finding), len(finding.failures()), len(finding.outcomes)
        low, high = map(float, rate_interval(failures, seeds))
        causes = Counter(o.rows[0]["fall_cause"] for o in finding.failures() if o.failure == "fall")
        cause = causes.most_common(1)[0][0] if typical.failure == "fall" else ""
        numbers = round(finding.case.severity(), 3), failures, seeds, round(low, 3), round(high, 3)
        texts = describe(finding), cause, _evidence(finding, cause)
        records.append((name, typical.failure, *numbers, *texts, finding.is_reduced))
    return pd.DataFrame(records, columns=_COLUMNS)


def summary_notes(search: Search, episodes: pd.DataFrame, other: str | None) -> list[str]:
    """Say how much the search tried, what it left out, and what that does not prove."""
    draws, findings = episodes[episodes["stage"] == "draw"], search.findings
    failed, scenarios = int((draws["failure"] != "").sum()), len(search.space)
    notes = [
        f"Ran {len(episodes) + len(findings)} of at most {search.episodes} episodes. "
        f"Of {len(draws)} cases drawn from {scenarios} scenario{'s' * (scenarios > 1)}, {failed} failed."
    ]
    if not any(q.is_range for template in search.space for q in template.quantities):
        notes.append(
            "The space has no ranges, so only the seed varied. Write [low, high] for a number to vary it."
        )
    left_out = {
        f"also failed with {other}": search.dropped["other"],
        "did not fail again on two other seeds": search.dropped["chance"],
        "remain unexplained for lack of episodes": search.dropped["budget"] + len(search.candidates),
    }
    if any(left_out.values()):
        parts = "; ".join(f"{number} {reason}" for reason, number in left_out.items() if number)
        notes.append(f"Of the failed cases, {parts}.")
    for finding in [f for f in search.confirmations if not f.is_confirmed()][:MAX_UNCONFIRMED]:
        also = f" {other} fails in {finding.other_failures()}." * bool(finding.other_failures())
        notes.append(f"Not confirmed: {describe(finding)}{also}")
    if errors := int((episodes["status"] == "error").sum()):
        notes.append(f"Episodes that ended in an error: {errors}. {STEM}-episodes.csv has their messages.")
    if not all(finding.is_reduced for finding in findings):
        notes.append("The episodes ran out during a reduction, so a finding may be larger than it need be.")
    if findings:
        return [
            *notes,
            "Other and milder failures may exist. Raise --episodes or change --seed to look for them.",
        ]
    rare = f" A failure in fewer than {min(1, 3 / len(draws)):.1%} of these draws could have been missed."
    closing = "This does not prove that there is none." + rare * (not failed)
    subject = f"no failure that {other} does not share" if other else "no repeatable failure"
    return [f"Found {subject}.", *notes, f"{closing} Nothing outside the space was tested."]


def report_files(
    results: StressResults, traces: Mapping[str, bytes], suite: str, command: str, input_notes: Sequence[str]
) -> dict[str, bytes | str]:
    """Return the page, its replays and the tables, by path. `traces` holds one episode of each finding."""
    with tempfile.TemporaryDirectory() as folder:
        for name, trace in traces.items():
            Path(folder, f"{name}.npz").write_bytes(trace)
        falls = fall_sections({name: load_trace(Path(folder, f"{name}.npz")) for name in traces}, REPLAYS)
    tables = results.tables()
    values = {"results": results, "tables": tables, "falls": falls.sections, "suite": suite}
    paragraphs = [markdown(results.title), *map(to_markdown, tables), *map(markdown, results.notes)]
    return {
        f"{STEM}.html": render("stress.html", {}, {}, **values, command=command, input_notes=input_notes),
        f"{STEM}.md": "\n\n".join(map(str.strip, paragraphs)) + "\n",
        f"{STEM}.csv": frame_csv(results.findings),
        f"{STEM}-episodes.csv": frame_csv(results.episodes),
        **{f"{REPLAYS}/{name}.npz": trace for name, trace in traces.items()},
        **falls.files,
    }


def _cells(rows: pd.DataFrame) -> list[list[str]]:
    return [[row.name, f"{row.severity:.2f}", row.sentence, row.evidence] for row in rows.itertuples()]


def _evidence(finding: Finding, cause: str) -> str:
    """Return one line on a typical failure: an error's message, a fall's likely cause, or a metric."""
    typical = typical_failure(finding)
    if typical.failure == "error":
        return typical.rows[0]["message"]
    if typical.failure == "fall":
        row = next(o.rows[0] for o in finding.failures() if o.rows[0].get("fall_cause") == cause)
        fall = f"Seed {row['seed']} fell at {row['fall_time']:.2f} s."
        return f"{fall} Likely cause: {cause} ({row['fall_evidence']})."
    row, metric = typical.failing_row(), "body_contact" if typical.failure == "crawl" else "headway"
    return (
        f"Seed {row['seed']} stayed up, with a {metric} of {row[metric]:.0%} in the window '{row['window']}'."
    )
