"""Low-overhead calls to the kernels that run on every tick.

For kernels this small, Numba spends as long on the arguments as on the work: it infers their types on
each call, and counts references to every array. Neither is needed here.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import typeof
from numba.extending import is_jitted

from .jit import Function, kernel

_ENTRIES: dict[Any, Callable[..., Any]] = {}
_TYPES: dict[Any, Any] = {}


def tick_kernel(function: Function) -> Function:
    """Compile a kernel without reference counting. It cannot allocate or return an array."""
    return kernel(function, _nrt=False)


def _type_of(value: Any) -> Any:
    """Return the Numba type of `value`. Array types are cached: a large record takes tens of milliseconds."""
    if not isinstance(value, np.ndarray):
        return typeof(value)
    key = value.dtype, value.ndim, value.flags.num
    if key not in _TYPES:
        _TYPES[key] = typeof(value)
    return _TYPES[key]


def bind(compiled: Any, *fixed: Any, rest: tuple[Any, ...]) -> Callable[..., Any]:
    """Return the kernel's machine code with its first arguments bound to `fixed`.

    `rest` holds examples of the remaining arguments, which give their types. Types are not checked after
    this, so a kernel must always be bound and called with the same types.
    """
    if compiled not in _ENTRIES:
        types = tuple(map(_type_of, (*fixed, *rest)))
        _ENTRIES[compiled] = compiled.compile(types) if is_jitted(compiled) else compiled
    return partial(_ENTRIES[compiled], *fixed)
