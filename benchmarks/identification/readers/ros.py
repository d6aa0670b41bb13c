"""Tables whose columns are fields of ROS messages: from a bag, `rostopic`, `ros2 topic` or PlotJuggler.

The message type fixes the conventions. Lengths are in metres (REP 103), and the time is the message's stamp.
Unitree's quaternion is an array with W first.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....common.arrays import Array
from ....common.errors import InputError
from ....common.files.delimited import Row
from ....common.files.table import RawTable, Table, make_table
from ..fit_options import ColumnOptions
from .columns import find_array, parse_name, resolve_columns
from .log import Log, add_units, append_columns, append_stamp, choose_topic
from .sampling import MIN_FRAMES

_SCALAR = re.compile(r"(.*?)(?:orientation|rotation)([./_])w", re.IGNORECASE)
_STAMP = re.compile(r"(.*?)(?:header[./_])?stamp(?:[./_](secs?))?", re.IGNORECASE)
_UNITREE = re.compile(r"(|.*[./_])imu(?:_?state)?[./_]quaternion(?:[./_\[]?3\]?|\.w)", re.IGNORECASE)


def find_poses(names: Sequence[str]) -> dict[str, dict[str, list[int]]]:
    """The column indices of each Pose, Transform or Unitree state, by the prefix of their names."""
    index, poses = {name.lower(): i for i, name in enumerate(names)}, {}
    for match in filter(None, map(_SCALAR.fullmatch, names)):
        prefix, separator = match[1].lower(), match[2]
        quaternion = [index.get(match[0].lower()[:-1] + axis, -1) for axis in "xyzw"]
        for word in ("position", "translation"):
            position = [index.get(f"{prefix}{word}{separator}{axis}", -1) for axis in "xyz"]
            if min(quaternion + position) >= 0:
                poses[match[1]] = {"quaternion": quaternion, "position": position}
    for prefix, quaternion in _find_unitree_imus(names).items():
        if xyz := find_array(names, f"{prefix}position", "xyz"):
            poses[prefix] = {"quaternion": quaternion, "position": xyz}
    return poses


def _find_unitree_imus(names: Sequence[str]) -> dict[str, list[int]]:
    """The columns x, y, z, w of the IMU in each LowState, HighState or SportModeState, by its prefix."""
    found = {}
    for match in filter(None, map(_UNITREE.fullmatch, names)):
        if columns := find_array(names, match[0][: match[0].lower().rindex("quaternion") + 10], "wxyz"):
            found[match[1]] = [*columns[1:], columns[0]]
    return found


def label_poses(prefixes: Iterable[str]) -> dict[str, str]:
    """The prefixes of poses, by the name that --topic takes."""
    prefixes = list(prefixes)
    short = {re.sub(r"([./_]?(pose|transform))*[./_]*$", "", p) or p: p for p in prefixes}
    return short if len(short) == len(prefixes) else {prefix: prefix for prefix in prefixes}


def read_export(table: Table, given: ColumnOptions) -> Log | None:
    """Read a table whose column names are the fields of ROS messages. Return None for any other table."""
    names = table.names
    poses = find_poses(names)
    is_stamped = any(re.search(r"header[./_]stamp|stamp[./_]nanosec", name.lower()) for name in names)
    is_export = names[0] == "__time" or _is_by_rostopic(names) or is_stamped or _find_unitree_imus(names)
    if not (poses or is_export):
        return None
    log = read_messages(table, given)
    is_message = is_export or any(re.search("pose|transform", prefix.lower()) for prefix in poses)
    return log if is_message else replace(log, in_metres=False)


def _is_by_rostopic(names: Sequence[str]) -> bool:
    return len(names) > 1 and all(name.startswith("field") for name in names[1:])


def read_messages(table: Table, given: ColumnOptions, scope: str = "") -> Log:
    """Find the pose and the time in a table of messages. `scope` precedes a pose's name in --topic."""
    poses, merged = find_poses(table.names), table.names[0] == "__time"
    topics = {scope + label: prefix for label, prefix in label_poses(poses).items()}
    if not given.topic:
        measured = {label: p for label, p in topics.items() if "command" not in parse_name(p).quantity}
        bare = {label: p for label, p in measured.items() if not (merged or parse_name(p).quantity)}
        topics = bare or measured
        counts = {
            label: np.isfinite(table.values[:, poses[p]["position"][2]]).sum() for label, p in topics.items()
        }
        topics = {label: p for label, p in topics.items() if counts[label] >= MIN_FRAMES} or topics
    label = choose_topic(table.path, "topic", topics, given)
    prefix = None if label is None else topics[label]
    columns = {} if prefix is None else dict(poses[prefix])
    notes = [f"An export of PlotJuggler{f', of the topic {label}' if label else ''}."] if merged else []
    if not poses and len(imus := _find_unitree_imus(table.names)) == 1:
        [(prefix, columns["quaternion"])] = imus.items()
    key_column = columns.get("position", columns.get("quaternion", [0]))[-1]
    if first := given.columns or given.quaternion or given.angles:
        with suppress(InputError):  # It is reported when the columns are read.
            key_column = table.names.index(resolve_columns(table, first, "the columns")[0])
    if merged:
        table = _keep_topic_rows(table, key_column)
    # rostopic counts nanoseconds, but its names are often kept in files that were converted to seconds.
    in_nanoseconds = _is_by_rostopic(table.names) and np.ptp(table.values[:, 0]) > 1e4 * len(table.values)
    table, time = _find_time(table, table.names[key_column], bool(in_nanoseconds), notes)
    return Log(table, notes, columns | ({"time": time} if time else {}), in_metres=True)


