"""`sirius-bench sweep`."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ....common.errors import RunFailure
from ...report.options import StudySeeds
from .. import options


def command(
    context: typer.Context,
    target: options.Target,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="FIELD=VALUES",
            help="A field of the scenario or a controller's setting, with `A,B,C` or `START:STOP:STEP`. "
            "Once for curves, twice for a heat map.",
            show_default=False,
        ),
    ],
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    metric: Annotated[
        str, typer.Option("--metric", "-m", metavar="COLUMN", help="A column of episodes.csv, or `score`.")
    ] = "height_mae",
    window: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The window to measure.", show_default="the headline window"),
    ] = None,
    seeds: StudySeeds = 3,
    jobs: options.Jobs = None,
    out: options.Out = Path("results/sweep"),
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = options.DEFAULT_TIMEOUT,
) -> None:
    """Vary one or two fields, and plot a metric as curves or a heat map.

    For example: `sirius-bench sweep quick-payload --vary disturbances.0.mass=0:12:4`. Episodes are kept, so
    the same command resumes, and another metric or more values cost only what is new.
    """
    from rich.console import Console

    from ...report.output import check_folder, write_and_say
    from ...report.tables import frame_csv, print_table, table_files
    from ...runner.progress import Tally
    from ...runner.runs import executed
    from ...storage.results import load_results
    from ...studies.grid import parse_axes
    from ...studies.subjects import load_subjects
    from ...studies.sweep import Sweep
    from ...studies.sweep_plots import plot_files

    scenario, contestants, notes = load_subjects(target, controllers, sets, robot, hardware, plugins)
    sweep = Sweep(
        scenario, contestants, parse_axes(vary, scenario, contestants), seeds, metric.lower(), window
    )
    folder, line, tally = out.expanduser(), shlex.join(["sirius-bench", *context.obj]), Tally()
    check_folder(folder)
    with executed(sweep.plan, folder / "runs", line, tally, jobs, scheduler, timeout):
        outcome = sweep.outcome(load_results(folder / "runs").episodes)

    table, stem, console = outcome.table(), sweep.stem(), Console()
    table = replace(table, notes=[*table.notes, *notes])
    print_table(table, console)
    files: dict[str, bytes | str] = {**plot_files(outcome, stem), **table_files(table, stem)}
    files[f"{stem}-episodes.csv"] = frame_csv(outcome.with_fields(outcome.episodes))
    write_and_say(folder, files, stem, console)
    if errors := tally.statuses["error"]:
        raise RunFailure(f"{errors} of {tally.total} episodes ended in an error, and are counted as falls.")
