"""`sirius-bench limits`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ....common.errors import RunFailure
from ...report.options import StudySeeds
from .. import options


def command(
    context: typer.Context,
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    axis: Annotated[
        list[str] | None,
        typer.Option(
            "--axis",
            metavar="NAME",
            help="`payload`, `offset-payload`, `push`, `delay`, `friction`, `slope`, `step`, `stairs`, "
            "`weak-motors`, `all`, or a YAML file of your own. Repeat for several.",
            show_default="all",
        ),
    ] = None,
    seeds: StudySeeds = 3,
    jobs: options.Jobs = None,
    out: options.Out = Path("results/limits"),
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = options.DEFAULT_TIMEOUT,
) -> None:
    """Find where each controller breaks: the hardest load, push, delay or ground on which it still walks.

    Episodes are kept, so the same command resumes, and more controllers or axes add to the folder's table.
    `sirius-bench report` puts several such folders into one.
    """
    from rich.console import Console

    from ....common.files.digests import digest
    from ...report.output import check_folder, write_and_say
    from ...report.tables import frame_csv
    from ...runner.lineup import make_lineup
    from ...runner.progress import Tally
    from ...storage.folder import locked
    from ...studies.limits.axis_file import load_axes
    from ...studies.limits.board import Board, add_to_folder
    from ...studies.limits.publish import publish_limits
    from ...studies.limits.search import find_limits
    from ...studies.subjects import Bench, load_contestants
    from ...studies.trials import open_trials

    contestants, bench = load_contestants(controllers, sets, plugins), Bench(robot, hardware)
    axes = load_axes(axis, bench)
    make_lineup([a.ladder.scenario(a.ladder.top) for a in axes], contestants, seeds)  # refuses as `run` would
    folder, tally, console = out.expanduser(), Tally(), Console()
    check_folder(folder)
    Board.load(folder)  # refuses one that could not be added to

    with open_trials(folder, tally, jobs, scheduler, timeout) as trials:
        names = ", ".join(a.name for a in axes)
        for line in [*bench.notes, f"Searching {names}. If this is interrupted, repeat it to go on."]:
            tally.say(line)
        found, episodes = find_limits(axes, contestants, seeds, trials, folder)
        tally.say(f"Finished: {trials.summary()}")
    found.commands.append(shlex.join(["sirius-bench", *context.obj]))
    with locked(folder, tally.say):
        publish_limits(add_to_folder(found, folder, tally.say), folder, console)
    stem = f"limits-{digest(found.model_dump(exclude={'commands'}))[:6]}-episodes"
    write_and_say(folder, {f"{stem}.csv": frame_csv(episodes)}, stem, console)
    errors = episodes[episodes["status"] == "error"]
    if len(errors):
        first = errors.iloc[0]
        raise RunFailure(
            f"{len(errors)} of {len(episodes)} episodes ended in an error, and count as failures. "
            f"{first['controller']}, {first['axis']} at {first['level']:g}: {first['message']}"
        )
