"""The locomotion controller: `mpc`, and every controller that adds an error model to it."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.errors import InputError, unknown_name
from ...common.kernels.binding import bind
from ..base import Controller, Diagnostics
from ..error_model import CHANNELS, HORIZON, TICKS_PER_STEP, Adjustments, ErrorModel, Sample
from . import qp
from .error_signal import ErrorLog, SampleRecord
from .layout import INPUTS, shared_layout
from .mpc.plan import fall_back, shift_plan, store_solution
from .mpc.solvers import SOLVERS
from .observation import CallRateCheck, check_shapes, select_arrays
from .reflexes.push_filter import PushFilter
from .settings import StackSettings
from .state import apply_forecast, build_mpc_problem, compute_torques, new_states, take_sample, update_state
from .wbc.dynamics import Dynamics
from .wbc.relaxation import view_qp

if TYPE_CHECKING:
    from ...envs.observation import Observation

SAMPLE = SampleRecord.new().dtype


def _check_model(model: ErrorModel) -> None:
    """Raise InputError if the error model's channels or signal are invalid."""
    name, channels, signal = type(model).__name__, model.channels, model.settings.signal
    if isinstance(channels, str) or not channels or len(set(channels)) < len(channels):
        raise InputError(
            f"{name}: `channels` must be a tuple of different names, such as ('height',), not {channels!r}"
        )
    for channel in channels:
        if channel not in CHANNELS:
            raise InputError(f"{name}: {unknown_name('channel', channel, CHANNELS)}")
    if signal not in model.signals:
        raise InputError(f"{name}: {unknown_name('signal', signal, model.signals)}")


