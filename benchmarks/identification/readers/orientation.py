"""A log's orientation, which way is up in it, and the turn from its axes to ours: x forward, y left, z up."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ....common.arrays import Array
from ....common.errors import InputError
from ....common.files.table import Table
from ..fit_options import AXES, ColumnOptions, Frame
from . import names, units

UNIT = dict(zip(AXES, np.vstack([np.eye(3), -np.eye(3)]), strict=True))
TRUNK_HEIGHTS = (0.08, 1.2)
"""m. Where a quadruped's trunk can be, above a floor at zero."""
LEANING = 0.3
"""rad, root mean square. An axis that leans more than this, where another does not, is not the vertical."""


@dataclass(frozen=True)
class Axes:
    up: str = "z"  # of the world
    trunk_up: str = "z"
    forward: str = "x"  # of the trunk

    @classmethod
    def of(
        cls, up: str, forward: str | None, quaternions: Array | None, notes: list[str], any_mounting: bool
    ) -> "Axes":
        """With `any_mounting`, the trunk's upward axis is the one that mostly points `up`."""
        trunk_up = up
        if any_mounting and quaternions is not None and len(seen := _matrices(quaternions)):
            upward = (UNIT[up] @ seen).mean(axis=0)
            trunk_up = max(AXES, key=lambda axis: float(UNIT[axis] @ upward))
        axes = cls(up, trunk_up, forward or _usual_forward(trunk_up))
        if axes.forward[-1] == trunk_up[-1]:
            raise InputError(f"--forward {forward} is vertical: the trunk's {trunk_up} axis points up")
        if axes != cls():
            own = f" The trunk's own {trunk_up} axis is the one that points that way." * (trunk_up != up)
            notes.append(
                f"Up is {up}.{own} Forward is the trunk's {axes.forward}. --up and --forward change that."
            )
        return axes

    @property
    def sign(self) -> float:
        return float(UNIT[self.up].sum())

    def basis(self, frame: Frame) -> Array:
        """Our axes as the columns of a matrix, in the log's."""
        up, forward = (
            (self.trunk_up, self.forward) if frame == "trunk" else (self.up, _usual_forward(self.up))
        )
        return np.column_stack([UNIT[forward], np.cross(UNIT[up], UNIT[forward]), UNIT[up]])

    def turn(self, vectors: Array, frame: Frame) -> Array:
        """Rows of one or more vectors, in our axes."""
        if self == Axes():
            return vectors
        return (vectors.reshape(len(vectors), -1, 3) @ self.basis(frame)).reshape(vectors.shape)

    def angles(self, quaternions: Array) -> Array:
        """Roll, pitch and yaw."""
        angles, seen = np.full((len(quaternions), 3), np.nan), np.isfinite(quaternions).all(axis=1)
        if seen.any():
            rotation = Rotation.from_quat(quaternions[seen])
            if self != Axes():
                world, trunk = (Rotation.from_matrix(self.basis(frame)) for frame in ("world", "trunk"))
                rotation = world.inv() * rotation * trunk
            angles[seen] = rotation.as_euler("xyz")
        return angles


def check_up(
    table: Table, up: str, position: dict[str, str], turned: Array | None, unit: str | None, notes: list[str]
) -> None:
    """Stop where the orientation shows that `up` is wrong, and warn where only the position suggests it."""
    axis, rival = up[-1], "y" if up[-1] == "z" else "z"
    choice = f"--up {rival}" + " (or --up -y, as for a camera)" * (rival == "y")
    if turned is not None and len(seen := _matrices(turned)):
        lean, rival_lean = (leaning(seen, each) for each in (axis, rival))
        if lean > LEANING > rival_lean and lean > 3 * rival_lean:
            raise InputError(
                f"{table.path}: the robot turns about {rival} and not about {axis}, so {rival} seems to "
                f"point up. Give {choice}, or --up {up} if it does not."
            )
        if rival_lean > LEANING and rival_lean > 3 * lean:
            return
    if rival not in position or table.index(position[rival]) in table.faults:
        return
    own, other = (
        table.column(position[each])
        * names.LENGTH_UNITS.get(unit or names.meaning(position[axis]).unit or "m", 1)
        for each in (axis, rival)
    )
    known = np.isfinite(own + other) & (own != 0)
    if known.any() and _more_like_a_height(other[known], own[known]):
        notes.append(
            f"Warning: '{position[rival]}' looks more like the height than '{position[axis]}' does: it is "
            f"{np.median(other[known]):.3f} ± {other[known].std():.4f} m against "
            f"{np.median(own[known]):.3f} ± {own[known].std():.4f} m. If this log is {rival.upper()}-up, the "
            f"fit is wrong: give {choice}. --up {up} silences this."
        )


def leaning(matrices: Array, axis: str) -> float:
    """The root mean square angle between the trunk's `axis` and the world's."""
    cosines = UNIT[axis] @ matrices @ UNIT[axis]
    return float(np.sqrt(np.mean(np.arccos(cosines.clip(-1, 1)) ** 2)))


def _more_like_a_height(other: Array, own: Array) -> bool:
    """A height is steadier than the sway and the travel, and lies where a trunk can be."""
    other_fits, own_fits = (TRUNK_HEIGHTS[0] < np.median(each) < TRUNK_HEIGHTS[1] for each in (other, own))
    if not np.ptp(other):
        return False
    if own.std() > 1.2 * other.std():
        return bool(other_fits or np.ptp(own) > 0.3)
    return bool(other_fits and not own_fits and other.std() < 0.03)


def _usual_forward(up: str) -> str:
    """Where y points down, the axes are a camera's, which looks along z."""
    return "z" if up in ("-y", "x", "-x") else "x"


def _matrices(quaternions: Array) -> Array:
    seen = quaternions[np.isfinite(quaternions).all(axis=1)]
    return Rotation.from_quat(seen).as_matrix() if len(seen) else np.zeros((0, 3, 3))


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
