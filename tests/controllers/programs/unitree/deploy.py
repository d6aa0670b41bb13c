"""A small deployment program for the tests. It runs only behind the bridge, in the private namespace.

It holds the first pose that it reads. Its argument selects how it waits, or a fault.
"""

import ctypes
import json
import os
import select
import socket
import sys
import threading
import time
from pathlib import Path

from cyclonedds.domain import DomainParticipant
from cyclonedds.pub import DataWriter
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

from sirius_bench.controllers.programs.unitree import messages
from sirius_bench.controllers.programs.unitree.isolation import require_isolation
from sirius_bench.controllers.programs.unitree.topics import Reader, Writer, api_types

require_isolation()
mode = sys.argv[1]
participant = DomainParticipant(0)
states = Reader(participant, "rt/lowstate", messages.LOW_STATE, "11")
commands = Writer(participant, "rt/lowcmd", messages.LOW_COMMAND, "11")
remotes = Reader(participant, "rt/wirelesscontroller", messages.WIRELESS_CONTROLLER, "11")
libc = ctypes.CDLL(None)
order = [0]


def check_mode():
    api, topic = api_types("11"), "rt/api/motion_switcher/"
    requests = DataWriter(participant, Topic(participant, topic + "request", api.Request))
    responses = DataReader(participant, Topic(participant, topic + "response", api.Response))
    time.sleep(0.02)
    identity = api.RequestIdentity(77, 1001)
    header = api.RequestHeader(identity, api.RequestLease(0), api.RequestPolicy(0, False))
    requests.write(api.Request(header, "{}", []))
    response = responses.take_one(timeout=10**9)
    assert response.header == api.ResponseHeader(identity, api.ResponseStatus(0))
    assert json.loads(response.data)["name"] == ""


def timer():
    file = libc.timerfd_create(time.CLOCK_MONOTONIC, 0)
    libc.timerfd_settime(file, 0, (ctypes.c_long * 4)(0, 10**7, 0, 10**7), None)
    return lambda: os.read(file, 8)


def condition():
    variable, mutex = (ctypes.c_long * 8)(), (ctypes.c_long * 8)()
    libc.pthread_mutex_lock(mutex)
    libc.pthread_cond_timedwait(variable, mutex, (ctypes.c_long * 2)(*divmod(time.time_ns() + 10**7, 10**9)))


def spin():
    end = time.monotonic() + 0.01
    while time.monotonic() < end:
        pass


def count(digit):
    """Two of these threads are due at the same instants. The result depends on their order."""
    while True:
        time.sleep(0.004)
        order[0] = (3 * order[0] + digit) % 1009


def in_turn():
    """Yield every way to wait for 10 ms."""
    while True:
        yield from (
            lambda: time.sleep(0.01),
            lambda: libc.usleep(10_000),
            lambda: threading.Event().wait(0.01),
            lambda: select.select([], [], [], 0.01),
            lambda: select.poll().poll(10),
            lambda: select.epoll().poll(0.01),
            condition,
        )


while not (data := states.take()):
    time.sleep(0.002)
if mode == "timerfd":
    check_mode()
command = messages.blank(messages.LOW_COMMAND)
motors = command["motor_cmd"]
motors["mode"], motors["kp"], motors["kd"] = 1, 60, 2
motors["q"] = messages.decode(messages.LOW_STATE, data)["motor_state"]["q"]
for digit in (1, 2):
    threading.Thread(target=count, args=(digit,), daemon=True).start()
waits = in_turn()
wait = timer() if mode == "timerfd" else spin if mode == "spin" else lambda: next(waits)()
if mode == "real-time":  # This wait is not on the simulated clock.
    threading.Thread(
        target=lambda: libc.ppoll(None, 0, (ctypes.c_long * 2)(999, 0), None), daemon=True
    ).start()
if mode == "network":
    sys.exit(
        json.dumps([name for _, name in socket.if_nameindex()]) + str(Path("/proc/self/ns/net").readlink())
    )

while True:
    state = messages.decode(messages.LOW_STATE, data := states.take() or data)
    remote = messages.remote_of(state)
    # The tests read these from the feed-forward torques.
    report = [state["tick"], remote["keys"], remote["ly"], remote["lx"], remote["rx"], order[0]]
    motors["tau"][messages.MOTORS[:6]] = report
    motors["tau"][messages.MOTORS[6]] = max(motors["tau"][messages.MOTORS[6]], remote["keys"])
    if sticks := remotes.take():
        motors["tau"][messages.MOTORS[7]] = messages.decode(messages.WIRELESS_CONTROLLER, sticks)["ly"]
    if mode == "random":
        motors["tau"][messages.MOTORS[11]] = int.from_bytes(os.urandom(3)) / 2**24
    command["crc"] = messages.crc(command) ^ (mode == "bad-crc")
    commands.write(messages.encode(command))
    wait()
