"""Where a tick's time goes, and what each QP solver takes for the same problems."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from ...controllers.locomotion import mpc
from ...controllers.locomotion.controller import Locomotion
from ...scenarios import Scenario
from ..controller_specs.spec import ControllerSpec
from .loops import CHUNK, Loop

PARTS = ("physics", "environment", "estimator", "MPC build", "QP", "WBC", "error model", "controller")
"""`WBC` takes in gait, footholds and swing. `controller` is all of one that is not built on our stack."""


class _Stopwatch:
    """Charges each moment to the innermost part that is running."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._running = [""]

    def timed(self, part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            self._running.append(part)
            start = time.perf_counter()
            result = function(*arguments)
            spent: Any = time.perf_counter() - start
            self.seconds[self._running.pop()] += spent
            self.seconds[self._running[-1]] -= spent
            return result

        return wrapper


def time_parts(scenario: Scenario, spec: ControllerSpec, chunks: int) -> dict[str, float]:
    """Seconds per tick in each part. The timers add a little, so this is a run of its own."""
    loop, watch = Loop(scenario, spec), _Stopwatch()
    controller, plant = loop.controller, loop.env.unwrapped.plant
    seams = [
        (loop.env, "step", "environment"),
        (plant, "physics", "physics"),
        (plant, "estimator", "estimator"),
    ]
    if isinstance(controller, Locomotion):
        seams += [(loop, "policy", "WBC"), (controller, "learn", "error model")]
        seams += [
            (controller, "plan", "MPC build"),
            (mpc, "solve_unconstrained", "QP"),
            (mpc, "solve_daqp_lazily", "QP"),
            (mpc, "solve_osqp", "QP"),
        ]
    else:
        seams += [(loop, "policy", "controller")]
    with ExitStack() as patches:
        for owner, name, part in seams:
            patches.enter_context(patch.object(owner, name, watch.timed(part, getattr(owner, name))))
        for _ in range(chunks):
            loop.advance()
    return {part: watch.seconds[part] / (chunks * CHUNK) for part in PARTS if part in watch.seconds}


class SolverCost(NamedTuple):
    seconds: float  # median per problem, set-up included
    deviation: float  # the largest difference from DAQP's own forces, N
    failures: int


def time_solvers(scenario: Scenario, chunks: int) -> dict[str, SolverCost]:
    """On problems that `mpc` meets in `scenario`, one from each chunk."""
    loop, states = Loop(scenario, ControllerSpec("mpc", "mpc")), []
    assert isinstance(loop.controller, Locomotion)
    for _ in range(chunks):
        loop.advance()
        states.append(loop.controller.state.copy())
    solvers = {"daqp": mpc.solve_quickly, "daqp, no shortcut": mpc.solve_condensed} | mpc.SOLVERS
    costs, reference = {}, [mpc.solve_condensed(state) for state in states]
    for name, solve in solvers.items():
        seconds, deviations = [], []
        for state, expected in zip(states, reference, strict=True):
            start = time.thread_time()
            forces = solve(state)
            seconds.append(time.thread_time() - start)
            if forces is not None and expected is not None:
                deviations.append(np.abs(forces - expected).max())
        failures = len(states) - len(deviations)
        costs[str(name)] = SolverCost(float(np.median(seconds)), max(deviations, default=np.nan), failures)
    return costs
