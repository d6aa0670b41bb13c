"""`sirius-bench limits`."""

from pathlib import Path
from typing import Annotated

import typer

from ....common.errors import RunFailure
from .. import options
from ..options import Texts, repeated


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
    seeds: options.StudySeeds = 3,
    jobs: options.Jobs = None,
    out: options.Out = Path("results/limits"),
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = options.DEFAULT_TIMEOUT,
) -> None:
    """Find each controller's limits: the hardest load, push, delay or terrain with which it still walks.

    Episodes are stored, so the same command resumes, and more controllers or axes add to the folder's table.
    `sirius-bench report` combines several such folders.
    """
    from ....common.files.digests import digest
    from ...controller_specs.parsing import parse_specs
    from ...report.output import print_written, write_files
    from ...report.tables import frame_csv
    from ...runner.run_plan import PlantOverrides, make_run_plan
    from ...storage.locks import lock_folder
    from ...studies.episode_cache import open_episode_cache
    from ...studies.limits.axis_file import load_axes
    from ...studies.limits.publish import publish_limits
    from ...studies.limits.results import LimitResults, add_to_folder
    from ...studies.limits.search import find_limits

    specs, overrides = parse_specs(controllers, sets, plugins), PlantOverrides(robot, hardware)
    axes = load_axes(axis, overrides)
    # Validate the input and the folder's stored limits before anything runs.
    make_run_plan([a.levels.scenario(a.levels.top) for a in axes], specs, seeds)
    LimitResults.load(out)
    with open_episode_cache(
        out, ", ".join(a.name for a in axes), jobs, scheduler, timeout, overrides.notes
    ) as cache:
        found, episodes = find_limits(axes, specs, seeds, cache, out)
    found.commands.append(context.obj)
    with lock_folder(out, cache.progress.log):
        publish_limits(add_to_folder(found, out, cache.progress.log), out)
    stem = f"limits-{digest(found.model_dump(exclude={'commands'}))[:6]}-episodes"
    print_written(out, write_files(out, {f"{stem}.csv": frame_csv(episodes)}, stem))
    if len(errors := episodes[episodes["status"] == "error"]):
        first = errors.iloc[0]
        raise RunFailure(
            f"{len(errors)} of {len(episodes)} episodes ended in an error, and count as failures. "
            f"{first['controller']}, {first['axis']} at {first['level']:g}: {first['message']}"
        )