def read_tf_export(
    sheet: RawTable, names: tuple[str, ...], rows: list[Row], given: ColumnOptions
) -> Log | None:
    """Read one frame from an export of /tf that mixes several. Return None for any other table."""
    column = next((i for i, name in enumerate(names) if name.lower().endswith("child_frame_id")), None)
    if column is None or names[0] == "__time":
        return None
    frames: dict[str, list[Row]] = {}
    for row in rows:
        frames.setdefault("".join(row.cells[column : column + 1]).strip(), []).append(row)
    if len(frames) < 2:
        return None
    frame = choose_topic(sheet.path, "frame", frames, ColumnOptions(topic=given.topic)) or ""
    log = read_export(make_table(sheet, names, frames[frame]), replace(given, topic=None))
    return log and replace(log, notes=[f"The rows of the frame '{frame}'."])


def _keep_topic_rows(table: Table, key_column: int) -> Table:
    """PlotJuggler gives each message a row. Keep those of one topic, and interpolate the other topics."""
    kept, time = np.isfinite(table.values[:, key_column]), table.values[:, 0]
    values = table.values[kept]
    for index, column in enumerate(table.values.T):
        if (seen := np.isfinite(column)).any() and 2 * (seen & kept).sum() < kept.sum():
            values[:, index] = np.interp(time[kept], time[seen], column[seen], np.nan, np.nan)
    return replace(table, values=values, lines=table.lines[kept]) if kept.any() else table


def _find_time(table: Table, key: str, in_nanoseconds: bool, notes: list[str]) -> tuple[Table, list[int]]:
    """The time column: the stamp of the message that holds the column `key`, or else its arrival time."""
    names = table.names
    stamps = [
        (i, m) for i, name in enumerate(names) if (m := _STAMP.fullmatch(name)) and key.startswith(m[1])
    ]
    if in_nanoseconds:
        table = add_units(table, dict.fromkeys([0, *(i for i, match in stamps if not match[2])], "ns"))
    for index, match in stamps:
        rest = [i for i, name in enumerate(names) if _is_fraction(name, match)]
        stamped, time = append_stamp(table, index, rest[0]) if rest else (table, [index])
        if _rises(stamped.values[:, time[0]]):
            return stamped, time
    arrival = [0] if parse_name(names[0]).quantity == {"time"} else []
    for prefix in _find_unitree_imus(names):
        if key.startswith(prefix) and f"{prefix}tick" in names:
            # LowState has no stamp, but a clock in ms. Simulators may count steps there instead.
            clock = 1e-3 * table.values[:, names.index(f"{prefix}tick")]
            elapsed = np.ptp(table.values[:, 0]) * (1e-9 if in_nanoseconds else 1)
            if _rises(clock) and (not arrival or abs(np.ptp(clock) - elapsed) < 0.1 * elapsed):
                return append_columns(table, {"clock from tick [s]": clock})
    if stamps and arrival and stamps[0][0]:
        notes.append("The stamps of the messages do not advance, so their arrival times are used.")
    return table, arrival


def _rises(time: Array) -> bool:
    """Whether most of the known times are later than the one before."""
    known = time[np.isfinite(time)]
    return bool(2 * (np.diff(known) > 0).sum() > len(known))


def _is_fraction(name: str, seconds: re.Match[str]) -> bool:
    stem = seconds[0].removesuffix(seconds[2] or "")
    return bool(seconds[2]) and name in (f"{stem}nanosec", f"{stem}nsec", f"{stem}nsecs")
