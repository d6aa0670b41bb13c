"""`sirius-bench video`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from ....common.errors import InputError, RunFailure
from ...viewing.options import ScenarioName, Seed, Speed
from .. import options

SMALLEST, LARGEST = 120, 2160


def command(
    targets: Annotated[
        list[str],
        typer.Argument(metavar="TARGET...", help="A scenario, or results folders and trace files to replay."),
    ],
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    out: Annotated[
        Path,
        typer.Option("--out", "-o", metavar="FILE", help="An .mp4 or .gif, or a .png of the last frame."),
    ] = Path("video.mp4"),
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
    scenario: ScenarioName = None,
    seed: Seed = 0,
    start: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="Where in the episode to begin.")
    ] = 0,
    stop: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0, help="Where to end.", show_default="its end")
    ] = None,
    speed: Speed = 1.0,
    fps: Annotated[int, typer.Option(metavar="N", min=1, max=100, help="Frames per second.")] = 25,
    size: Annotated[str, typer.Option(metavar="WxH", help="Of each controller's panel, pixels.")] = "480x360",
    quality: Annotated[
        Literal["fast", "normal", "best"] | None,
        typer.Option(
            help="`normal` adds shadows, and `best` smooth edges.", show_default="normal; best for PNG"
        ),
    ] = None,
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
) -> None:
    """Render controllers side by side to a video. Needs no display.

    Without `-c` it shows `mpc` and `armav`, or all of a results folder's controllers.
    """
    from rich.console import Console

    from ...contestants.selection import DEFAULT_CONTROLLERS
    from ...contestants.user_code.plugins import load_plugins
    from ...viewing import encoding, video
    from ...viewing.selection import Selection

    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    film = video.Film(out.expanduser(), overwrite, start, stop, fps, speed, _pixels(size), quality)
    encoding.check_output(film.out, overwrite)
    load_plugins(plugins or ())
    selection = Selection(targets, scenario, controllers or (), sets or (), seed, robot, hardware)
    if selection.is_stored:
        traces, failed = selection.traces(), []
        _require_opengl()
    else:
        chosen, contestants, note = selection.to_simulate(DEFAULT_CONTROLLERS)
        film.times(chosen.duration, len(contestants))
        _require_opengl()
        console.print(f"{note} Simulating {', '.join(each.label for each in contestants)}.".strip())
        traces = [video.record(chosen, contestant, seed, stop) for contestant in contestants]
        failed = [f"{trace.controller}: {trace.message}" for trace in traces if trace.status == "error"]
    typer.echo(f"Wrote {video.render(traces, film, console)}")
    if failed:
        raise RunFailure("\n".join(failed))


def _pixels(size: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})[x×](\d{1,9})", size.strip().lower())
    if not match or not all(SMALLEST <= int(side) <= LARGEST for side in match.groups()):
        raise InputError(
            f"--size {size}: write WIDTHxHEIGHT, each from {SMALLEST} to {LARGEST}, as in 640x480"
        )
    return int(match[1]), int(match[2])


def _require_opengl() -> None:
    from ....envs.opengl import RenderingUnavailable, make_context

    try:
        make_context(8, 8).free()
    except RenderingUnavailable as error:
        raise RunFailure(str(error)) from None
