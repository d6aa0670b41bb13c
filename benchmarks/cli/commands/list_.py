"""`sirius-bench list`."""

from typing import Annotated

import typer

from .. import options


def command(
    name: Annotated[
        str | None,
        typer.Argument(
            help="A suite, scenario, controller or disturbance type to describe.", show_default=False
        ),
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """Show what can be run, or the content or settings of one thing."""
    from ...contestants.user_code.plugins import load_plugins
    from .. import listing

    load_plugins(plugins or ())
    if name is None:
        listing.show_all()
    else:
        listing.show_one(name)
