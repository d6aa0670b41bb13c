"""Reader of ROS 1 and ROS 2 bags and of MCAP files. Each message of one topic becomes a row."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....common.arrays import Array
from ....common.errors import InputError, import_optional
from ....common.files.delimited import MAX_COLUMNS
from ....common.files.table import check_cell_limit
from ..fit_options import ColumnOptions
from .columns import parse_name
from .log import Log, build_table, choose_topic, normalise_topic
from .message_types import Decoder, DefinitionError
from .named_arrays import labels, unordered_quaternions
from .ros import find_poses, label_poses, read_messages
from .sampling import MIN_FRAMES

LONGEST_ARRAY = 64
"""Longer arrays in a message, such as images and scans, are skipped."""
BODIES_AHEAD = 2000
"""The number of frames or models that are read from the start of a topic, to find their names."""

_SIGNATURES = {b"#ROSBAG": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3"}
_ADVICE = (
    "If the recording was cut off, repair it with `rosbag reindex`, `ros2 bag reindex` or `mcap recover`. An "
    "MCAP file must hold ROS 2 messages: export any other from PlotJuggler as CSV."
)
_UNITREE_IMU = ("IMUState", "IMU")  # in unitree_go and unitree_hg, and in unitree_legged_msgs


class Source(NamedTuple):
    """A topic, or one of the poses in it."""

    topic: str
    body: str | None = None  # a frame of /tf, or a model or link of Gazebo
    field: str | None = None  # one of several poses in a message

    def __str__(self) -> str:
        return ":".join(filter(None, self))


@dataclass
class _Model:
    """One entry of Gazebo's ModelStates or LinkStates."""

    header: Any
    pose: Any
    twist: Any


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
    """Read one topic of a bag or MCAP file with `rosbags`."""
    import_optional("rosbags.highlevel", "ros", f"{path}: reading a ROS bag or MCAP")
    from rosbags import rosbag1, rosbag2

    decoder, notes = Decoder(path, given.messages), list[str]()
    try:
        with rosbag1.Reader(path) if path.suffix == ".bag" else rosbag2.Reader(path) as reader:
            bag = _Bag(path, reader, decoder)
            source = bag.choose_source(given, notes)
            arrays = bag.read_arrays(source)
    except InputError:
        raise
    except Exception as error:  # A damaged file can cause any exception type.
        reason = str(error)[:300].rstrip(".") or type(error).__name__
        raise InputError(f"{path}: this bag cannot be read: {reason}. {_ADVICE}") from None
    columns = {n: c for name, v in arrays.items() for n, c in zip(labels(name, v), v.T, strict=True)}
    table = build_table(path, columns, f"{source}, message")
    log = read_messages(table, replace(given, topic=source.field and str(source)), f"{source.topic}:")
    return replace(
        log,
        notes=[f"The topic {source}; --topic chooses another.", *notes, *log.notes],
        unordered=unordered_quaternions(table, arrays),
    )


