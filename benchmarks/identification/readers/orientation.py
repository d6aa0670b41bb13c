"""A log's orientation and vertical axis, and the rotation from its axes to x forward, y left and z up."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ....common.arrays import Array
from ....common.errors import InputError
from ....common.files.table import Table
from ..fit_options import AXES, ColumnOptions, Frame
from .columns import (
    ANGLE_UNITS,
    HEADING,
    LENGTH_UNITS,
    QUATERNION,
    TILT,
    find_columns,
    infer_unit,
    parse_name,
    resolve_columns,
)

UNIT = dict(zip(AXES, np.vstack([np.eye(3), -np.eye(3)]), strict=True))
TRUNK_HEIGHTS = (0.08, 1.2)
"""The plausible range of a quadruped's trunk height above a floor at zero, m."""
MAX_VERTICAL_TILT = 0.3
"""An axis whose RMS tilt exceeds this, while another's does not, is not the vertical. In rad."""


@dataclass(frozen=True)
class Axes:
    """The axis convention of a log."""

    up: str = "z"  # of the world
    trunk_up: str = "z"
    forward: str = "x"  # of the trunk

    @classmethod
    def infer(
        cls, up: str, forward: str | None, quaternions: Array | None, notes: list[str], any_mounting: bool
    ) -> "Axes":
        """Infer the convention. With `any_mounting`, the trunk's up axis is the one closest to `up` on
        average.
        """
        trunk_up = up
        if any_mounting and quaternions is not None and len(seen := _matrices(quaternions)):
            upward = (UNIT[up] @ seen).mean(axis=0)
            trunk_up = max(AXES, key=lambda axis: float(UNIT[axis] @ upward))
        axes = cls(up, trunk_up, forward or _default_forward(trunk_up))
        if axes.forward[-1] == trunk_up[-1]:
            raise InputError(f"--forward {forward} is vertical: the trunk's {trunk_up} axis points up")
        if axes != cls():
            own = f" The trunk's {trunk_up} axis points up." * (trunk_up != up)
            notes.append(
                f"Up is {up}.{own} Forward is the trunk's {axes.forward}. --up and --forward change that."
            )
        return axes

    @property
    def sign(self) -> float:
        return float(UNIT[self.up].sum())

    def basis(self, frame: Frame) -> Array:
        """The forward, left and up axes in the log's coordinates, as the columns of a (3, 3) matrix."""
        up, forward = (
            (self.trunk_up, self.forward) if frame == "trunk" else (self.up, _default_forward(self.up))
        )
        return np.column_stack([UNIT[forward], np.cross(UNIT[up], UNIT[forward]), UNIT[up]])

    def rotate(self, vectors: Array, frame: Frame) -> Array:
        """Rotate `vectors` (rows, 3 k) from the log's axes to forward, left and up."""
        if self == Axes():
            return vectors
        return (vectors.reshape(len(vectors), -1, 3) @ self.basis(frame)).reshape(vectors.shape)

    def angles(self, quaternions: Array) -> Array:
        """Roll, pitch and yaw, (rows, 3), rad, from the log's `quaternions` x, y, z, w, (rows, 4)."""
        angles, seen = np.full((len(quaternions), 3), np.nan), np.isfinite(quaternions).all(axis=1)
        if seen.any():
            rotation = Rotation.from_quat(quaternions[seen])
            if self != Axes():
                world, trunk = (Rotation.from_matrix(self.basis(frame)) for frame in ("world", "trunk"))
                rotation = world.inv() * rotation * trunk
            angles[seen] = rotation.as_euler("xyz")
        return angles


def check_up(
    table: Table,
    up: str,
    position: dict[str, str],
    quaternions: Array | None,
    unit: str | None,
    notes: list[str],
) -> None:
    """Raise if the orientation shows that `up` is wrong, and warn if only the position suggests it."""
    axis, alternate = up[-1], "y" if up[-1] == "z" else "z"
    choice = f"--up {alternate}" + " (or --up -y, as for a camera)" * (alternate == "y")
    if quaternions is not None and len(seen := _matrices(quaternions)):
        tilt, alternate_tilt = (rms_tilt(seen, each) for each in (axis, alternate))
        if tilt > MAX_VERTICAL_TILT > alternate_tilt and tilt > 3 * alternate_tilt:
            raise InputError(
                f"{table.path}: the robot turns about {alternate} and not about {axis}, so {alternate} "
                f"seems to point up. Give {choice}, or --up {up} if it does not."
            )
        if alternate_tilt > MAX_VERTICAL_TILT and alternate_tilt > 3 * tilt:
            return
    if alternate not in position or table.index(position[alternate]) in table.column_errors:
        return
    own, other = (
        table.column(position[each]) * LENGTH_UNITS.get(unit or parse_name(position[axis]).unit or "m", 1)
        for each in (axis, alternate)
    )
    known = np.isfinite(own + other) & (own != 0)
    if known.any() and _more_like_a_height(other[known], own[known]):
        notes.append(
            f"Warning: '{position[alternate]}' looks more like the height than '{position[axis]}' does: "
            f"it is {np.median(other[known]):.3f} ± {other[known].std():.4f} m against "
            f"{np.median(own[known]):.3f} ± {own[known].std():.4f} m. If this log is "
            f"{alternate.upper()}-up, the fit is wrong: give {choice}. --up {up} silences this."
        )


