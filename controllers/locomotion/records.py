"""Named blocks of numbers that kernels share. One record crosses into a kernel as cheaply as one array."""

from functools import cache
from typing import Any

import numpy as np

Record = Any
"""Numbers by name: `record.name` in a kernel, `record["name"]` in Python."""
_FLOAT = np.dtype(np.float64)


def zeros(*shape: int) -> Any:
    return np.zeros(shape)


@cache
def shared_layout(layout: np.dtype) -> np.dtype:
    """One object for all equal layouts. Numba would compare any other field by field, on every call."""
    return layout


def record(**fields: Any) -> Record:
    """A record with these initial values: numbers and arrays, which become floats, or records."""
    layout = [
        (name, value.dtype if getattr(value, "dtype", _FLOAT).names else _FLOAT, np.shape(value))
        for name, value in fields.items()
    ]
    new = np.zeros(1, shared_layout(np.dtype(layout, align=True)))[0]
    for name, value in fields.items():
        new[name] = value
    return new
