"""The decorator that compiles kernels.

Numba caches machine code beside the source, or in the user's cache folder where that is read-only.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from .cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on first use and cache it. Division by zero gives inf or NaN, as in NumPy."""
    compiled: Any = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError):  # Numba found no writable folder at all.
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def vectorised(function: Function) -> Function:
    """Compile a kernel that may reorder its sums, so that the compiler can use SIMD instructions."""
    return kernel(function, fastmath={"reassoc", "contract"})
