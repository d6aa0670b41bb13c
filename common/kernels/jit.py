"""The decorator that compiles kernels.

Numba caches machine code beside the source, or in the user's cache folder where that is read-only.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from .cache import KernelCache
from .dispatcher import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "boundscheck": None,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on first use and cache it. Division by zero gives inf or NaN, as in NumPy."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    compiled = Kernel(function, targetoptions=_OPTIONS | options)
    with suppress(RuntimeError):  # Numba found no writable folder at all.
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def vectorised(function: Function) -> Function:
    """Compile a kernel that may reorder its sums, so that the compiler can use SIMD instructions."""
    return kernel(function, fastmath={"reassoc", "contract"})
