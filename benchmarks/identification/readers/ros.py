"""Readers of ROS data: ROS 1 and ROS 2 bags, MCAP, and exports of `rostopic`, `ros2 topic` or PlotJuggler."""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from ....common.arrays import Array
from ....common.errors import InputError, import_optional
from ....common.files.delimited import MAX_COLUMNS, Row
from ....common.files.table import RawTable, Table, check_cell_limit, make_table
from ..fit_options import ColumnOptions
from .columns import parse_name, resolve_columns
from .log import Log, add_units, append_stamp, build_table, choose_topic
from .named_arrays import labels
from .sampling import MIN_FRAMES

LONGEST_ARRAY = 64
"""Longer arrays in a message, such as images and scans, are skipped."""
FRAMES_AHEAD = 2000
"""The number of /tf messages that are read to find its frames."""

_SIGNATURES = {b"#ROSBAG": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3"}
_ADVICE = (
    "If the recording was cut off, repair it with `rosbag reindex`, `ros2 bag reindex` or `mcap recover`. An "
    "MCAP file must hold ROS 2 messages: export any other from PlotJuggler as CSV."
)
_SCALAR = re.compile(r"(.*?)(?:orientation|rotation)([./_])w", re.IGNORECASE)
_STAMP = re.compile(r"(.*?)(?:header[./_])?stamp(?:[./_](secs?))?", re.IGNORECASE)


def locate_bag(path: Path, start: bytes) -> Path | None:
    """The path of the bag that `path` refers to, or None if it is not a bag. `start` is its first bytes."""
    if path.is_dir():
        inside = [file for file in path.iterdir() if file.suffix in _SIGNATURES.values()]
        return path if (path / "metadata.yaml").is_file() else inside[0] if len(inside) == 1 else None
    if path.name == "metadata.yaml" and start:
        return path.parent
    suffix = next((suffix for mark, suffix in _SIGNATURES.items() if start.startswith(mark)), None)
    if suffix and path.suffix != suffix:
        raise InputError(f"{path}: this looks like a bag, but its name must end in {suffix}. Rename it.")
    return path if start and path.suffix in _SIGNATURES.values() else None


def read_bag(path: Path, given: ColumnOptions) -> Log:
    """Read one topic of a bag or MCAP file with `rosbags`. Each message becomes a row."""
    import_optional("rosbags", "ros", f"{path}: reading a ROS bag or MCAP")
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.LATEST)) as reader:
            source = _choose_source(path, reader, given)
            columns = _read_columns(path, reader, source)
    except InputError:
        raise
    except Exception as error:  # A damaged file can cause any exception type.
        reason = str(error)[:300].rstrip(".") or type(error).__name__
        raise InputError(f"{path}: this bag cannot be read: {reason}. {_ADVICE}") from None
    table = build_table(path, columns, f"{source}, message")
    log = read_export(table, replace(given, topic=None)) or Log(table, columns={"time": [0]})
    return replace(log, notes=[f"The topic {source}; --topic chooses another.", *log.notes])


def _choose_source(path: Path, reader: Any, given: ColumnOptions) -> str:
    """Select a topic, or a /tf frame as `/tf:base`. Frames are candidates only if no topic has a pose."""
    poses, frames, others = list[str](), list[str](), list[str]()
    for topic, info in reader.topics.items():
        is_tf = _is_tf(reader, topic)
        try:
            first = dict(islice(_messages(reader, topic), FRAMES_AHEAD if is_tf else 1))
        except KeyError:  # An older ROS 2 bag does not define a robot's own types.
            first = {}
        if info.msgcount < MIN_FRAMES or not first:
            others.append(topic)
        elif is_tf:
            frames += first
        else:
            (poses if _has_pose(first[topic][1]) else others).append(topic)
    if given.topic:
        return choose_topic(path, "topic", [*poses, *frames, *others], given) or ""
    candidates = [*poses, *others] if given.names_all_columns and not poses else poses or frames
    if source := choose_topic(path, "topic", candidates, ColumnOptions()):
        return source
    listed = ", ".join(f"{topic} ({info.msgtype}, {info.msgcount})" for topic, info in reader.topics.items())
    raise InputError(
        f"{path}: no topic holds a pose over time. It has: {listed[:1000] or 'nothing'}. Choose one with "
        "--topic, and its fields with --columns."
    )


def _has_pose(message: Any) -> bool:
    names = [label for name, values in _fields("", message) for label in labels(name, np.array([values]))]
    quantities = [parse_name(name).quantity for name in names]
    return bool(find_poses(names)) or (
        {"z"} in quantities and ({"roll"} in quantities or {"q", "w"} in quantities)
    )


def _is_tf(reader: Any, topic: str) -> bool:
    return str(reader.topics[topic].msgtype).lower().endswith("/tfmessage")


def _messages(reader: Any, topic: str) -> Iterator[tuple[str, tuple[int, Any]]]:
    """Yield (source, (arrival time in ns, message)) for each message of `topic`."""
    is_tf = _is_tf(reader, topic)
    for connection, arrival, raw in reader.messages(reader.topics[topic].connections):
        message = reader.deserialize(raw, connection.msgtype)
        for part in message.transforms if is_tf else [message]:
            yield f"{topic}:{part.child_frame_id}" if is_tf else topic, (arrival, part)


