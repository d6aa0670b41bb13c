"""A Unitree deployment program as a controller.

Two copies of the program run, each with its own bridge and namespace, and get the same states. The first
drives the robot. The second shows whether the program repeats.
"""

import json
import math
import os
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from ....assets.robot import Robot
from ....common.arrays import Array
from ....common.constants import CONTROL_STEP
from ....common.drivers import ANGLE, COMMAND_SHAPE, KD, KP, SPEED, TORQUE
from ....common.errors import InputError, install_hint, unknown_name
from ...base import Diagnostics
from ...policies.robots import robot_family
from ..base import Program, command_of, environment_of
from ..process import ProgramError, ProgramProcess
from ..settings import ProgramSettings
from . import messages
from .bridge import SUBSCRIBE_TIMEOUT
from .clock import build_library
from .isolation import REFUSAL, isolated

if TYPE_CHECKING:
    from ....envs.observation import Observation

KEYS_DELAY = 2.0
"""The keys begin at the program's first command, or after this many simulated seconds without one."""
COMMAND_TIMEOUT = 10.0  # simulated s after the last key
MAX_KEYS_TIME = 120.0  # s
_ROWS = {ANGLE: "q", SPEED: "dq", KP: "kp", KD: "kd", TORQUE: "tau"}


class UnitreeProgram(Program):
    """Acts as a Go2 for a program that speaks its low-level DDS interface."""

    commands = ("velocity",)
    extra_sensors = ("foot_forces", "joint_torques")

    def __init__(self, robot: Robot, settings: Any) -> None:
        super().__init__(robot, settings)
        if robot_family(robot.name) != "go2":
            raise InputError(f"`protocol: unitree` acts as a Go2, not as {robot.name}. Add --robot go2")
        self._keys = [(key_bits(names), seconds) for names, seconds in self.settings.keys]
        if sum(seconds for _, seconds in self._keys) > MAX_KEYS_TIME:
            raise InputError(f"keys: their times are in seconds, and may add up to {MAX_KEYS_TIME:g} at most")
        require_support()
        self._copies: list[_Copy] = []
        self._notes: dict[str, str] = {}

    def reset(self) -> None:
        self.close()
        self._notes, self._ticks, self._has_begun = {}, 0, False
        self._command: Array = np.zeros(COMMAND_SHAPE)
        self._has_commanded = False
        for is_first in (True, False):
            self._copies.append(_Copy(self.settings, is_first))
        self.process = self._copies[0].process
        if not self._answer()["subscribed"]:
            raise self.process.failure(
                f"did not subscribe to rt/lowstate in {SUBSCRIBE_TIMEOUT} simulated seconds. It must use the "
                "interface lo and domain 0 or 1, and `cyclonedds` must be its version"
            )

    def drive(self, observation: "Observation") -> Array:
        if not self._copies:
            self.reset()
        state = low_state(observation)
        if not self._has_begun:
            self._stand_up(state)
        sticks = np.asarray(observation["command"][1:]) / (self.settings.sticks or 1.0)
        if np.abs(sticks).max() > 1:
            self._notes["sticks"] = "the velocity command was clipped to the range of the remote's sticks"
        remote = messages.remote_of(state)
        remote["ly"], remote["lx"], remote["rx"] = np.clip(sticks, -1, 1) * (1, -1, -1)
        self._exchange(state)
        self._compare_copies(observation["time"][0])
        return self._command

    def diagnostics(self) -> Diagnostics:
        return Diagnostics(
            notes=tuple(sorted(self._notes.values(), key=lambda note: "repeatable" not in note))
        )

    def close(self) -> None:
        while self._copies:
            self._copies.pop().process.close(wait=0)

    def _stand_up(self, state: Any) -> None:
        """Run the program up to time 0, against the frozen first `state`, and press the keys."""
        process, remote = self._copies[0].process, messages.remote_of(state)

        def hold(keys: int, seconds: float, until_command: bool = False) -> None:
            remote["keys"] = keys
            for _ in range(math.ceil(seconds / CONTROL_STEP - 1e-6)):
                if until_command and self._has_commanded:
                    break
                self._exchange(state)
                process.check_waiting(0.0)

        hold(0, KEYS_DELAY, until_command=True)
        for keys, seconds in self._keys:
            hold(keys, seconds)
        hold(0, COMMAND_TIMEOUT, until_command=True)
        if not self._has_commanded:
            reason = "Its commands have a wrong CRC" if "crc" in self._notes else "It may wait for `keys`"
            raise process.failure(f"sent no valid command on rt/lowcmd before time 0. {reason}")
        self._has_begun = True

    def _exchange(self, state: Any) -> None:
        """Send `state` for one tick, and update the command. Like the robot, ignore one with a wrong CRC."""
        self._ticks += 1
        state["tick"] = round(1000 * CONTROL_STEP * self._ticks)
        state["crc"] = messages.crc(state)
        request = {"state": messages.encode(state).hex()}
        for copy in self._copies:
            copy.send(request)
        answer, process = self._answer(), self._copies[0].process
        if answer["escape"]:
            self._not_repeatable(f"the program escapes the simulated clock: {answer['escape']}")
        if not answer["command"]:
            return
        try:
            message = messages.decode(messages.LOW_COMMAND, bytes.fromhex(answer["command"]))
            if message["crc"] == messages.crc(message):
                self._command, self._has_commanded = driver_command(message), True
            else:
                self._notes["crc"] = "commands with a wrong CRC were ignored"
        except ValueError as error:
            raise process.failure(f"sent an invalid command: {error}") from None

    def _answer(self) -> dict[str, Any]:
        """Return the first copy's answer, once both have answered."""
        answer = self._copies[0].receive()
        try:
            for copy in self._copies[1:]:
                copy.receive()
        except ProgramError as error:
            self._not_repeatable(f"in a second run at the same time, {error}")
        return answer

    def _compare_copies(self, time: float) -> None:
        first, *others = (copy.command for copy in self._copies)
        if others and others[0] != first:
            self._not_repeatable(
                f"given the same states, a second run commanded otherwise at t = {time:.3f} s"
            )

    def _not_repeatable(self, reason: str) -> None:
        self._notes.setdefault("repeat", f"not repeatable: {reason}")
        while self._copies[1:]:
            self._copies.pop().process.close(wait=0)


