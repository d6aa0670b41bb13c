"""The cost of a tick: bare physics, the environment alone, and each controller's full loop."""

import time
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import gymnasium
import mujoco
import numpy as np

from ...common.arrays import Array
from ...common.errors import RunFailure
from ...controllers import Computer, make_controller
from ...controllers.base import close_controller, policy_of, sensors_of
from ...controllers.programs import Program
from ...scenarios import Scenario, load_scenario
from ..controller_specs.spec import ControllerSpec

CHUNK = 150
"""Ticks per timed chunk. The timed loops alternate, so that changes in machine load affect all equally."""
STANDING = {"name": "standing", "duration": 2, "gait": {"type": "stand"}}


def make_env(scenario: Any) -> Any:
    return gymnasium.make("sirius_bench.envs:SiriusBelt-v0", scenario=scenario)


def shortened(scenario: Scenario, seconds: float) -> Scenario:
    """Return `scenario` with its duration set to `seconds`."""
    definition = scenario.definition()
    timed = {"duration": seconds, "windows": {"steady": [0, seconds]}}
    for key in ("disturbances", "command", "gait"):
        if isinstance(definition.get(key), list):
            timed[key] = [item for item in definition[key] if np.max(item.get("start", 0)) < seconds]
    return load_scenario(definition | timed)


class Loop:
    """A controller in closed loop, through Gymnasium's `step` and its own `drive` or `act`."""

    def __init__(self, scenario: Scenario, spec: ControllerSpec) -> None:
        self.env, self.label = make_env(scenario), spec.label
        self.observation, _ = self.env.reset(seed=0)
        self.controller = spec.build(self.env.unwrapped.nominal_robot)
        self.controller.run_on(Computer(self.env.unwrapped.solve_time))
        self.env.unwrapped.add_sensors(sensors_of(self.controller), self.observation)
        weakref.finalize(self, close_controller, self.controller)
        self.policy = policy_of(self.controller)
        self.latencies: list[float] = []

    def advance(self) -> float:
        """Run a chunk, and return the CPU seconds that it took, including those of a program."""
        act, step, clock, record = self.policy, self.env.step, time.perf_counter, self.latencies.append
        observation, start = self.observation, self._cpu_time()
        for _ in range(CHUNK):
            before = clock()
            action = act(observation)
            record(clock() - before)
            observation, _, fell, _, _ = step(action)
            if fell:
                raise RunFailure(f"{self.label} fell, so its loop cannot be timed. Try another --scenario.")
        self.observation = observation
        return self._cpu_time() - start

    def _cpu_time(self) -> float:
        program = self.controller.process if isinstance(self.controller, Program) else None
        return time.thread_time() + (program.cpu_time() if program else 0.0)


class Standing:
    """The robot at rest on its four feet, under constant torques. Each chunk starts from the same state."""

    def __init__(self, robot: str) -> None:
        self.env = make_env(STANDING | {"robot": robot})
        observation, _ = self.env.reset(seed=0)
        plain = self.env.unwrapped
        controller = make_controller("mpc", plain.nominal_robot)
        for _ in range(750):
            self.torques: Array = controller.act(observation)
            observation, *_ = self.env.step(self.torques)
        self.model, self.data = plain.model, mujoco.MjData(plain.model)
        self.rest = np.copy(plain.data.qpos), np.copy(plain.data.ctrl)

    def _restore(self, data: mujoco.MjData) -> None:
        data.qpos, data.ctrl = self.rest
        data.qvel = 0

    def bare(self) -> float:
        model, data, step = self.model, self.data, mujoco.mj_step
        self._restore(data)
        start = time.thread_time()
        for _ in range(CHUNK):
            step(model, data)
        return time.thread_time() - start

    def environment(self) -> float:
        self.env.reset(seed=0)
        self._restore(self.env.unwrapped.data)
        step, torques = self.env.step, self.torques
        start = time.thread_time()
        for _ in range(CHUNK):
            step(torques)
        return time.thread_time() - start


@dataclass(frozen=True)
class Costs:
    """CPU seconds per tick, and each `act`'s wall-clock seconds."""

    bare: float
    environment: float
    loops: dict[str, float]
    latencies: dict[str, Array]


def time_loops(scenario: Scenario, specs: Sequence[ControllerSpec], chunks: int) -> Costs:
    standing = Standing(scenario.robot)
    for spec in specs:  # Load the kernels, including those that refit the error model.
        warm = Loop(scenario, spec)
        for _ in range(min(chunks, 25)):
            warm.advance()
    loops = [Loop(scenario, spec) for spec in specs]
    subjects: list[Callable[[], float]] = [standing.bare, standing.environment, *(x.advance for x in loops)]
    bare, environment, *full = np.mean([[run() for run in subjects] for _ in range(chunks)], axis=0) / CHUNK
    return Costs(
        bare,
        environment,
        {loop.label: cost for loop, cost in zip(loops, full, strict=True)},
        {loop.label: np.array(loop.latencies) for loop in loops},
    )
