"""The decorator that compiles kernels, and the notice shown while they compile.

Numba caches machine code beside the source, or in the user's cache folder where that is read-only.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` on first use and cache it. Division by zero gives inf or NaN, as in NumPy."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # Numba found no writable folder at all.
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


class _CompileNotice(event.Listener):
    """Explains the pause when one of our kernels is not in the cache."""

    shown = False

    def on_start(self, compilation: event.Event) -> None:
        if (compilation.data["dispatcher"].py_func.__module__ or "").startswith("sirius_bench."):
            announce_compilation()

    def on_end(self, compilation: event.Event) -> None:
        pass


def announce_compilation() -> None:
    """Print the notice, once per process."""
    if not _CompileNotice.shown:
        print("Compiling kernels. This takes about a minute and happens once.", file=sys.stderr)
    silence_compilation()


def silence_compilation() -> None:
    """Print no notice from this process: a worker leaves that to its parent."""
    _CompileNotice.shown = True


event.register("numba:compile", _CompileNotice())
