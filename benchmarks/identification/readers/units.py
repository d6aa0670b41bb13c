"""A log's columns in SI units. Where nothing states a unit and the values put SI in doubt, it asks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array
from ....common.errors import InputError
from ....common.files.table import Table
from .names import ANGLE_UNITS, LENGTH_UNITS, TIME_UNITS, meaning


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity. `size` measures a column's values, and above `plausible` they can hardly be SI."""

    option: str
    units: Mapping[str, float]
    size: Callable[[Array], float]
    plausible: float
    doubt: str


def _typical(values: Array) -> float:
    return float(np.percentile(np.abs(values), 90))


def _step(values: Array) -> float:
    return float(np.median(np.diff(values))) if len(values) > 1 else 0.0


EPOCH = (1e9, 4e9)
"""Unix time from 2001 to 2096, in seconds. Stamps that fall in it under one unit are in that unit."""
TIME = Dimension("--time-unit", TIME_UNITS, _step, 0.5, "rises by {:.3g} a row")
TILT = Dimension("--angle-unit", ANGLE_UNITS, _typical, 0.6, "reaches {:.3g}")
HEADING = Dimension("--angle-unit", ANGLE_UNITS, lambda values: abs(values[0]), 6.3, "starts at {:.3g}")
LENGTH = Dimension("--length-unit", LENGTH_UNITS, _typical, 5.0, "reaches {:.3g}")


def unit_of(
    table: Table, name: str, dimension: Dimension, option: str | None, default: str | None = None
) -> str:
    """The unit that the `option` gives, or else the column's name, or else `default`, or else SI."""
    for unit in (option, meaning(name).unit, default):
        if unit is not None and unit in dimension.units:
            return unit
    values, si = table.column(name), next(iter(dimension.units))
    values = values[np.isfinite(values)]
    if dimension is TIME and len(values) > 1:
        for unit, seconds in TIME_UNITS.items():
            if EPOCH[0] < values[0] * seconds < EPOCH[1] and _step(values) * seconds <= TIME.plausible:
                return unit
    if len(values) and (size := dimension.size(values)) > dimension.plausible:
        raise InputError(
            f"{table.path}: column '{name}' {dimension.doubt.format(size)}, which is a lot in {si}, and its "
            f"name gives no unit. Say which with {dimension.option} {'|'.join(dimension.units)}."
        )
    return si


def in_si(
    table: Table, name: str, dimension: Dimension, option: str | None, default: str | None = None
) -> Array:
    return table.column(name) * dimension.units[unit_of(table, name, dimension, option, default)]
