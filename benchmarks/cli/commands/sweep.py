"""`sirius-bench sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from ....common.errors import RunFailure
from .. import options
from ..options import Text, argument, option


def command(
    context: typer.Context,
    target: Annotated[str, argument("SCENARIO", "A scenario's name or YAML file.")],
    vary: Annotated[
        list[str],
        option(
            "FIELD=VALUES",
            "A field of the scenario or a controller's setting, with `A,B,C` or `START:STOP:STEP`. "
            "Once for curves, twice for a heat map.",
        ),
    ],
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    metric: Annotated[
        str, option("--metric -m COLUMN", "A column of episodes.csv, or `score`.")
    ] = "height_mae",
    window: Annotated[Text, option("NAME", "The window to measure.", "the headline window")] = None,
    seeds: options.StudySeeds = 3,
    jobs: options.Jobs = None,
    out: options.Out = Path("results/sweep"),
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = options.DEFAULT_TIMEOUT,
) -> None:
    """Vary one or two fields, and plot a metric as curves or a heat map.

    For example: `sirius-bench sweep quick-payload --vary disturbances.0.mass=0:12:4`. Episodes are
    stored, so the same command resumes, and another metric or more values run only what is missing.
    """
    from ....scenarios import load_scenario
    from ...controller_specs.parsing import parse_specs
    from ...report.output import check_folder, publish_study
    from ...runner.progress import Progress
    from ...runner.run_plan import PlantOverrides
    from ...runner.runs import execute_run
    from ...storage.results import load_results
    from ...studies.grid import parse_axes
    from ...studies.sweep import Sweep
    from ...studies.sweep_plots import plot_files

    specs, overrides = parse_specs(controllers, sets, plugins), PlantOverrides(robot, hardware)
    scenario, progress = overrides.adapt(load_scenario(target)), Progress()
    axes = parse_axes(vary, scenario, specs)
    sweep = Sweep(scenario, specs, axes, seeds, metric.lower(), window)
    check_folder(out)
    with execute_run(sweep.run_plan, out / "runs", context.obj, progress, jobs, scheduler, timeout):
        result = sweep.summarise(load_results(out / "runs").episodes)
    stem, episodes = sweep.stem(), result.with_fields(result.episodes)
    publish_study(out, stem, result.table(), overrides.notes, plot_files(result, stem), episodes)
    if errors := progress.statuses["error"]:
        raise RunFailure(
            f"{errors} of {progress.total} episodes ended in an error, and are counted as falls."
        )
