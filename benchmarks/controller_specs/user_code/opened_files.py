"""Which data files the user's code seems to read by itself, found by reading that code."""

import ast
import os
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ....common.files.digests import file_digest

_READS = re.compile(r"(safe_|full_)?load(txt|mat|_\w+)?|read_\w+|genfromtxt|from_?file|InferenceSession|File")
_WRITES = re.compile(r"save\w*|write_\w+|to_csv|tofile|dump")
_OURS = {"load_robot", "load_model", "load_scenario", "load_suite"}
_WEIGHTS = (".onnx", ".pt", ".pth", ".jit", ".ckpt", ".safetensors", ".zip", ".h5", ".mat")
_DATA = (".npy", ".npz", ".pkl", ".pickle", ".json", ".yaml", ".yml", ".toml", ".csv", ".txt", ".bin", ".dat")
_MAX_NAME = 1000


class Reading(NamedTuple):
    readers: list[str]  # the calls that read files which no setting names, as "file.py, line 3"
    files: list[Path]  # the files that exist under a name in the code


class _Calls(NamedTuple):
    reads: bool
    lines: list[int]  # where it reads what no setting names
    writes: bool
    texts: list[str]


def own_reading(sources: Sequence[Path], settings: Sequence[str] = ()) -> Reading:
    """What `sources` read. Names in them and in `settings` are tried beside them and in the current folder.

    Of code that also writes files only weights are taken, since its own output must not rerun it.
    """
    calls = {source: _calls(source, file_digest(source)) for source in sources if source.suffix == ".py"}
    readers = [f"{source.name}, line {line}" for source, found in calls.items() for line in found.lines]
    if not any(found.reads for found in calls.values()):
        return Reading([], [])
    suffixes = _WEIGHTS if any(found.writes for found in calls.values()) else _WEIGHTS + _DATA
    texts = [*(text for found in calls.values() for text in found.texts), *settings]
    folders = dict.fromkeys([*(source.parent for source in calls), Path.cwd()])
    paths = (folder / text for text in texts if text.lower().endswith(suffixes) for folder in folders)
    return Reading(readers, [*dict.fromkeys(p.resolve() for p in paths if os.path.isfile(p))])  # noqa: PTH113


@lru_cache(maxsize=1024)
def _calls(source: Path, content: str) -> _Calls:
    try:
        nodes = list(ast.walk(ast.parse(source.read_bytes())))
    except (SyntaxError, ValueError):
        nodes = []  # Importing the file reports this better.
    lines, unnamed, writes = [], [], False
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        name = getattr(call.func, "attr", None) or getattr(call.func, "id", "")
        arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
        modes = (text for text in _texts(arguments) if re.fullmatch(r"[wax][bt+]*", text))
        if _WRITES.fullmatch(name) or (name == "open" and any(modes)):
            writes = True
        elif name == "open" or (_READS.fullmatch(name) and name not in _OURS):
            lines.append(call.lineno)
            unnamed += [call.lineno] * ("settings." not in ast.unparse(call))
    return _Calls(bool(lines), sorted(unnamed), writes, list(_texts(nodes)))


def _texts(nodes: Sequence[ast.AST]) -> Iterator[str]:
    values = (node.value for node in nodes if isinstance(node, ast.Constant))
    return (value for value in values if isinstance(value, str) and len(value) < _MAX_NAME)
