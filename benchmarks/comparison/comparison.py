"""`compare`, which computes a ranking, fall rates, means and paired differences from result folders."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from ...common.errors import InputError, join_names, unknown_name
from ..storage.results import Results, flatten, load_results
from . import per_scenario, ranking, task_checks
from .scoring import EPISODE, RULES, default_rule, headline_rows, parse_rule, row_scores

ResultsOrPath = str | Path | Results


@dataclass(frozen=True, eq=False)
class Comparison:
    """Result tables in SI units. `low` and `high` bound a 95% interval, and are NaN with a single seed."""

    ranking: pd.DataFrame  # one row per controller, best first
    falls: pd.DataFrame = field(repr=False)  # per scenario and controller
    means: pd.DataFrame = field(repr=False)  # per scenario, window, controller and metric
    differences: pd.DataFrame = field(repr=False)  # the same, minus the baseline on shared seeds
    baseline: str
    notes: list[str]  # caveats, such as too few seeds or missing scenarios
    results: Results = field(repr=False)
    rule: str = "precision"  # the scoring rule
    flags: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # one row per flagged episode
    groups: list[ranking.Group] = field(default_factory=list, repr=False)  # if they ran different scenarios

    def _repr_html_(self) -> str:
        columns = ["rank", "controller", "score", "low", "high", "falls", "errors", "episodes", "verdict"]
        parts = []
        for scenarios, table in self.groups or [([], self.ranking)]:
            title = f"Ranking ({self.rule} score){' on ' * bool(scenarios)}{join_names(scenarios, 5)}"
            parts.append(f"<p><b>{html.escape(title)}</b></p>")
            parts.append(table[columns].to_html(index=False, na_rep="", float_format="{:.1f}".format))
        return "".join([*parts, *(f"<p><small>{html.escape(note)}</small></p>" for note in self.notes)])


def compare(
    *sources: ResultsOrPath | Sequence[ResultsOrPath],
    baseline: str | None = None,
    scenarios: Sequence[str] | None = None,
    controllers: Sequence[str] | None = None,
    rule: str | None = None,
) -> Comparison:
    """Compare the controllers in result folders.

    Args:
        sources: Result folders, or return values of `run`. The default is the folder `results`.
        baseline: Baseline controller for paired differences. The default is `mpc`, or else the first one.
        scenarios: Compare only on these scenarios.
        controllers: Compare only these controllers.
        rule: The scoring rule, `precision` or `task`. The default is the strictest rule whose commands all
            the controllers accept.

    Raises:
        InputError: If a scenario's definition differs between the folders.
    """
    results = _load_sources(flatten(sources or ["results"]))
    controllers = controllers and _combined_labels(results, controllers)
    rows = _select(_select(results.episodes, "scenario", scenarios), "controller", controllers)
    if rows.empty:
        raise InputError(f"{results.folder}: no finished episodes to compare. Repeat the run to finish them.")
    labels = list(rows["controller"].unique())
    if baseline is None:
        baseline = "mpc" if "mpc" in labels else labels[0]
    elif (baseline := _combined_labels(results, baseline)[0]) not in labels:
        raise InputError(f"baseline: {unknown_name('controller', baseline, labels)}")

    commands = {label: results.controllers[label].commands for label in labels}
    rule = default_rule(commands.values()) if rule is None else parse_rule(rule)

    rows = _sort_rows(rows, labels)
    episodes = headline_rows(rows)
    flags = task_checks.flags(episodes, RULES[rule].checks)
    episodes = episodes.assign(score=row_scores(episodes, rule), flagged=_is_among(episodes, flags))
    rows = rows.assign(score=episodes["score"])
    ranked = ranking.rank(episodes)
    notes = [*ranking.coverage_notes(episodes, ranked), *ranking.rule_notes(episodes, rule, commands)]
    if results.runs and not results.runs[-1].get("complete"):
        notes.insert(
            0, "The last run did not finish, so episodes are missing. Repeat its command to finish it."
        )
    return Comparison(
        ranking=ranked,
        falls=per_scenario.fall_rates(episodes, ["scenario", "controller"]),
        means=per_scenario.means(rows),
        differences=per_scenario.differences(rows.assign(flagged=_is_among(rows, flags)), baseline),
        baseline=baseline,
        notes=notes,
        results=replace(results, episodes=rows),
        rule=rule,
        flags=flags,
        groups=ranking.rank_groups(episodes),
    )


def _is_among(rows: pd.DataFrame, episodes: pd.DataFrame) -> list[bool]:
    known = set(episodes[EPISODE].itertuples(index=False, name=None))
    return [key in known for key in rows[EPISODE].itertuples(index=False, name=None)]


def _load_sources(sources: Sequence[ResultsOrPath]) -> Results:
    if len(sources) == 1 and isinstance(sources[0], Results):
        return sources[0]
    return load_results([source.folder if isinstance(source, Results) else source for source in sources])


def _combined_labels(results: Results, labels: Sequence[str]) -> list[str]:
    """Replace a label that differs between the folders by all its forms, such as `mine (before)`."""
    combined = []
    for label in [labels] if isinstance(labels, str) else labels:
        combined += [own[label] for own in results.labels_by_folder().values() if label in own] or [label]
    return combined


def _select(rows: pd.DataFrame, column: str, wanted: Sequence[str] | None) -> pd.DataFrame:
    if not wanted:
        return rows
    names, present = [wanted] if isinstance(wanted, str) else wanted, set(rows[column])
    for name in names:
        if name not in present:
            raise InputError(unknown_name(column, name, present))
    return rows[rows[column].isin(names)]


def _sort_rows(rows: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """Sort by scenario, window and controller, each in order of first appearance."""
    keys = pd.DataFrame(
        {
            "scenario": pd.factorize(rows["scenario"])[0],
            "window": rows.groupby(["scenario", "window"], sort=False).ngroup().to_numpy(),
            "controller": pd.Index(labels).get_indexer(rows["controller"]),
        }
    )
    return rows.iloc[keys.sort_values(list(keys), kind="stable").index].reset_index(drop=True)