def _read_columns(path: Path, reader: Any, source: str) -> dict[str, Array]:
    """A column for each numeric field of the first message, and one for the arrival time."""
    topic, cells = source.partition(":")[0], array("d")
    messages = (message for name, message in _messages(reader, topic) if name == source)
    if (first := next(messages, None)) is None:
        raise InputError(f"{path}: the topic {source} has no messages")
    widths = {name: len(values) for name, values in _fields("", first[1])}
    if (width := 1 + sum(widths.values())) > MAX_COLUMNS:
        raise InputError(f"{path}: {source} has more than the limit of {MAX_COLUMNS} columns")
    check_cell_limit(path, reader.topics[topic].msgcount * width if source == topic else 0)
    for arrival, message in chain([first], messages):
        found = dict(_fields("", message))
        cells.append((arrival - first[0]) / 1e9)
        for name, count in widths.items():
            cells.extend(found[name] if len(found.get(name, ())) == count else [np.nan] * count)
        check_cell_limit(path, len(cells))
    time, *blocks = np.split(np.reshape(cells, (-1, width)), np.cumsum([1, *widths.values()])[:-1], axis=1)
    columns = {"arrival [s]": time[:, 0]}
    for name, values in zip(widths, blocks, strict=True):
        columns |= dict(zip(labels(name, values), values.T, strict=True))
    return columns


def _fields(name: str, value: Any) -> Iterator[tuple[str, list[float]]]:
    """Yield the numeric fields of a message, with their dotted names."""
    if is_dataclass(value):
        for key in (field.name for field in fields(value)):
            if not (key.startswith("_") or key.isupper() or key.endswith("covariance")):
                yield from _fields(f"{name}.{key}".lstrip("."), getattr(value, key))
    elif isinstance(value, int | float):
        yield name, [value]
    elif isinstance(value, np.ndarray) and 0 < value.size <= LONGEST_ARRAY:
        yield name, value.tolist()
    elif isinstance(value, list) and len(value) <= LONGEST_ARRAY:
        for index, item in enumerate(value, 1):
            yield from _fields(f"{name}.{index}", item)


def find_poses(names: Sequence[str]) -> dict[str, dict[str, list[int]]]:
    """The column indices of each Pose or Transform message, by the prefix of their names."""
    index, poses = {name.lower(): i for i, name in enumerate(names)}, {}
    for match in filter(None, map(_SCALAR.fullmatch, names)):
        prefix, separator = match[1].lower(), match[2]
        quaternion = [index.get(match[0].lower()[:-1] + axis, -1) for axis in "xyzw"]
        for word in ("position", "translation"):
            position = [index.get(f"{prefix}{word}{separator}{axis}", -1) for axis in "xyz"]
            if min(quaternion + position) >= 0:
                poses[match[1]] = {"quaternion": quaternion, "position": position}
    return poses


def read_export(table: Table, given: ColumnOptions) -> Log | None:
    """Read a table whose column names are the fields of ROS messages. Return None for any other table."""
    poses, merged = find_poses(table.names), table.names[0] == "__time"
    by_rostopic = len(table.names) > 1 and all(name.startswith("field") for name in table.names[1:])
    if not (poses or merged or by_rostopic):
        return None
    topics = {re.sub(r"([./_]?(pose|transform))*[./_]*$", "", prefix) or prefix: prefix for prefix in poses}
    topics = topics if len(topics) == len(poses) else {prefix: prefix for prefix in poses}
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
    if merged:
        first = given.columns or given.quaternion or given.angles
        key_column = (
            table.names.index(resolve_columns(table, first, "the columns")[0])
            if first
            else columns.get("position", [0])[-1]
        )
        table, prefix = _keep_topic_rows(table, key_column), table.names[key_column]
    # rostopic counts nanoseconds, but its names are often kept in files that were converted to seconds.
    in_nanoseconds = by_rostopic and bool(np.ptp(table.values[:, 0]) > 1e4 * len(table.values))
    table, time = _find_time(table, prefix or "", in_nanoseconds)
    return Log(table, notes, columns | ({"time": time} if time else {}))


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


def _find_time(table: Table, prefix: str, in_nanoseconds: bool) -> tuple[Table, list[int]]:
    """The time column: the message's header stamp or, if the sender set none, its arrival time."""
    names = table.names
    stamps = [
        (i, m) for i, name in enumerate(names) if (m := _STAMP.fullmatch(name)) and prefix.startswith(m[1])
    ]
    if in_nanoseconds:
        table = add_units(table, dict.fromkeys([0, *(i for i, match in stamps if not match[2])], "ns"))
    for index, match in stamps:
        rest = [i for i, name in enumerate(names) if _is_fraction(name, match)]
        stamped, time = append_stamp(table, index, rest[0]) if rest else (table, [index])
        stamps_seen = stamped.values[np.isfinite(stamped.values[:, time[0]]), time[0]]
        if 2 * (np.diff(stamps_seen) > 0).sum() > len(stamps_seen):
            return stamped, time
    return table, [0] if parse_name(names[0]).quantity == {"time"} else []


def _is_fraction(name: str, seconds: re.Match[str]) -> bool:
    stem = seconds[0].removesuffix(seconds[2] or "")
    return bool(seconds[2]) and name in (f"{stem}nanosec", f"{stem}nsec", f"{stem}nsecs")
