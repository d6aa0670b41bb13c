"""The time per tick in each part of the loop, and the time of each QP solver on the same problems."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from ...controllers.locomotion.controller import Locomotion
from ...controllers.locomotion.mpc import solvers
from ...scenarios import Scenario
from ..controller_specs.spec import ControllerSpec
from .loops import CHUNK, Loop

PARTS = ("physics", "environment", "estimator", "MPC build", "QP", "WBC", "error model", "controller")
"""`WBC` includes gait, footholds and swing. `controller` is the total of a controller outside our stack."""


class _Stopwatch:
    """Attributes elapsed time to the innermost part that is running."""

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
    """Return the seconds per tick in each part. The timers add overhead, so this is a separate run."""
    loop, watch = Loop(scenario, spec), _Stopwatch()
    controller, plant = loop.controller, loop.env.unwrapped.plant
    targets = [
        (loop.env, "step", "environment"),
        (plant, "physics", "physics"),
        (plant, "estimator", "estimator"),
    ]
    if isinstance(controller, Locomotion):
        targets += [(loop, "policy", "WBC"), (controller, "update_error_model", "error model")]
        targets += [
            (controller, "solve_mpc", "MPC build"),
            (solvers, "solve_unconstrained", "QP"),
            (solvers, "solve_daqp_lazily", "QP"),
            (solvers, "solve_osqp", "QP"),
        ]
    else:
        targets += [(loop, "policy", "controller")]
    with ExitStack() as patches:
        for owner, name, part in targets:
            patches.enter_context(patch.object(owner, name, watch.timed(part, getattr(owner, name))))
        for _ in range(chunks):
            loop.advance()
    return {part: watch.seconds[part] / (chunks * CHUNK) for part in PARTS if part in watch.seconds}


class SolverCost(NamedTuple):
    seconds: float  # median per problem, set-up included
    deviation: float  # the largest difference from DAQP's forces, N
    failures: int


def time_solvers(scenario: Scenario, chunks: int) -> dict[str, SolverCost]:
    """Time each solver on the MPC problems of `mpc` in `scenario`, one problem from each chunk."""
    loop, problems = Loop(scenario, ControllerSpec("mpc", "mpc")), []
    assert isinstance(loop.controller, Locomotion)
    for _ in range(chunks):
        loop.advance()
        problems.append(loop.controller.problems.copy())
    timed = {"daqp": solvers.SOLVERS["daqp"], "daqp, no shortcut": solvers.solve_with_daqp} | solvers.SOLVERS
    costs, reference = {}, [solvers.solve_with_daqp(problem) for problem in problems]
    for name, solve in timed.items():
        seconds, deviations = [], []
        for problem, expected in zip(problems, reference, strict=True):
            start = time.thread_time()
            forces = solve(problem)
            seconds.append(time.thread_time() - start)
            if forces is not None and expected is not None:
                deviations.append(np.abs(forces - expected).max())
        failures = len(problems) - len(deviations)
        costs[str(name)] = SolverCost(float(np.median(seconds)), max(deviations, default=np.nan), failures)
    return costs
