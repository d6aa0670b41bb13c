"""One episode: a controller in closed loop with the plant, and its metrics."""

import random
import reprlib
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ...common.drivers import COMMAND_SHAPE
from ...controllers.base import Computer, Controller, Diagnostics, close_controller, policy_of, sensors_of
from ...envs.env import SiriusBeltEnv
from ...envs.truth import TRUTH
from ...scenarios import Scenario
from ...scenarios.quantities import ticks
from ..controller_specs.spec import ControllerSpec
from ..controller_specs.user_code.tracebacks import describe_error
from ..metrics.falls import diagnose_fall
from ..metrics.metric import Span, measure
from ..metrics.undisturbed import undisturbed_height, undisturbed_scenario
from ..storage.rows import Row, blank_rows
from ..storage.trace import DECIMATION, Trace
from .workers.heartbeat import BUILD_TIMEOUT, EXTRA_TIMEOUT, SETUP_TIMEOUT, TICK, open_heartbeat

OnTick = Callable[[SiriusBeltEnv], bool | None]

MAX_CACHED_HEIGHTS = 64
_undisturbed_heights: dict[tuple[str, str], Array | None] = {}  # by scenario and controller digest


@dataclass(frozen=True)
class Episode:
    """The metrics and the time series of one episode."""

    rows: list[Row]  # one per window
    trace: Trace


class _Abort(Exception):
    """Ends an episode with status `error`."""


class _Recorder:
    """Ground truth and latencies of an episode. Row 0 of `truth` is at reset, and row k after tick k."""

    def __init__(self, length: int, first: Array) -> None:
        self.truth = np.empty((length + 1, len(first)))
        self.truth[0] = first
        self.latencies = np.empty(length)
        self.ticks = 0
        self.fell = False

    def recorded(self) -> NDArray[Any]:
        """Return the rows written so far, with the fields of TRUTH."""
        return self.truth[: self.ticks + 1].view(TRUTH)[:, 0]


def simulate(
    scenario: Scenario,
    spec: ControllerSpec,
    seed: int,
    on_tick: OnTick | None = None,
    heartbeat: "memoryview[float] | None" = None,
    twin: bool = False,
) -> Episode:
    """Run one episode in this process.

    A controller that raises or returns an invalid action gives status `error`. Surviving a controller that
    crashes or hangs needs a worker process.

    Args:
        scenario: The scenario. Its random values are drawn from `seed`.
        spec: The controller, which is built for the scenario's nominal robot.
        seed: The seed of the environment.
        on_tick: Called with the environment after every control tick. It may return False to stop.
        heartbeat: In a worker process, the shared memory that its watchdog reads.
        twin: Also run the undisturbed episode that the metric `height_drift` needs.
    """
    # The matrices are too small to gain from BLAS threads. Workers are started with one thread already.
    with threadpool_limits(1, "blas") if heartbeat is None else nullcontext():
        return _simulate(scenario, spec, seed, on_tick, heartbeat or open_heartbeat(), twin)


def _simulate(
    scenario: Scenario,
    spec: ControllerSpec,
    seed: int,
    on_tick: OnTick | None,
    heartbeat: "memoryview[float]",
    twin: bool,
) -> Episode:
    env = SiriusBeltEnv(scenario)
    observation, info = env.reset(seed=seed)
    recorder = _Recorder(ticks(env.scenario.duration), info["truth"])
    controller, diagnostics, message = None, Diagnostics(), ""
    try:
        controller = _build_controller(spec, env, heartbeat)
        _run_loop(env, controller, observation, recorder, on_tick, heartbeat)
    except _Abort as abort:
        message = str(abort)
    except BaseException:  # Such as Ctrl-C.
        _close(controller)
        raise
    finally:
        heartbeat[EXTRA_TIMEOUT] = SETUP_TIMEOUT
        env.close()
    try:
        if controller is not None:
            diagnostics = _call_controller("in diagnostics()", _diagnostics, controller)
    except _Abort as abort:
        message = message or str(abort)
    finally:
        closing = _close(controller)

    status = "error" if message else "fell" if recorder.fell else "ok"
    fall_time = round(recorder.ticks * CONTROL_STEP, 6) if recorder.fell else None
    metadata = env.scenario.definition(), spec.label, seed, status, fall_time, message, dict(env.drawn)
    truth = recorder.recorded()[::DECIMATION].copy()
    trace = Trace(truth, diagnostics.log, list(env.scenario.events()), *metadata)
    diagnosis = diagnose_fall(trace)
    ending = {
        "status": status,
        "fall_time": fall_time,
        "fall_cause": diagnosis.cause,
        "fall_evidence": diagnosis.evidence,
        "message": message,
        "notes": "; ".join([*diagnostics.notes, *env.notes, *closing]),
    }
    rows = blank_rows(env.scenario, env.drawn, spec.label, seed, ending)
    kept = _undisturbed_height(env.scenario, spec, heartbeat) if twin and status == "ok" else None
    _measure_windows(rows, env.scenario, recorder, diagnostics, kept)
    return Episode(rows, trace)


