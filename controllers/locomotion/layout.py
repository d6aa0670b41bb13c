"""The memory layout of the controller's data: typed records, and named parts of vectors."""

from functools import cache
from inspect import get_annotations
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.kernels.jit import kernel

ANGULAR, LINEAR = slice(0, 3), slice(3, 6)
"""Parts of a wrench, an acceleration or a spatial inertia, in the MPC's order (that of `CHANNELS`)."""

ANGLES, POSITION, OMEGA, VELOCITY = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 12)
"""Parts of the state x = [θ, p, ω, v, g] of equation (1)."""
STATES, INPUTS = 13, 12
"""Sizes of x and of u, the ground reaction forces of the four feet."""
RATES = 6
"""x[RATES + i] is the rate of x[i]."""
YAW, YAW_RATE, G = 2, 8, 12
"""Indices into x."""
NORMAL = 2
"""Index of the normal component of a vector in the ground frame."""

TRANSLATION, ROTATION, JOINTS = slice(0, 3), slice(3, 6), slice(6, 18)
"""Parts of q̇ and q̈, and of the rows of M and b, in Pinocchio's order."""
TRUNK, COORDINATES = 6, 18
"""Degrees of freedom of the trunk, and of the whole robot."""
JOINT_ANGLES = slice(7, 19)
"""The joint angles in Pinocchio's q, which holds a quaternion."""


@kernel
def of_leg(leg: int) -> slice:
    """Select one leg's entries from 12 joint values or 12 force components."""
    return slice(3 * leg, 3 * leg + 3)


@kernel
def swap_order(index: int) -> int:
    """Convert an index of a 6-vector between the MPC's order and Pinocchio's, in either direction."""
    return (index + 3) % 6


def zeros(*shape: int) -> Any:
    """Return an array of zeros, as the default of a field of a `Record`."""
    return np.zeros(shape)


@cache
def shared_layout(layout: np.dtype) -> np.dtype:
    """Return one object for all equal dtypes. Numba would otherwise compare their fields on every call."""
    return layout


class Record:
    """Declares the fields of a NumPy record, which a kernel receives as cheaply as one array.

    A subclass lists its fields with their types and defaults, like a dataclass. A field is a `float`, an
    `int`, a `bool`, an array of floats, another record or an array of records. Kernels read a field as
    `record.name`, and Python as `record["name"]`. In a kernel, `record.name[:]` gives an ordinary array.
    """

    @classmethod
    def new(cls, **values: Any) -> Any:
        """Return a record with these values, and the class's defaults for the other fields."""
        types, layout = get_annotations(cls), []
        values = {name: getattr(cls, name) for name in types if name not in values} | values
        for name, kind in types.items():
            value = np.asarray(values[name])
            dtype = values[name].dtype if value.dtype.names else kind if kind in (int, bool) else float
            layout.append((name, dtype, value.shape))
        record = np.zeros(1, shared_layout(np.dtype(layout, align=True)))[0]
        for name, value in values.items():
            record[name] = value
        return record

    @classmethod
    def array(cls, *shape: int) -> Any:
        """Return an array of records that hold zeros."""
        return np.zeros(shape, cls.new().dtype)

    if TYPE_CHECKING:

        def __getitem__(self, name: str) -> Any: ...

        def __setitem__(self, name: str, value: Any) -> None: ...
