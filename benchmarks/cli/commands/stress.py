"""`sirius-bench stress`."""

from typing import Annotated

import typer

from ....common.errors import RunFailure
from ...studies.stress import DEFAULT_EPISODES, DEFAULT_OUT, DEFAULT_SPACE, MAX_EPISODES, MIN_EPISODES
from .. import options
from ..options import Text, Texts, argument, option


def command(
    context: typer.Context,
    space: Annotated[Texts, argument("[SPACE]...", "Suites or scenarios with ranges.", DEFAULT_SPACE)] = None,
    controllers: Annotated[
        Texts, option("--controller -c [LABEL=]CONTROLLER", "The controller to test, as in `run`.", False)
    ] = None,
    against: Annotated[
        Text, option("--against CONTROLLER", "Keep only the cases that this controller passes.", False)
    ] = None,
    sets: options.Sets = None,
    episodes: Annotated[
        int,
        option(
            "--episodes N",
            "The most episodes to run, including reduction and confirmation.",
            min=MIN_EPISODES,
            max=MAX_EPISODES,
        ),
    ] = DEFAULT_EPISODES,
    seed: Annotated[int, option("--seed N", "The seed of the search.", min=0, max=2**63 - 1)] = 0,
    jobs: options.Jobs = None,
    out: options.Out = DEFAULT_OUT,
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = options.DEFAULT_TIMEOUT,
) -> None:
    """Search for the mildest scenarios in which a controller fails, and write them as a suite.

    Each finding is reduced to its cause and confirmed on fresh seeds. `sirius-bench run DIR/found.yaml`
    repeats them. Episodes are stored, so the same command resumes.
    """
    from ...report.output import print_written
    from ...studies.stress.study import stress

    results = stress(
        space,
        controllers,
        against=against,
        episodes=episodes,
        seed=seed,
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
    repeat = [f"Repeat the findings: {results.repeat}"] if results.found else []
    print_written(out, results.files, f"Report: {results.files['stress.html']}", *repeat)
    if len(errors := results.episodes[results.episodes["status"] == "error"]):
        first = errors.iloc[0]
        raise RunFailure(
            f"{len(errors)} of {len(results.episodes)} episodes ended in an error. "
            f"{first['controller']}: {first['message']}"
        )
