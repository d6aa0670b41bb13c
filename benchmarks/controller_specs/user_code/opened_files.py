"""Static analysis that finds the data files that a user's code appears to read."""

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


class OpenedFiles(NamedTuple):
    readers: list[str]  # calls that read a file not given by a setting, as "file.py, line 3"
    files: list[Path]  # existing files whose names appear in the code or the settings


class _Calls(NamedTuple):
    reads: bool
    lines: list[int]  # lines that read a file not given by a setting
    writes: bool
    texts: list[str]


def find_opened_files(sources: Sequence[Path], settings: Sequence[str] = ()) -> OpenedFiles:
    """Find the files that the Python files `sources` read.

    String literals in the code, and the strings in `settings`, are looked up beside the sources and in the
    current folder. If the code also writes files, only weight files count, so that its own output does not
    invalidate its results.
    """
    calls = {source: _calls(source, file_digest(source)) for source in sources if source.suffix == ".py"}
    readers = [f"{source.name}, line {line}" for source, found in calls.items() for line in found.lines]
    if not any(found.reads for found in calls.values()):
        return OpenedFiles([], [])
    suffixes = _WEIGHTS if any(found.writes for found in calls.values()) else _WEIGHTS + _DATA
    texts = [*(text for found in calls.values() for text in found.texts), *settings]
    folders = dict.fromkeys([*(source.parent for source in calls), Path.cwd()])
    paths = (folder / text for text in texts if text.lower().endswith(suffixes) for folder in folders)
    return OpenedFiles(readers, [*dict.fromkeys(p.resolve() for p in paths if os.path.isfile(p))])  # noqa: PTH113


@lru_cache(maxsize=1024)
def _calls(source: Path, content: str) -> _Calls:
    try:
        nodes = list(ast.walk(ast.parse(source.read_bytes())))
    except (SyntaxError, ValueError):
        nodes = []  # The import itself reports this error.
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
