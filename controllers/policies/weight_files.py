"""What a file of weights is and what it refers to, found without running or unpickling anything."""

import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

from ...common.errors import InputError

MAX_BYTES = 500_000_000
SUFFIXES = (".onnx", ".pt", ".pth", ".jit", ".pt2", ".ckpt", ".pkl", ".zip", ".safetensors")
_MAX_DEPTH = 64
_EXPORT = (
    "Export the actor as ONNX or TorchScript: play.py of legged_gym, Isaac Lab and their kin writes it to "
    "the folder `exported`"
)

# The fields of onnx.proto that lead to a tensor's external data, by message and field number.
_LEADS_TO = {
    "model": {7: "graph", 14: "metadata", 25: "function"},
    "function": {7: "node"},
    "graph": {1: "node", 5: "tensor", 15: "sparse"},
    "node": {5: "attribute"},
    "attribute": {5: "tensor", 6: "graph", 10: "tensor", 11: "graph", 22: "sparse", 23: "sparse"},
    "sparse": {1: "tensor", 2: "tensor"},
    "tensor": {13: "external"},
}


class OnnxFacts(NamedTuple):
    metadata: dict[str, str]
    external: tuple[str, ...]  # the files that hold its weights, relative to its folder


def kind_of(path: Path) -> Literal["onnx", "torchscript"]:
    """The format of the weights, by their content. A training checkpoint is refused."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_BYTES / 1e6:g} MB")
    if is_torchscript(path):
        return "torchscript"
    head = _head(path)
    if head.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: this is a Git LFS pointer, not the weights. Fetch them: git lfs pull")
    if head.startswith((b"PK\3\4", b"\x80")) or head[8:10] == b'{"':
        raise InputError(
            f"{path}: this is a training checkpoint, not a policy, and is never unpickled. {_EXPORT}"
        )
    return "onnx"


def is_torchscript(path: Path) -> bool:
    """Whether `path` is an archive with a module's code, which a checkpoint lacks."""
    with suppress(zipfile.BadZipFile, OSError, ValueError), zipfile.ZipFile(path) as archive:
        return any(name.partition("/")[2] == "constants.pkl" for name in archive.namelist())
    return False


def onnx_facts(path: Path) -> OnnxFacts:
    """Empty for a file that is no ONNX model."""
    with suppress(OSError):
        status = path.stat()
        if status.st_size <= MAX_BYTES and (path.suffix.lower() == ".onnx" or _head(path)[:1] == b"\x08"):
            return _read_facts(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return OnnxFacts({}, ())


def external_files(path: Path) -> list[Path]:
    """The files beside an ONNX model that hold its weights."""
    names = [Path(name) for name in onnx_facts(path).external]
    files = [path.parent / name for name in names]
    for name, file in zip(names, files, strict=True):
        if name.is_absolute() or ".." in name.parts:
            raise InputError(f"{path}: its weights must be within its own folder, not in {name}")
        if not file.is_file():
            raise InputError(f"{path}: its weights are in {file.name}, which is missing. Copy that beside it")
    return files


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)


@lru_cache(maxsize=64)
def _read_facts(path: Path, stamp: tuple[int, ...]) -> OnnxFacts:
    try:
        entries = list(_entries(memoryview(path.read_bytes()), "model", 0))
    except (ValueError, IndexError):
        entries = []
    external = (value for kind, key, value in entries if (kind, key) == ("external", "location"))
    metadata = {key: value for kind, key, value in entries if kind == "metadata"}
    return OnnxFacts(metadata, tuple(dict.fromkeys(external)))


def _entries(message: memoryview, kind: str, depth: int) -> Iterator[tuple[str, str, str]]:
    """The kind, key and value of each pair of texts within a message."""
    if depth > _MAX_DEPTH:
        raise ValueError("nested too deeply")
    if kind not in _LEADS_TO:
        texts = {number: str(content, "utf-8") for number, content in _fields(message)}
        yield kind, texts.get(1, ""), texts.get(2, "")
        return
    for number, content in _fields(message):
        if number in _LEADS_TO[kind]:
            yield from _entries(content, _LEADS_TO[kind][number], depth + 1)


def _fields(message: memoryview) -> Iterator[tuple[int, memoryview]]:
    """The length-delimited fields of a Protocol Buffers message. ONNX Runtime does not show these."""
    at = 0
    while at < len(message):
        tag, at = _varint(message, at)
        if tag < 8 or tag & 7 not in (0, 1, 2, 5):
            raise ValueError("not a message")
        if tag & 7 in (1, 5):
            at += 8 if tag & 7 == 1 else 4
            continue
        value, at = _varint(message, at)
        if tag & 7 == 2:
            yield tag >> 3, message[at : at + value]
            at += value


def _varint(message: memoryview, at: int) -> tuple[int, int]:
    value = 0
    for shift in range(0, 70, 7):
        value |= (message[at] & 127) << shift
        at += 1
        if message[at - 1] < 128:
            return value, at
    raise ValueError("not a number")
