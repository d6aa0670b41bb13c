"""`sirius-bench view`: show episodes in MuJoCo's viewer or in a browser."""

from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ....common.errors import InputError, RunFailure
from ....common.files.text import expand_home, write_atomically
from .. import options
from ..options import argument, option

if TYPE_CHECKING:
    from ...storage.trace import Trace
    from ...viewing.selection import Selection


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
    web: Annotated[bool, option("--web", "Serve a 3D replay to a browser, on 127.0.0.1 only.")] = False,
    port: Annotated[
        int | None, option("N", "Port for --web.", "the first free one from 8080", min=0, max=65535)
    ] = None,
    html: Annotated[Path | None, option("--html FILE", "Write a 3D replay that opens offline.")] = None,
    overwrite: Annotated[bool, option("--overwrite", "Replace the --html file if it exists.")] = False,
) -> None:
    """Watch episodes, live or stored, in MuJoCo's viewer or in a browser.

    Without `-c` it shows `armav`, or a results folder's first controller. `--web` and `--html` need no
    display, and show several controllers side by side: by default, all of a folder's. Space pauses.
    """
    from ...controller_specs.user_code.plugins import load_plugins
    from ...viewing.selection import Selection

    if port is not None and not web:
        raise InputError("--port needs --web")
    if (web or html) and speed != 1:
        raise InputError("--speed is for MuJoCo's viewer. In a browser, choose the speed next to the slider.")
    if html:
        _check_html(html := expand_home(html), overwrite)
    load_plugins(plugins)
    selection = Selection([target], scenario, controllers or (), sets or (), seed, robot, hardware)
    if web or html:
        _show_in_browser(selection, html, web, port)
    else:
        _print_ending(_show_in_window(selection, speed, loop))


def _show_in_window(selection: "Selection", speed: float, loop: bool) -> "Trace":
    from ...report.replay.episode import Replay
    from ...viewing import window

    if selection.is_stored:
        traces = selection.traces(slice(1))
        _require_window(len(traces))
        window.replay(Replay(traces[0]), speed, loop)
        return traces[0]
    chosen, specs, note = selection.to_simulate(["armav"])
    _require_window(len(specs))
    if note:
        typer.echo(note, err=True)
    trace = window.watch(chosen, specs[0], selection.seed, speed, loop)
    if trace.status == "error":
        raise RunFailure(trace.message)
    return trace


def _show_in_browser(selection: "Selection", html: Path | None, web: bool, port: int | None) -> None:
    from ...report.replay.page import check_count, replay_page
    from ...runner.episode import simulate
    from ...viewing.web import open_server

    with open_server(port) if web else nullcontext() as server:  # A port in use is reported first.
        if selection.is_stored:
            traces, failed = selection.traces(), []
        else:
            chosen, specs, note = selection.to_simulate(["armav"])
            check_count(len(specs))
            typer.echo(f"{note} Simulating {chosen.name}.".strip(), err=True)
            traces = [simulate(chosen, spec, selection.seed).trace for spec in specs]
            failed = [f"{trace.controller}: {trace.message}" for trace in traces if trace.status == "error"]
        page = replay_page(traces)
        for trace in traces:
            _print_ending(trace)
        if html:
            html.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(html, page)
            typer.echo(f"Wrote {html}")
        if server:
            server.page = page.encode()
            with suppress(KeyboardInterrupt):
                typer.echo("\n".join(server.instructions()))
                server.serve_forever()
    if failed:
        raise RunFailure("\n".join(failed))


def _print_ending(trace: "Trace") -> None:
    from ...report.falls import describe_ending
    from ...report.tables import print_lines

    print_lines(f"{trace.controller} {describe_ending(trace)}")


def _check_html(path: Path, overwrite: bool) -> None:
    from ...viewing.encoding import check_writable

    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--html {path}: the name must end in .html")
    check_writable("--html", path, overwrite)


def _require_window(episodes: int) -> None:
    from ....envs.rendering.opengl import RenderingUnavailable, require_window

    if episodes > 1:
        raise InputError(
            "the viewer shows one controller. `--web` and `sirius-bench video` put several side by side."
        )
    try:
        require_window()
    except RenderingUnavailable as error:
        raise RunFailure(f"{error} `--web` and `sirius-bench video` need no display.") from None
