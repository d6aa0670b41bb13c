"""Readers of the CSV exports of OptiTrack Motive, and of Vicon Tracker and Nexus."""

from itertools import islice, takewhile, zip_longest

from ....common.errors import InputError
from ....common.files.delimited import Row, is_number
from ....common.files.table import RawTable, make_table
from ..fit_options import ROTATIONS, ColumnOptions
from .log import Log, append_columns, choose_topic

_LENGTHS = {"meters": "m", "centimeters": "cm", "millimeters": "mm"}


def read_motive(sheet: RawTable, given: ColumnOptions) -> Log | None:
    """Read a Motive export, or return None if `sheet` is not one.

    It has a row of settings, then header rows with each column's type, body, quantity and axis.
    """
    top = next(
        (i for i, row in enumerate(sheet.rows[:5]) if _lower(_cells(row))[0] == "format version"), None
    )
    if top is None:
        return None
    rows = sheet.rows[top:]
    head = [_cells(row) for row in rows[:12]]
    last = next((i for i, cells in enumerate(head) if _lower(cells[:1]) == ["frame"]), 0)
    if last < 2:
        return None
    settings = dict(zip(_lower(head[0][::2]), _lower(head[0][1::2]), strict=False))
    unit, rotation = _LENGTHS.get(settings.get("length units", "")), settings.get("rotation type", "")
    if "length units" in settings and not (unit or given.length_unit):
        raise InputError(
            f"{sheet.path}: its Length Units are '{settings['length units']}'. Export in Meters."
        )
    labelled = {cells[1].lower(): cells for cells in head[1:last] if len(cells) > 1}
    owners = labelled.get("name", head[min(2, last - 1)])
    names, bodies = [], dict[str, dict[str, int]]()
    for index, (owner, quantity, axis) in enumerate(
        zip_longest(owners, head[last - 1], head[last], fillvalue="")
    ):
        stated = {"position": unit, "rotation": "deg" * (rotation in ROTATIONS)}.get(quantity.lower())
        name = " ".join(filter(None, (owner, quantity, axis, stated and f"[{stated}]")))
        names.append((axis if index < 2 else name) or str(index + 1))
        bodies.setdefault(owner, {}).setdefault(f"{quantity} {axis}".lower(), index)
    table = make_table(sheet, tuple(names), rows[last + 1 :])
    rigid = {
        name: indices for name, indices in bodies.items() if {"rotation x", "position y"} <= set(indices)
    }
    columns = {"time": [1]}
    if (body := choose_topic(sheet.path, "rigid body", rigid, given)) is not None:
        indices = rigid[body]
        orientation = [indices[key] for axis in "xyzw" if (key := f"rotation {axis}") in indices]
        columns["quaternion" if len(orientation) == 4 else "angles"] = orientation
        columns["position"] = [indices[key] for axis in "xyz" if (key := f"position {axis}") in indices]
    elif not given.names_all_columns:
        raise InputError(f"{sheet.path}: this Motive export has no rigid body. Define one, and export it.")
    notes = ["An export of OptiTrack Motive" + (f", of the rigid body '{body}'." if body else ".")]
    return Log(table, notes, columns, rotation if rotation in ROTATIONS else None, "y")


def read_vicon(sheet: RawTable, given: ColumnOptions) -> Log | None:
    """Read a Vicon export, or return None if `sheet` is not one.

    Each section has a title, the frame rate, the object names, the axes, the units, and then the frames.
    """
    rows = sheet.rows
    starts = [
        i
        for i, row in enumerate(rows[:-2])
        if i > 1
        and row.cells[0].strip().lower() == "frame"
        and _lower(_cells(row)[1:2]) in (["sub frame"], ["subframe"])
    ]
    if not starts:
        return None
    at = next((i for i in starts if "rx" in _lower(_cells(rows[i]))), starts[0])
    axes, units = _cells(rows[at]), [] if rows[at + 1].numbers else _cells(rows[at + 1])
    names, bodies, owner = [], dict[str, dict[str, int]](), ""
    heads = zip_longest(_cells(rows[at - 1]), axes, units, fillvalue="")
    for index, (title, axis, unit) in enumerate(islice(heads, rows[at].width)):
        if title and index > 1:  # The name is only above the object's first column.
            owner = title.removeprefix("Global Angle").removeprefix(" (Quaternion)").strip()
        names.append(" ".join(filter(None, (owner, axis, unit and f"[{unit}]"))) or str(index + 1))
        bodies.setdefault(owner, {}).setdefault(axis.lower(), index)
    frames = list(takewhile(lambda row: is_number(row.cells[0]), rows[at + 1 + bool(units) :]))
    table, columns = make_table(sheet, tuple(names), frames), {}

    rate = next((c for row in rows[max(0, at - 3) : at] if is_number(c := row.cells[0].strip())), None)
    if rate and frames and (per_second := float(rate.replace(",", "."))) > 0:
        frame, part = table.values[:, :2].T  # A faster device has several rows a frame.
        time = ((part.max() + 1) * (frame - frame[0]) + part) / per_second
        table, columns["time"] = append_columns(table, {"time [s]": time})
    rigid = {
        name: indices
        for name, indices in bodies.items()
        if {"rx", "ry", "rz", "tx", "ty", "tz"} <= set(indices)
    }
    notes = ["An export of Vicon."]
    if (body := choose_topic(sheet.path, "object", rigid, given)) is not None:
        indices = rigid[body]
        columns["quaternion" if "rw" in indices else "angles"] = [
            indices[f"r{a}"] for a in "xyzw" if f"r{a}" in indices
        ]
        columns["position"] = [indices[f"t{axis}"] for axis in "xyz"]
        notes = [f"An export of Vicon, of the object '{body}'."]
        if "rw" not in indices and not given.rotation:
            notes.append("RX, RY and RZ are read as Vicon's helical angles. If Euler, give --rotation xyz.")
    elif not given.names_all_columns:
        raise InputError(f"{sheet.path}: this Vicon export has no RX to TZ. Export the objects or segments.")
    return Log(table, notes, columns, "helical")


def _cells(row: Row) -> list[str]:
    return [cell.strip() for cell in row.cells]


def _lower(cells: list[str]) -> list[str]:
    return [cell.lower() for cell in cells]
