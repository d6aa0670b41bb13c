"""The order of a log's quaternion, W first or last, checked against the log's other columns.

A level robot at heading 0 with W last has the same numbers as one at heading 180° with W first. The wrong
order then swaps roll and yaw, and the result still looks like a walking robot.
"""

import re
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from ....common.arrays import Array
from ....common.errors import InputError
from ....common.files.table import Table
from ..fit_options import ColumnOptions
from .columns import ANGLES, GYRO, QUATERNION, TILT, find_array, parse_name
from .log import Log
from .orientation import is_unit, rms_tilt

MARGIN = 3
"""An order is chosen only if the other one's error is this many times larger."""
MAX_STEADY_TILT = 0.25
"""A larger RMS tilt is taken as a sign of the wrong order, if the other order is nearly level. In rad."""
MIN_TRAVEL = 0.2  # m
_XYZW = {"xyzw": [0, 1, 2, 3], "wxyz": [1, 2, 3, 0]}


def settle_order(log: Log, given: ColumnOptions) -> Log:
    """Apply --quaternion-order, check an order that the format states, or infer one that it leaves open."""
    if given.columns or given.angles or given.quaternion:
        if given.quaternion_order:
            raise InputError(
                "--quaternion-order applies to a quaternion that is detected. Leave it out when you name the "
                "columns: --quaternion takes them as X,Y,Z,W."
            )
        return log
    table = log.table
    used = log.columns.get("quaternion") or _find(table, QUATERNION) or []
    columns = sorted(used)
    stated = next((order for order in _XYZW if used and used == [columns[i] for i in _XYZW[order]]), None)
    if not stated or not is_unit(values := table.values[:, columns]):
        return log
    order, reason = str(given.quaternion_order or ""), "--quaternion-order says so"
    if not order:
        rows = np.abs(np.linalg.norm(values, axis=1) - 1) < 0.1
        readings = {each: Rotation.from_quat(values[rows][:, _XYZW[each]]) for each in _XYZW}
        known = replace(table, values=table.values[rows])
        order, reason = _by_angles(known, readings), "that agrees with the logged roll and pitch"
        names = ", ".join(table.names[i] for i in columns)
        if columns not in log.unordered:
            if order in ("", stated):
                return log
            raise InputError(
                f"{table.path}: {names} should be in the order {stated}, but they agree with the logged roll "
                f"and pitch only as {order}. Give --quaternion-order {order}, or --quaternion-order {stated} "
                "if the angles are wrong."
            )
        if not order:
            order, reason = _infer(known, readings, log.columns.get("position"), (given.up or "z")[-1])
        if not order:
            raise InputError(
                f"{table.path}: nothing shows whether W is first or last in '{names.split(',')[0][:-2]}'. "
                "A wrong choice swaps roll and yaw. Give --quaternion-order xyzw (ROS, SciPy, PyBullet) or "
                "--quaternion-order wxyz (MuJoCo, Unitree)."
            )
    log.notes.append(f"The quaternion is read as {', '.join(order)}, because {reason}.")
    return _with_quaternion(log, used, [columns[i] for i in _XYZW[order]])


def _with_quaternion(log: Log, old: list[int], new: list[int]) -> Log:
    """Take x, y, z and w from the columns `new`. Names that state the component move with it."""
    names = list(log.table.names)
    if "w" in parse_name(names[old[3]]).quantity:
        for source, target in zip(old, new, strict=True):
            names[target] = log.table.names[source]
    table = replace(log.table, names=tuple(names))
    return replace(log, table=table, columns={**log.columns, "quaternion": new})


def _by_angles(table: Table, readings: dict[str, Rotation]) -> str:
    """The order that reproduces the logged roll and pitch, in rad or degrees, or "". Yaw may be offset."""
    stems = [match[1] for name in table.names if (match := re.fullmatch(r"(.*rpy)\W?_?2\]?", name))]
    found = _find(table, ANGLES) or (find_array(table.names, stems[0], ANGLES) if len(stems) == 1 else None)
    if not found or not (rows := np.isfinite(logged := table.values[:, found[:2]]).all(axis=1)).any():
        return ""
    errors = {}
    for order, rotation in readings.items():
        up_b = rotation.inv().apply([0, 0, 1])[rows]
        tilt = np.column_stack([np.arctan2(up_b[:, 1], up_b[:, 2]), -np.arcsin(up_b[:, 0].clip(-1, 1))])
        errors[order] = min(_rms(tilt - scale * logged[rows]) for scale in (1, np.pi / 180))
    best = _clearly_lowest(errors)
    return best if best and errors[best] < 0.5 * _rms(logged[rows]) else ""


def _infer(
    table: Table, readings: dict[str, Rotation], position: list[int] | None, up: str
) -> tuple[str, str]:
    """The order that the motion shows, and the reason. Both are empty if it is ambiguous."""
    tilts = {order: rms_tilt(rotation.as_matrix(), up) for order, rotation in readings.items()}
    upright = [order for order in readings if tilts[order] < TILT.plausible]
    if len(upright) == 1:
        return upright[0], "only then is the robot upright"
    if gyro := _find(table, GYRO):
        rates = np.nan_to_num(table.values[1:, gyro] + table.values[:-1, gyro])
        turns = {order: (each[:-1].inv() * each[1:]).as_rotvec() for order, each in readings.items()}
        errors = {order: _rms(_normalised(turn) - _normalised(rates)) for order, turn in turns.items()}
        if order := _clearly_lowest(errors):
            return order, "that agrees with the logged angular velocity"
    if upright and max(tilts.values()) > MAX_STEADY_TILT and (order := _clearly_lowest(tilts)):
        return order, "only then is the robot level"
    if upright and (position := position or _find(table, tuple("xyz"))):
        # A robot may walk backwards, so this only confirms the common order and never selects the other.
        steps = np.nan_to_num(np.diff(table.values[:, position], axis=0))
        forward = {order: each[1:].inv().apply(steps)[:, 0].sum() for order, each in readings.items()}
        if forward["xyzw"] > MIN_TRAVEL and forward["wxyz"] < 0:
            return "xyzw", "only then does the robot walk forwards. --quaternion-order changes that"
    return "", ""


def _find(table: Table, quantities: tuple[str, ...]) -> list[int] | None:
    """The column of each quantity, or None if any has no column or several."""
    parsed = [parse_name(name).quantity for name in table.names]
    wanted = [frozenset(quantity.split()) for quantity in quantities]
    return [parsed.index(each) for each in wanted] if all(parsed.count(e) == 1 for e in wanted) else None


def _clearly_lowest(errors: dict[str, float]) -> str:
    best, other = sorted(errors, key=errors.__getitem__)
    return best if MARGIN * errors[best] < errors[other] else ""


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _normalised(values: Array) -> Array:
    return values / (_rms(values) or 1)
