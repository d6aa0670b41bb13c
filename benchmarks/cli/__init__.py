"""The `sirius-bench` command. Each module in `commands/` is one subcommand."""

import errno
import io
import pkgutil
import shlex
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from ... import __version__
from ...common.errors import InputError, RunFailure
from ...common.kernels.first_use import on_cache_miss
from ..runner.compilation import compile_all
from . import commands

FIRST = ("run", "list", "compare", "limits", "stress", "report", "new", "check")
"""The commands that are listed first in the help, in this order."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0 on success, 2 for bad input, 3 for `--fail-on`, 130 after Ctrl-C, else 1."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Units such as µs must not crash an ASCII terminal.
        sys.stdout.reconfigure(errors="replace")
    line = shlex.join(["sirius-bench", *arguments])  # Commands read it from `context.obj` and record it.
    try:
        with on_cache_miss(compile_all):
            _build_application(*arguments[:1])(
                args=arguments or ["--help"], prog_name="sirius-bench", obj=line
            )
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except InputError as error:
        return _fail(str(error), 2)
    except RunFailure as error:
        return _fail(str(error), 1)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        hint = ". Free some space and repeat the command." if full else ""
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        return _fail(message + hint, 2 if error.errno == errno.ENAMETOOLONG else 1)
    return 0


def _fail(message: str, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status


def _has_choices(parameter: Any) -> bool:
    kind = getattr(parameter, "type_descriptor", None) or parameter.type  # Typer has renamed it.
    return bool(getattr(kind, "choices", None))


class _PlainHelp:
    """Keeps Python's types, such as `<bool>` and `<list[str]>`, out of the help for flags and arguments."""

    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for each in parameters:
            if each.param_type_name == "option" and each.is_flag:
                each.metavar = ""
            elif each.param_type_name == "argument" and not _has_choices(each):
                each.display_type_rich = lambda ctx: None
        return parameters


class _Command(_PlainHelp, TyperCommand): ...


class _Group(_PlainHelp, TyperGroup): ...


def _build_application(wanted: str = "") -> typer.Typer:
    """Build the application with the command `wanted` alone, or with all commands if there is no such one."""
    application = typer.Typer(
        cls=_Group,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_root)
    modules = {module.name.rstrip("_"): module.name for module in pkgutil.iter_modules(commands.__path__)}
    modules = {wanted: modules[wanted]} if wanted in modules else modules
    for name in sorted(modules, key=lambda name: (FIRST.index(name) if name in FIRST else len(FIRST), name)):
        application.command(name, cls=_Command)(import_module(f"{commands.__name__}.{modules[name]}").command)
    return application


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"sirius-bench {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How well does a legged-robot controller cope when its model is wrong?

    Start with `sirius-bench run quick`.
    """
