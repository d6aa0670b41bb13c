"""Aliases of array types, for annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

Vector = Any
"""Any sequence of three numbers in a kernel: a `Vec3`, a tuple or an array."""
