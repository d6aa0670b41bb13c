"""ROS 1 and ROS 2 bags and MCAP, through `rosbags`: one topic's messages become the rows of a table."""

from array import array
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from ....common.arrays import Array
from ....common.errors import InputError
from ....common.files.delimited import MAX_COLUMNS
from ....common.files.table import require_few_cells
from ..fit_options import ColumnOptions
from .log import Log, choose, table_of
from .named_arrays import labels
from .names import meaning
from .ros import poses_among, read_export
from .sampling import MIN_FRAMES

LONGEST_ARRAY = 64
"""Longer arrays in a message, such as images and scans, are passed over."""
FRAMES_AHEAD = 2000
"""How many messages of /tf are looked at to learn its frames."""

_MARKS = {b"#ROSBAG": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3"}
_ADVICE = (
    "If the recording was cut off, mend it with `rosbag reindex`, `ros2 bag reindex` or `mcap recover`. An "
    "MCAP file must hold ROS 2 messages: export any other from PlotJuggler as CSV."
)


def locate(path: Path, start: bytes) -> Path | None:
    """The bag that `path` names, if it names one. `start` is its first bytes."""
    if path.is_dir():
        inside = [file for file in path.iterdir() if file.suffix in _MARKS.values()]
        return path if (path / "metadata.yaml").is_file() else inside[0] if len(inside) == 1 else None
    if path.name == "metadata.yaml" and start:
        return path.parent
    suffix = next((suffix for mark, suffix in _MARKS.items() if start.startswith(mark)), None)
    if suffix and path.suffix != suffix:
        raise InputError(f"{path}: this looks like a bag, but its name must end in {suffix}. Rename it.")
    return path if start and path.suffix in _MARKS.values() else None


def read_bag(path: Path, given: ColumnOptions) -> Log:
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError(
            f"{path}: reading a ROS bag or MCAP needs: pip install 'sirius-bench[ros]'"
        ) from None
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.LATEST)) as reader:
            source = _choose(path, reader, given)
            columns = _columns(path, reader, source)
    except InputError:
        raise
    except Exception as error:  # The library raises whatever a damaged byte leads it to.
        fault = str(error)[:300].rstrip(".") or type(error).__name__
        raise InputError(f"{path}: this bag cannot be read: {fault}. {_ADVICE}") from None
    table = table_of(path, columns, f"{source}, message")
    log = read_export(table, replace(given, topic=None)) or Log(table, columns={"time": [0]})
    return replace(log, notes=[f"The topic {source}; --topic chooses another.", *log.notes])


def _choose(path: Path, reader: Any, given: ColumnOptions) -> str:
    """A topic, or for /tf a topic and a frame as `/tf:base`. Frames count only if no topic has a pose."""
    poses, frames, others = list[str](), list[str](), list[str]()
    for topic, about in reader.topics.items():
        is_tf = _is_tf(reader, topic)
        try:
            first = dict(islice(_messages(reader, topic), FRAMES_AHEAD if is_tf else 1))
        except KeyError:  # An older ROS 2 bag does not define a robot's own types.
            first = {}
        if about.msgcount < MIN_FRAMES or not first:
            others.append(topic)
        elif is_tf:
            frames += first
        else:
            (poses if _has_pose(first[topic][1]) else others).append(topic)
    if given.topic:
        return choose(path, "topic", [*poses, *frames, *others], given) or ""
    candidates = [*poses, *others] if given.name_all and not poses else poses or frames
    if source := choose(path, "topic", candidates, ColumnOptions()):
        return source
    listed = ", ".join(
        f"{topic} ({about.msgtype}, {about.msgcount})" for topic, about in reader.topics.items()
    )
    raise InputError(
        f"{path}: no topic holds a pose over time. It has: {listed[:1000] or 'nothing'}. Choose one with "
        "--topic, and its fields with --columns."
    )


def _has_pose(message: Any) -> bool:
    names = [label for name, values in _fields("", message) for label in labels(name, np.array([values]))]
    quantities = [meaning(name).quantity for name in names]
    return bool(poses_among(names)) or (
        {"z"} in quantities and ({"roll"} in quantities or {"q", "w"} in quantities)
    )


def _is_tf(reader: Any, topic: str) -> bool:
    return str(reader.topics[topic].msgtype).lower().endswith("/tfmessage")


def _messages(reader: Any, topic: str) -> Iterator[tuple[str, tuple[int, Any]]]:
    """The source, and the time of arrival in ns with the message."""
    is_tf = _is_tf(reader, topic)
    for connection, arrival, raw in reader.messages(reader.topics[topic].connections):
        message = reader.deserialize(raw, connection.msgtype)
        for part in message.transforms if is_tf else [message]:
            yield f"{topic}:{part.child_frame_id}" if is_tf else topic, (arrival, part)


def _columns(path: Path, reader: Any, source: str) -> dict[str, Array]:
    """The fields that the first message has."""
    topic, cells = source.partition(":")[0], array("d")
    messages = (message for name, message in _messages(reader, topic) if name == source)
    if (first := next(messages, None)) is None:
        raise InputError(f"{path}: the topic {source} has no messages")
    widths = {name: len(values) for name, values in _fields("", first[1])}
    if (width := 1 + sum(widths.values())) > MAX_COLUMNS:
        raise InputError(f"{path}: {source} has more than the limit of {MAX_COLUMNS} columns")
    require_few_cells(path, reader.topics[topic].msgcount * width if source == topic else 0)
    for arrival, message in chain([first], messages):
        found = dict(_fields("", message))
        cells.append((arrival - first[0]) / 1e9)
        for name, count in widths.items():
            cells.extend(found[name] if len(found.get(name, ())) == count else [np.nan] * count)
        require_few_cells(path, len(cells))
    time, *blocks = np.split(np.reshape(cells, (-1, width)), np.cumsum([1, *widths.values()])[:-1], axis=1)
    columns = {"arrival [s]": time[:, 0]}
    for name, values in zip(widths, blocks, strict=True):
        columns |= dict(zip(labels(name, values), values.T, strict=True))
    return columns


def _fields(name: str, value: Any) -> Iterator[tuple[str, list[float]]]:
    """The numbers in a message, by their dotted names."""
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