class _Copy:
    """One run of the program, behind its bridge."""

    def __init__(self, settings: ProgramSettings, is_first: bool) -> None:
        self.command = ""  # the latest one, in hexadecimal
        environment = environment_of(settings)
        if "CYCLONEDDS_URI" not in settings.environment:  # The user's own names the interface to a robot.
            environment.pop("CYCLONEDDS_URI", None)
        setup = {
            "command": command_of(settings),
            "directory": settings.directory,
            "environment": {"PYTHONHASHSEED": "0"} | environment,
            "cyclonedds": settings.cyclonedds or "0.10",
        }
        own = {"LD_PRELOAD": str(build_library()), "CYCLONEDDS_URI": "", "OPENBLAS_NUM_THREADS": "1"}
        bridge = isolated(sys.executable, "-P", "-m", f"{__package__}.bridge")
        self.process = ProgramProcess(
            bridge, os.curdir, os.environ | own, show_output=settings.show_output and is_first
        )
        self.send(setup)

    def send(self, request: dict[str, Any]) -> None:
        self.process.send(json.dumps(request).encode() + b"\n")

    def receive(self) -> dict[str, Any]:
        line = b""
        while not line.endswith(b"\n"):
            line += self.process.receive("kept running without a sleep, so that its clock stood still,")
        answer = json.loads(line)
        self.command = answer.get("command") or self.command
        return answer


@cache
def require_support() -> None:
    """Raise `InputError` unless this machine can isolate a program and simulate its clock."""
    if sys.platform != "linux":
        raise InputError(f"{REFUSAL}. That needs Linux")
    check = subprocess.run(isolated(), capture_output=True, text=True, check=False)
    if check.returncode:
        raise InputError(
            f"{check.stderr.strip() or REFUSAL}. Allow unprivileged user namespaces, so that `unshare -Urn "
            "true` works, or give the container the capability SYS_ADMIN"
        )
    if not os.path.exists("/proc/thread-self/children"):  # noqa: PTH110
        raise InputError("the simulated clock of a Unitree program needs a kernel with CONFIG_PROC_CHILDREN")
    if not find_spec("cyclonedds"):
        raise InputError(f"a Unitree program needs the package cyclonedds. {install_hint('unitree')}")
    build_library()


def key_bits(names: str) -> int:
    """Return the remote's bits for a key such as `A`, a combination such as `L2+A`, or `none`."""
    bits = {key.lower(): 1 << bit for bit, key in enumerate(messages.KEYS)} | {"none": 0}
    keys = {name.strip().lower(): name.strip() for name in names.split("+")}
    for key in keys.keys() - bits:
        raise InputError(f"keys: {unknown_name('key', keys[key], [*messages.KEYS, 'none'])}")
    return sum(bits[key] for key in keys)


def low_state(observation: "Observation") -> Any:
    """Return the `LOW_STATE` of the IMU, motor and foot readings. It holds no other field."""
    state = messages.blank(messages.LOW_STATE)
    imu, motors = state["imu_state"], state["motor_state"][:12]
    w, x, y, z = imu["quaternion"] = observation["orientation"]
    imu["gyroscope"], imu["accelerometer"] = observation["angular_velocity"], observation["acceleration"]
    imu["rpy"] = (
        math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        math.asin(min(1.0, max(-1.0, 2 * (w * y - x * z)))),
        math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
    )
    motors["q"][messages.MOTORS] = observation["joint_positions"]
    motors["dq"][messages.MOTORS] = observation["joint_velocities"]
    motors["tau_est"][messages.MOTORS] = observation["joint_torques"]
    state["foot_force"][messages.FEET] = np.rint(observation["foot_forces"]).clip(0, 2**15 - 1)
    # Constants of a healthy robot, for programs that check them.
    state["head"], state["power_v"], state["bms_state"]["soc"] = (0xFE, 0xEF), 28.8, 100
    motors["mode"], motors["temperature"] = 1, 25
    return state


def driver_command(message: Any) -> Array:
    """Convert a `LOW_COMMAND` to our driver command, shape (5, 12). Raise `ValueError` unless finite."""
    motors = message["motor_cmd"][messages.MOTORS]
    command = np.array([motors[_ROWS[row]] for row in range(len(_ROWS))], dtype=float)
    command[np.ix_([ANGLE, KP], motors["q"] == messages.NO_ANGLE)] = 0
    command[np.ix_([SPEED, KD], motors["dq"] == messages.NO_SPEED)] = 0
    command[:, ~np.isin(motors["mode"], messages.SERVO_MODES)] = 0
    for row, joint in np.argwhere(~np.isfinite(command)):
        raise ValueError(f"{_ROWS[row]} of motor {messages.MOTORS[joint]} is {command[row, joint]}")
    return command
