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
    from ...studies.functions import sweep

    results = sweep(
        target,
        vary,
        controllers,
        metric=metric,
        window=window,
        seeds=seeds,
        jobs=jobs,
        out=out,
        robot=robot,
        hardware=hardware,
        scheduler=scheduler,
        plugins=plugins or (),
        sets=sets or (),
        timeout=timeout,
        command=context.obj,
    )
    results.print()
    if errors := int((results.episodes["status"] == "error").sum()):
        raise RunFailure(
            f"{errors} of {len(results.episodes)} episodes ended in an error, and are counted as falls."
        )
