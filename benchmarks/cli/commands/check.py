"""`sirius-bench check`."""

from typing import Annotated

import typer

from ....common.errors import InputError
from .. import options


def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE", help="Scenario, suite, settings or plug-in files.", show_default=False
        ),
    ],
    plugins: options.Plugins = None,
    robot: options.Robot = None,
) -> None:
    """Validate files without running an episode. A Python file is imported."""
    from ...contestants.user_code.plugins import load_plugins
    from ..checking import check, is_code

    load_plugins(plugins or ())
    faults = []
    for file in sorted(files, key=lambda file: not is_code(file)):  # The others may need what code defines.
        try:
            print(f"{file}: ok: {check(file, robot)}")
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
