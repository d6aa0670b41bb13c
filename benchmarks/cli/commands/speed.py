"""`sirius-bench speed`."""

from typing import Annotated

import typer

from ....common.errors import InputError
from .. import options

DEFAULT_CONTROLLERS = ["mpc", "armav", "armav-plus", "observer", "l1", "inertial-id", "rff"]


def command(
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    scenario: Annotated[
        str, typer.Option(metavar="NAME_OR_FILE", help="The scenario in which the loops are timed.")
    ] = "nominal",
    seconds: Annotated[
        float, typer.Option(metavar="S", help="Simulated seconds for each loop, 1 to 300.")
    ] = 12,
    scaling: Annotated[
        bool, typer.Option("--scaling", help="Also time two workers, and an episode ten times as long.")
    ] = False,
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
) -> None:
    """Time the closed loop against bare physics, on one thread.

    Without `-c`: every built-in controller that is built on the MPC.
    """
    if not 1 <= seconds <= 300:
        raise InputError(f"--seconds must be from 1 to 300, not {seconds:g}")
    from rich.console import Console
    from threadpoolctl import threadpool_limits

    from ....assets.loading import load_robot
    from ....scenarios import load_scenario
    from ...contestants.selection import parse_contestants
    from ...contestants.user_code.plugins import load_plugins
    from ...report.tables import print_table
    from ...runner.lineup import placed
    from ...speed.summary import measure

    load_plugins(plugins or ())
    timed, _ = placed(load_scenario(scenario), robot, hardware)
    contestants = parse_contestants(controllers or DEFAULT_CONTROLLERS, sets or ())
    for contestant in contestants:
        contestant.try_on(load_robot(timed.robot))
    console = Console()
    with threadpool_limits(1), console.status("Timing"):
        for table in measure(timed, contestants, seconds, scaling):
            print_table(table, console)
