"""`sirius-bench tune`."""

from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from .. import options

MAX_TRIALS = 10_000


def command(
    targets: options.Targets = None,
    controllers: options.Controllers = None,
    trials: Annotated[
        int, typer.Option(metavar="N", min=1, max=MAX_TRIALS, help="For each controller.")
    ] = 40,
    ranges: Annotated[
        list[str] | None,
        typer.Option(
            "--range",
            metavar="KEY=LOW:HIGH[:log]",
            help="Search this setting too, or over another range. Repeat for several.",
            show_default=False,
        ),
    ] = None,
    near: Annotated[
        float,
        typer.Option(metavar="SHARE", help="Search only this share of each range, around the present value."),
    ] = 1.0,
    sets: options.Sets = None,
    seeds: options.Seeds = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed of the search.")] = 0,
    batch: Annotated[
        int, typer.Option(metavar="N", min=1, max=256, help="Trials at a time. Raise it to fill a cluster.")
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
    fixes them. Every episode is kept, so the same command resumes and a larger `--trials` goes on.
    """
    from rich.console import Console

    from ...report.output import check_folder
    from ...runner.lineup import make_lineup
    from ...runner.progress import Tally
    from ...runner.workers.pool import open_pool
    from ...storage.folder import locked
    from ...studies.tuning.search import Tuning, load_optuna
    from ...studies.tuning.space import search_spaces
    from ...studies.tuning.table import publish

    load_optuna()
    plan = make_lineup(
        targets or ["tuning"],
        controllers or ["armav"],
        seeds,
        robot,
        plugins or (),
        sets or (),
        hardware=hardware,
    )
    contestants = [packed.contestant for packed in plan.contestants.values()]
    spaces = search_spaces(contestants, ranges or (), sets or (), near)
    folder, tally = out.expanduser(), Tally()
    check_folder(folder)
    tunings = [
        Tuning(plan, entrant, spaces[entrant.label], folder, trials, seed, batch) for entrant in contestants
    ]
    with closing(open_pool(jobs, scheduler, timeout)) as pool, locked(folder, tally.say):
        for note in plan.notes:
            tally.say(note)
        for tuning in tunings:
            tuning.resume()  # Another process may have gone on while this one waited for the lock.
            stored = Counter(e.status for trial in tuning.journal.trials[:trials] for e in trial.episodes)
            try:
                with tally.running(trials * len(tuning.episodes), stored):
                    tuning.run(pool, tally)
            except KeyboardInterrupt:
                tally.say("Interrupted. Every finished episode is stored: repeat the command to go on.")
                raise typer.Exit(130) from None
            finally:
                if 0 in tuning.finished:
                    publish(tuning, Console())
