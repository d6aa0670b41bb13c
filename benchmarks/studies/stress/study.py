"""`stress`: run a search on the episode cache, and write what it found."""

import os
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from ....common.errors import InputError
from ....common.files.text import expand_home
from ....common.kernels.first_use import on_cache_miss
from ....scenarios import Scenario
from ...controller_specs.parsing import SpecLike, parse_specs, resolve_spec
from ...controller_specs.spec import ControllerSpec
from ...controller_specs.user_code.import_timeout import import_timeout
from ...controller_specs.user_code.plugins import Plugin, load_plugins
from ...report.output import write_files
from ...report.setup_caption import setup_caption
from ...runner import DEFAULT_TIMEOUT
from ...runner.compilation import compile_all
from ...runner.run_plan import Target, make_run_plan
from ...runner.runs import as_list
from ...storage.locks import lock_folder
from ...storage.results import to_frame
from ...storage.rows import Row
from ..episode_cache import EpisodeCache, open_episode_cache
from ..levels import SearchEpisode
from . import DEFAULT_EPISODES, DEFAULT_OUT, DEFAULT_SPACE, MAX_EPISODES, MIN_EPISODES
from .reduction import TASK, Outcome, Request
from .results import STEM, StressResults, findings_frame, report_files, summary_notes
from .search import Finding, Search
from .space import make_space
from .suite_file import FOUND, replace_suite, suite_text
from .wording import short_name, typical_failure


def stress(
    targets: Target | Iterable[Target] | None = None,
    controllers: SpecLike | Iterable[SpecLike] | None = None,
    *,
    against: SpecLike | None = None,
    episodes: int = DEFAULT_EPISODES,
    seed: int = 0,
    jobs: int | None = None,
    out: str | Path = DEFAULT_OUT,
    robot: str | Path | None = None,
    hardware: str | Path | None = None,
    scheduler: str | None = None,
    plugins: str | Path | Iterable[str | Path] = (),
    sets: Iterable[str] = (),
    timeout: float = DEFAULT_TIMEOUT,
    quiet: bool = False,
    command: str = "",
) -> StressResults:
    """Search for the mildest failures of one controller, as `sirius-bench stress` does.

    Episodes that `out` already holds are not run again. An exception in the controller gives a finding, and
    is not raised. The arguments that are not listed here are those of `run`.

    Args:
        targets: The space: suites or scenarios with ranges. Default: the suite `stress`.
        controllers: The one controller to test.
        against: Keep only the cases that this controller passes.
        episodes: The most episodes to run, for all steps and both controllers together.
        seed: The seed of the search.
        sets: Changes of settings, each written as after `--set`.
        command: The command line to show on the page.
    """
    for name, number, least, most in (
        ("episodes", episodes, MIN_EPISODES, MAX_EPISODES),
        ("seed", seed, 0, 2**63),
    ):
        if not (isinstance(number, Integral) and least <= number <= most):
            raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {number!r}")
    folder, given, plugins, sets = expand_home(out), as_list(controllers), as_list(plugins), as_list(sets)
    with import_timeout(timeout), on_cache_miss(compile_all):
        specs = _parse_controllers(given, against, sets, plugins)
        run_plan = make_run_plan(as_list(targets) or [DEFAULT_SPACE], specs, 1, robot, hardware=hardware)
    space, other = list(run_plan.scenarios.values()), specs[1].label if specs[1:] else None
    title = f"{specs[0].label}{f' against {other}' * bool(other)}. {setup_caption(space)}"
    subject = f"for failures of {specs[0].label}, with at most {episodes} episodes"
    with open_episode_cache(
        folder, subject, jobs, scheduler, timeout, run_plan.notes, quiet=quiet, expected=episodes
    ) as cache:
        evaluator = Evaluator(cache, specs)
        search = Search(make_space(space), evaluator, int(episodes), int(seed), has_other=bool(other))
        search.run()
        findings = _with_names(search.findings)
        scenarios = {name: _scenario(name, finding) for name, finding in findings.items()}
        seeds = {name: typical_failure(finding).rows[0]["seed"] for name, finding in findings.items()}
        replays = cache.replay([SearchEpisode(scenarios[name], specs[0], seeds[name]) for name in findings])

    options = _run_options([*given, *as_list(against)], specs, sets, plugins, scenarios.values())
    options += ["--rule", "task"] * any(finding.group == TASK for finding in findings.values())
    tried = evaluator.episodes()
    results = StressResults(
        findings_frame(findings), tried, scenarios, title, summary_notes(search, tried, other)
    )
    suite = ""
    if findings:
        results = replace(results, found=folder / FOUND, repeat=_run_command(folder / FOUND, options))
        header = [
            f"The mildest failures of {title}",
            f"Found by `sirius-bench stress` with --seed {seed} and --episodes {episodes}.",
            "The seeds below are those of the confirmation, so this command repeats its failure rates:",
            f" {_run_command(Path(FOUND), options)}",
        ]
        entries = [(_comment(row), scenarios[row.name]) for row in results.findings.itertuples()]
        suite = suite_text(header, entries, search.seeds, folder)
    traces = {name: replay.trace for name, replay in zip(findings, replays, strict=True) if replay.trace}
    files = report_files(results, traces, suite, command, run_plan.notes)
    with lock_folder(folder, cache.progress.log):
        replace_suite(folder, suite, cache.progress.log)
        return replace(results, files=write_files(folder, files, STEM))


