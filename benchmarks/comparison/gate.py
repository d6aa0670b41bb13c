"""The rule of `compare --fail-on worse`: is a controller worse than its baseline?

Each pair of a baseline and a controller gets several checks. A check is `worse` if it finds a loss that is
both significant and larger than a tolerance. It is `pass` if the data exclude a large loss, and otherwise it
is `undecided`. The gate passes only if there are checks and all of them pass. docs/compare.md states the rule
with its error rates. `studies/limits/gate.py` has the checks for folders of `limits`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, Literal, NamedTuple, TypeVar

import pandas as pd
from scipy.special import bdtr, stdtrit

from ...common.errors import InputError, join_names, unknown_name
from ..storage.results import load_results
from .comparison import Comparison
from .scoring import headline_rows, row_scores
from .statistics import MIN_SEEDS, Interval, mean_interval, standard_error, suite_interval

FALSE_ALARMS = 0.05
"""The probability of any `worse` among equal controllers. All checks share it equally (Bonferroni)."""
PASS_RISK = 0.05
"""The probability that a check passes a loss as large as its margin."""

TOLERANCE = 1.0  # score points: a smaller loss is never `worse`
MARGIN = 5.0  # score points: a pass must exclude this loss over the suite
SCENARIO_MARGIN = 20.0  # score points: a larger mean loss in one scenario is never a pass

Verdict = Literal["pass", "worse", "undecided"]
Data = TypeVar("Data")


class Entry(NamedTuple, Generic[Data]):
    """One controller in one folder."""

    source: int  # the index of the folder
    label: str  # in its folder
    name: str  # in the combined tables, such as `label (folder)`
    data: Data


class Finding(NamedTuple):
    """The result of one check. `change` is the controller minus the baseline, with its 95% interval."""

    subject: str  # `suite`, `falls`, `errors`, or the name of a scenario or an axis
    verdict: Verdict
    reason: str
    change: Interval = Interval(math.nan, math.nan, math.nan, 0)


class Check(NamedTuple):
    """A finding on a pair of controllers."""

    baseline: str
    controller: str
    finding: Finding


@dataclass(frozen=True)
class Gate:
    """All checks, and notes on what was not compared."""

    checks: list[Check]
    notes: list[str]

    @property
    def verdict(self) -> Verdict:
        verdicts = {check.finding.verdict for check in self.checks}
        return "worse" if "worse" in verdicts else "pass" if verdicts == {"pass"} else "undecided"

    @property
    def table(self) -> pd.DataFrame:
        """One row per check."""
        rows = [(*check[:2], *check.finding[:3], *check.finding.change) for check in self.checks]
        names = ["subject", "verdict", "reason", "difference", "low", "high", "samples"]
        return pd.DataFrame(rows, columns=["baseline", "controller", *names])


def pair_up(
    entries: Sequence[Entry[Data]], baseline: str | None
) -> tuple[list[tuple[Entry[Data], Entry[Data]]], list[str]]:
    """Return the pairs of a baseline and a controller, and notes on the controllers that are in no pair.

    If the first folder and a later one share a label, each controller of a later folder is paired with the
    one that has its label in the first. Otherwise, or if `baseline` is given, all are paired with one
    baseline: by default `mpc`, or else the first controller.
    """
    if not entries:
        return [], []
    earlier = {entry.label: entry for entry in entries if entry.source == 0}
    later = [entry for entry in entries if entry.source > 0]
    if baseline is None and any(entry.label in earlier for entry in later):
        default = earlier.get("mpc", entries[0])
        pairs = [(earlier.get(entry.label, default), entry) for entry in later]
        unpaired = [entry.name for entry in earlier.values() if all(entry is not old for old, _ in pairs)]
        return pairs, [f"Only the first folder has {join_names(unpaired)}."] if unpaired else []
    named = [entry for entry in entries if (baseline or "mpc") in (entry.name, entry.label)]
    if baseline is not None and not named:
        raise InputError(f"baseline: {unknown_name('controller', baseline, {e.name for e in entries})}")
    first = (named or entries)[0]
    notes = [] if entries[1:] else [f"There is nothing to compare '{first.name}' with."]
    return [(first, entry) for entry in entries if entry is not first], notes


def judge_change(change: Interval, risk: float, tolerance: float, margin: float) -> Verdict:
    """Judge a mean paired difference, in which a loss is negative, by two one-sided t tests.

    Args:
        change: The mean with its 95% interval.
        risk: The level of the test for a loss.
        tolerance: A loss up to this size is never `worse`.
        margin: A pass must exclude a loss of this size.
    """
    if change.samples < MIN_SEEDS:
        return "undecided"
    error, freedom = standard_error(change), change.samples - 1
    if change.mean < -tolerance and change.mean + stdtrit(freedom, 1 - risk) * error < 0:
        return "worse"
    return "pass" if change.mean - stdtrit(freedom, 1 - PASS_RISK) * error > -margin else "undecided"


def gate_runs(folders: Sequence[Path], comparison: Comparison, baseline: str | None) -> Gate:
    """Check the folders of `run`, within the scenarios, controllers and scoring rule of their `comparison`.

    Each folder is read alone, because a comparison keeps only one of two episodes with the same inputs.
    """
    entries: list[Entry[pd.DataFrame]] = []
    unfinished = []
    scenarios, names = set(comparison.falls["scenario"]), set(comparison.falls["controller"])
    for index, folder in enumerate(folders):
        results = load_results(folder)
        if results.runs and not results.runs[-1].get("complete"):
            reason = f"the last run in {folder} did not finish"
            unfinished.append(Check("", "", Finding("suite", "undecided", reason)))
        episodes = headline_rows(results.episodes[results.episodes["scenario"].isin(scenarios)])
        episodes = episodes.assign(score=row_scores(episodes, comparison.rule))
        shown = comparison.results.labels_by_folder()[results.folder.resolve()]
        entries += [
            Entry(index, label, shown[label], rows.set_index(["scenario", "seed"]))
            for label, rows in episodes.groupby("controller", sort=False)
            if shown[label] in names
        ]
    pairs, notes = pair_up(entries, baseline)
    checks = []
    for old, new in pairs:
        findings = judge_episodes(old.data, new.data, FALSE_ALARMS / len(pairs))
        checks += [Check(old.name, new.name, finding) for finding in findings]
        if unshared := sorted({*old.data.index.unique("scenario")} ^ {*new.data.index.unique("scenario")}):
            notes.append(f"Only one of {old.name} and {new.name} ran {join_names(unshared, 5)}.")
    return Gate([*unfinished, *checks], notes)


def judge_episodes(old: pd.DataFrame, new: pd.DataFrame, risk: float) -> list[Finding]:
    """Check a controller's episodes `new` against its baseline's.

    Both frames have the index (scenario, seed), and the columns `status` and `score`. `risk` is the
    probability of any false `worse`.
    """
    if errors := int((new["status"] == "error").sum()):
        return [Finding("errors", "worse", f"{errors} of {len(new)} episodes ended in an error")]
    if (new["status"] == "fell").all():
        return [Finding("falls", "worse", "it fell in every episode")]
    changes = (new["score"] - old["score"]).dropna()
    if changes.empty:
        return [Finding("suite", "undecided", "they share no scenario and seed")]

    by_scenario = changes.groupby(level="scenario", sort=False)
    risk /= 2 + by_scenario.ngroups * (by_scenario.ngroups > 1)
    suite = suite_interval(changes)
    verdict = judge_change(suite, risk, TOLERANCE, MARGIN)
    reasons = {
        "worse": "the score is significantly lower",
        "pass": f"a loss of {MARGIN:g} points is excluded",
        "undecided": f"too few seeds to exclude a loss of {MARGIN:g} points",
    }
    findings = [Finding("suite", verdict, reasons[verdict], suite)]
    for name, own in by_scenario if by_scenario.ngroups > 1 else ():
        change = mean_interval(own)
        if judge_change(change, risk, TOLERANCE, math.inf) == "worse":
            findings.append(Finding(name, "worse", reasons["worse"], change))
        elif change.mean < -SCENARIO_MARGIN:
            findings.append(Finding(name, "undecided", "too few seeds to confirm this large loss", change))

    # Better tracking can hide falls in the score. This is the sign test, over seeds.
    extra = ((new["status"] != "ok") * 1 - (old["status"] != "ok") * 1).dropna().groupby(level="seed").sum()
    more, fewer = int((extra > 0).sum()), int((extra < 0).sum())
    if more and bdtr(fewer, more + fewer, 0.5) < risk:
        findings.append(Finding("falls", "worse", f"it fell more often on {more} seeds, and less on {fewer}"))
    return findings
