"""`sirius-bench list`."""

from typing import Annotated

from .. import options
from ..options import Text, argument


def command(
    name: Annotated[
        Text, argument(None, "A suite, scenario, controller or disturbance type to describe.")
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """List the available names, or show the content or settings of one."""
    from ...controller_specs.user_code.plugins import load_plugins
    from .. import listing

    load_plugins(plugins)
    if name is None:
        listing.show_all()
    else:
        listing.show_one(name)
