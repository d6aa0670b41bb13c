"""The Go2's messages as NumPy records, their CRC and wire format, and the remote control.

The names, types and order of the fields are those of Unitree's SDK (unitree_sdk2_python, commit 37116c5).
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

MOTORS = np.array([3, 4, 5, 0, 1, 2, 9, 10, 11, 6, 7, 8])
FEET = np.array([1, 0, 3, 2])
"""Indices that convert between our order of the legs and Unitree's, FR, FL, RR, RL, in either direction."""
SERVO_MODES = (0x01, 0x0A)
NO_ANGLE, NO_SPEED = np.float32(2.146e9), np.float32(16000)
"""Targets that switch off the position term and the velocity term."""
KEYS = (
    "R1",
    "L1",
    "start",
    "select",
    "R2",
    "L2",
    "F1",
    "F2",
    "A",
    "B",
    "X",
    "Y",
    "up",
    "right",
    "down",
    "left",
)
"""The remote's keys, from the lowest bit."""


def _struct(*fields: Any) -> np.dtype:
    """Return a record with the padding of a C struct."""
    return np.dtype(list(fields), align=True)


def _floats(names: str) -> list[tuple[str, str]]:
    return [(name, "f4") for name in names.split()]


def _bytes(names: str) -> list[tuple[str, str]]:
    return [(name, "u1") for name in names.split()]


_HEAD = [("head", "u1", 2), *_bytes("level_flag frame_reserve"), ("sn", "u4", 2), ("version", "u4", 2)]
MOTOR_COMMAND = _struct(("mode", "u1"), *_floats("q dq tau kp kd"), ("reserve", "u4", 3))
BMS_COMMAND = _struct(("off", "u1"), ("reserve", "u1", 3))
LOW_COMMAND = _struct(
    *_HEAD,
    ("bandwidth", "u2"),
    ("motor_cmd", MOTOR_COMMAND, 20),
    ("bms_cmd", BMS_COMMAND),
    *[("wireless_remote", "u1", 40), ("led", "u1", 12), ("fan", "u1", 2), ("gpio", "u1")],
    *[("reserve", "u4"), ("crc", "u4")],
)
IMU_STATE = _struct(
    *[("quaternion", "f4", 4), ("gyroscope", "f4", 3), ("accelerometer", "f4", 3), ("rpy", "f4", 3)],
    ("temperature", "u1"),
)
MOTOR_STATE = _struct(
    ("mode", "u1"),
    *_floats("q dq ddq tau_est q_raw dq_raw ddq_raw"),
    *[("temperature", "u1"), ("lost", "u4"), ("reserve", "u4", 2)],
)
BMS_STATE = _struct(
    *_bytes("version_high version_low status soc"),
    *[("current", "i4"), ("cycle", "u2"), ("bq_ntc", "u1", 2), ("mcu_ntc", "u1", 2), ("cell_vol", "u2", 15)],
)
LOW_STATE = _struct(
    *_HEAD,
    ("bandwidth", "u2"),
    ("imu_state", IMU_STATE),
    ("motor_state", MOTOR_STATE, 20),
    ("bms_state", BMS_STATE),
    *[("foot_force", "i2", 4), ("foot_force_est", "i2", 4), ("tick", "u4"), ("wireless_remote", "u1", 40)],
    *[("bit_flag", "u1"), ("adc_reel", "f4"), *_bytes("temperature_ntc1 temperature_ntc2")],
    *[*_floats("power_v power_a"), ("fan_frequency", "u2", 4), ("reserve", "u4"), ("crc", "u4")],
)
WIRELESS_CONTROLLER = _struct(*_floats("lx ly rx ry"), ("keys", "u2"))
REMOTE = _struct(("head", "u1", 2), ("keys", "u2"), *_floats("lx rx ry L2 ly"), ("unused", "u1", 16))
"""The 40 bytes of `wireless_remote`."""

_CDR_HEADER = b"\0\1\0\0"  # little-endian, version 1
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def blank(layout: np.dtype) -> Any:
    """Return a message of zeros, such as `blank(LOW_COMMAND)`. Its fields can be assigned to."""
    return np.zeros((), layout)


def remote_of(state: Any) -> Any:
    """Return the keys and sticks of a `LOW_STATE`, as a view with the fields of `REMOTE`."""
    return state["wireless_remote"].view(REMOTE)[0]


def crc(message: Any) -> int:
    """Return the CRC of a command or state: CRC-32/MPEG-2 of its C struct's 32-bit words, but for the last.

    zlib computes the same polynomial with the lowest bit first, so the bits are reversed before and after.
    """
    words = _memory(message).view("<u4")[:-1].byteswap()
    return int(f"{zlib.crc32(words.tobytes().translate(_REVERSED_BITS)) ^ 0xFFFFFFFF:032b}"[::-1], 2)


def encode(message: Any) -> bytes:
    """Return `message` in the wire format, CDR."""
    in_memory, on_wire = _BYTE_POSITIONS[message.dtype]
    data = np.zeros(on_wire[-1] + 1, np.uint8)
    data[on_wire] = _memory(message)[in_memory]
    return _CDR_HEADER + data.tobytes()


def decode(layout: np.dtype, data: bytes) -> Any:
    """Return the message that `data` encodes, or raise `ValueError`."""
    in_memory, on_wire = _BYTE_POSITIONS[layout]
    if data[:2] != _CDR_HEADER[:2] or not 0 < len(data) - len(_CDR_HEADER) - on_wire[-1] <= 4:
        raise ValueError(f"{len(data)} bytes that start with {data[:4].hex()} are not a message of the Go2")
    message = blank(layout)
    _memory(message)[in_memory] = np.frombuffer(data, np.uint8, offset=len(_CDR_HEADER))[on_wire]
    return message


def _memory(message: Any) -> NDArray[np.uint8]:
    return message.reshape(1).view(np.uint8)


def _numbers(layout: np.dtype, offset: int = 0) -> Iterator[tuple[int, int]]:
    """Yield the offset and size of each number in a C struct."""
    if layout.subdtype:
        for index in range(layout.shape[0]):
            yield from _numbers(layout.base, offset + index * layout.base.itemsize)
    elif layout.fields:
        for field, start, *_ in layout.fields.values():
            yield from _numbers(field, offset + start)
    else:
        yield offset, layout.itemsize


def _byte_positions(layout: np.dtype) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return where each byte is in the C struct and on the wire, which aligns numbers but not structs."""
    in_memory: list[int] = []
    on_wire: list[int] = []
    for offset, size in _numbers(layout):
        start = (on_wire[-1] // size + 1) * size if on_wire else 0
        in_memory += range(offset, offset + size)
        on_wire += range(start, start + size)
    return np.array(in_memory), np.array(on_wire)


_BYTE_POSITIONS = {each: _byte_positions(each) for each in (LOW_COMMAND, LOW_STATE, WIRELESS_CONTROLLER)}
