"""Exceptions that the command line prints without a traceback, and helpers for their messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from typing import Any


class InputError(ValueError):
    """Invalid user input. The message names the file, the field and the fix.

    The command line prints it without a traceback and exits with status 2.
    """


class RunFailure(RuntimeError):
    """The input was valid, but the run failed. The command line exits with status 1."""


def install_hint(extra: str) -> str:
    """Return the instruction for installing an extra. It uses a path, because the package is in no index."""
    return f'In your clone of Sirius Bench, run: pip install ".[{extra}]"'


def import_optional(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or raise `InputError` with the command that installs it.

    Args:
        module: Module name, such as `onnxruntime` or `dask.distributed`.
        extra: The extra of this package that provides the module.
        purpose: The subject of the message "... needs the package ...", such as `tuning`.
    """
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"{purpose} needs the package {package}. {install_hint(extra)}") from None


@contextmanager
def error_prefix(where: object) -> Iterator[None]:
    """Prefix `where` to the message of any `InputError` raised in the block."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None


def join_names(names: Iterable[object], most: int = 4) -> str:
    """Join the first `most` distinct names with commas, and count the rest."""
    distinct = [str(name) for name in dict.fromkeys(names)]
    return ", ".join(distinct[:most]) + (f" and {len(distinct) - most} more" if distinct[most:] else "")


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """Format the message for an unknown `name` of some `kind`, with the closest match and all valid names."""
    names = sorted(valid)
    spelling = {known.lower(): known for known in names}
    nearest = get_close_matches(str(name).lower(), spelling, n=1, cutoff=0.5)
    hint = f" Did you mean '{spelling[nearest[0]]}'?" if nearest else ""
    return f"unknown {kind} '{name}'.{hint} Valid: {', '.join(names)}"
