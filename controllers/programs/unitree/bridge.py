"""The process that acts as the Go2 on DDS. It starts the program, and drives the simulated clock of both.

`controller.py` runs it inside the private network namespace. They exchange one line of JSON at a time:

1. In: the program's `command`, `directory` and `environment`, and its version of `cyclonedds`.
2. Out: whether the program has `subscribed` to the state.
3. For each tick, in: a `state`, in hexadecimal. Out: the program's new `command` or null, and its `escape`.

When the program ends, the bridge ends with the same status.
"""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Any

from ....common.constants import CONTROL_STEP
from . import messages
from .clock import SECOND, Clock
from .isolation import HOST_NETWORK, REFUSAL, require_isolation

TICK = round(CONTROL_STEP * SECOND)  # ns
SUBSCRIBE_TIMEOUT = 30  # simulated s
DISCOVERY_STEP = SECOND // 2
"""The first state is sent at a multiple of this time, in ns, so that the duration of discovery is hidden."""


class Bridge:
    """The Go2's topics, and the program. `rt/sportmodestate` is left out: it would be ground truth."""

    def __init__(self, command: list[str], directory: str, environment: dict[str, str], cyclonedds: str):
        self._clock = Clock()
        from cyclonedds.domain import DomainParticipant

        from .topics import MotionSwitcher, Reader, Writer

        # Programs use domain 0 for the robot, and often 1 for a simulator.
        self._states: list[Writer] = []
        self._remotes: list[Writer] = []
        self._commands: list[Reader] = []
        self._switchers: list[MotionSwitcher] = []
        for participant in map(DomainParticipant, (0, 1)):
            for topic in ("rt/lowstate", "rt/lf/lowstate"):
                self._states.append(Writer(participant, topic, messages.LOW_STATE, cyclonedds))
            remote = Writer(participant, "rt/wirelesscontroller", messages.WIRELESS_CONTROLLER, cyclonedds)
            self._remotes.append(remote)
            self._commands.append(Reader(participant, "rt/lowcmd", messages.LOW_COMMAND, cyclonedds))
            self._switchers.append(MotionSwitcher(participant, cyclonedds))
        self._clock.settle()

        variables = environment | self._clock.environment | {HOST_NETWORK: os.environ[HOST_NETWORK]}
        variables["LD_PRELOAD"] += " " + environment.get("LD_PRELOAD", "")
        self._program = subprocess.Popen(
            command, cwd=directory, env=variables, stdin=subprocess.DEVNULL, stdout=sys.stderr
        )

    def wait_for_subscriber(self) -> bool:
        """Run the program until it subscribes to the state. Return whether it did."""
        while self._clock.now < SUBSCRIBE_TIMEOUT * SECOND:
            self._finish_tick()
            if self._clock.now % DISCOVERY_STEP == 0 and any(each.has_readers() for each in self._states):
                return True
            self._clock.advance(self._clock.now + 5 * TICK)
        return False

    def step(self, state: str) -> dict[str, Any]:
        """Run the program up to the next tick, publish `state`, and return what the program then commands."""
        self._clock.advance(self._clock.now + TICK)
        data = bytes.fromhex(state)
        for writer in filter(lambda each: each.has_readers(), self._states):
            writer.write(data)
        for writer in filter(lambda each: each.has_readers(), self._remotes):
            self._clock.wait_for_sleep()
            writer.write(_remote_message(data))
        self._finish_tick()
        command = next(filter(None, (reader.take() for reader in self._commands)), None)
        return {"command": command and command.hex(), "escape": self._clock.escape}

    def _finish_tick(self) -> None:
        self._clock.settle()
        if any([switcher.answer() for switcher in self._switchers]):  # noqa: C419 - all must answer
            self._clock.settle()
        self._clock.check_escape()
        if (status := self._program.poll()) is not None:
            _exit(status)


def _remote_message(state: bytes) -> bytes:
    remote = messages.remote_of(messages.decode(messages.LOW_STATE, state))
    message = messages.blank(messages.WIRELESS_CONTROLLER)
    for name in message.dtype.names:
        message[name] = remote[name]
    return messages.encode(message)


def _exit(status: int) -> None:
    """End at once, as the program did. Cyclone DDS would wait for a clock that has stopped."""
    if status < 0:
        with suppress(OSError):
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    os._exit(status)


def main() -> None:
    try:
        require_isolation()
    except OSError as error:
        sys.exit(f"{REFUSAL}, but {error}")
    try:
        bridge = Bridge(**json.loads(sys.stdin.readline()))
        print(json.dumps({"subscribed": bridge.wait_for_subscriber()}), flush=True)
        for line in sys.stdin:
            print(json.dumps(bridge.step(**json.loads(line))), flush=True)
    except Exception as error:
        print(f"(from the bridge) {type(error).__name__}: {error}", file=sys.stderr, flush=True)
        _exit(1)
    _exit(0)


if __name__ == "__main__":
    main()
