"""The parent process of a program. It ends the program and all its descendants when the episode ends.

`process.py` runs this file as a script, in a process group of its own, so it survives a kill of the worker.
It stays in the worker's session: Linux schedules sessions as groups, and on a busy machine a switch between
two of them waits for a time slice.

It uses only the standard library. Its argument is the descriptor of a socket, on which the messages are:

1. In: the marshalled arguments of `start`, and whether to copy the program's output to the terminal.
2. Out: a line with the program's process ID, or with `!` and the reason that it could not start.
3. In: the end of the stream, when the episode or the process that ran it has ended.
4. Out, once no process is left: a line with the exit status (empty if we killed it), then the last output.
"""

import ctypes
import marshal
import os
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress

KEPT_OUTPUT = 4096  # bytes
KILL_TIMEOUT = 10.0  # s
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def start(
    output: int, command: list[str], directory: str, environment: dict[str, str], pipes: bool, kept: list[int]
) -> subprocess.Popen[bytes]:
    """Start the program in a new process group. With `pipes`, it takes over our standard input and output."""
    program = subprocess.Popen(
        command,
        cwd=directory,
        env=environment,
        stdout=None if pipes else output,
        stderr=output,
        pass_fds=kept,
        process_group=0,
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
    )
    for descriptor in (0, 1, output, *kept):
        os.close(descriptor)
    return program


def children() -> list[int]:
    """List our child processes. On Linux they include every descendant whose parent has ended."""
    found = []
    for name in filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ()):  # noqa: PTH208
        with suppress(OSError, IndexError), open(f"/proc/{name}/stat", "rb") as file:  # noqa: PTH123
            if int(file.read().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(name))
    return found


def reap(statuses: dict[int, int]) -> bool:
    """Record the exit status of each child that has ended. Return whether any child is left."""
    try:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            statuses[ended[0]] = os.waitstatus_to_exitcode(ended[1])
    except ChildProcessError:
        return False
    return True


def kill_descendants(program: int) -> None:
    """Kill the program's process group, and then the processes that left it, a generation at a time."""
    with suppress(OSError):
        os.killpg(program, signal.SIGKILL)
    deadline = time.monotonic() + KILL_TIMEOUT
    while reap({}) and time.monotonic() < deadline:
        for child in children():
            for kill in (os.killpg, os.kill):
                with suppress(OSError):
                    kill(child, signal.SIGKILL)
        time.sleep(0.002)


class Output:
    """A pipe for what the program prints. Only the end is kept, so any amount is harmless."""

    def __init__(self, is_shown: bool) -> None:
        self.reader, self.writer = os.pipe()
        os.set_blocking(self.reader, False)
        self.is_shown, self.last = is_shown, b""

    def read(self) -> bool:
        """Read what has arrived. Return whether the pipe is still open."""
        try:
            chunk = os.read(self.reader, 1 << 20)
        except BlockingIOError:
            return True
        self.last = (self.last + chunk)[-KEPT_OUTPUT:]
        if self.is_shown:
            with suppress(OSError):
                os.write(2, chunk)
        return bool(chunk)


def wait(program: int, socket: int, output: Output, signals: int, parent: int) -> int | None:
    """Wait until the program exits, and return its status. Return None if it must be stopped first."""
    events = select.poll()
    for descriptor in (socket, output.reader, signals):
        events.register(descriptor, select.POLLIN)
    statuses: dict[int, int] = {}
    stop = False
    while not stop and program not in statuses:
        ready = dict(events.poll(500))
        if output.reader in ready and not output.read():
            events.unregister(output.reader)
        stop = socket in ready or os.getppid() != parent  # A fork of the parent may hold the socket open.
        if signals in ready:
            stop |= bool(set(os.read(signals, 4096)) - {signal.SIGCHLD})
        reap(statuses)
    return statuses.get(program)


def supervise(socket: int) -> None:
    parent = os.getppid()
    prctl(_PR_SET_CHILD_SUBREAPER, 1)
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
    for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    with open(socket, "rb", closefd=False) as file:
        arguments, is_shown = marshal.load(file)
    output = Output(is_shown)
    try:
        program = start(output.writer, *arguments)
    except OSError as error:
        os.write(socket, f"!{error.strerror}\n".encode())
        return
    try:
        os.write(socket, b"%d\n" % program.pid)
        status = wait(program.pid, socket, output, signals, parent)
    finally:
        kill_descendants(program.pid)
    output.read()
    os.write(socket, (b"\n" if status is None else b"%d\n" % status) + output.last)


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError):  # The process that started us has ended.
        supervise(int(sys.argv[1]))
