"""`sirius-bench capacity`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ....common.errors import RunFailure
from ...report.options import StudySeeds
from .. import options


def _limit(metavar: str, text: str, default: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=default)


def command(
    target: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]",
            help="A scenario's name or YAML file. A payload is added if it has none.",
            show_default="a forward trot",
        ),
    ] = None,
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    max_height_error: Annotated[
        float | None, _limit("METRES", "The largest height MAE allowed.", "10% of the commanded height")
    ] = None,
    max_velocity_error: Annotated[
        float | None, _limit("M/S", "The largest velocity MAE allowed.", "half the speed, at least 0.15")
    ] = None,
    max_mass: Annotated[
        float | None, _limit("KG", "The heaviest load to try.", "2.5 times the robot's")
    ] = None,
    resolution: Annotated[
        float | None, _limit("KG", "The step of the search.", "about 2% of its mass")
    ] = None,
    duration: Annotated[
        float | None, _limit("SECONDS", "How long the load must be held.", "the headline window")
    ] = None,
    seeds: StudySeeds = 3,
    jobs: options.Jobs = None,
    out: options.Out = Path("results/capacity"),
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = options.DEFAULT_TIMEOUT,
) -> None:
    """Find the largest payload that each controller carries.

    A load is carried if, on every seed, the robot stays up and keeps its height and velocity within the
    limits. By default it trots at 0.3 m/s and 0.40 m with onboard sensing, and the load arrives over 5 s.
    Episodes are kept, so the same command resumes.
    """
    from rich.console import Console

    from ....common.files.digests import digest
    from ...report.output import check_folder, write_and_say
    from ...report.printed import chart_files
    from ...report.tables import frame_csv, print_table, table_files
    from ...runner.lineup import make_lineup
    from ...runner.progress import Tally
    from ...runner.provenance import code_digest
    from ...studies.capacity import DEFAULT_SCENARIO, Study
    from ...studies.capacity_report import capacity_chart, capacity_episodes, capacity_table
    from ...studies.ladder import search
    from ...studies.subjects import load_subjects
    from ...studies.trials import open_trials

    scenario, contestants, notes = load_subjects(
        target or DEFAULT_SCENARIO, controllers, sets, robot, hardware, plugins
    )
    study = Study.of(scenario, max_mass, resolution, max_height_error, max_velocity_error, duration)
    make_lineup([study.scenario], contestants, seeds)  # refuses what `run` would refuse
    folder, tally, console = out.expanduser(), Tally(), Console()
    check_folder(folder)

    climbs = [study.climb(contestant, seeds) for contestant in contestants]
    with open_trials(folder, tally, jobs, scheduler, timeout) as store:
        tally.say(f"Searching 0 to {study.heaviest:g} kg. If this is interrupted, repeat it to go on.")
        search(climbs, store.evaluate)
        tally.say(f"Finished: {store.summary()}")

    trials = capacity_episodes(climbs)
    table = capacity_table(study, climbs, trials)
    table = replace(table, notes=[*table.notes, *notes])
    print_table(table, console)
    setup = [study.scenario.digest(), study.rule(), [(c.label, c.digest()) for c in contestants], seeds]
    stem = f"capacity-{digest([*setup, code_digest()])[:6]}"
    files: dict[str, bytes | str] = {
        **chart_files(capacity_chart(study, trials), stem),
        **table_files(table, stem),
    }
    write_and_say(folder, {**files, f"{stem}-episodes.csv": frame_csv(trials)}, stem, console)
    errors = trials[trials["status"] == "error"]
    if len(errors):
        first = errors.iloc[0]
        raise RunFailure(
            f"{len(errors)} of {len(trials)} episodes ended in an error, and count as not carried. "
            f"{first['controller']}, at {first['payload']:g} kg: {first['message']}"
        )
