"""Validation of the arguments of the time-series API, and their conversion to contiguous arrays."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Array
from ...common.errors import InputError


def as_series(values: ArrayLike, name: str = "the series", columns: int | None = None) -> Array:
    """A finite copy of shape (samples, columns). One dimension means one column."""
    try:
        series = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
    if series.ndim not in (1, 2):
        raise InputError(f"{name} must have shape (samples,) or (samples, columns), not {series.shape}")
    series = series[:, None].copy() if series.ndim == 1 else series
    if columns is not None and series.shape[1] != columns:
        raise InputError(f"{name} must have {columns} column(s), not {series.shape[1]}")
    if not np.isfinite(series).all():
        row, column = np.argwhere(~np.isfinite(series))[0]
        raise InputError(f"{name} has NaN or infinity in row {row}, column {column}. Fill or cut the gap")
    return series


def as_inputs(
    values: ArrayLike | None, samples: int, columns: int | None = None, name: str = "inputs"
) -> Array:
    """Inputs of shape (samples, columns). None means that there are none."""
    if values is None:
        if columns:
            raise InputError(f"the model has {columns} input(s): pass `{name}`")
        return np.zeros((samples, 0))
    inputs = as_series(values, f"`{name}`", columns)
    if len(inputs) != samples:
        raise InputError(f"`{name}` must have {samples} rows, not {len(inputs)}")
    return inputs


def require_count(name: str, value: int, minimum: int) -> None:
    if not isinstance(value, Integral) or value < minimum:
        raise InputError(f"`{name}` must be a whole number of at least {minimum}, not {value!r}")


def constant_columns(series: Array) -> list[int]:
    """The indices of the columns that are constant to within rounding."""
    return np.flatnonzero(np.ptp(series, axis=0) <= 1e-14 * np.abs(series).max(axis=0)).tolist()


def require_variation(series: Array) -> None:
    if len(series) < 2 or not 0 < series.shape[1] <= len(series):
        raise InputError(f"the series is too short: its shape is {series.shape}, and time runs down the rows")
    if constant := constant_columns(series):
        raise InputError(f"channel {constant[0]} is constant, so there is nothing to model. Leave it out")
