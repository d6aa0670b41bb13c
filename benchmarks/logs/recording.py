"""Reads a CSV log into frames: the pose and whatever else it offers, in SI units and without missed frames.

The frames' values are any of: `roll`, `pitch`, `yaw`, `height` and `<one of these> command`, each (frames,);
`climb` (frames, 1); `gyro` (frames, 3); `forces` and `feet` (frames, 12); `column <name>` for --columns.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from ...common.arrays import Array, BoolArray
from ...common.errors import InputError
from ...common.files.table import Table
from . import names, units
from .frames import Frames
from .names import named, recognise, recognise_all
from .options import ColumnOptions

POSE = ("roll", "pitch", "yaw", "height")
LARGEST = 1e20
RARE = 0.05
"""Rows that repeat the one before are missed frames while under this share, and else coarse rounding."""


@dataclass
class Recording:
    """Gathers the columns of a table, and then makes `frames` of them."""

    table: Table
    options: ColumnOptions
    values: dict[str, Array] = field(default_factory=dict)
    described: list[str] = field(default_factory=list)
    angle_unit: str | None = None
    length_unit: str | None = None

    def add_pose(self) -> None:
        """Orientation and height, and their commands."""
        table, options = self.table, self.options
        if options.angles and options.quaternion:
            raise InputError("give either --angles or --quaternion, not both")
        quaternion = named(table, options.quaternion, "--quaternion", [4]) if options.quaternion else None
        if not (options.angles or quaternion):
            quaternion = recognise_all(table, names.QUATERNION, "--quaternion")
        if quaternion:
            self._add_quaternion(quaternion)
        else:
            self._add_angles()
        height = named(table, options.height, "--height", [1])[0] if options.height else None
        if height := height or recognise(table, "z", "--height"):
            self.length_unit = self._add("height", height, units.LENGTH, options.length_unit)
        if missing := [channel for channel in POSE if channel not in self.values]:
            raise InputError(
                f"{table.path}: found no column for {', '.join(missing)} among: "
                f"{', '.join(table.names)[:400]}. Name them with --angles ROLL,PITCH,YAW or --quaternion "
                "X,Y,Z,W (in that order) and --height COLUMN, or fit other columns with --columns."
            )

    def add_commands(self) -> None:
        for channel in names.ANGLES:
            if name := recognise(self.table, f"{channel} command"):
                self._add(f"{channel} command", name, units.HEADING, self.options.angle_unit, self.angle_unit)
        if name := recognise(self.table, "z command"):
            self._add("height command", name, units.LENGTH, self.options.length_unit, self.length_unit)

    def add_dynamics(self) -> None:
        """The logged rates and foot positions. Their units are SI unless their names say otherwise."""
        table, options = self.table, self.options
        feet = named(table, options.feet, "--feet", [12]) if options.feet else None
        for key, found, dimension in (
            ("gyro", recognise_all(table, names.GYRO), units.HEADING),
            ("climb", recognise_all(table, ["velocity z"]), units.LENGTH),
            ("feet", feet or recognise_all(table, names.FEET, "--feet"), units.LENGTH),
        ):
            if found:
                given = options.angle_unit if key == "gyro" else options.length_unit
                si = "rad" if key == "gyro" else None
                self.values[key] = np.column_stack(
                    [units.in_si(table, n, dimension, given, si) for n in found]
                )
                self.described.append(f"{key}: {', '.join(found)}")

    def add_forces(self) -> int:
        """Twelve components, the four vertical ones, or none. Returns how many."""
        table, option = self.table, self.options.forces
        if option and option.strip().lower() == "none":
            return 0
        found = named(table, option, "--forces", [12, 4]) if option else None
        for quantities in (names.FORCES, names.FORCES[2::3], [force[:-2] for force in names.FORCES[2::3]]):
            found = found or recognise_all(table, quantities, "--forces")
        if found:
            forces = self.values["forces"] = np.zeros((len(table.values), 12))
            forces[:, slice(None) if len(found) == 12 else slice(2, None, 3)] = self._stack(found)
            self.described.append(f"foot forces: {', '.join(found)}")
        return len(found or ())

    def frames(self, channels: tuple[str, ...], row_time: float | None) -> Frames:
        """The rows in which all is known. Without a time column, they are `row_time` apart."""
        time = self._time(row_time)
        known = np.isfinite(np.column_stack([time, *self.values.values()])).all(axis=1)
        known &= ~_not_measured(np.column_stack([self.values[channel] for channel in channels]))
        if self.table.values.shape[1] > len(POSE):  # Zero in all but the time, whichever columns are used.
            known &= np.count_nonzero(self.table.values, axis=1) > 1
        rows = np.flatnonzero(known)
        if len(back := rows[1:][np.diff(time[rows]) < 0]):
            raise InputError(
                f"{self.table.path}, line {self.table.lines[back[0]]}: time goes backwards. Sort the rows, "
                "or split the file where a new recording begins."
            )
        new = np.diff(time[rows], prepend=-np.inf) > 0
        if 2 * new.sum() < len(new):
            raise InputError(
                f"{self.table.path}, line {self.table.lines[rows[~new][0]]}: most rows share their time "
                "stamp with the one before. Save time with more digits, or drop it and give --sample-time."
            )
        rows = rows[new]
        notes = [f"Columns: {'; '.join(self.described)}."]
        if missed := len(time) - len(rows):
            notes.append(f"{missed} of {len(time)} rows are missed frames (empty, zero or repeated).")
        return Frames(self.table.path, time[rows], {n: v[rows] for n, v in self.values.items()}, notes)

    def column(self, name: str) -> Array:
        values = self.table.column(name)
        if np.isnan(values).all():
            raise InputError(f"{self.table.path}: column '{name}' is empty")
        if len(huge := np.flatnonzero(np.abs(values) > LARGEST)):
            raise InputError(
                f"{self.table.path}, line {self.table.lines[huge[0]]}: {values[huge[0]]:g} under '{name}' is "
                "too large to be a measurement. If it marks a missed frame, empty the cell."
            )
        return values

    def _stack(self, found: list[str]) -> Array:
        return np.column_stack([self.column(name) for name in found])

    def _add(
        self, key: str, name: str, kind: units.Dimension, option: str | None, like: str | None = None
    ) -> str:
        unit = units.unit_of(self.table, name, kind, option, like)
        self.values[key] = self.column(name) * kind.units[unit]
        self.described.append(f"{key}: {name} in {unit}")
        return unit

    def _add_angles(self) -> None:
        table, options = self.table, self.options
        given = named(table, options.angles, "--angles", [3]) if options.angles else None
        found = given or [recognise(table, angle, "--angles") or "" for angle in names.ANGLES]
        stated = next((u for name in found if (u := names.meaning(name).unit) in names.ANGLE_UNITS), None)
        for angle, name, kind in zip(
            names.ANGLES, found, (units.TILT, units.TILT, units.HEADING), strict=True
        ):
            if name:
                self.angle_unit = self._add(angle, name, kind, options.angle_unit, stated)

    def _add_quaternion(self, found: list[str]) -> None:
        is_scalar = ["w" in names.meaning(name).quantity for name in found]
        if is_scalar[0]:
            found = [*found[1:], found[0]]
        quaternions = self._stack(found)
        norms = np.linalg.norm(quaternions, axis=1)
        if len(wrong := np.flatnonzero((norms > 0) & (np.abs(norms - 1) > 0.1))):
            raise InputError(
                f"{self.table.path}, line {self.table.lines[wrong[0]]}: {', '.join(found)} have length "
                f"{norms[wrong[0]]:.3g}, but a quaternion's is 1. Check the columns, or empty the row."
            )
        angles = np.full((len(norms), 3), np.nan)
        if (seen := norms > 0).any():
            if not any(is_scalar) and _upright_only_with_scalar_first(quaternions[seen]):
                raise InputError(
                    f"{self.table.path}: as X,Y,Z,W, {', '.join(found)} put the robot on its side or back, "
                    f"so '{found[0]}' seems to be W. Give --quaternion {','.join([*found[1:], found[0]])}, "
                    f"or else rename '{found[3]}' to qw."
                )
            angles[seen] = Rotation.from_quat(quaternions[seen]).as_euler("xyz")
        self.values |= dict(zip(names.ANGLES, angles.T, strict=True))
        self.described.append(f"quaternion x, y, z, w: {', '.join(found)}")

    def _time(self, row_time: float | None) -> Array:
        table, options = self.table, self.options
        name = (
            named(table, options.time, "--time", [1])[0]
            if options.time
            else recognise(table, "time", "--time")
        )
        if name is None:
            if row_time is None:
                raise InputError(
                    f"{table.path}: found no time column. Name it with --time, or give the seconds between "
                    "rows with --sample-time."
                )
            return row_time * np.arange(len(table.values), dtype=float)
        time, unit = self.column(name), units.unit_of(table, name, units.TIME, options.time_unit)
        self.described.insert(0, f"time: {name} in {unit}")
        return (time - time[np.isfinite(time)][0]) * units.TIME.units[unit]


def _upright_only_with_scalar_first(quaternions: Array) -> bool:
    """A quaternion x, y, z, w tilts the vertical by 2 asin √(x² + y²)."""
    as_given, scalar_first = ((quaternions[:, i : i + 2] ** 2).sum(axis=1).mean() for i in (0, 1))
    return bool(scalar_first < np.sin(units.TILT.plausible / 2) ** 2 < as_given)


def _not_measured(pose: Array) -> BoolArray:
    """Rows that trackers write when they lose the robot: all zeros, or the last pose again."""
    if pose.shape[1] < len(POSE):
        return np.zeros(len(pose), dtype=bool)
    zero = (pose == 0).all(axis=1)
    repeated = np.r_[False, (pose[1:] == pose[:-1]).all(axis=1)] & ~zero
    return zero | (repeated & (repeated.mean() < RARE))
