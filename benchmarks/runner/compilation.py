"""Compile all kernels at once, in parallel, when the first one is found missing from the cache.

The user then waits only once. Each group below calls some of the kernels, and together they must call all of
them. No kernel is compiled twice: a process waits for one that another is compiling. With
SIRIUS_BENCH_COMPILE=lazy, each kernel is compiled only when it is called.

The command line imports this module, so it imports the simulator and the controllers only inside functions.
"""

import fcntl
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, wait
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ...common.kernels.first_use import print_notice

VARIABLE = "SIRIUS_BENCH_COMPILE"
POLL = 0.2  # s
MAX_SILENCE = 5.0  # s between lines of progress

PUSH_ON_ROUGH_TERRAIN = {
    "duration": 1,
    "hardware": "realistic",
    "disturbances": [
        {"type": "rough_ground", "height": 0.01},
        {"type": "push", "force": [0, 300, 0], "start": 0.5},
    ],
}


def _run_controller(name: str, scenario: dict[str, Any]) -> None:
    from ...scenarios import load_scenario
    from ..controller_specs.spec import ControllerSpec
    from .episode import simulate

    simulate(load_scenario(scenario), ControllerSpec(name, name), 0)


def _bind_state_update() -> None:
    from ...assets.loading import load_robot
    from ...controllers.registry import make_controller

    make_controller("mpc", load_robot("sirius-belt")).close()


def _stack_arguments() -> tuple[Any, Any, Any]:
    """Return examples of the locomotion stack's state, mass matrix and bias forces."""
    from ...assets.loading import load_robot
    from ...controllers.error_model import ErrorModel
    from ...controllers.locomotion.state import new_states
    from ...controllers.locomotion.wbc.dynamics import Dynamics

    robot = load_robot("sirius-belt")
    return new_states(robot, ErrorModel.Settings(), ErrorModel.channels), *Dynamics(robot).terms()


def _bind_wbc() -> None:
    from ...common.kernels.binding import bind
    from ...controllers.locomotion.state import compute_torques

    bind(compute_torques, *_stack_arguments(), rest=(0, True, True))


def _bind_mpc_problem() -> None:
    from ...common.kernels.binding import bind
    from ...controllers.locomotion.state import build_mpc_problem

    bind(build_mpc_problem, *_stack_arguments()[:2], rest=())


def _call_locomotion_stack() -> None:
    _run_controller("mpc", PUSH_ON_ROUGH_TERRAIN)


def _call_environment() -> None:
    import numpy as np

    from ...common.drivers import COMMAND_SHAPE
    from ...envs.env import SiriusBeltEnv
    from ...scenarios import Disturbance, Tick

    class Idle(Disturbance):
        """Exercises the code path of a user's disturbance."""

        type = "idle"

        def apply(self, tick: Tick) -> None:
            pass

    steps = {"duration": 1, "disturbances": [{"type": "steps", "height": 0.01}, Idle()]}
    for scenario in (PUSH_ON_ROUGH_TERRAIN, steps):
        with SiriusBeltEnv(scenario) as env:
            env.reset(seed=0)
            env.step(np.zeros(12))
            env.step(np.full(COMMAND_SHAPE, 100.0))  # Joint PD gains this high are integrated implicitly.


def _call_time_series() -> None:
    import numpy as np

    from ...controllers.timeseries import fit_armav, select_order

    series = np.random.default_rng(0).standard_normal((200, 2))
    select_order(series)
    fit_armav(series, 2, 1).forecast(series, 2)


def _call_online_armav() -> None:
    _run_controller("armav", {"duration": 12})  # Long enough for one order selection.


def _call_other_controllers() -> None:
    for name in ("open-loop", "inertial-id", "armav-plus"):
        _run_controller(name, PUSH_ON_ROUGH_TERRAIN)


GROUPS: dict[str, Callable[[], None]] = {
    "state update": _bind_state_update,
    "whole-body control": _bind_wbc,
    "environment": _call_environment,
    "MPC problem": _bind_mpc_problem,
    "time-series models": _call_time_series,
    "MPC solvers": _call_locomotion_stack,
    "other controllers": _call_other_controllers,
    "online ARMAV": _call_online_armav,
}
"""In the order in which they start. The first five share almost nothing, and the others need them."""

_lock = threading.Lock()
_done = threading.Event()


def compile_all(is_cancelled: Callable[[], bool] = lambda: False) -> None:
    """Fill the cache from one process per core, and print the progress. Only the first call does the work.

    If a group fails, its kernels are compiled when they are called. `is_cancelled` lets another thread stop
    the wait, which then raises CancelledError.
    """
    print_notice()
    with _lock:
        if os.environ.get(VARIABLE) == "lazy" or _done.is_set():
            return
        path = Path(tempfile.gettempdir(), f"sirius-bench-{os.getuid()}-kernels.lock")
        with suppress(OSError), path.open("ab") as file:
            while not _try_lock(file.fileno()):  # Another command is compiling.
                if is_cancelled():
                    raise CancelledError
                time.sleep(POLL)
            _compile_groups(is_cancelled)
        _done.set()


def _try_lock(descriptor: int) -> bool:
    """Return False if another process holds the lock. A file system without locks counts as success."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


def _compile_groups(is_cancelled: Callable[[], bool]) -> None:
    from . import DEFAULT_TIMEOUT
    from .provenance import available_cores
    from .workers.local import LocalPool
    from .workers.pool import Call

    start = printed = time.monotonic()
    with closing(LocalPool(min(available_cores(), len(GROUPS)), DEFAULT_TIMEOUT, compiles=True)) as pool:
        running = {pool.submit(Call(function, ())): name for name, function in GROUPS.items()}
        while running:
            if is_cancelled():
                raise CancelledError
            for future in wait(running, POLL, FIRST_COMPLETED).done:
                name, outcome = running.pop(future), future.result()
                state = "postponed" if outcome.error or outcome.failure else "done"
                count, seconds = len(GROUPS) - len(running), time.monotonic() - start
                print(f"  {count}/{len(GROUPS)} {name}: {state} after {seconds:.0f} s", file=sys.stderr)
                printed = time.monotonic()
            if time.monotonic() - printed > MAX_SILENCE:
                printed = time.monotonic()
                names = ", ".join(name for future, name in running.items() if future.running())
                print(f"      compiling {names} ({printed - start:.0f} s)", file=sys.stderr)
