"""The protocol `pipe`: a greeting in text, then binary observations and commands in turn.

`docs/programs.md` is its specification. A change to any message needs a new `VERSION`.
"""

import math
import struct
import sys
from collections.abc import Mapping
from dataclasses import fields
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from ...assets.robot import JOINTS, LEGS, Robot
from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ...common.drivers import COMMAND_SHAPE, KD, KP, MAX_GAINS, TORQUE
from ...common.errors import unknown_name
from ...common.policy import Decimator
from ..base import EXTRA_SENSORS
from .base import Program, command_of, environment_of
from .process import ProgramProcess, printable

if TYPE_CHECKING:
    from ...envs.observation import Observation

VERSION = 1
FIELDS = {
    "time": 1,
    "position": 3,
    "orientation": 4,
    "linear_velocity": 3,
    "angular_velocity": 3,
    "acceleration": 3,
    "joint_positions": 12,
    "joint_velocities": 12,
    "foot_contacts": 4,
    "command": 4,
    "gait": 6,
    "tilt_command": 2,
    "foot_forces": 4,
    "joint_torques": 12,
}
"""The fields of an observation message, in order, with their sizes."""
NUMBER = np.dtype("<f8")
ANSWER_SIZE = NUMBER.itemsize * (1 + math.prod(COMMAND_SHAPE))
"""Bytes in an answer: the observation's time, then the driver command."""
MAX_RATE = 1 / CONTROL_STEP  # Hz
MAX_LINE = 1000  # bytes
REST_TIMEOUT = 5.0
"""Time in which the rest of a message must follow its first bytes, s."""

_ABSENT = {"tilt_command": np.zeros(2)} | {name: np.full(FIELDS[name], np.nan) for name in EXTRA_SENSORS}
_fields_of = itemgetter(*FIELDS)
_unpack_command = struct.Struct("<60d").unpack_from
_ROWS = ("target angle", "target speed", "kp", "kd", "torque")
_HIGHEST = np.full(COMMAND_SHAPE, sys.float_info.max)
_LOWEST = -_HIGHEST
_LOWEST[[KP, KD]] = 0.0
_HIGHEST[KP], _HIGHEST[KD] = MAX_GAINS
_USE_STDERR = "Standard output is for the protocol: print on standard error"


