"""`sirius-bench check`."""

from typing import Annotated

from ....common.errors import InputError
from .. import options
from ..options import argument


def command(
    files: Annotated[list[str], argument("FILE", "Any input file of the other commands.")],
    plugins: options.Plugins = None,
    robot: options.Robot = None,
    sets: options.Sets = None,
    hardware: options.Hardware = None,
    timeout: options.Timeout = options.DEFAULT_TIMEOUT,
) -> None:
    """Validate input files. Checking a Python file imports it, and checking a program file runs the program.

    For an exported policy, prints the description that was read and tests that the policy stands, walks
    and turns on `--robot`. If it fails, tries corrections for common mistakes and reports one that works.
    """
    from ...controller_specs.user_code.plugins import load_plugins
    from ..checking import check, is_code

    load_plugins(plugins)
    errors = []
    for file in sorted(files, key=lambda file: not is_code(file)):  # Code first: it may define types.
        try:
            print(f"{file}: ok: {check(file, robot, sets or (), hardware, timeout)}")
        except InputError as error:
            errors.append(str(error))
    if errors:
        raise InputError("\n".join(errors))
