"""`limits`: the Python function behind `sirius-bench limits`, and its result."""

import html
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path

import pandas as pd

from ....common.errors import InputError
from ....common.files.digests import digest
from ....common.files.text import expand_home
from ....common.kernels.first_use import on_cache_miss
from ...controller_specs.exported import early_fall_warning
from ...controller_specs.parsing import SpecLike, parse_specs
from ...controller_specs.spec import ControllerSpec
from ...controller_specs.user_code.import_timeout import import_timeout
from ...report.output import write_files
from ...report.tables import frame_csv, to_markdown
from ...runner import DEFAULT_TIMEOUT, MAX_SEEDS
from ...runner.compilation import compile_all
from ...runner.run_plan import PlantOverrides, make_run_plan
from ...runner.runs import as_list
from ...storage.locks import lock_folder
from ..episode_cache import open_episode_cache
from . import leaderboard
from .axis_file import load_axes
from .limit_tables import details, summary, variant_frame
from .publish import write_limits
from .results import LimitResults, add_to_folder
from .search import AxisSearch, Budget, find_limits

DEFAULT_OUT = Path("results/limits")
MAX_EPISODES = 10_000


@dataclass(frozen=True, repr=False)
class LimitsReport:
    """The result of `limits`. A notebook shows it as a table. Levels are in SI units."""

    folder: Path
    episodes: pd.DataFrame  # those of this call, each with its axis, level, failure, conditions and metrics
    files: Mapping[str, Path]  # the written tables, figures and page, by name
    results: LimitResults = field(compare=False)  # internal

    @property
    def table(self) -> pd.DataFrame:
        """The content of `limits.csv`: a row for each controller and axis in the folder."""
        return pd.DataFrame(details(self.results).data)

    @property
    def variants(self) -> pd.DataFrame:
        """The content of `limits-variants.csv`: the levels of each variant, such as up and down."""
        return variant_frame(self.results)

    def __repr__(self) -> str:
        return to_markdown(summary(self.results))

    def _repr_html_(self) -> str:
        table = summary(self.results)
        header, *rows = table.texts()
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in table.notes)
        return str(pd.DataFrame(rows, columns=header).to_html(index=False)) + notes


def limits(
    controllers: SpecLike | Iterable[SpecLike] | None = None,
    axes: str | Path | Iterable[str | Path] | None = None,
    *,
    episodes: int | None = None,
    seeds: int | None = None,
    against: str | None = None,
    jobs: int | None = None,
    out: str | Path = DEFAULT_OUT,
    robot: str | Path | None = None,
    hardware: str | Path | None = None,
    scheduler: str | None = None,
    plugins: str | Path | Iterable[str | Path] = (),
    sets: str | Iterable[str] = (),
    timeout: float = DEFAULT_TIMEOUT,
    quiet: bool = False,
    command: str | None = None,
) -> LimitsReport:
    """Measure limits as `sirius-bench limits` does, and write the same files.

    Episodes that `out` already holds are not run again. An episode that ends in an error counts as a failure,
    and raises no exception. The arguments that are not listed here are those of `run`.

    Args:
        axes: Names of built-in axes, or axis files. Default: all built-in axes.
        episodes: The budget for one controller on one axis. Default: 40.
        seeds: Also find the limit of each of the seeds 0 to `seeds` - 1, by bisection.
        against: "leaderboard" shows its entries too, and makes its robot and hardware the defaults.
        sets: Changes of settings, each `[LABEL:]KEY=VALUE`.
        command: The command line to record in the report. Default: one that is made from the arguments.
    """
    for name, count, most in (("episodes", episodes, MAX_EPISODES), ("seeds", seeds, MAX_SEEDS)):
        if count is not None and not (isinstance(count, Integral) and 1 <= count <= most):
            raise InputError(f"{name} must be a whole number from 1 to {most}, not {count!r}")
    folder, overrides = expand_home(out), PlantOverrides(robot, hardware)
    if compared := leaderboard.is_requested(against):
        overrides = PlantOverrides(robot or leaderboard.ROBOT, hardware or leaderboard.HARDWARE)

    # Validate the input and the folder's stored limits before anything runs.
    with import_timeout(timeout), on_cache_miss(compile_all):
        specs = parse_specs(as_list(controllers), as_list(sets), as_list(plugins))
        loaded = load_axes([str(axis) for axis in as_list(axes)], overrides)
        plan = make_run_plan([axis.levels.scenario(axis.levels.top) for axis in loaded], specs, 1)
    if compared:
        leaderboard.comparable_axes({axis.name: axis.record() for axis in loaded})
    LimitResults.load(folder)
    searches = [AxisSearch(axis, spec, Budget(episodes, seeds)) for spec in specs for axis in loaded]

    subject, notes = (
        ", ".join(axis.name for axis in loaded),
        list(dict.fromkeys(overrides.notes + plan.notes)),
    )
    expected = sum(search.expected_episodes() for search in searches)
    with open_episode_cache(
        folder, subject, jobs, scheduler, timeout, notes, quiet=quiet, expected=expected
    ) as cache:
        found, frame = find_limits(searches, cache, folder)
    for spec in specs:
        times = [time for search in searches if search.spec is spec for time in search.early_fall_times()]
        warnings = early_fall_warning(spec, times, overrides.robot, "at the easiest levels")
        found.provenance[spec.digest()].notes = [*spec.warnings(), *warnings]
        for warning in warnings:
            cache.progress.log(warning)

    stem = f"limits-{digest([f.model_dump() for f in found.findings])[:6]}-episodes"
    options = [("--axis", axis) for axis in as_list(axes)] + [("--episodes", episodes), ("--seeds", seeds)]
    options += [("--robot", robot), ("--hardware", hardware), ("--against", against), ("--out", out)]
    found.commands.append(command or _command_line(specs, options))
    with lock_folder(folder, cache.progress.log):
        results = add_to_folder(found, folder, cache.progress.log)
        results = leaderboard.beside_leaderboard(results) if compared else results
        files = write_limits(results, folder)
    files |= write_files(folder, {f"{stem}.csv": frame_csv(frame)}, stem)
    return LimitsReport(folder, frame, files, results)


def _command_line(specs: Iterable[ControllerSpec], options: Iterable[tuple[str, object]]) -> str:
    words = [word for spec in specs for word in ("-c", f"{spec.label}={spec.target}")]
    words += [word for option, value in options if value is not None for word in (option, str(value))]
    return f"sirius-bench limits {shlex.join(words)}  # from Python; settings are in limits.json"
