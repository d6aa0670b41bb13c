"""Tables whose names are the fields of ROS messages: from `rostopic`, `ros2 topic`, PlotJuggler or a bag."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....common.files.delimited import Row
from ....common.files.table import Sheet, Table, make_table
from ..fit_options import ColumnOptions
from .log import Log, choose, with_stamp, with_units
from .names import meaning, named
from .sampling import MIN_FRAMES

_SCALAR = re.compile(r"(.*?)(?:orientation|rotation)([./_])w", re.IGNORECASE)
_STAMP = re.compile(r"(.*?)(?:header[./_])?stamp(?:[./_](secs?))?", re.IGNORECASE)


def poses_among(names: Sequence[str]) -> dict[str, dict[str, list[int]]]:
    """The columns of each Pose or Transform message, by what precedes their names."""
    index, poses = {name.lower(): i for i, name in enumerate(names)}, {}
    for match in filter(None, map(_SCALAR.fullmatch, names)):
        prefix, mark = match[1].lower(), match[2]
        turn = [index.get(match[0].lower()[:-1] + axis, -1) for axis in "xyzw"]
        for word in ("position", "translation"):
            place = [index.get(f"{prefix}{word}{mark}{axis}", -1) for axis in "xyz"]
            if min(turn + place) >= 0:
                poses[match[1]] = {"quaternion": turn, "position": place}
    return poses


def read_export(table: Table, given: ColumnOptions) -> Log | None:
    poses, merged = poses_among(table.names), table.names[0] == "__time"
    by_rostopic = len(table.names) > 1 and all(name.startswith("field") for name in table.names[1:])
    if not (poses or merged or by_rostopic):
        return None
    labels = {re.sub(r"([./_]?(pose|transform))*[./_]*$", "", prefix) or prefix: prefix for prefix in poses}
    labels = labels if len(labels) == len(poses) else {prefix: prefix for prefix in poses}
    if not given.topic:
        measured = {label: p for label, p in labels.items() if "command" not in meaning(p).quantity}
        bare = {label: p for label, p in measured.items() if not (merged or meaning(p).quantity)}
        labels = bare or measured
        counts = {
            label: np.isfinite(table.values[:, poses[p]["position"][2]]).sum() for label, p in labels.items()
        }
        labels = {label: p for label, p in labels.items() if counts[label] >= MIN_FRAMES} or labels
    label = choose(table.path, "topic", labels, given)
    prefix = None if label is None else labels[label]
    columns = {} if prefix is None else dict(poses[prefix])
    notes = [f"An export of PlotJuggler{f', of the topic {label}' if label else ''}."] if merged else []
    if merged:
        first = given.columns or given.quaternion or given.angles
        lead = (
            table.names.index(named(table, first, "the columns")[0])
            if first
            else columns.get("position", [0])[-1]
        )
        table, prefix = _at_rows_of(table, lead), table.names[lead]
    # rostopic counts nanoseconds, but its names are often kept in files that were converted to seconds.
    in_nanoseconds = by_rostopic and bool(np.ptp(table.values[:, 0]) > 1e4 * len(table.values))
    table, time = _time(table, prefix or "", in_nanoseconds)
    return Log(table, notes, columns | ({"time": time} if time else {}))


def read_frames(sheet: Sheet, names: tuple[str, ...], rows: list[Row], given: ColumnOptions) -> Log | None:
    """An export of /tf, whose rows are of different frames."""
    column = next((i for i, name in enumerate(names) if name.lower().endswith("child_frame_id")), None)
    if column is None or names[0] == "__time":
        return None
    frames: dict[str, list[Row]] = {}
    for row in rows:
        frames.setdefault("".join(row.cells[column : column + 1]).strip(), []).append(row)
    if len(frames) < 2:
        return None
    frame = choose(sheet.path, "frame", frames, ColumnOptions(topic=given.topic)) or ""
    log = read_export(make_table(sheet, names, frames[frame]), replace(given, topic=None))
    return log and replace(log, notes=[f"The rows of the frame '{frame}'."])


def _at_rows_of(table: Table, lead: int) -> Table:
    """PlotJuggler gives each message a row. Keep those of one topic, and interpolate the other topics."""
    kept, time = np.isfinite(table.values[:, lead]), table.values[:, 0]
    values = table.values[kept]
    for index, column in enumerate(table.values.T):
        if (seen := np.isfinite(column)).any() and 2 * (seen & kept).sum() < kept.sum():
            values[:, index] = np.interp(time[kept], time[seen], column[seen], np.nan, np.nan)
    return replace(table, values=values, lines=table.lines[kept]) if kept.any() else table


def _time(table: Table, prefix: str, in_nanoseconds: bool) -> tuple[Table, list[int]]:
    """The message's own stamp. Where its sender set none, the time of its arrival."""
    names = table.names
    stamps = [
        (i, m) for i, name in enumerate(names) if (m := _STAMP.fullmatch(name)) and prefix.startswith(m[1])
    ]
    if in_nanoseconds:
        table = with_units(table, dict.fromkeys([0, *(i for i, match in stamps if not match[2])], "ns"))
    for index, match in stamps:
        rest = [i for i, name in enumerate(names) if _is_fraction(name, match)]
        stamped, time = with_stamp(table, index, rest[0]) if rest else (table, [index])
        stamps_seen = stamped.values[np.isfinite(stamped.values[:, time[0]]), time[0]]
        if 2 * (np.diff(stamps_seen) > 0).sum() > len(stamps_seen):
            return stamped, time
    return table, [0] if meaning(names[0]).quantity == {"time"} else []


def _is_fraction(name: str, seconds: re.Match[str]) -> bool:
    stem = seconds[0].removesuffix(seconds[2] or "")
    return bool(seconds[2]) and name in (f"{stem}nanosec", f"{stem}nsec", f"{stem}nsecs")