class Locomotion(Controller):
    """Gait and foothold planning, a convex MPC every 30 ms, and whole-body control on every tick."""

    Settings = StackSettings
    settings: StackSettings

    def __init__(self, robot: Robot, settings: Any = None, model: type[ErrorModel] | None = None) -> None:
        super().__init__(robot, settings)
        self.model = model(robot, self.settings) if model else None
        if self.model:
            _check_model(self.model)
        self._channels = tuple((self.model or ErrorModel).channels)
        self._dynamics = Dynamics(robot)
        self.reset()

    def reset(self) -> None:
        self.states: Any = new_states(self.robot, self.settings, self._channels)
        self._bind()
        self._tick = 0
        self._failures: list[float] = []
        self._log = ErrorLog(self.settings.signal, self._channels, self.model is not None)
        self._call_rate = CallRateCheck()
        self._push_filter = PushFilter(self._channels)
        self._pending: tuple[float, Any] | None = None  # start time and plan of an unfinished solve
        self._duty_raised = 0.0
        if self.model:
            self.model.adjustments = Adjustments()
            self.model.reset()

    def act(self, observation: "Observation") -> Array:
        self._run_tick(observation, False)
        return self._torques.copy()

    def drive(self, observation: "Observation") -> Array:
        self._run_tick(observation, True)
        return self._command.copy()

    def _run_tick(self, observation: "Observation", use_drivers: bool) -> None:
        """Run one control tick: state update, error model and MPC on every 15th tick, then the WBC."""
        tick = self._tick
        if tick == 0:
            check_shapes(observation)
        np.concatenate(select_arrays(observation), out=self._readings)
        self._tilt[:] = observation.get("tilt_command", 0.0)
        if not self._update_state(tick):
            raise ValueError(
                "the observation holds NaN or infinity, a zero quaternion, or a period or duty factor of 0"
            )
        M, b = self._dynamics.terms()
        if self._pending:
            self._poll_solver()
        if tick % TICKS_PER_STEP == 0:
            self._start_step(M, tick == 0)
        if not self._compute_torques(M, b, tick, use_drivers, False):
            self._solve_wbc_qp()
            self._compute_torques(M, b, tick, use_drivers, True)
        self._tick = tick + 1

    def _start_step(self, M: Array, first: bool) -> None:
        """Update the error model and solve the MPC. The previous plan is used until the solve finishes."""
        now, plan = float(self._readings[0]), self.state["plan"]
        self._call_rate.check(now)
        previous = None if self.computer.has_finished(now, now) else plan.copy()
        if not first:
            self.update_error_model()
        if previous is None:
            return self.solve_mpc(M)
        if self._pending:  # A solve that takes longer than a step causes the next solve to be skipped.
            build_mpc_problem(self.states, M)
            shift_plan(self._pending[1])
        else:
            self.solve_mpc(M)
            self._pending = now, plan.copy()
        if first:
            plan["steps_left"] = 0
            fall_back(plan, self.state["horizon"])
        else:
            shift_plan(previous)
            self.state["plan"] = previous

    def _poll_solver(self) -> None:
        """Switch to the pending plan once the simulated solve time has passed."""
        if self._pending and self.computer.has_finished(self._pending[0], self._readings[0]):
            new, old = self._pending[1], self.state["plan"]
            elapsed = ((self._tick - 1) % TICKS_PER_STEP + 1) / TICKS_PER_STEP
            self.state["signal"]["latency_correction"] = elapsed * (old["forces"][0] - new["forces"][0])
            self.state["plan"], self._pending = new, None

    def update_error_model(self) -> None:
        """Measure e_t for the step that has just ended, and store the error model's forecast."""
        samples = np.zeros(1, SAMPLE)
        take_sample(self.states, samples)
        time, error, *rest = samples.item()
        sample = Sample(time, error[: len(self._channels)], *rest)
        if not self.model:
            return self._log.add(sample)
        forecast = np.ascontiguousarray(self.model.forecast(self._filter_pushes(sample)), dtype=float)
        adjustments = self.model.adjustments
        self._apply_forecast(forecast, adjustments)
        if adjustments.duty > sample.duty + 1e-3:
            self._duty_raised = max(self._duty_raised, adjustments.duty)
        self._log.add(sample, forecast, self.model.order)

    def _filter_pushes(self, sample: Sample) -> Sample:
        settings, state = self.settings, self.state
        if not (settings.balance.forget and (settings.balance.recover or settings.footing.feel)):
            return sample
        recovering, cautious = state["push"]["recovering"] > 0, state["stumble"]["cautious"] > 0
        return self._push_filter(sample, recovering, state["skid"]["active"], cautious)

    def _apply_forecast(self, forecast: Array, adjustments: Adjustments) -> None:
        """Pass the error model's output to the MPC. Raise ValueError if it is invalid."""
        load = np.ascontiguousarray(adjustments.load, dtype=float)
        shift = np.ascontiguousarray(adjustments.foot_shift, dtype=float)
        duty, grip = float(adjustments.duty), float(adjustments.grip)
        if forecast.shape != (HORIZON, len(self._channels)):
            fault = f"has shape {forecast.shape}, and must have {(HORIZON, len(self._channels))}"
        elif load.shape != (6, 6) or shift.shape != (2,):
            fault = "must leave adjustments.load of shape (6, 6) and adjustments.foot_shift of shape (2,)"
        elif not apply_forecast(self.states, forecast, load, shift, duty, grip):
            fault = (
                "or its adjustments hold NaN or infinity, or a load that leaves the body no mass or inertia"
            )
        else:
            return
        raise ValueError(f"the forecast of {type(self.model).__name__} {fault}")

    def solve_mpc(self, M: Array) -> None:
        """Build and solve equation (5), and store the plan. `M` is the full model's mass matrix."""
        has_contacts = build_mpc_problem(self.states, M)
        solve = SOLVERS[self.settings.mpc.solver]
        forces = solve(self.problems) if has_contacts else np.zeros((HORIZON, INPUTS))
        if forces is None:
            self._failures.append(float(self._readings[0]))
            fall_back(self._plan, self.state["horizon"])
        else:
            store_solution(self._plan, forces)

    def _solve_wbc_qp(self) -> None:
        """Solve the WBC's QP with DAQP. If that fails, apply the MPC's forces unchanged."""
        solution = qp.solve_daqp(self._wbc_qp)
        if solution is None:
            self._failures.append(float(self._readings[0]))
            solution = -self._wbc_qp.gradient / self._wbc_qp.hessian.diagonal()
        self._wbc_solution[:] = solution

    def joint_targets(self) -> tuple[Array, Array]:
        """Return the joint positions and velocities that the joint PD of the last `act` tracks."""
        return self.state["tasks"]["joint_positions"].copy(), self.state["tasks"]["joint_velocities"].copy()

    def diagnostics(self) -> Diagnostics:
        """Return the solver failures, the error log, and a note on each departure from the commanded gait."""
        duty, push, stumble = self._duty_raised, self.state["push"], self.state["stumble"]
        notes = {
            f"raised the duty factor above the scenario's, to at most {duty:.2f}": duty,
            "left the commanded gait and position to keep its balance": push["total_time"],
            "stumbled or missed a step, and then walked more slowly than commanded": stumble["count"],
        }
        return Diagnostics(tuple(self._failures), self._log.export(), tuple(n for n in notes if notes[n]))

    def _bind(self) -> None:
        """Look up the views of the state and the compiled kernels once, since every tick needs them."""
        states, dynamics = self.states, self._dynamics
        state = self.state = states[0]
        self.problems, self._plan, wbc = states["problem"], state["plan"], state["wbc"]
        readings = states.view(np.float64)[: state["sensed"].itemsize // 8]
        self._readings, self._tilt = readings[:-2], readings[-2:]
        self._torques, self._command = wbc["torques"], wbc["command"]
        self._wbc_qp, self._wbc_solution = view_qp(wbc), wbc["solution"]
        self._update_state = bind(
            update_state, states, readings, dynamics.positions, dynamics.velocities, rest=(0,)
        )
        self._compute_torques = bind(compute_torques, states, rest=(*dynamics.terms(), 0, True, True))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not isinstance(value, partial)}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes)
        self.states = self.states.view(shared_layout(self.states.dtype))
        self._bind()
