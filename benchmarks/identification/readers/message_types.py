"""Message definitions for a bag's topics: from the bag, from --messages, or from a release of ROS."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from ....common.errors import InputError
from ....common.files.text import expand_home, read_text

MAX_BYTES = 1_000_000
MAX_FILES = 200_000
"""The number of files that are searched under --messages."""
RELEASES = ("LATEST", "ROS2_HUMBLE", "ROS2_FOXY")
"""ROS 2 bags up to Humble hold no definitions, and some standard types differ between these releases."""


class DefinitionError(InputError):
    """A topic's definition is missing, or does not match its messages."""


class Decoder:
    """A decoder of the bag at `path`. It loads each type on first use, so other topics cannot fail it."""

    def __init__(self, path: Path, messages: str | None) -> None:
        self.path = path
        self.files = _find_definitions(expand_home(Path(messages))) if messages else []
        self.stores: dict[str, Any] = {}

    def decode(self, connection: Any, raw: bytes) -> Any:
        kind, known = connection.msgtype, self.stores.get(connection.topic)
        for store in [known] if known else self._candidate_stores(connection):
            with suppress(Exception):  # A wrong definition can cause any exception type.
                decode = store.deserialize_ros1 if self.path.suffix == ".bag" else store.deserialize_cdr
                message = decode(raw, kind)
                self.stores[connection.topic] = store
                return message
        if known:
            raise ValueError(f"a message of {connection.topic} is damaged")
        raise DefinitionError(
            f"{self.path}: the messages of {connection.topic} do not match the definition of {kind}. Give "
            "--messages FOLDER, with the .msg files of the version that recorded the bag."
        )

    def _candidate_stores(self, connection: Any) -> Iterator[Any]:
        from rosbags.typesys import Stores, get_typestore

        embedded = _embedded_types(connection)
        sources = [(dict[str, Any](), True)] * bool(self.files) + [(embedded, False)] * bool(
            embedded or not self.files
        )
        for own, use_files in sources:
            for release in RELEASES:
                try:
                    types = self._collect(connection, own, use_files, _standard_types(release))
                except DefinitionError:
                    if release == RELEASES[0] and not (use_files and embedded):
                        raise
                    continue
                store = get_typestore(Stores.EMPTY)
                store.register(types)
                yield store

    def _collect(
        self, connection: Any, own: dict[str, Any], use_files: bool, standard: dict[str, Any]
    ) -> dict[str, Any]:
        """The definition of the connection's type, and of every type that it contains."""
        types, pending = dict[str, Any](), [connection.msgtype]
        while pending:
            if (name := pending.pop()) in types:
                continue
            found = own.get(name) or (use_files and self._read(name, name in standard)) or standard.get(name)
            if not found:
                part = f", a part of {connection.msgtype}," * (name != connection.msgtype)
                raise DefinitionError(
                    f"{self.path}: the message definition of {name}{part} is missing, so {connection.topic} "
                    "cannot be decoded. ROS 2 bags up to Humble do not store definitions. Give --messages "
                    f"FOLDER, with the source of the package {name.split('/')[0]}, or any folder that holds "
                    f"{name.split('/')[-1]}.msg and the .msg files that it uses."
                )
            types[name] = found
            for _, (node, detail) in found[1]:
                node, detail = detail[0] if node.name in ("ARRAY", "SEQUENCE") else (node, detail)
                pending += [detail] * (node.name == "NAME")
        return types

    def _read(self, name: str, is_standard: bool) -> Any:
        """The definition in the type's .msg file, or None. A file in the type's own package is preferred."""
        from rosbags.typesys import TypesysError, get_types_from_msg

        package, *_, stem = name.split("/")
        named = [file for file in self.files if file.stem == stem]
        files = [file for file in named if package in file.parts[-3:-1]] or ([] if is_standard else named)
        found = []
        for file in files:
            try:
                text = "\n".join(read_text(file, MAX_BYTES).splitlines())
                found.append(get_types_from_msg(f"{text}\n", name)[name])
            except TypesysError:
                raise InputError(f"{file}: this is not a valid ROS message definition") from None
            if found[-1] != found[0]:
                raise InputError(
                    f"{files[0]} and {file} define {name} differently. Give --messages the folder of the "
                    "one that recorded the bag."
                )
        return found[0] if found else None


def _find_definitions(path: Path) -> list[Path]:
    folder = path.parent if path.is_file() else path  # The types that a file uses are beside it.
    if not (files := sorted(f for f in islice(folder.rglob("*"), MAX_FILES) if f.suffix == ".msg")):
        raise InputError(f"--messages: found no .msg file in {path}. Name the folder of the message package.")
    return files


@cache
def _standard_types(release: str) -> dict[str, Any]:
    from rosbags.typesys import Stores, get_typestore

    return dict(get_typestore(Stores[release]).fielddefs)


def _embedded_types(connection: Any) -> dict[str, Any]:
    """The definitions that the bag stores for a topic. Invalid ones count as missing."""
    from rosbags.typesys import TypesysError, get_types_from_idl, get_types_from_msg

    text, types = connection.msgdef.data, dict[str, Any]()
    with suppress(TypesysError):
        if connection.msgdef.format.name == "IDL":
            for part in filter(None, text.split("=" * 80 + "\n")):
                types |= get_types_from_idl(part.partition("\n")[2] if part.startswith("IDL: ") else part)
        elif text:
            types |= get_types_from_msg(text, connection.msgtype)
    return types
