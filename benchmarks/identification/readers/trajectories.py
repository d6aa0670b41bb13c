"""Readers of the trajectory files of odometry data sets (TUM, EuRoC, KITTI), detected by width and values."""

import re
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from ....common.arrays import Array
from ....common.errors import InputError
from ....common.files.table import Table, read_table
from ..fit_options import ColumnOptions
from .columns import parse_name
from .log import Log, add_units, append_columns, append_stamp
from .orientation import is_unit, rms_tilt

_TUM = [{"time"}, *({axis} for axis in "xyz"), *({"q", axis} for axis in "xyzw")]
_IMU_WIDTH = 40  # sensor_msgs/Imu, whose W and zero covariance look like the quaternion of a pose
_SPLIT_STAMP = (parse_name("sec"), parse_name("nsec"))


def read_trajectory(table: Table, given: ColumnOptions) -> Log | None:
    names = table.names
    if len(names) >= 8 and re.match(r"p_\w+_x", names[1]) and re.match(r"q_\w+_w", names[4]):
        return _read_euroc(table)
    if names[1:4] == ("tx", "ty", "tz") and [parse_name(name).quantity for name in names] == _TUM:
        return Log(table, ["A trajectory in the TUM format."], any_mounting=True)
    for index, pair in enumerate(pairwise(map(parse_name, names))):
        if pair == _SPLIT_STAMP and not any(parse_name(name).quantity == {"time"} for name in names):
            table, time = append_stamp(table, index, index + 1)
            return Log(table, columns={"time": time})
    is_named = any(parse_name(name).quantity in (*_TUM, {"roll"}) for name in names)
    if len(table.values) < 2 or is_named:
        return None
    return _read_topic_echo(table) or _read_kitti(table, given) or _read_stamped_poses(table, given)


def _read_stamped_poses(table: Table, given: ColumnOptions) -> Log | None:
    """Read time, position and quaternion. EuRoC uses nanoseconds and puts W first, and TUM does neither."""
    values, width = table.values, len(table.names)
    if given.names_all_columns or width not in (8, 17) or not is_unit(values[:, 4:8]):
        return None
    if width == 17:
        return _read_euroc(table)
    if values[0, 0] > 1e17:  # EuRoC's time in TUM's width: W could be at either end.
        return None
    columns = {"time": [0], "position": [1, 2, 3], "quaternion": [4, 5, 6, 7]}
    note = "The eight columns are read as the TUM format: time, x, y, z, qx, qy, qz, qw."
    return Log(table, [note], columns, any_mounting=True)


def _read_euroc(table: Table) -> Log:
    table = table if parse_name(table.names[0]).unit else add_units(table, {0: "ns"})
    columns = {"time": [0], "position": [1, 2, 3], "quaternion": [5, 6, 7, 4]}
    return Log(table, ["A trajectory in the EuRoC format."], columns, any_mounting=True)


def _read_topic_echo(table: Table) -> Log | None:
    """Read `ros2 topic echo --csv`: no header, then seconds, nanoseconds, one or two frames, the pose."""
    values = table.values
    first = next((i for i in range(2, min(5, len(table.names))) if np.isfinite(values[:, i]).any()), 0)
    if first < 3 or (values[:, :2] % 1).any() or not (values[:, 1] < 1e9).all():
        return None
    columns, pose = {}, list(range(first, first + 7))
    if len(table.names) != _IMU_WIDTH and is_unit(values[:, first + 3 : first + 7]):
        columns = {"position": pose[:3], "quaternion": pose[3:]}
    elif values[:, 1].max() < 1e8:  # Too small for nanoseconds, and no pose confirms the format.
        return None
    table, columns["time"] = append_stamp(table, 0, 1)
    return Log(table, ["The output of `ros2 topic echo --csv`."], columns, in_metres=True)


def _read_kitti(table: Table, given: ColumnOptions) -> Log | None:
    """Read KITTI: the upper three rows of the 4 × 4 pose. Some files add the fourth, or start with time."""
    width = len(table.names)
    if width not in (12, 13, 16, 17):
        return None
    first = width % 2
    rotations = table.values[:, first : first + 12].reshape(-1, 3, 4)[..., :3]
    orthogonal = np.allclose(rotations @ rotations.swapaxes(1, 2), np.eye(3), atol=0.01)
    if not orthogonal or (np.linalg.det(rotations) < 0).any():
        return None
    position = [first + 3, first + 7, first + 11]
    notes, columns = ["A trajectory in the KITTI format."], {"position": position}
    table = add_units(table, dict.fromkeys(position, "m"))
    quaternions = Rotation.from_matrix(rotations).as_quat()
    table, columns["quaternion"] = append_columns(
        table, dict(zip(("qx", "qy", "qz", "qw"), quaternions.T, strict=True))
    )
    if first:
        columns["time"] = [0]
    elif not given.time and (time := _read_times_file(table, notes)) is not None:
        table, columns["time"] = append_columns(table, {"time [s]": time})
    # KITTI's own poses are a camera's, with y down. Lidar odometry writes the same format with z up.
    tilts, spread = [rms_tilt(rotations, axis) for axis in "yz"], table.values[:, position[1:]].std(axis=0)
    y, z = tilts if max(tilts) > 3 * min(tilts) + 0.1 else spread
    return Log(table, notes, columns, up="-y" if y < z else "z", any_mounting=True)


def _read_times_file(table: Table, notes: list[str]) -> Array | None:
    path = table.path
    for file in (path.with_name(f"{path.stem}_times.txt"), path.with_name("times.txt")):
        if file.is_file():
            if len(time := read_table(file).values[:, -1]) != len(table.values):
                raise InputError(
                    f"{file}: {len(time)} times for the {len(table.values)} poses of {path.name}"
                )
            notes.append(f"The times are read from {file.name}.")
            return time
    return None