def _undisturbed_height(
    scenario: Scenario, spec: ControllerSpec, heartbeat: "memoryview[float]"
) -> Array | None:
    """Return the trunk height in the undisturbed scenario (seed 0), in m. It is cached."""
    twin = undisturbed_scenario(scenario)
    key = twin.digest(), spec.digest()
    if key not in _undisturbed_heights:
        if len(_undisturbed_heights) >= MAX_CACHED_HEIGHTS:
            _undisturbed_heights.clear()
        random.seed(0)
        np.random.seed(0)  # noqa: NPY002
        with SiriusBeltEnv(twin) as env:
            observation, info = env.reset(seed=0)
            recorder = _Recorder(ticks(twin.duration), info["truth"])
            with suppress(_Abort):
                controller = _build_controller(spec, env, heartbeat)
                try:
                    _run_loop(env, controller, observation, recorder, None, heartbeat)
                finally:
                    heartbeat[EXTRA_TIMEOUT] = SETUP_TIMEOUT
                    _close(controller)
            heartbeat[EXTRA_TIMEOUT] = SETUP_TIMEOUT
        is_complete = recorder.ticks - recorder.fell == ticks(twin.duration)
        _undisturbed_heights[key] = undisturbed_height(recorder.recorded()["height"][1:], is_complete)
    return _undisturbed_heights[key]


def _build_controller(spec: ControllerSpec, env: SiriusBeltEnv, heartbeat: "memoryview[float]") -> Controller:
    spec.load_class()
    heartbeat[EXTRA_TIMEOUT] = BUILD_TIMEOUT
    controller: Controller = _call_controller("while being built", spec.build, env.nominal_robot)
    return controller


def _close(controller: Controller | None) -> list[str]:
    """Close the controller. A failure does not change the episode's result, so it is returned as a note."""
    try:
        if controller is not None:
            _call_controller("in close()", close_controller, controller)
    except _Abort as abort:
        return [str(abort)]
    return []


def _run_loop(
    env: SiriusBeltEnv,
    controller: Controller,
    observation: Any,
    recorder: _Recorder,
    on_tick: OnTick | None,
    heartbeat: "memoryview[float]",
) -> None:
    """Run the closed loop. For speed, everything that it calls is bound to a local name first."""
    _call_controller("in run_on()", controller.run_on, Computer(env.solve_time))
    env.add_sensors(_call_controller("in extra_sensors", sensors_of, controller), observation)
    act, step, clock = policy_of(controller), env.step, time.perf_counter
    truth, latencies = recorder.truth[1:], recorder.latencies
    heartbeat[EXTRA_TIMEOUT] = 0.0
    for tick in range(len(truth)):
        heartbeat[TICK] = tick
        try:
            before = clock()
            action = act(observation)
            latencies[tick] = clock() - before
        except (Exception, SystemExit) as error:
            raise _Abort(f"the controller raised {describe_error(error)} {_format_time(tick)}") from None
        try:
            observation, _, fell, _, info = step(action)
        except (Exception, SystemExit) as error:
            _check_action(action, tick)  # If the action was invalid, report that instead.
            raise _Abort(f"the simulation raised {describe_error(error)} {_format_time(tick)}") from None
        truth[tick] = info["truth"]
        recorder.ticks = tick + 1
        if (on_tick is not None and on_tick(env) is False) or fell:
            recorder.fell = bool(fell)
            return


def _format_time(tick: int) -> str:
    return f"at t = {tick * CONTROL_STEP:.3f} s"


def _call_controller(when: str, function: Callable[[Any], Any], argument: Any) -> Any:
    """Return `function(argument)`. If it raises, abort the episode with a message that says `when`."""
    try:
        return function(argument)
    except (Exception, SystemExit) as error:
        raise _Abort(f"the controller failed {when}: {describe_error(error)}") from None


def _diagnostics(controller: Controller) -> Diagnostics:
    diagnostics = controller.diagnostics()
    if not isinstance(diagnostics, Diagnostics):
        raise TypeError(f"it must return a Diagnostics, not {reprlib.repr(diagnostics)}")
    return diagnostics


def _check_action(action: Any, tick: int) -> None:
    """Abort unless `action` is twelve finite torques or a finite driver command, in any container."""
    try:
        torques = None if action is None or np.iscomplexobj(action) else np.array(action, dtype=float)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        torques = None
    if torques is None:
        problem = reprlib.repr(action)
    elif torques.shape not in ((12,), COMMAND_SHAPE):
        problem = f"shape {torques.shape}"
    elif bad := np.flatnonzero(~np.isfinite(torques)).tolist():
        problem = f"{'NaN' if np.isnan(torques.flat[bad[0]]) else 'infinity'} for joint {bad[0] % 12}"
    else:
        return
    raise _Abort(
        f"the controller returned {problem} {_format_time(tick)}: act must return finite torques of shape "
        f"(12,), and drive those or a command of shape {COMMAND_SHAPE}"
    )


def _measure_windows(
    rows: list[Row], scenario: Scenario, recorder: _Recorder, diagnostics: Diagnostics, kept: Array | None
) -> None:
    """Add the metrics of each window that the robot completed without falling."""
    changes = sorted({time for event in scenario.events() for time in (event.start, event.stop) if time})
    truth = recorder.recorded()[1:]
    for row in rows:
        start, stop = scenario.windows[row["window"]]
        span = Span(
            start, stop, truth, recorder.latencies, diagnostics, tuple(changes), undisturbed_height=kept
        )
        if span.rows.stop <= recorder.ticks - recorder.fell:
            row.update(measure(span))