@dataclass
class _Bag:
    path: Path
    reader: Any
    decoder: Decoder

    def choose_source(self, given: ColumnOptions, notes: list[str]) -> Source:
        """Select a topic or a pose in it. Frames of /tf are candidates only if no topic has a pose."""
        topics, wanted = self.reader.topics, f"{normalise_topic(given.topic or '')}/"
        needed = [topic for topic in topics if wanted.startswith(f"{normalise_topic(topic)}/")] or topics
        columns, unreadable = dict[Source, list[str]](), dict[str, Exception]()
        for topic in needed:
            try:
                columns |= self._survey(topic)
            except Exception as error:  # It is raised only if this topic is needed.
                unreadable[topic] = error
        if given.topic:
            source = self._choose([*columns, *map(Source, topics)], given.topic)
            if bodies := [each for each in columns if each.body and Source(each.topic) == source]:
                return source if given.names_all_columns and source in columns else self._choose(bodies)
            return source

        usable = [s for s in columns if topics[s.topic].msgcount >= MIN_FRAMES and not s.field]
        with_bodies = {source.topic for source in usable if source.body}
        poses = [s for s in usable if _has_pose(columns[s]) and (s.body or s.topic not in with_bodies)]
        candidates = [source for source in poses if not self._is_tf(source.topic)] or poses
        if given.names_all_columns:
            first = (given.columns or given.quaternion or given.angles or "").split(",")[0].strip()
            named = [source for source in usable if first in columns[source]]
            candidates = [s for s in named if s in candidates] or named or candidates or usable
        if candidates:
            if unreadable:
                notes.append(f"Not decoded: {', '.join(unreadable)[:300]}. --topic with one says why.")
            return self._choose(candidates)
        if unreadable:
            likely = max(unreadable, key=lambda t: ("sportmode" in t.lower(), topics[t].msgcount))
            cause = unreadable[likely]
            if isinstance(cause, DefinitionError) and len(unreadable) > 1:
                raise InputError(f"{cause} Topics that cannot be decoded: {', '.join(unreadable)[:600]}.")
            raise cause
        listed = ", ".join(f"{topic} ({info.msgtype}, {info.msgcount})" for topic, info in topics.items())
        raise InputError(
            f"{self.path}: no topic holds a pose over time. It has: {listed[:1000] or 'nothing'}. Choose one "
            "with --topic, and its fields with --columns."
        )

    def read_arrays(self, source: Source) -> dict[str, Array]:
        """The arrival time, and each numeric field of the first message, as arrays (messages, width)."""
        path, cells = self.path, array("d")
        messages = (
            (arrival, part) for body, arrival, part in self._parts(source.topic) if body == source.body
        )
        if (first := next(messages, None)) is None:
            raise InputError(f"{path}: the topic {source} has no messages")
        widths = {name: len(values) for name, values in _fields("", first[1])}
        if (width := 1 + sum(widths.values())) > MAX_COLUMNS:
            raise InputError(f"{path}: {source} has more than the limit of {MAX_COLUMNS} columns")
        check_cell_limit(path, 0 if source.body else self.reader.topics[source.topic].msgcount * width)
        for arrival, message in chain([first], messages):
            found = dict(_fields("", message))
            cells.append((arrival - first[0]) / 1e9)
            for name, count in widths.items():
                cells.extend(found[name] if len(found.get(name, ())) == count else [np.nan] * count)
            check_cell_limit(path, len(cells))
        blocks = np.split(np.reshape(cells, (-1, width)), np.cumsum([1, *widths.values()])[:-1], axis=1)
        return dict(zip(["arrival [s]", *widths], blocks, strict=True))

    def _choose(self, sources: list[Source], topic: str | None = None) -> Source:
        named = {str(source): source for source in sources}
        return named[choose_topic(self.path, "topic", named, ColumnOptions(topic=topic)) or ""]

    def _survey(self, topic: str) -> dict[Source, list[str]]:
        """The sources in the first messages of `topic`, each with its column names."""
        found = dict[Source, list[str]]()
        for body, _, part in islice(self._parts(topic), BODIES_AHEAD):
            if Source(topic, body) not in found:
                names = [n for name, values in _fields("", part) for n in labels(name, np.array([values]))]
                found[Source(topic, body)] = names
                if body is None and len(poses := label_poses(find_poses(names))) > 1:
                    found |= {Source(topic, field=label): names for label in poses}
            if body is None and not _lists_models(part):
                break
        return found

    def _is_tf(self, topic: str) -> bool:
        return str(self.reader.topics[topic].msgtype).lower().endswith("/tfmessage")

    def _parts(self, topic: str) -> Iterator[tuple[str | None, int, Any]]:
        """Yield (body, arrival time in ns, its part of the message). A whole message has the body None."""
        is_tf = self._is_tf(topic)
        for connection, arrival, raw in self.reader.messages(self.reader.topics[topic].connections):
            message = self.decoder.decode(connection, raw)
            if is_tf:
                yield from ((part.child_frame_id, arrival, part) for part in message.transforms)
                continue
            yield None, arrival, message
            if _lists_models(message):  # By name, because the indices change when a model is deleted.
                header, twists = getattr(message, "header", None), getattr(message, "twist", [])
                for index, (name, pose) in enumerate(zip(message.name, message.pose, strict=False)):
                    yield name, arrival, _Model(header, pose, twists[index] if index < len(twists) else None)


def _lists_models(message: Any) -> bool:
    return all(isinstance(getattr(message, key, None), list) for key in ("name", "pose"))


def _has_pose(names: list[str]) -> bool:
    quantities = [parse_name(name).quantity for name in names]
    return bool(find_poses(names)) or (
        {"z"} in quantities and ({"roll"} in quantities or {"q", "w"} in quantities)
    )


def _fields(name: str, value: Any) -> Iterator[tuple[str, list[float]]]:
    """Yield the numeric fields of a message, with their dotted names."""
    if is_dataclass(value):
        is_unitree_imu = getattr(value, "__msgtype__", "").rpartition("/")[2] in _UNITREE_IMU
        for key in (field.name for field in fields(value)):
            if is_unitree_imu and key == "quaternion" and np.shape(getattr(value, key)) == (4,):
                for axis, part in zip("wxyz", getattr(value, key).tolist(), strict=True):
                    yield f"{name}.{key}.{axis}".lstrip("."), [part]
            elif not (key.startswith("_") or key.isupper() or key.endswith("covariance")):
                yield from _fields(f"{name}.{key}".lstrip("."), getattr(value, key))
    elif isinstance(value, int | float):
        yield name, [value]
    elif isinstance(value, np.ndarray) and 0 < value.size <= LONGEST_ARRAY:
        yield name, value.tolist()
    elif isinstance(value, list) and len(value) <= LONGEST_ARRAY:
        for index, item in enumerate(value, 1):
            yield from _fields(f"{name}.{index}", item)
