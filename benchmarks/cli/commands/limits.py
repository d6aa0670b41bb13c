"""`sirius-bench limits`."""

from pathlib import Path
from typing import Annotated

import typer

from ....common.errors import RunFailure
from .. import options
from ..options import Text, Texts, option, repeated

Against = Annotated[
    Text, option("--against leaderboard", "Show the published limits too. They are for go2 on go2 hardware.")
]


def command(
    context: typer.Context,
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    axis: Annotated[
        Texts,
        repeated(
            "--axis NAME",
            "`payload`, `offset-payload`, `push`, `delay`, `friction`, `slope`, `step`, `stairs`, "
            "`weak-motors`, `all`, or a YAML file of your own.",
            "all",
        ),
    ] = None,
    episodes: Annotated[
        int | None, option("--episodes N", "Episodes for one controller on one axis.", "40", min=1)
    ] = None,
    seeds: Annotated[
        int | None,
        option(
            "--seeds N",
            "Also find the limit of each of the seeds 0 to N-1, with more episodes.",
            "3 for an axis file without --episodes",
            min=1,
        ),
    ] = None,
    against: Against = None,
    jobs: options.Jobs = None,
    out: options.Out = Path("results/limits"),
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = options.DEFAULT_TIMEOUT,
) -> None:
    """Find each controller's limits: the load, push, delay or terrain that it survives half of the time.

    Episodes are stored, so the same command resumes, and more controllers or axes add to the folder's table.
    `sirius-bench report` combines several such folders.
    """
    from ...studies.limits.publish import print_limits
    from ...studies.limits.study import limits

    report = limits(
        controllers,
        axis,
        episodes=episodes,
        seeds=seeds,
        against=against,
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
    print_limits(report.results, out, report.files)
    if len(errors := report.episodes[report.episodes["status"] == "error"]):
        first = errors.iloc[0]
        raise RunFailure(
            f"{len(errors)} of {len(report.episodes)} episodes ended in an error, and count as failures. "
            f"{first['controller']}, {first['axis']} at {first['level']:g}: {first['message']}"
        )
