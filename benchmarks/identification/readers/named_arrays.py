"""Reader of MATLAB and NumPy files, whose named arrays become the columns of a table."""

import math
import struct
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ....common.arrays import Array
from ....common.errors import InputError
from ....common.files.delimited import MAX_COLUMNS
from ....common.files.header import words
from ....common.files.table import Table, check_cell_limit
from .columns import parse_name
from .log import Log, build_table
from .orientation import is_unit, upright_only_with_scalar_first

MAX_DEPTH = 8
_COMPRESSED = 15  # MATLAB's type of a deflated variable


def read_numpy(path: Path) -> Log:
    """Read .npy or .npz. Arrays of objects are skipped, because unpickling them could run code."""
    with _report_damage(path, "NumPy"):
        if not zipfile.is_zipfile(path):
            with path.open("rb") as file:
                check_cell_limit(path, _count_cells(file) or 0)
            return _arrays_to_table(path, {"": np.load(path, allow_pickle=False)})
        with zipfile.ZipFile(path) as archive:
            cells = {
                name: _count_cells(archive.open(name)) for name in archive.namelist() if name.endswith(".npy")
            }
        check_cell_limit(path, sum(filter(None, cells.values())))
        with np.load(path, allow_pickle=False) as arrays:
            return _arrays_to_table(path, {name[:-4]: arrays[name] for name, count in cells.items() if count})


def read_mat(path: Path) -> Log:
    from scipy.io import loadmat

    with _report_damage(path, "MATLAB"):
        for size in _unpacked_sizes(path):
            check_cell_limit(path, size // 8)
        variables = loadmat(path, simplify_cells=True)
        return _arrays_to_table(
            path, {name: value for name, value in variables.items() if not name.startswith("__")}
        )


def labels(name: str, values: Array) -> list[str]:
    """A name for each column of `values`, with axis names where the array's name identifies the quantity."""
    width, name_words = values.shape[1], set(words(name))
    if width == 1:
        return [name]
    parts: list[str] = []
    if width == 3 and name_words & {"rpy", "euler", "ypr"}:
        parts = ["yaw", "pitch", "roll"] if "ypr" in name_words else ["roll", "pitch", "yaw"]
    elif width == 3 and name:
        parts = list("xyz")
    elif width == 4 and "q" in parse_name(name).quantity:
        parts = list(min(name_words & {"wxyz", "xyzw"}, default="") or _quaternion_order(values))
    elif width == 7 and name and is_unit(values[:, 3:]):
        parts = [
            *(f"position.{a}" for a in "xyz"),
            *(f"orientation.{a}" for a in _quaternion_order(values[:, 3:])),
        ]
    elif width >= 7 and words(name)[-1:] == ["qpos"]:  # MuJoCo's, with a free joint first
        return ["x", "y", "z", "qw", "qx", "qy", "qz", *(f"{name}.{i + 1}" for i in range(7, width))]
    return [f"{name}.{part}".lstrip(".") for part in parts or range(1, width + 1)]


def unordered_quaternions(table: Table, arrays: Mapping[str, Array]) -> list[list[int]]:
    """The columns of `table` that hold a quaternion of `arrays` whose name does not give its order."""
    unstated = (labels(name, v) for name, v in arrays.items() if not {"wxyz", "xyzw"} & set(words(name)))
    return [
        [table.names.index(label) for label in names[-4:]]
        for names in unstated
        if len(names) in (4, 7) and any(label.endswith(".w") for label in names)
    ]


def _quaternion_order(quaternions: Array) -> str:
    """A first guess, for the column names. `settle_order` checks it."""
    return "wxyz" if upright_only_with_scalar_first(quaternions) else "xyzw"


def _arrays_to_table(path: Path, variables: Mapping[str, Any]) -> Log:
    arrays = dict(_numeric_arrays("", variables, 0))
    check_cell_limit(path, sum(array.size for array in arrays.values()))
    if not arrays:
        raise InputError(
            f"{path}: it has no arrays of numbers. Save plain vectors or matrices: objects, such as tables, "
            "time series and dictionaries, are not read."
        )
    timed = [
        array for name, array in arrays.items() if array.ndim == 1 and parse_name(name).quantity == {"time"}
    ]
    lengths = Counter(max(array.shape) for array in timed or arrays.values())
    rows = max(lengths, key=lambda length: (lengths[length], length))
    columns: dict[str, Array] = {}
    skipped, kept = [], {}
    for name, array in arrays.items():
        if rows not in array.shape:
            skipped.append(name)
            continue
        values = np.moveaxis(array, array.shape.index(rows), 0).reshape(rows, -1)
        if len(columns) + values.shape[1] > MAX_COLUMNS:
            raise InputError(
                f"{path}: more than the limit of {MAX_COLUMNS} columns. Keep the part that you need."
            )
        only_matrix = len(arrays) == 1 and values.shape[1] > 7
        names = labels("" if only_matrix and "qpos" not in name else name, values)
        kept[name] = values
        columns |= dict(zip(names, values.T, strict=True))
    notes = [f"Left out, as they do not have {rows} rows: {', '.join(skipped)[:300]}."] * bool(skipped)
    table = build_table(path, columns)
    return Log(table, notes, unordered=unordered_quaternions(table, kept))


def _numeric_arrays(name: str, value: Any, depth: int) -> Iterator[tuple[str, Array]]:
    """Yield the numeric arrays in structs and records. A single top-level struct adds no name prefix."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {key: [item.get(key) for item in value] for key in value[0]}
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {key: value[key] for key in value.dtype.names}
    if isinstance(value, Mapping):
        for key, item in value.items() if depth < MAX_DEPTH else ():
            wraps = len(value) == 1 and not name and (isinstance(item, Mapping | list) or _is_record(item))
            yield from _numeric_arrays("" if wraps else f"{name}.{key}".lstrip("."), item, depth + 1)
        return
    try:
        array = np.squeeze(np.asarray(value))
    except ValueError:  # Cells of different sizes.
        return
    if array.dtype.kind in "biuf" and array.size > 1:
        yield name, array


def _is_record(value: Any) -> bool:
    return isinstance(value, np.ndarray) and bool(value.dtype.names)


def _count_cells(file: IO[bytes]) -> int | None:
    """The size of a saved array, from its header alone. None if it holds objects."""
    formats = np.lib.format
    read = (
        formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
    )
    shape, _, kind = read(file)
    return None if kind.hasobject else math.prod(shape) * math.ceil(kind.itemsize / 8)


def _unpacked_sizes(path: Path) -> Iterator[int]:
    """Yield the running decompressed size in bytes, so that the caller can stop before memory fills."""
    yield path.stat().st_size
    raw, at, total = path.read_bytes(), 128, 0
    order = {b"IM": "<", b"MI": ">"}.get(raw[126:128])
    while order and at + 8 <= len(raw):
        kind, size = struct.unpack_from(f"{order}II", raw, at)
        inflater, rest, at = zlib.decompressobj(), raw[at + 8 : at + 8 + size], at + 8 + size
        while kind == _COMPRESSED and rest and not inflater.eof:
            total += len(inflater.decompress(rest, 1 << 23))
            rest = inflater.unconsumed_tail
            yield total


@contextmanager
def _report_damage(path: Path, format_name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged file can cause any exception type.
        raise InputError(
            f"{path}: not a {format_name} file of numbers, or damaged: {str(error)[:200]}"
        ) from None
