"""`sirius-bench speed`."""

from typing import Annotated

from ....common.errors import InputError
from .. import options
from ..options import option

DEFAULT_CONTROLLERS = ["mpc", "armav", "armav-plus", "observer", "l1", "inertial-id", "rff"]


def command(
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    scenario: Annotated[
        str, option("NAME_OR_FILE", "The scenario in which the loops are timed.")
    ] = "nominal",
    seconds: Annotated[float, option("S", "Simulated seconds for each loop, 1 to 300.")] = 12,
    scaling: Annotated[
        bool, option("--scaling", "Also time two workers, and an episode ten times as long.")
    ] = False,
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    plugins: options.Plugins = None,
) -> None:
    """Time the closed loop against bare physics, on one thread.

    Without `-c`: `mpc`, `armav`, `armav-plus`, `observer`, `l1`, `inertial-id` and `rff`.
    """
    if not 1 <= seconds <= 300:
        raise InputError(f"--seconds must be from 1 to 300, not {seconds:g}")
    from rich.console import Console
    from threadpoolctl import threadpool_limits

    from ....assets.loading import load_robot
    from ....scenarios import load_scenario
    from ...controller_specs.parsing import parse_specs
    from ...report.tables import print_table
    from ...runner.run_plan import apply_overrides
    from ...speed.summary import measure

    specs = parse_specs(controllers or DEFAULT_CONTROLLERS, sets, plugins)
    timed, _ = apply_overrides(load_scenario(scenario), robot, hardware)
    for spec in specs:
        spec.check_on_robot(load_robot(timed.robot))
    console = Console()
    with threadpool_limits(1), console.status("Timing"):
        for table in measure(timed, specs, seconds, scaling):
            print_table(table, console)