@dataclass
class Evaluator:
    """Runs the episodes that a search requests, and records them."""

    cache: EpisodeCache
    specs: Sequence[ControllerSpec]  # the controller, and that of `--against`
    _labels: list[dict[str, Any]] = field(default_factory=list)
    _rows: list[Row] = field(default_factory=list)

    def __call__(self, requests: Sequence[Request]) -> list[Outcome]:
        episodes = [SearchEpisode(r.case.scenario(), self.specs[r.on_other], r.seed) for r in requests]
        outcomes = []
        for request, episode, rows in zip(requests, episodes, self.cache.evaluate(episodes), strict=True):
            case, outcome = request.case, Outcome.of(rows)
            label = {
                "stage": request.stage,
                "failure": outcome.failure,
                "severity": round(case.severity(), 3),
            }
            self._labels.append(label | {"factors": ", ".join(case.factors().values())})
            (row,) = (row for row in rows if row["window"] == episode.scenario.headline)
            # The row numbers the disturbances as they remain, and the case as they are in the space.
            drawn = episode.scenario.draw(request.seed)[1]
            self._rows.append({key: row[key] for key in row if key not in drawn} | case.numbers())
            outcomes.append(outcome)
        return outcomes

    def episodes(self) -> pd.DataFrame:
        return pd.concat([pd.DataFrame(self._labels), to_frame(self._rows)], axis=1)


def _parse_controllers(
    controllers: list[SpecLike], against: SpecLike | None, sets: list[str], plugins: list[str | Path]
) -> list[ControllerSpec]:
    """Return the controller, then that of `--against` if there is one."""
    load_plugins(plugins)
    specs = [spec for each in controllers for spec in resolve_spec(each)]
    others = [] if against is None else resolve_spec(against)
    if len(specs) != 1 or len(others) > 1:
        raise InputError(
            "stress tests one controller: give one with -c, as in -c mpc. To compare it with one other, "
            "add --against OTHER."
        )
    # Two versions of one controller often have the same name.
    others = [replace(o, label=f"other-{o.label}"[:100]) if o.label == specs[0].label else o for o in others]
    specs = parse_specs([*specs, *others], sets, plugins)
    if others and specs[0].digest() == specs[1].digest():
        raise InputError(
            f"-c and --against are the same controller, '{specs[0].label}', so nothing can be found. "
            f"Name another, or change one with --set {specs[0].label}:KEY=VALUE."
        )
    return specs


def _with_names(findings: Sequence[Finding]) -> dict[str, Finding]:
    named: dict[str, Finding] = {}
    for finding in findings:
        names = [stem := short_name(finding), *(f"{stem}-{n + 2}" for n in range(len(named)))]
        named[next(name for name in names if name not in named)] = finding
    return named


def _scenario(name: str, finding: Finding) -> Scenario:
    """Return a finding's scenario. Reports flag only the headline window, so that must be the failing one."""
    scenario = finding.case.scenario().model_copy(update={"name": name, "description": ""})
    window = typical_failure(finding).failing_row()["window"]
    if finding.group == TASK and window != scenario.headline:
        return scenario.with_value("windows", {window: scenario.windows[window]})
    return scenario


def _comment(row: Any) -> list[str]:
    reduced = "" if row.reduced else " It is not fully reduced."
    prefix = "An error, not a fall. " * (row.failure == "error")
    return [f"{prefix}{row.sentence} Severity {row.severity:.2f}.{reduced}", row.evidence]


def _run_command(suite: Path, options: list[str]) -> str:
    return shlex.join(["sirius-bench", "run", str(suite), *options])


def _run_options(
    given: list[SpecLike],
    specs: list[ControllerSpec],
    sets: list[str],
    plugins: list[str | Path],
    scenarios: Iterable[Scenario],
) -> list[str]:
    """Return the options with which `sirius-bench run` repeats the findings."""
    words = []
    for spec_like, spec in zip(given, specs, strict=False):
        text = os.fspath(spec_like) if isinstance(spec_like, str | Path) else spec.target
        words += [
            "-c",
            f"{spec.label}={text}" if spec.label.startswith("other-") and "=" not in text else text,
        ]
    words += [word for text in sets for word in ("--set", text)]
    kinds = {type(item) for scenario in scenarios for item in scenario.disturbances if not item.is_builtin()}
    sources = [str(expand_home(name).resolve()) if Path(name).is_file() else str(name) for name in plugins]
    sources += sorted(plugin.source for plugin in map(Plugin.of, kinds) if not plugin.pickled)
    return words + [word for source in dict.fromkeys(sources) for word in ("--plugin", source)]
