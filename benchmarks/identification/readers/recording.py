"""Reads a log's table into frames: the pose and what else it offers, in SI units, without missed frames.

The frames' values are any of: `roll`, `pitch`, `yaw`, `height` and `<one of these> command`, each (frames,);
`climb` (frames, 1); `gyro` (frames, 3); `forces` and `feet` (frames, 12); `column <name>` for --columns.
"""

from dataclasses import dataclass, field

import numpy as np

from ....common.arrays import Array, BoolArray
from ....common.errors import InputError
from ....common.files.header import words
from ....common.files.table import Table
from ..fit_options import ColumnOptions
from . import names, units
from .names import named, recognise, recognise_all
from .orientation import Axes, check_up, read_orientation
from .sampling import Frames

POSE = ("roll", "pitch", "yaw", "height")
LARGEST = 1e20
RARE = 0.05
"""Rows that repeat the one before are missed frames while under this share, and else coarse rounding."""


@dataclass
class Recording:
    """Gathers the columns of a table, and then makes `frames` of them."""

    table: Table
    options: ColumnOptions
    notes: list[str] = field(default_factory=list)
    usual_up: str = "z"  # in files of this format
    any_mounting: bool = False  # whether the pose may be of a sensor that is not upright
    axes: Axes = field(default_factory=Axes)
    values: dict[str, Array] = field(default_factory=dict)
    described: list[str] = field(default_factory=list)
    angle_unit: str | None = None
    length_unit: str | None = None

    def add_pose(self) -> None:
        """Orientation and height, with z up and x forward."""
        table, options = self.table, self.options
        position = names.position(table, options.position)
        height = named(table, options.height, "--height", [1])[0] if options.height else None
        heights = [n for n in table.names if "height" in words(n) and names.meaning(n).quantity == {"z"}]
        up = options.up or ("y" if height and height == position.get("y") else self.usual_up)
        if not (height or options.position or up == "z") and heights:
            height = heights[0]
        height = height or position.get(up[-1]) or recognise(table, up[-1], "--height")
        turned = read_orientation(table, options, self.column, self.described)
        if turned is None:
            self._add_angles()
        if not options.up and height and height == position.get(up[-1]) and height not in heights:
            check_up(table, up, position, turned, options.length_unit, self.notes)
        self.axes = Axes.of(up, options.forward, turned, self.notes, self.any_mounting or bool(options.up))
        if turned is not None:
            self.values |= dict(zip(names.ANGLES, self.axes.angles(turned).T, strict=True))
        if height:
            self.length_unit = self._add("height", height, units.LENGTH, options.length_unit)
            self.values["height"] *= -1 if up.startswith("-") and height not in heights else 1
        if missing := [channel for channel in POSE if channel not in self.values]:
            listed = ", ".join(n if n == str(i) else f"{i} {n}" for i, n in enumerate(table.names, 1))
            raise InputError(
                f"{table.path}: found no column for {', '.join(missing)} among: {listed[:600]}. Give their "
                "names or numbers with --angles ROLL,PITCH,YAW or --quaternion X,Y,Z,W (in that order) and "
                "--height COLUMN, or fit other columns with --columns."
            )

    def add_commands(self) -> None:
        for channel in names.ANGLES:
            if name := recognise(self.table, f"{channel} command"):
                self._add(f"{channel} command", name, units.HEADING, self.options.angle_unit, self.angle_unit)
        name = recognise(self.table, "z command")
        is_height = name is not None and "height" in words(name)
        if name := name if is_height else recognise(self.table, f"{self.axes.up[-1]} command"):
            self._add("height command", name, units.LENGTH, self.options.length_unit, self.length_unit)
            self.values["height command"] *= 1 if is_height else self.axes.sign

    def add_dynamics(self) -> None:
        """The logged rates and foot positions. Their units are SI unless their names say otherwise."""
        table, options = self.table, self.options
        feet = named(table, options.feet, "--feet", [12]) if options.feet else None
        for key, found, dimension in (
            ("gyro", recognise_all(table, names.GYRO), units.HEADING),
            ("climb", recognise_all(table, [f"velocity {self.axes.up[-1]}"]), units.LENGTH),
            ("feet", feet or recognise_all(table, names.FEET, "--feet"), units.LENGTH),
        ):
            if found:
                given = options.angle_unit if key == "gyro" else options.length_unit
                si = "rad" if key == "gyro" else None
                values = np.column_stack([units.in_si(table, n, dimension, given, si) for n in found])
                self.values[key] = (
                    self.axes.sign * values if key == "climb" else self.axes.turn(values, "trunk")
                )
                self.described.append(f"{key}: {', '.join(found)}")

    def add_forces(self) -> int:
        """Twelve components, the four vertical ones, or none. Returns how many."""
        table, option = self.table, self.options.forces
        if option and option.strip().lower() == "none":
            return 0
        found = named(table, option, "--forces", [12, 4]) if option else None
        vertical = names.FORCES["xyz".index(self.axes.up[-1]) :: 3]
        for quantities in (names.FORCES, vertical, [force[:-2] for force in vertical]):
            found = found or recognise_all(table, quantities, "--forces")
        if found and len(found) == 12:
            self.values["forces"] = self.axes.turn(self._stack(found), self.options.force_frame)
        elif found:
            self.values["forces"] = np.zeros((len(table.values), 12))
            along_axis = self.axes.up[-1] in names.meaning(found[0]).quantity
            self.values["forces"][:, 2::3] = (self.axes.sign if along_axis else 1) * self._stack(found)
        if found:
            self.described.append(f"foot forces: {', '.join(found)}")
        left = [name for name in table.names if names.is_forceful(name) and name not in (found or ())]
        if left and not option:
            self.notes.append(
                f"Not used, though named like a force: {', '.join(left)[:300]}. --forces takes the "
                "four feet's 12 components, or the 4 vertical ones, in N."
            )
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
        notes = [f"Columns: {'; '.join(self.described)}.", *self.notes]
        if missed := len(time) - len(rows):
            notes.append(f"{missed} of {len(time)} rows are missed frames (empty, zero or repeated).")
        return Frames(self.table.path, time[rows], {n: v[rows] for n, v in self.values.items()}, notes)

    def column(self, name: str) -> Array:
        values = self.table.column(name)
        if np.isnan(values).all():
            raise InputError(f"{self.table.path}: column '{name}' is empty")
        if len(huge := np.flatnonzero(np.abs(values) > LARGEST)):
            raise InputError(
                f"{self.table.where(huge[0])}: {values[huge[0]]:g} under '{name}' is "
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
                    f"rows with --sample-time. {' '.join(self.notes[:1])}".strip()
                )
            return row_time * np.arange(len(table.values), dtype=float)
        time, unit = self.column(name), units.unit_of(table, name, units.TIME, options.time_unit)
        self.described.insert(0, f"time: {name} in {unit}")
        first, seconds = time[np.isfinite(time)][0], units.TIME.units[unit]
        elapsed = (time - first) * seconds
        return elapsed.round(6) if first * seconds > units.EPOCH[0] else elapsed  # Later digits are rounding.


def _not_measured(pose: Array) -> BoolArray:
    """Rows that trackers write when they lose the robot: all zeros, or the last pose again."""
    if pose.shape[1] < len(POSE):
        return np.zeros(len(pose), dtype=bool)
    zero = (pose == 0).all(axis=1)
    repeated = np.r_[False, (pose[1:] == pose[:-1]).all(axis=1)] & ~zero
    return zero | (repeated & (repeated.mean() < RARE))
