"""`sirius-bench capacity`."""

from pathlib import Path
from typing import Annotated

from ....common.errors import RunFailure
from .. import options
from ..options import Number, Text, argument, option


def command(
    target: Annotated[
        Text,
        argument(
            "[SCENARIO]",
            "A scenario's name or YAML file. A payload is added if it has none.",
            "a forward trot",
        ),
    ] = None,
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    max_height_error: Annotated[
        Number, option("METRES", "The largest height MAE allowed.", "10% of the commanded height")
    ] = None,
    max_velocity_error: Annotated[
        Number, option("M/S", "The largest velocity MAE allowed.", "half the speed, at least 0.15")
    ] = None,
    max_mass: Annotated[
        Number, option("KG", "The heaviest load to try.", "2.5 times the robot's mass")
    ] = None,
    resolution: Annotated[
        Number, option("KG", "The step of the search.", "about 2% of the robot's mass")
    ] = None,
    duration: Annotated[
        Number, option("SECONDS", "The time for which the load must be carried.", "the headline window")
    ] = None,
    seeds: options.StudySeeds = 3,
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
    Episodes are stored, so the same command resumes.
    """
    from ...studies.functions import capacity

    results = capacity(
        target,
        controllers,
        max_height_error=max_height_error,
        max_velocity_error=max_velocity_error,
        max_mass=max_mass,
        resolution=resolution,
        duration=duration,
        seeds=seeds,
        jobs=jobs,
        out=out,
        robot=robot,
        hardware=hardware,
        scheduler=scheduler,
        plugins=plugins or (),
        sets=sets or (),
        timeout=timeout,
    )
    results.print()
    episodes = results.episodes
    if len(errors := episodes[episodes["status"] == "error"]):
        first = errors.iloc[0]
        raise RunFailure(
            f"{len(errors)} of {len(episodes)} episodes ended in an error, and count as not carried. "
            f"{first['controller']}, at {first['payload']:g} kg: {first['message']}"
        )
