"""`sirius-bench tune`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from .. import options
from ..options import Texts, option, repeated

MAX_TRIALS = 10_000


def command(
    targets: options.Targets = None,
    controllers: options.Controllers = None,
    trials: Annotated[int, option("N", "Number of trials for each controller.", min=1, max=MAX_TRIALS)] = 40,
    ranges: Annotated[
        Texts, repeated("--range KEY=LOW:HIGH[:log]", "Search this setting too, or over another range.")
    ] = None,
    near: Annotated[
        float, option("SHARE", "Search only this fraction of each range, around the current value.")
    ] = 1.0,
    sets: options.Sets = None,
    seeds: options.Seeds = None,
    seed: Annotated[int, option("N", "The seed of the search.", min=0)] = 0,
    batch: Annotated[
        int, option("N", "Trials per batch. Raise it to use a whole cluster.", min=1, max=256)
    ] = 4,
    jobs: options.Jobs = None,
    out: options.Out = Path("results/tune"),
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = options.DEFAULT_TIMEOUT,
) -> None:
    """Search controllers' settings for the highest score, with the same budget for each.

    Without arguments: `armav` on the suite `tuning`. Settings marked `Tunable` are searched, unless `--set`
    fixes them. Every episode is stored, so the same command resumes and a larger `--trials` continues.
    """
    from ...report.output import check_folder
    from ...runner.dispatch import open_dispatcher
    from ...runner.progress import Progress
    from ...runner.run_plan import make_run_plan
    from ...storage.locks import lock_folder
    from ...studies.tuning.publish import publish
    from ...studies.tuning.space import search_spaces
    from ...studies.tuning.tuner import Tuning, load_optuna

    load_optuna()
    run_plan = make_run_plan(
        targets or ["tuning"], controllers or ["armav"], seeds, robot, plugins, sets, hardware
    )
    specs = [packed.spec for packed in run_plan.specs.values()]
    spaces = search_spaces(specs, ranges or (), sets or (), near)
    check_folder(out)
    progress = Progress()
    tunings = [Tuning(run_plan, spec, spaces[spec.label], out, trials, seed, batch) for spec in specs]
    with open_dispatcher(progress, jobs, scheduler, timeout) as dispatcher, lock_folder(out, progress.log):
        for note in run_plan.notes:
            progress.log(note)
        for tuning in tunings:
            tuning.resume()  # Another process may have added trials while this one waited for the lock.
            stored = Counter(e.status for trial in tuning.journal.trials[:trials] for e in trial.episodes)
            try:
                with progress.running(trials * len(tuning.episodes), stored):
                    tuning.run(dispatcher)
            except KeyboardInterrupt:
                progress.log("Interrupted. Every finished episode is stored: repeat the command to resume.")
                raise typer.Exit(130) from None
            finally:
                if 0 in tuning.finished:
                    publish(tuning)