def rms_tilt(matrices: Array, axis: str) -> float:
    """The root mean square angle between the trunk's `axis` and the world's."""
    cosines = UNIT[axis] @ matrices @ UNIT[axis]
    return float(np.sqrt(np.mean(np.arccos(cosines.clip(-1, 1)) ** 2)))


def _more_like_a_height(other: Array, own: Array) -> bool:
    """Whether `other` is a more plausible height than `own`: steadier, and within `TRUNK_HEIGHTS`."""
    other_fits, own_fits = (TRUNK_HEIGHTS[0] < np.median(each) < TRUNK_HEIGHTS[1] for each in (other, own))
    if not np.ptp(other):
        return False
    if own.std() > 1.2 * other.std():
        return bool(other_fits or np.ptp(own) > 0.3)
    return bool(other_fits and not own_fits and other.std() < 0.03)


def _default_forward(up: str) -> str:
    """The default forward axis. With y down, the axes are those of a camera, which looks along z."""
    return "z" if up in ("-y", "x", "-x") else "x"


def _matrices(quaternions: Array) -> Array:
    seen = quaternions[np.isfinite(quaternions).all(axis=1)]
    return Rotation.from_quat(seen).as_matrix() if len(seen) else np.zeros((0, 3, 3))


def read_orientation(
    table: Table, options: ColumnOptions, column: Callable[[str], Array], descriptions: list[str]
) -> Array | None:
    """Quaternions x, y, z, w in the log's axes, (rows, 4), with NaN for missed frames.

    Returns None if the log has no quaternion and --rotation is not given.
    """
    if options.angles and options.quaternion:
        raise InputError("give either --angles or --quaternion, not both")
    if options.rotation and not options.angles:
        raise InputError("--rotation applies to three angle columns. Name them with --angles X,Y,Z")
    if options.angles and options.rotation:
        found = resolve_columns(table, options.angles, "--angles", [3])
        unit = infer_unit(table, found[0], HEADING, options.angle_unit)
        descriptions.append(f"{options.rotation} rotation: {', '.join(found)} in {unit}")
        return _from_angles(np.column_stack([column(n) for n in found]) * ANGLE_UNITS[unit], options.rotation)
    if options.quaternion:
        found = resolve_columns(table, options.quaternion, "--quaternion", [4])
    elif options.angles or not (found := find_columns(table, QUATERNION, "--quaternion") or []):
        return None
    is_scalar = ["w" in parse_name(name).quantity for name in found]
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
    is_settled = any(is_scalar) or options.up or options.quaternion_order
    if not is_settled and upright_only_with_scalar_first(quaternions):
        raise InputError(
            f"{table.path}: as X,Y,Z,W, {', '.join(found)} put the robot on its side or back, so "
            f"'{found[0]}' seems to be W. Give --quaternion {','.join([*found[1:], found[0]])}, or else "
            "say with --up which axis points up."
        )
    descriptions.append(f"quaternion x, y, z, w: {', '.join(found)}")
    return quaternions


def is_unit(quaternions: Array) -> bool:
    """Whether four columns form a unit quaternion in most rows."""
    return quaternions.shape[1] == 4 and np.mean(np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.01) > 0.5


def upright_only_with_scalar_first(quaternions: Array) -> bool:
    """Whether the robot is upright if the columns are w, x, y, z, but not if they are x, y, z, w.

    A quaternion tilts the vertical by 2 asin √(x² + y²).
    """
    if not len(seen := quaternions[np.linalg.norm(quaternions, axis=1) > 0]):
        return False
    as_given, scalar_first = ((seen[:, i : i + 2] ** 2).sum(axis=1).mean() for i in (0, 1))
    return bool(scalar_first < np.sin(TILT.plausible / 2) ** 2 < as_given)


def _from_angles(angles: Array, kind: str) -> Array:
    """Quaternions from `angles` (rows, 3) about x, y and z, rad. The order xyz means Rx Ry Rz."""
    seen, quaternions = np.isfinite(angles).all(axis=1), np.full((len(angles), 4), np.nan)
    if kind == "helical":
        quaternions[seen] = Rotation.from_rotvec(angles[seen]).as_quat()
    else:
        ordered = angles[seen][:, ["xyz".index(axis) for axis in kind]]
        quaternions[seen] = Rotation.from_euler(kind.upper(), ordered).as_quat()
    return quaternions
