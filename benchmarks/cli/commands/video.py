"""`sirius-bench video`: render episodes to a video."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from ....common.errors import InputError, RunFailure
from ....common.files.text import expand_home
from .. import options
from ..options import Number, argument, option

SMALLEST, LARGEST = 120, 2160  # pixels, for each side of a panel


def command(
    targets: Annotated[
        list[str], argument("TARGET...", "A scenario, or results folders and trace files to replay.")
    ],
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    out: Annotated[
        Path, option("--out -o FILE", "Output file: .mp4, .gif, or .png for the last frame.")
    ] = Path("video.mp4"),
    overwrite: Annotated[bool, option("--overwrite", "Replace the file if it exists.")] = False,
    scenario: options.ScenarioName = None,
    seed: options.Seed = 0,
    start: Annotated[float, option("SECONDS", "Start time in the episode.", min=0)] = 0,
    stop: Annotated[Number, option("SECONDS", "End time.", "the end of the episode", min=0)] = None,
    speed: options.Speed = 1.0,
    fps: Annotated[int, option("N", "Frames per second.", min=1, max=100)] = 25,
    size: Annotated[str, option("WxH", "Size of each controller's panel, in pixels.")] = "480x360",
    quality: Annotated[
        Literal["fast", "normal", "best"] | None,
        option("--quality", "`normal` adds shadows, and `best` anti-aliasing.", "normal; best for PNG"),
    ] = None,
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
) -> None:
    """Render controllers side by side to a video. Needs no display.

    Without `-c` it shows `mpc` and `armav`, or all of a results folder's controllers.
    """
    from rich.console import Console

    from ...controller_specs.parsing import DEFAULT_CONTROLLERS
    from ...controller_specs.user_code.plugins import load_plugins
    from ...viewing import encoding, video
    from ...viewing.selection import Selection

    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    settings = video.VideoSettings(
        expand_home(out), overwrite, start, stop, fps, speed, _parse_size(size), quality
    )
    encoding.check_output(settings.out, overwrite)
    load_plugins(plugins)
    selection = Selection(targets, scenario, controllers or (), sets or (), seed, robot, hardware)
    if selection.is_stored:
        traces, failed = selection.traces(), []
        _require_opengl()
    else:
        chosen, specs, note = selection.to_simulate(DEFAULT_CONTROLLERS)
        settings.times(chosen.duration, len(specs))
        _require_opengl()
        console.print(f"{note} Simulating {', '.join(each.label for each in specs)}.".strip())
        traces = [video.record(chosen, spec, seed, stop) for spec in specs]
        failed = [f"{trace.controller}: {trace.message}" for trace in traces if trace.status == "error"]
    typer.echo(f"Wrote {video.render(traces, settings, console)}")
    if failed:
        raise RunFailure("\n".join(failed))


def _parse_size(size: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})[x×](\d{1,9})", size.strip().lower())
    if not match or not all(SMALLEST <= int(side) <= LARGEST for side in match.groups()):
        raise InputError(
            f"--size {size}: write WIDTHxHEIGHT, each from {SMALLEST} to {LARGEST}, as in 640x480"
        )
    return int(match[1]), int(match[2])


def _require_opengl() -> None:
    from ....envs.rendering.opengl import RenderingUnavailable, make_context

    try:
        make_context(8, 8).free()
    except RenderingUnavailable as error:
        raise RunFailure(str(error)) from None
