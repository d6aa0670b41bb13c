"""Running episodes: `run` stores and resumes them, `evaluate` only measures."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...common.files.text import from_home
from ...scenarios import Scenario
from ..controller_specs.parsing import SpecLike
from ..controller_specs.spec import ControllerSpec
from ..controller_specs.user_code.import_timeout import import_timeout
from ..storage.folder import Store, check_folder
from ..storage.locks import locked
from ..storage.rows import Row
from . import DEFAULT_OUT, DEFAULT_TIMEOUT, provenance
from .jobs import Job, PackedScenario, PackedSpec, rows_of
from .progress import Progress
from .run_plan import RunPlan, Target, command_line, make_run_plan
from .workers.pool import Pool, as_finished, open_pool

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
    """Do what `sirius-bench run` does, short of the report, and return all that is then in `out`.

    Targets may also be `Scenario` objects or mappings, and controllers classes or `ControllerSpec` objects.
    An episode that ends in an error is a row with that status, not an exception.
    """
    from ..storage.results import load_results

    targets, plugins = _listed(targets), _listed(plugins)
    with import_timeout(timeout):
        run_plan = make_run_plan(targets, _listed(controllers), seeds, robot, plugins, hardware=hardware)
    options = [("--seeds", seeds), ("--robot", robot), ("--hardware", hardware)]
    options += [*(("--plugin", plugin) for plugin in plugins), ("--out", out)]
    command, folder = command_line(targets, run_plan, options), from_home(out)
    with executed(run_plan, folder, command, Progress(quiet), jobs, scheduler, timeout):
        return load_results(folder)


@contextmanager
def executed(
    run_plan: RunPlan,
    folder: Path,
    command: str,
    progress: Progress,
    jobs: int | None,
    scheduler: str | None,
    timeout: float,
    meanwhile: Callable[[], object] | None = None,
) -> Iterator[None]:
    """Run the episodes of `run_plan` that `folder` lacks. The folder stays locked inside the `with` block."""
    check_folder(folder)
    manifest = run_plan.manifest()
    with closing(open_pool(jobs, scheduler, timeout)) as pool, locked(folder, progress.log):
        for note in run_plan.notes:
            progress.log(note)
        store, started = Store(folder, progress.log), time.monotonic()
        store.begin(manifest, _run_record(run_plan, command, pool.size(), scheduler))
        try:
            _complete(run_plan, store, pool, progress, meanwhile)
        except BaseException:
            with suppress(OSError):  # On a full disk the records are enough to resume from.
                store.finish(complete=False)
            raise
        store.finish(complete=True, seconds=round(time.monotonic() - started, 1))
        yield


def _complete(
    run_plan: RunPlan, store: Store, pool: Pool, progress: Progress, meanwhile: Callable[[], object] | None
) -> None:
    statuses = {slot: store.stored(slot) for slot in run_plan.slots()}
    missing = ((slot, run_plan.job(slot)) for slot, status in statuses.items() if status is None)
    with progress.running(len(statuses), Counter(filter(None, statuses.values()))):
        for slot, job, outcome in as_finished(pool, missing, meanwhile):
            rows = rows_of(run_plan.scenarios[slot.scenario], job, outcome)
            store.save(slot, rows, outcome.trace)
            progress.add(rows[0])


def _run_record(run_plan: RunPlan, command: str, workers: int, scheduler: str | None) -> dict[str, Any]:
    cluster = [] if scheduler is None else ["Run on a Dask cluster. The machine named is the client."]
    return {
        "command": command,
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": provenance.versions(),
        "hardware": provenance.hardware() | {"workers": workers},
        "notes": [*run_plan.notes, *cluster],
    }


def _listed(value: Any) -> list[Any]:
    single = isinstance(value, str | Path | dict | type | ControllerSpec) or hasattr(value, "model_dump")
    return [value] if single else list(value or ())


def evaluate(pool: Pool, cases: Iterable[Case]) -> "pd.DataFrame":
    """The rows of all `cases`, in order, with each one's position in a column `case`. Stores nothing."""
    from ..storage.results import to_frame

    jobs = (
        ((position, scenario), Job(PackedScenario.of(scenario), PackedSpec.of(entrant), seed, False))
        for position, (scenario, entrant, seed) in enumerate(cases)
    )
    rows: list[Row] = []
    for (position, scenario), job, outcome in as_finished(pool, jobs):
        rows += [row | {"case": position} for row in rows_of(scenario, job, outcome)]
    return to_frame(sorted(rows, key=lambda row: row["case"]))
