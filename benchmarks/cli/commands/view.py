"""`sirius-bench view`: show an episode in MuJoCo's viewer."""

from typing import Annotated

import typer

from ....common.errors import InputError, RunFailure
from .. import options
from ..options import argument, option


def command(
    target: Annotated[
        str, argument("TARGET", "A scenario, or a results folder or trace file to replay.", True)
    ] = "nominal",
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    scenario: options.ScenarioName = None,
    seed: options.Seed = 0,
    speed: options.Speed = 1.0,
    loop: Annotated[bool, option("--loop", "Repeat until the window is closed.")] = False,
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
) -> None:
    """Watch one episode in MuJoCo's viewer, live or stored.

    Without `-c` it shows `armav`, or a results folder's first controller. Space pauses. In a replay, the left
    and right arrows jump by a second.
    """
    from ...controller_specs.user_code.plugins import load_plugins
    from ...report.style import printable
    from ...viewing import window
    from ...viewing.replay import Replay
    from ...viewing.selection import Selection

    load_plugins(plugins)
    selection = Selection([target], scenario, controllers or (), sets or (), seed, robot, hardware)
    if selection.is_stored:
        traces = selection.traces(slice(1))
        _require_window(len(traces))
        trace = traces[0]
        window.replay(Replay(trace), speed, loop)
    else:
        chosen, specs, note = selection.to_simulate(["armav"])
        _require_window(len(specs))
        if note:
            typer.echo(note, err=True)
        trace = window.watch(chosen, specs[0], seed, speed, loop)
        if trace.status == "error":
            raise RunFailure(trace.message)
    ending = {"ok": "stayed up until", "fell": "fell at", "error": "ended in an error at"}[trace.status]
    typer.echo(f"{printable(trace.controller)} {ending} {trace.fall_time or trace.truth['time'][-1]:.2f} s.")


def _require_window(episodes: int) -> None:
    from ....envs.rendering.opengl import RenderingUnavailable, require_window

    if episodes > 1:
        raise InputError("the viewer shows one controller. `sirius-bench video` puts several side by side.")
    try:
        require_window()
    except RenderingUnavailable as error:
        raise RunFailure(f"{error} `sirius-bench video` needs no display.") from None
