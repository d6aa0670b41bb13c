"""`sirius-bench tune`."""

from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from .. import options
from ..options import Texts, option, repeated

MAX_TRIALS = 10_000


def command(
    targets: options.Targets = None,
    controllers: options.Controllers = None,
    trials: Annotated[int, option("N", "For each controller.", min=1, max=MAX_TRIALS)] = 40,
    ranges: Annotated[
        Texts, repeated("--range KEY=LOW:HIGH[:log]", "Search this setting too, or over another range.")
    ] = None,
    near: Annotated[
        float, option("SHARE", "Search only this share of each range, around the present value.")
    ] = 1.0,
    sets: options.Sets = None,
    seeds: options.Seeds = None,
    seed: Annotated[int, option("N", "The seed of the search.", min=0)] = 0,
    batch: Annotated[int, option("N", "Trials at a time. Raise it to fill a cluster.", min=1, max=256)] = 4,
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
    fixes them. Every episode is kept, so the same command resumes and a larger `--trials` goes on.
    """
    from ...report.output import check_folder
    from ...runner.progress import Progress
    from ...runner.run_plan import make_run_plan
    from ...runner.workers.pool import open_pool
    from ...storage.locks import locked
    from ...studies.tuning.publish import publish
    from ...studies.tuning.space import search_spaces
    from ...studies.tuning.tuner import Tuning, load_optuna

    load_optuna()
    plan = make_run_plan(
        targets or ["tuning"], controllers or ["armav"], seeds, robot, plugins, sets, hardware
    )
    specs = [packed.spec for packed in plan.specs.values()]
    spaces = search_spaces(specs, ranges or (), sets or (), near)
    check_folder(out)
    progress = Progress()
    tunings = [Tuning(plan, entrant, spaces[entrant.label], out, trials, seed, batch) for entrant in specs]
    with closing(open_pool(jobs, scheduler, timeout)) as pool, locked(out, progress.log):
        for note in plan.notes:
            progress.log(note)
        for tuning in tunings:
            tuning.resume()  # Another process may have gone on while this one waited for the lock.
            stored = Counter(e.status for trial in tuning.journal.trials[:trials] for e in trial.episodes)
            try:
                with progress.running(trials * len(tuning.episodes), stored):
                    tuning.run(pool, progress)
            except KeyboardInterrupt:
                progress.log("Interrupted. Every finished episode is stored: repeat the command to go on.")
                raise typer.Exit(130) from None
            finally:
                if 0 in tuning.finished:
                    publish(tuning)
