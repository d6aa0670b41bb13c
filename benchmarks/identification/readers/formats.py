"""Detection of a log's format, with conversion advice for unsupported formats."""

import zipfile
from dataclasses import replace
from pathlib import Path

from ....common.errors import InputError
from ....common.files.header import header_and_body
from ....common.files.table import make_table, read_raw_table
from ..fit_options import ColumnOptions
from . import bags, mocap, named_arrays, ros, trajectories
from .log import Log
from .quaternion_order import settle_order

_PANDAS = "Load it in Python and save it with numpy.savez, or with pandas' to_csv"
_UNSUPPORTED = {
    (".xlsx", ".xlsm", ".xls", ".ods"): ("a workbook", "Save the sheet as CSV"),
    (".c3d", ".trc", ".x2d"): (
        "a recording of markers (C3D or the like)",
        "In Vicon Nexus or Tracker export the segments or objects as CSV, or in Motive the rigid bodies",
    ),
    (".tak",): ("a Motive take", "In Motive choose File, Export Tracking Data, CSV, with rigid bodies"),
    (".bvh", ".fbx"): ("an animation", "Export the rigid body from the capture software as CSV"),
    (".ulg", b"ULog"): ("a PX4 ULog", "Export it as CSV with ulog2csv, of the package pyulog"),
    (b"MATLAB 7.3",): ("a MATLAB 7.3 file", "In MATLAB, save it again with save('log.mat', '-v7')"),
    (".h5", ".hdf5", b"\x89HDF"): ("an HDF5 file", "Load it with h5py and save it with numpy.savez"),
    (".parquet", b"PAR1"): ("a Parquet file", "Export it with pandas.read_parquet(FILE).to_csv('log.csv')"),
    (".feather", ".arrow"): ("an Arrow file", "Export it with pandas.read_feather(FILE).to_csv('log.csv')"),
    (".pkl", ".pickle", ".pt", ".pth"): ("a pickle, which could run code when opened", _PANDAS),
    (".json", ".jsonl", ".ndjson"): ("JSON", _PANDAS),
    (".yaml", ".yml", b"header:"): (
        "YAML",
        "Name the bag, or export CSV with `rostopic echo -p` or `ros2 topic echo --csv`",
    ),
    (".lcm", ".lcmlog", b"\xed\xa1\xda\x01"): ("an LCM log", "Decode it with its types and save it as .mat"),
    (".tdms",): ("a LabVIEW TDMS file", "Export it as CSV, for example with the package npTDMS"),
    (".gz", ".zip", ".zst", ".zstd", ".bz2", ".xz", ".7z", ".tar", b"\x1f\x8b"): ("an archive", "Unpack it"),
}


def is_trace(path: Path) -> bool:
    """Whether `path` is the trace of an episode, judged by the names in the archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            return {"meta.npy", "time.npy", "height_command.npy"} <= set(archive.namelist())
    except (OSError, ValueError, zipfile.BadZipFile):
        return False


def open_log(path: Path, given: ColumnOptions) -> Log:
    """Detect the format of `path`, and read it."""
    return settle_order(_read(path, given), given)


def _read(path: Path, given: ColumnOptions) -> Log:
    suffix, start = path.suffix.lower(), _first_bytes(path)
    if bag := bags.locate_bag(path, start):
        return bags.read_bag(bag, given)
    if given.messages:
        raise InputError(f"{path}: this is not a ROS bag. Leave out --messages.")
    if path.is_dir():
        example = next(iter(sorted(path.glob("traces/**/*.npz")) or sorted(path.glob("*.npz"))), None)
        hint = f", such as {example}" if example else ""
        raise InputError(f"{path}: this is a folder, but not a ROS 2 bag. Name one log or one trace{hint}.")
    for signatures, (description, advice) in _UNSUPPORTED.items():
        if start and any(start.startswith(m) if isinstance(m, bytes) else m == suffix for m in signatures):
            raise InputError(f"{path}: this is {description}, which is not supported. {advice}.")
    if start and (suffix == ".mat" or start.startswith(b"MATLAB")):
        plain = named_arrays.read_mat(path)
    elif start and (suffix in (".npz", ".npy") or start.startswith((b"PK\3\4", b"\x93NUMPY"))):
        plain = named_arrays.read_numpy(path)
    else:
        sheet = read_raw_table(path)
        if log := mocap.read_motive(sheet, given) or mocap.read_vicon(sheet, given):
            return log
        names, rows = header_and_body(path, sheet.rows)
        if log := ros.read_tf_export(sheet, names, rows, given):
            return log
        plain = Log(make_table(sheet, names, rows))
    log = ros.read_export(plain.table, given)
    if given.topic and not log:
        raise InputError(f"{path}: it has no topics or rigid bodies to choose from. Leave out --topic.")
    log = log or trajectories.read_trajectory(plain.table, given) or Log(plain.table)
    in_metres = log.in_metres and not plain.unordered  # An n × 7 array has a Pose's names, but is not one.
    return replace(log, notes=[*log.notes, *plain.notes], unordered=plain.unordered, in_metres=in_metres)


def _first_bytes(path: Path) -> bytes:
    """The first bytes, or none if the file is unreadable. The text reader then reports the error."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(32)
    except OSError:
        return b""
