"""Inspection of weight files (format, metadata, external data) without running or unpickling them."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any, Literal

from ...common.errors import InputError, import_optional

MAX_BYTES = 500_000_000
SUFFIXES = (".onnx", ".pt", ".pth", ".jit", ".pt2", ".ckpt", ".pkl", ".zip", ".safetensors")
_DATA_MOVES = (
    "Identity",
    "Slice",
    "Split",
    "Gather",
    "Concat",
    "Squeeze",
    "Unsqueeze",
    "Reshape",
    "Transpose",
)
_EXPORT = (
    "Export the actor as ONNX or TorchScript: play.py of legged_gym, Isaac Lab and similar frameworks "
    "writes it to the folder `exported`"
)


def weight_format(path: Path) -> Literal["onnx", "torchscript"]:
    """Detect the format of a weight file from its content. A training checkpoint is rejected."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_BYTES / 1e6:g} MB")
    if is_torchscript(path):
        return "torchscript"
    head = _head(path)
    if head.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: this is a Git LFS pointer, not the weights. Fetch them: git lfs pull")
    if b"PK\3\4".startswith(head[:4]) and not zipfile.is_zipfile(path):
        raise InputError(f"{path}: this file is damaged or incomplete. Copy or download it again")
    if head.lstrip().lower().startswith((b"<!doctype", b"<html")):
        raise InputError(f"{path}: this is a web page, not the weights. Download the raw file")
    if head.startswith((b"PK\3\4", b"\x80")) or head[8:10] == b'{"':
        raise InputError(
            f"{path}: this is a training checkpoint, not a policy, and is never unpickled. {_EXPORT}"
        )
    return "onnx"


def is_torchscript(path: Path) -> bool:
    """Whether `path` is an archive that holds a module's code, unlike a checkpoint."""
    with suppress(zipfile.BadZipFile, OSError, ValueError), zipfile.ZipFile(path) as archive:
        return any(name.partition("/")[2] == "constants.pkl" for name in archive.namelist())
    return False


def onnx_metadata(path: Path) -> dict[str, str]:
    """Read the metadata of an ONNX model. Empty if the file is not a valid ONNX model."""
    stamp = _onnx_stamp(path)
    return _read_metadata(path, stamp) if stamp else {}


def external_files(path: Path) -> list[Path]:
    """List the external data files of an ONNX model. Empty if the file is not a valid ONNX model."""
    stamp = _onnx_stamp(path)
    names = _read_external_names(path, stamp) if stamp else ()
    files = [path.parent / name for name in names]
    for name, file in zip(names, files, strict=True):
        if name.is_absolute() or ".." in name.parts:
            raise InputError(f"{path}: its weights must be within its own folder, not in {name}")
        if not file.is_file():
            raise InputError(f"{path}: its weights are in {file.name}, which is missing. Copy that beside it")
    return files


def recurrent_pairs(path: Path) -> set[tuple[str, str]]:
    """List the ONNX inputs and outputs that are the initial and the final state of one recurrent layer."""
    graph = _parse_onnx(path, path.read_bytes()).graph
    moves = [node for node in graph.node if node.op_type in _DATA_MOVES]
    # Only the data operand counts: the others are indices and shapes.
    links = [
        (source, target)
        for node in moves
        for source in (node.input if node.op_type == "Concat" else node.input[:1])
        for target in node.output
    ]
    backward = [(target, source) for source, target in links]
    pairs: set[tuple[str, str]] = set()
    for node in (node for node in graph.node if node.op_type in ("RNN", "GRU", "LSTM")):
        # The operands `initial_h` and `initial_c`, and the results `Y_h` and `Y_c`.
        for initial, final in zip(node.input[5:7], node.output[1:3], strict=False):
            pairs.update(product(_reachable(initial, backward), _reachable(final, links)))
    return pairs


def _reachable(name: str, links: list[tuple[str, str]]) -> set[str]:
    found = {name}
    while more := {target for source, target in links if source in found} - found:
        found |= more
    return found


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)


def _onnx_stamp(path: Path) -> tuple[int, ...] | None:
    """Return a cache key for a file that may be an ONNX model within the size limit, or else None."""
    with suppress(OSError):
        status, head = path.stat(), _head(path)
        # A serialised model starts with the tag of its field `ir_version`.
        if status.st_size <= MAX_BYTES and (path.suffix.lower() == ".onnx" or head[:1] == b"\x08"):
            return status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


@lru_cache(maxsize=64)
def _read_metadata(path: Path, stamp: tuple[int, ...]) -> dict[str, str]:
    # Protobuf gives bytes for text that is not valid UTF-8.
    entries = _parse_onnx(path, path.read_bytes()).metadata_props
    return {os.fsdecode(entry.key): os.fsdecode(entry.value) for entry in entries}


@lru_cache(maxsize=64)
def _read_external_names(path: Path, stamp: tuple[int, ...]) -> tuple[Path, ...]:
    content = path.read_bytes()
    # Every external tensor has this key. Without it `onnx` is not needed, and a user's controller that
    # loads its own model works without the extra.
    if b"location" not in content:
        return ()
    entries = (entry for tensor in _tensors(_parse_onnx(path, content)) for entry in tensor.external_data)
    return tuple(map(Path, dict.fromkeys(os.fsdecode(e.value) for e in entries if e.key == "location")))


def _parse_onnx(path: Path, content: bytes) -> Any:
    """Parse a model without its external data. A damaged one is empty: ONNX Runtime reports it later."""
    onnx = import_optional("onnx", "onnx", f"{path}: reading an ONNX file")
    protobuf = import_optional("google.protobuf.message", "onnx", f"{path}: reading an ONNX file")
    try:
        return onnx.load_model_from_string(content)
    except (protobuf.DecodeError, UnicodeDecodeError):
        return onnx.ModelProto()


def _tensors(message: Any) -> Iterator[Any]:
    """Yield every tensor in an ONNX message, including those of subgraphs, functions and sparse tensors."""
    if message.DESCRIPTOR.name == "TensorProto":
        yield message
        return
    for field, value in message.ListFields():
        if field.message_type is not None:
            for child in [value] if hasattr(value, "ListFields") else value:
                yield from _tensors(child)