class PipeProgram(Program):
    """A program that speaks our protocol on its standard input and output."""

    process: ProgramProcess
    rate: float  # Hz, as the program chose it
    _is_fresh = False  # whether the program is running and has seen no observation

    def reset(self) -> None:
        """Start the program, or start it again if it has seen an observation."""
        if self._is_fresh:
            return
        self.close()
        given = self.settings
        self.process = ProgramProcess(
            command_of(given), given.directory, environment_of(given), show_output=given.show_output
        )
        try:
            self.process.send(greeting(self.robot, given.parameters))
            self.rate, self.extra_sensors = self._receive_ready()
        except BaseException:
            self.process.close(wait=0)
            raise
        self._decimator = Decimator(self.rate) if self.rate < MAX_RATE else None
        self._is_fresh = True

    def drive(self, observation: "Observation") -> Array:
        if self._decimator is None or self._decimator.is_due(observation):
            self._is_fresh = False
            message = pack(observation)
            self.process.send(message)
            answer = self.process.receive("gave no answer, or did not flush it,")
            if len(answer) != ANSWER_SIZE or answer[:8] != message[:8]:
                answer = self._complete(answer, message[:8])
            self._command = np.ndarray(COMMAND_SHAPE, NUMBER, bytearray(answer), 8)
            # This test passes the usual commands, and is faster than NumPy after a switch between processes.
            numbers = _unpack_command(answer, 8)
            gains = numbers[12 * KP : 12 * TORQUE]
            if not (math.isfinite(sum(numbers)) and min(gains) >= 0 and max(gains) <= min(MAX_GAINS)):
                self._require_valid()
        return self._command

    def close(self) -> None:
        self._is_fresh = False
        super().close()

    def _receive_ready(self) -> tuple[float, tuple[str, ...]]:
        """Read the line `ready VERSION RATE [SENSOR ...]`. Return the rate and the sensors."""
        text = self.process.receive("sent no `ready` line, or did not flush it,")
        while b"\n" not in text and len(text) < MAX_LINE and b"ready".startswith(text[:5]):
            if not (more := self.process.receive("did not end its `ready` line", REST_TIMEOUT)):
                raise self.process.failure(f"did not end the line {_quoted(text)} with a newline")
            text += more
        line, _, rest = text.partition(b"\n")
        words = line.decode(errors="replace").split()
        if words[:1] != ["ready"] or rest:
            stray = rest if words[:1] == ["ready"] else text
            raise self.process.failure(f"wrote {_quoted(stray)} where only `ready` is due. {_USE_STDERR}")
        if words[1:2] != [str(VERSION)]:
            raise self.process.failure(f"wrote {_quoted(line)}, but the protocol's version is {VERSION}")
        try:
            rate = float(words[2])
        except (IndexError, ValueError):
            rate = math.nan
        if not 1 <= rate <= MAX_RATE:
            raise self.process.failure(f"wrote {_quoted(line)}, but its rate must be 1 to {MAX_RATE:g} Hz")
        if unknown := set(words[3:]).difference(EXTRA_SENSORS):
            name = printable(min(unknown))[:40]
            raise self.process.failure(f"asked for an {unknown_name('sensor', name, EXTRA_SENSORS)}")
        return rate, tuple(name for name in EXTRA_SENSORS if name in words)

    def _complete(self, answer: bytes, stamp: bytes) -> bytes:
        """Read the rest of an answer that came in parts, or raise `ProgramError` if it is not valid."""
        while len(answer) < ANSWER_SIZE and stamp.startswith(answer[:8]):
            if not (more := self.process.receive(f"sent {len(answer)} of {ANSWER_SIZE} bytes", REST_TIMEOUT)):
                break
            answer += more
        has_stamp = stamp.startswith(answer[:8])
        if has_stamp and len(answer) == ANSWER_SIZE:
            return answer
        stray = answer[ANSWER_SIZE:] if has_stamp else answer.partition(stamp)[0]
        if _is_text(stray):
            raise self.process.failure(f"wrote {_quoted(stray)} on standard output. {_USE_STDERR}")
        problem = (
            f"of {len(answer)} bytes" if has_stamp else "that does not begin with the observation's time"
        )
        raise self.process.failure(
            f"sent an answer {problem}. An answer is that time and 60 more float64, {ANSWER_SIZE} bytes"
        )

    def _require_valid(self) -> None:
        for row, joint in np.argwhere(~((self._command >= _LOWEST) & (self._command <= _HIGHEST))):
            value = self._command[row, joint]
            allowed = f"from 0 to {_HIGHEST[row, joint]:g}" if row in (KP, KD) else "finite"
            name = f"{_ROWS[row]} of joint {joint} ({LEGS[joint // 3]} {JOINTS[joint % 3]})"
            shown = "NaN" if math.isnan(value) else f"{value:g}"
            raise self.process.failure(f"sent {shown} as the {name}, which must be {allowed}")


def pack(observation: Mapping[str, Any]) -> bytes:
    """Format an observation message. The fields are float64 arrays, as in `Observation`, or lists."""
    values = _fields_of({**_ABSENT, **observation})
    try:
        return b"".join(values)
    except TypeError:
        return np.concatenate(values, dtype=NUMBER).tobytes()


def greeting(robot: Robot, parameters: Mapping[str, Any]) -> bytes:
    """Format the first message: the version, a line `NAME VALUE ...` for each quantity, and `end`."""
    values = {field.name: getattr(robot, field.name) for field in fields(robot)} | {"mass": robot.mass}
    values |= {f"parameters.{name}": value for name, value in parameters.items()}
    values["name"] = printable(robot.name)
    lines = [
        f"sirius-bench {VERSION}",
        *(f"{name} {_format(value)}" for name, value in values.items()),
        "end",
    ]
    return "".join(f"{line}\n" for line in lines).encode()


def _format(value: Any) -> str:
    """Format text as it is, and numbers so that they are read back exactly. Arrays are in row-major order."""
    if isinstance(value, str):
        return value
    return " ".join(repr(int(x) if isinstance(x, bool) else x) for x in np.ravel(value).tolist())


def _is_text(data: bytes) -> bool:
    start = data[:8].decode(errors="ignore")
    return bool(start) and len(start.encode()) >= len(data[:8]) - 2 and all(map(_is_character, start))


def _is_character(character: str) -> bool:
    return character.isprintable() or character in "\t\r\n\x1b"


def _quoted(data: bytes) -> str:
    return f'"{printable(data[:400].partition(bytes(1))[0].decode(errors="ignore"))[:80]}"'
