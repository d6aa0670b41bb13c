"""Run episodes: `run` stores and resumes them, and `evaluate` only returns their metrics."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...common.files.text import expand_home
from ...common.kernels.first_use import on_cache_miss
from ...scenarios import Scenario
from ..controller_specs.exported import early_fall_warnings
from ..controller_specs.parsing import SpecLike
from ..controller_specs.spec import ControllerSpec
from ..controller_specs.user_code.import_timeout import import_timeout
from ..storage.folder import Store, check_folder
from ..storage.locks import lock_folder
from . import DEFAULT_OUT, DEFAULT_TIMEOUT, provenance
from .compilation import compile_all
from .dispatch import Dispatcher, EpisodeResult, open_dispatcher
from .jobs import Job, PackedScenario, PackedSpec
from .progress import Progress
from .run_plan import RunPlan, Target, command_line, make_run_plan
from .workers.pool import Pool

if TYPE_CHECKING:
    import pandas as pd

    from ..storage.results import Results

Case = tuple[Scenario, ControllerSpec, int]


def run(
    targets: Target | Iterable[Target] | None = None,
    controllers: SpecLike | Iterable[SpecLike] | None = None,
    seeds: int | None = None,
    jobs: int | None = None,
    out: str | Path = DEFAULT_OUT,
    robot: str | Path | None = None,
    scheduler: str | None = None,
    plugins: str | Path | Iterable[str | Path] = (),
    *,
    timeout: float = DEFAULT_TIMEOUT,
    quiet: bool = False,
    hardware: str | Path | None = None,
) -> "Results":
    """Run controllers through scenarios as `sirius-bench run` does, but write no report.

    Episodes that `out` already holds are not run again. An episode that ends in an error gives rows with
    that status, not an exception.

    Args:
        targets: Suites or scenarios, as names, YAML files, objects or mappings. Default: the suite `paper`.
        controllers: Anything that `-c` accepts, classes, or live controllers and networks, which are copied
            in their current state. `{"controller": ..., "label": ...}` sets a label. Default: mpc and armav.
        seeds: Run seeds 0 to `seeds` - 1. Default: the suite's number.
        jobs: The number of worker processes. Default: one per core.
        out: The results folder.
        robot: Another robot, to which loads and heights are scaled.
        scheduler: The address or scheduler file of a Dask cluster to run on.
        plugins: Python files or modules to load, as with `--plugin`.
        timeout: The time after which one control tick counts as hung, in s.
        quiet: Print no progress.
        hardware: The simulated robot hardware, as a name or a YAML file. Default: each scenario's own.

    Returns:
        All results in `out`, including those of earlier runs.
    """
    from ..storage.results import load_results

    targets, plugins = as_list(targets), as_list(plugins)
    with import_timeout(timeout), on_cache_miss(compile_all):
        run_plan = make_run_plan(targets, as_list(controllers), seeds, robot, plugins, hardware=hardware)
    options = [("--seeds", seeds), ("--robot", robot), ("--hardware", hardware)]
    options += [*(("--plugin", plugin) for plugin in plugins), ("--out", out)]
    command, folder = command_line(targets, run_plan, options), expand_home(out)
    progress = Progress(quiet)
    with execute_run(run_plan, folder, command, progress, jobs, scheduler, timeout):
        results = load_results(folder)
    episodes = results.episodes[results.episodes["scenario"].isin(list(run_plan.scenarios))]
    for warning in early_fall_warnings([each.spec for each in run_plan.specs.values()], episodes, robot):
        progress.log(warning)
    return results


@contextmanager
def execute_run(
    run_plan: RunPlan,
    folder: Path,
    command: str,
    progress: Progress,
    jobs: int | None,
    scheduler: str | None,
    timeout: float,
) -> Iterator[None]:
    """Run the episodes of `run_plan` that `folder` lacks.

    Inside the `with` block, the folder stays locked and the workers stay available to `map_in_workers`.
    """
    check_folder(folder)
    manifest = run_plan.manifest()
    with open_dispatcher(progress, jobs, scheduler, timeout) as dispatcher, lock_folder(folder, progress.log):
        for note in run_plan.notes:
            progress.log(note)
        store, started = Store(folder, progress.log), time.monotonic()
        store.begin(manifest, _run_record(run_plan, command, dispatcher.pool.size(), scheduler))
        try:
            _run_missing(run_plan, store, dispatcher)
        except BaseException:
            with suppress(OSError):  # On a full disk the records are enough to resume from.
                store.finish(complete=False)
            raise
        store.finish(complete=True, seconds=round(time.monotonic() - started, 1))
        yield


def _run_missing(run_plan: RunPlan, store: Store, dispatcher: Dispatcher) -> None:
    statuses = {key: store.stored_status(key) for key in run_plan.episode_keys()}
    missing = (key for key, status in statuses.items() if status is None)
    with dispatcher.progress.running(len(statuses), Counter(filter(None, statuses.values()))):
        dispatcher.run(
            ((key, run_plan.scenarios[key.scenario], run_plan.job(key)) for key in missing),
            lambda key, result: store.save(key, result.rows, result.trace),
        )


def _run_record(run_plan: RunPlan, command: str, workers: int, scheduler: str | None) -> dict[str, Any]:
    cluster = [] if scheduler is None else ["Run on a Dask cluster. The machine named is the client."]
    return {
        "command": command,
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": provenance.versions(),
        "hardware": provenance.describe_machine() | {"workers": workers},
        "notes": [*run_plan.notes, *cluster],
    }


def as_list(value: Any) -> list[Any]:
    """Return an argument that may be None, one item or several as a list."""
    # Models and some PyTorch modules are iterable too.
    single = isinstance(value, str | dict) or callable(value) or hasattr(value, "model_dump")
    return [] if value is None else list(value) if isinstance(value, Iterable) and not single else [value]


def evaluate(pool: Pool, cases: Iterable[Case]) -> "pd.DataFrame":
    """Run `cases` and store nothing. Return their rows in order, with each one's index in column `case`."""
    from ..storage.results import to_frame

    episodes = (
        (index, scenario, Job(PackedScenario.of(scenario), PackedSpec.of(spec), seed, keep_trace=False))
        for index, (scenario, spec, seed) in enumerate(cases)
    )
    results: dict[int, EpisodeResult] = {}
    Dispatcher(pool, Progress(quiet=True)).run(episodes, results.__setitem__)
    return to_frame([row | {"case": index} for index in sorted(results) for row in results[index].rows])
