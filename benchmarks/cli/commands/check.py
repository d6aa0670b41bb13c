"""`sirius-bench check`."""

from typing import Annotated

from ....common.errors import InputError
from .. import options
from ..options import argument


def command(
    files: Annotated[list[str], argument("FILE", "Any file that another command takes.")],
    plugins: options.Plugins = None,
    robot: options.Robot = None,
    sets: options.Sets = None,
    hardware: options.Hardware = None,
    timeout: options.Timeout = options.DEFAULT_TIMEOUT,
) -> None:
    """Validate files. A Python file is imported.

    An exported policy is printed as it was understood, and must stand, walk and turn on `--robot`. If it
    does not, the usual mistakes are tried, and the one that mends it is named.
    """
    from ...controller_specs.user_code.plugins import load_plugins
    from ..checking import check, is_code

    load_plugins(plugins)
    faults = []
    for file in sorted(files, key=lambda file: not is_code(file)):  # The others may need what code defines.
        try:
            print(f"{file}: ok: {check(file, robot, sets or (), hardware)}")
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
