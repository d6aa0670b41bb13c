"""Extraction of the pose and other quantities from a log's table, in SI units and without missed frames.

The values of the resulting `Frames` are any of these, with x forward and z up:

    roll, pitch, yaw, height   (frames,), rad and m; also `<one of these> command`
    climb                      (frames, 1), vertical velocity, m/s
    gyro                       (frames, 3), angular velocity in the trunk frame, rad/s
    forces                     (frames, 12), ground reaction forces in the frame of --force-frame, N
    feet                       (frames, 12), foot positions in the trunk frame, m
    column <name>              (frames,), a column of --columns, unconverted
"""

from dataclasses import dataclass, field

import numpy as np

from ....common.arrays import Array, BoolArray
from ....common.errors import InputError
from ....common.files.header import words
from ....common.files.table import Table
from ..fit_options import ColumnOptions
from .columns import (
    ANGLE_UNITS,
    ANGLES,
    EPOCH,
    FEET,
    FORCES,
    GYRO,
    HEADING,
    LENGTH,
    TILT,
    TIME,
    Dimension,
    find_column,
    find_columns,
    find_position_columns,
    infer_unit,
    is_force_name,
    parse_name,
    resolve_columns,
    to_si,
)
from .orientation import Axes, check_up, read_orientation
from .sampling import Frames

POSE = ("roll", "pitch", "yaw", "height")
MAX_MAGNITUDE = 1e20
MAX_REPEATED_FRACTION = 0.05
"""Repeated rows count as missed frames if their fraction is below this, and otherwise as coarse rounding."""


