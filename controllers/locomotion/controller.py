"""`mpc`, and every controller that is `mpc` with an error model."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.errors import InputError, unknown_name
from ...common.kernels.binding import bind
from ..base import Controller, Diagnostics
from ..error_model import CHANNELS, TICKS_PER_STEP, Adjustments, ErrorModel
from . import mpc, qp, ticks
from .body import Cadence, check_shapes, observed
from .dynamics import Dynamics
from .forces import adopt, age, fall_back
from .forgetting import PushFilter
from .records import Record, shared_layout
from .residual import ErrorSignal
from .settings import StackSettings
from .step_log import StepLog
from .wbc import relaxation_problem

if TYPE_CHECKING:
    from ...envs.observation import Observation


def _fault_of(model: ErrorModel) -> str:
    """What keeps an error model from running on the stack, if anything."""
    channels = model.channels
    if isinstance(channels, str) or not channels or len(set(channels)) < len(channels):
        return f"`channels` must be a tuple of different names, such as ('height',), not {channels!r}"
    for channel in channels:
        if channel not in CHANNELS:
            return unknown_name("channel", channel, CHANNELS)
    signal = model.settings.signal
    return "" if signal in model.signals else unknown_name("signal", signal, model.signals)


class Locomotion(Controller):
    """Gait, footholds and swing; a convex MPC every 30 ms; whole-body control on every tick."""

    Settings = StackSettings
    settings: StackSettings

    def __init__(self, robot: Robot, settings: Any = None, model: type[ErrorModel] | None = None) -> None:
        super().__init__(robot, settings)
        self.model = model(robot, self.settings) if model else None
        if self.model and (fault := _fault_of(self.model)):
            raise InputError(f"{type(self.model).__name__}: {fault}")
        self._signal = ErrorSignal(self.settings.signal, tuple((self.model or ErrorModel).channels))
        self._dynamics = Dynamics(robot)
        self.reset()

    def reset(self) -> None:
        self.state = ticks.new_stack(self.robot, self.settings)
        self._bind()
        self._tick = 0
        self._failures: list[float] = []
        self._log = StepLog(self._signal, self.model is not None)
        self._cadence = Cadence()
        self._filter = PushFilter(self._signal.channels)
        self._solving: tuple[float, Record] | None = None  # when it began, and the plan that it will give
        self._duty_raised = 0.0
        if self.model:
            self.model.adjustments = Adjustments()
            self.model.reset()

    def _bind(self) -> None:
        """Look up, once, the views of the state and the machine code that every tick needs."""
        state, dynamics, terms = self.state, self._dynamics, self._dynamics.terms()
        stack = self.parts = state[0]
        readings = state.view(np.float64)[: stack["sensed"].itemsize // 8]
        self._readings, self._tilt = readings[:-2], readings[-2:]
        self._torques, self._command = stack["wbc"]["torques"], stack["wbc"]["command"]
        self._relaxation, self._relaxed = relaxation_problem(stack["wbc"]), stack["wbc"]["solution"]
        self._perceive = bind(
            ticks.perceive, state, readings, dynamics.positions, dynamics.velocities, rest=(0,)
        )
        self._control = bind(ticks.control_body, state, rest=(*terms, 0, True, True))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not isinstance(value, partial)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.state = self.state.view(shared_layout(self.state.dtype))
        self._bind()

    def act(self, observation: "Observation") -> Array:
        self._run_tick(observation, False)
        return self._torques.copy()

    def drive(self, observation: "Observation") -> Array:
        self._run_tick(observation, True)
        return self._command.copy()

    def _run_tick(self, observation: "Observation", driven: bool) -> None:
        tick = self._tick
        if tick == 0:
            check_shapes(observation)
        np.concatenate(observed(observation), out=self._readings)
        if "tilt_command" in observation:
            self._tilt[:] = observation["tilt_command"]
        if not self._perceive(tick):
            raise ValueError(
                "the observation holds NaN or infinity, a zero quaternion, or a period or duty factor of 0"
            )
        mass, bias = self._dynamics.terms()
        if self._solving:
            self._poll_solver()
        if tick % TICKS_PER_STEP == 0:
            self._start_step(mass, tick == 0)
        if not self._control(mass, bias, tick, driven, False):
            self._relax()
            self._control(mass, bias, tick, driven, True)
        self._tick = tick + 1

    def _start_step(self, mass: Array, first: bool) -> None:
        """Learn and plan. While the computer is at that, the robot goes on with the last plan."""
        now, plan = float(self._readings[0]), self.parts["plan"]
        self._cadence.check(now)
        last = None if self.computer.has_finished(now, now) else plan.copy()
        if not first:
            self.learn()
        if last is None:
            return self.plan(mass)
        if self._solving:  # A solve that outlasts a step misses the next.
            ticks.prepare_plan(self.state, mass)
            age(self._solving[1])
        else:
            self.plan(mass)
            self._solving = now, plan.copy()
        if first:
            plan["fresh"] = 0
            fall_back(plan, self.parts["horizon"])
        else:
            age(last)
            self.parts["plan"] = last

    def _poll_solver(self) -> None:
        if self._solving and self.computer.has_finished(self._solving[0], self._readings[0]):
            solved, share = self._solving[1], ((self._tick - 1) % TICKS_PER_STEP + 1) / TICKS_PER_STEP
            self.parts["residual"]["stale"] = share * (self.parts["plan"]["forces"][0] - solved["forces"][0])
            self.parts["plan"], self._solving = solved, None

    def joint_targets(self) -> tuple[Array, Array]:
        """The WBC's joint positions and velocities of the last `act`, whose torques already servo to them."""
        return self.parts["tasks"]["joint_positions"].copy(), self.parts["tasks"]["joint_velocities"].copy()

    def learn(self) -> None:
        """Measure the error of the step that just ended, and have the error model forecast the next."""
        sample = self._signal.sample(self.state)
        if not self.model:
            return self._log.add(sample)
        settings = self.settings
        forgets = settings.balance.forget and (settings.balance.recover or settings.footing.feel)
        shown = self._filter(sample, self.parts) if forgets else sample
        forecast = np.ascontiguousarray(self.model.forecast(shown), dtype=float)
        adjustments = self.model.adjustments
        if fault := self._signal.inject(self.state, forecast, adjustments):
            raise ValueError(f"the forecast of {type(self.model).__name__} {fault}")
        if adjustments.duty > sample.duty + 1e-3:
            self._duty_raised = max(self._duty_raised, adjustments.duty)
        self._log.add(sample, forecast, self.model.order)

    def plan(self, mass: Array) -> None:
        """Solve the MPC for the forces of the coming steps."""
        lands = ticks.prepare_plan(self.state, mass)
        solution = mpc.SOLVERS[self.settings.mpc.solver](self.state) if lands else np.empty(0)
        if solution is None:
            self._failures.append(float(self._readings[0]))
            fall_back(self.parts["plan"], self.parts["horizon"])
        else:
            adopt(self.state, solution)

    def _relax(self) -> None:
        """Solve the WBC's QP. If that fails, apply the MPC's forces as they are."""
        solution = qp.solve_daqp(self._relaxation)
        if solution is None:
            self._failures.append(float(self._readings[0]))
            solution = -self._relaxation.gradient / self._relaxation.hessian.diagonal()
        self._relaxed[:] = solution

    def diagnostics(self) -> Diagnostics:
        """The notes name each departure from the commanded gait."""
        duty, balance, footing = self._duty_raised, self.parts["balance"], self.parts["footing"]
        notes = {
            f"raised the duty factor above the scenario's, to at most {duty:.2f}": duty,
            "left the commanded gait and position to keep its balance": balance["upset_time"],
            "stumbled, and then stepped higher and more slowly than commanded": footing["stumbles"],
        }
        return Diagnostics(tuple(self._failures), self._log.whole(), tuple(n for n in notes if notes[n]))
