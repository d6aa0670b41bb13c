"""A log's orientation as quaternions, unless it comes as roll, pitch and yaw."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.files.table import Table
from . import names, units
from .options import ColumnOptions


def read_orientation(
    table: Table, options: ColumnOptions, column: Callable[[str], Array], described: list[str]
) -> Array | None:
    """Rows of x, y, z, w in the log's own axes, with NaN for missed frames."""
    if options.angles and options.quaternion:
        raise InputError("give either --angles or --quaternion, not both")
    if options.rotation and not options.angles:
        raise InputError("--rotation says what three columns hold. Name them with --angles X,Y,Z")
    if options.angles and options.rotation:
        found = names.named(table, options.angles, "--angles", [3])
        unit = units.unit_of(table, found[0], units.HEADING, options.angle_unit)
        described.append(f"{options.rotation} rotation: {', '.join(found)} in {unit}")
        return _from_angles(
            np.column_stack([column(n) for n in found]) * names.ANGLE_UNITS[unit], options.rotation
        )
    if options.quaternion:
        found = names.named(table, options.quaternion, "--quaternion", [4])
    elif options.angles or not (found := names.recognise_all(table, names.QUATERNION, "--quaternion") or []):
        return None
    is_scalar = ["w" in names.meaning(name).quantity for name in found]
    if is_scalar[0] and not all(is_scalar):
        found = [*found[1:], found[0]]
    quaternions = np.column_stack([column(name) for name in found])
    norms = np.linalg.norm(quaternions, axis=1)
    if len(wrong := np.flatnonzero((norms > 0) & (np.abs(norms - 1) > 0.1))):
        raise InputError(
            f"{table.where(wrong[0])}: {', '.join(found)} have length {norms[wrong[0]]:.3g}, but a "
            "quaternion's is 1. Check the columns, or empty the row."
        )
    quaternions[~(norms > 0)] = np.nan
    if not any(is_scalar) and not options.up and upright_only_with_scalar_first(quaternions):
        raise InputError(
            f"{table.path}: as X,Y,Z,W, {', '.join(found)} put the robot on its side or back, so "
            f"'{found[0]}' seems to be W. Give --quaternion {','.join([*found[1:], found[0]])}, or else "
            "say with --up which axis points up."
        )
    described.append(f"quaternion x, y, z, w: {', '.join(found)}")
    return quaternions


def is_unit(quaternions: Array) -> bool:
    """Whether four columns are a quaternion in most rows."""
    return quaternions.shape[1] == 4 and np.mean(np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.01) > 0.5


def upright_only_with_scalar_first(quaternions: Array) -> bool:
    """A quaternion x, y, z, w tilts the vertical by 2 asin √(x² + y²)."""
    if not len(seen := quaternions[np.linalg.norm(quaternions, axis=1) > 0]):
        return False
    as_given, scalar_first = ((seen[:, i : i + 2] ** 2).sum(axis=1).mean() for i in (0, 1))
    return bool(scalar_first < np.sin(units.TILT.plausible / 2) ** 2 < as_given)


def _from_angles(angles: Array, kind: str) -> Array:
    """`angles` are about x, y and z. The order xyz means Rx Ry Rz."""
    seen, quaternions = np.isfinite(angles).all(axis=1), np.full((len(angles), 4), np.nan)
    if kind == "helical":
        quaternions[seen] = Rotation.from_rotvec(angles[seen]).as_quat()
    else:
        ordered = angles[seen][:, ["xyz".index(axis) for axis in kind]]
        quaternions[seen] = Rotation.from_euler(kind.upper(), ordered).as_quat()
    return quaternions