@dataclass
class Recording:
    """A builder of `Frames`: call the `add_` methods for the required quantities, then `frames`."""

    table: Table
    options: ColumnOptions
    notes: list[str] = field(default_factory=list)
    default_up: str = "z"  # in files of this format
    any_mounting: bool = False  # whether the pose may be of a sensor that is not upright
    in_metres: bool = False  # whether the format fixes the unit of the position
    axes: Axes = field(default_factory=Axes)
    values: dict[str, Array] = field(default_factory=dict)
    descriptions: list[str] = field(default_factory=list)
    angle_unit: str | None = None
    length_unit: str | None = None

    def add_pose(self) -> None:
        """Add the orientation and the height, with z up and x forward."""
        table, options = self.table, self.options
        position = find_position_columns(table, options.position)
        height = resolve_columns(table, options.height, "--height", [1])[0] if options.height else None
        heights = [n for n in table.names if "height" in words(n) and parse_name(n).quantity == {"z"}]
        up = options.up or ("y" if height and height == position.get("y") else self.default_up)
        if not (height or options.position or up == "z") and heights:
            height = heights[0]
        height = height or position.get(up[-1]) or find_column(table, up[-1], "--height")
        quaternions = read_orientation(table, options, self.column, self.descriptions)
        if quaternions is None:
            self._add_angles()
        if not options.up and height and height == position.get(up[-1]) and height not in heights:
            check_up(table, up, position, quaternions, options.length_unit, self.notes)
        self.axes = Axes.infer(
            up, options.forward, quaternions, self.notes, self.any_mounting or bool(options.up)
        )
        if quaternions is not None:
            self.values |= dict(zip(ANGLES, self.axes.angles(quaternions).T, strict=True))
        if height:
            is_fixed = self.in_metres and height in position.values()
            self.length_unit = self._add(
                "height", height, LENGTH, options.length_unit, "m" if is_fixed else None
            )
            self.values["height"] *= -1 if up.startswith("-") and height not in heights else 1
        if missing := [channel for channel in POSE if channel not in self.values]:
            listed = ", ".join(n if n == str(i) else f"{i} {n}" for i, n in enumerate(table.names, 1))
            if missing == ["height"]:
                raise InputError(
                    f"{table.path}: found an orientation, but no column for height among: {listed[:600]}. "
                    "Name it with --height COLUMN. If the log has none, fit other columns with --columns."
                )
            raise InputError(
                f"{table.path}: found no column for {', '.join(missing)} among: {listed[:600]}. Give their "
                "names or numbers with --angles ROLL,PITCH,YAW or --quaternion X,Y,Z,W (in that order) and "
                "--height COLUMN, or fit other columns with --columns."
            )

    def add_commands(self) -> None:
        for channel in ANGLES:
            if name := find_column(self.table, f"{channel} command"):
                self._add(f"{channel} command", name, HEADING, self.options.angle_unit, self.angle_unit)
        name = find_column(self.table, "z command")
        is_height = name is not None and "height" in words(name)
        if name := name if is_height else find_column(self.table, f"{self.axes.up[-1]} command"):
            self._add("height command", name, LENGTH, self.options.length_unit, self.length_unit)
            self.values["height command"] *= 1 if is_height else self.axes.sign

    def add_dynamics(self) -> None:
        """Add the logged velocities and foot positions. Units are SI unless their names say otherwise."""
        table, options = self.table, self.options
        feet = resolve_columns(table, options.feet, "--feet", [12]) if options.feet else None
        for key, found, dimension in (
            ("gyro", find_columns(table, GYRO), HEADING),
            ("climb", find_columns(table, [f"velocity {self.axes.up[-1]}"]), LENGTH),
            ("feet", feet or find_columns(table, FEET, "--feet"), LENGTH),
        ):
            if found:
                given = options.angle_unit if key == "gyro" else options.length_unit
                si = "rad" if key == "gyro" else None
                values = np.column_stack([to_si(table, n, dimension, given, si) for n in found])
                self.values[key] = (
                    self.axes.sign * values if key == "climb" else self.axes.rotate(values, "trunk")
                )
                self.descriptions.append(f"{key}: {', '.join(found)}")

    def add_forces(self) -> int:
        """Add the foot forces, and return the number of columns: 12, 4 (vertical only) or 0."""
        table, option = self.table, self.options.forces
        if option and option.strip().lower() == "none":
            return 0
        found = resolve_columns(table, option, "--forces", [12, 4]) if option else None
        vertical = FORCES["xyz".index(self.axes.up[-1]) :: 3]
        for quantities in (FORCES, vertical, [force[:-2] for force in vertical]):
            found = found or find_columns(table, quantities, "--forces")
        if found and len(found) == 12:
            self.values["forces"] = self.axes.rotate(self._read_columns(found), self.options.force_frame)
        elif found:
            self.values["forces"] = np.zeros((len(table.values), 12))
            along_axis = self.axes.up[-1] in parse_name(found[0]).quantity
            self.values["forces"][:, 2::3] = (self.axes.sign if along_axis else 1) * self._read_columns(found)
        if found:
            self.descriptions.append(f"foot forces: {', '.join(found)}")
        unused = [name for name in table.names if is_force_name(name) and name not in (found or ())]
        if unused and not option:
            self.notes.append(
                f"Not used, though named like a force: {', '.join(unused)[:300]}. --forces takes the "
                "four feet's 12 components, or the 4 vertical ones, in N."
            )
        return len(found or ())

    def frames(self, channels: tuple[str, ...], row_time: float | None) -> Frames:
        """The rows without missing values. Without a time column, they are `row_time` seconds apart."""
        time = self._time(row_time)
        known = np.isfinite(np.column_stack([time, *self.values.values()])).all(axis=1)
        known &= ~_not_measured(np.column_stack([self.values[channel] for channel in channels]))
        if self.table.values.shape[1] > len(POSE):  # Zero in all but the time, whichever columns are used.
            known &= np.count_nonzero(self.table.values, axis=1) > 1
        rows = np.flatnonzero(known)
        if len(back := rows[1:][np.diff(time[rows]) < 0]):
            raise InputError(
                f"{self.table.where(back[0])}: time goes backwards. Sort the rows, "
                "or split the file where a new recording begins."
            )
        new = np.diff(time[rows], prepend=-np.inf) > 0
        if 2 * new.sum() < len(new):
            raise InputError(
                f"{self.table.where(rows[~new][0])}: most rows share their time "
                "stamp with the one before. Save time with more digits, or drop it and give --sample-time."
            )
        rows = rows[new]
        notes = [f"Columns: {'; '.join(self.descriptions)}.", *self.notes]
        if missed := len(time) - len(rows):
            notes.append(f"{missed} of {len(time)} rows are missed frames (empty, zero or repeated).")
        return Frames(self.table.path, time[rows], {n: v[rows] for n, v in self.values.items()}, notes)

    def column(self, name: str) -> Array:
        values = self.table.column(name)
        if np.isnan(values).all():
            raise InputError(f"{self.table.path}: column '{name}' is empty")
        if len(huge := np.flatnonzero(np.abs(values) > MAX_MAGNITUDE)):
            raise InputError(
                f"{self.table.where(huge[0])}: {values[huge[0]]:g} under '{name}' is "
                "too large to be a measurement. If it marks a missed frame, empty the cell."
            )
        return values

    def _read_columns(self, found: list[str]) -> Array:
        return np.column_stack([self.column(name) for name in found])

    def _add(
        self, key: str, name: str, kind: Dimension, option: str | None, default_unit: str | None = None
    ) -> str:
        unit = infer_unit(self.table, name, kind, option, default_unit)
        self.values[key] = self.column(name) * kind.units[unit]
        self.descriptions.append(f"{key}: {name} in {unit}")
        return unit

    def _add_angles(self) -> None:
        table, options = self.table, self.options
        given = resolve_columns(table, options.angles, "--angles", [3]) if options.angles else None
        found = given or [find_column(table, angle, "--angles") or "" for angle in ANGLES]
        stated = next((u for name in found if (u := parse_name(name).unit) in ANGLE_UNITS), None)
        for angle, name, kind in zip(ANGLES, found, (TILT, TILT, HEADING), strict=True):
            if name:
                self.angle_unit = self._add(angle, name, kind, options.angle_unit, stated)

    def _time(self, row_time: float | None) -> Array:
        table, options = self.table, self.options
        name = (
            resolve_columns(table, options.time, "--time", [1])[0]
            if options.time
            else find_column(table, "time", "--time")
        )
        if name is None:
            if row_time is None:
                raise InputError(
                    f"{table.path}: found no time column. Name it with --time, or give the seconds between "
                    f"rows with --sample-time. {' '.join(self.notes[:1])}".strip()
                )
            return row_time * np.arange(len(table.values), dtype=float)
        time, unit = self.column(name), infer_unit(table, name, TIME, options.time_unit)
        self.descriptions.insert(0, f"time: {name} in {unit}")
        first, seconds = time[np.isfinite(time)][0], TIME.units[unit]
        elapsed = (time - first) * seconds
        return elapsed.round(6) if first * seconds > EPOCH[0] else elapsed  # Drop rounding noise.


def _not_measured(pose: Array) -> BoolArray:
    """A mask of the rows that trackers write when they lose the robot: zeros, or a repeated pose."""
    if pose.shape[1] < len(POSE):
        return np.zeros(len(pose), dtype=bool)
    zero = (pose == 0).all(axis=1)
    repeated = np.r_[False, (pose[1:] == pose[:-1]).all(axis=1)] & ~zero
    return zero | (repeated & (repeated.mean() < MAX_REPEATED_FRACTION))
