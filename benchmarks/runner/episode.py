"""One episode: a controller in closed loop with the plant, and what is measured of it."""

import random
import reprlib
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP
from ...common.drivers import COMMAND_SHAPE
from ...controllers.base import Computer, Controller, Diagnostics, policy_of
from ...envs.env import SiriusBeltEnv
from ...envs.truth import TRUTH
from ...scenarios import Scenario
from ...scenarios.quantities import ticks
from ..controller_specs.spec import ControllerSpec
from ..controller_specs.user_code.tracebacks import describe_error
from ..metrics.metric import Span, measure
from ..metrics.undisturbed import kept_height, twin_of
from ..storage.rows import Row, blank_rows
from ..storage.trace import DECIMATION, Trace
from .workers.heartbeat import BUILD_GRACE, GRACE, SETUP_GRACE, TICK, open_heartbeat

OnTick = Callable[[SiriusBeltEnv], bool | None]

MAX_TWINS = 64
_twins: dict[tuple[str, str], Array | None] = {}  # by the digests of the twin and the spec


@dataclass(frozen=True)
class Episode:
    rows: list[Row]  # one per window
    trace: Trace


class _Abort(Exception):
    """Ends an episode with status `error`."""


class _Tape:
    """What the loop writes down. Row 0 of `truth` is the state at reset, row k that after tick k."""

    def __init__(self, length: int, first: Array) -> None:
        self.truth = np.empty((length + 1, len(first)))
        self.truth[0] = first
        self.latencies = np.empty(length)
        self.ticks = 0
        self.fell = False

    def recorded(self) -> NDArray[Any]:
        """The rows written so far, with the fields of TRUTH."""
        return self.truth[: self.ticks + 1].view(TRUTH)[:, 0]


def simulate(
    scenario: Scenario,
    spec: ControllerSpec,
    seed: int,
    on_tick: OnTick | None = None,
    pulse: "memoryview[float] | None" = None,
    twin: bool = False,
) -> Episode:
    """Run one episode in this process. `on_tick(env)` follows every tick and may return False to stop.

    A controller that raises or returns a bad action gives status `error`. Only a worker process also
    survives one that crashes or hangs, which it shows through `pulse`. `twin` adds the undisturbed episode
    that `height_drift` needs.
    """
    pulse = open_heartbeat() if pulse is None else pulse
    env = SiriusBeltEnv(scenario)
    observation, info = env.reset(seed=seed)
    tape = _Tape(ticks(env.scenario.duration), info["truth"])
    controller, diagnostics, message = None, Diagnostics(), ""
    try:
        controller = _built(spec, env, pulse)
        _drive(env, controller, observation, tape, on_tick, pulse)
    except _Abort as abort:
        message = str(abort)
    finally:
        pulse[GRACE] = SETUP_GRACE
        env.close()
    try:
        if controller is not None:
            diagnostics = _guarded("in diagnostics()", _diagnostics, controller)
    except _Abort as abort:
        message = message or str(abort)

    status = "error" if message else "fell" if tape.fell else "ok"
    fall_time = round(tape.ticks * CONTROL_STEP, 6) if tape.fell else None
    ending = {
        "status": status,
        "fall_time": fall_time,
        "message": message,
        "notes": "; ".join(diagnostics.notes),
    }
    rows = blank_rows(env.scenario, env.drawn, spec.label, seed, ending)
    kept = _kept_height(env.scenario, spec, pulse) if twin and status == "ok" else None
    _measure_windows(rows, env.scenario, tape, diagnostics, kept)
    about = env.scenario.definition(), spec.label, seed, status, fall_time, message, dict(env.drawn)
    return Episode(
        rows,
        Trace(tape.recorded()[::DECIMATION].copy(), diagnostics.log, list(env.scenario.events()), *about),
    )


def _kept_height(scenario: Scenario, spec: ControllerSpec, pulse: "memoryview[float]") -> Array | None:
    """The height in the scenario's undisturbed twin. That always has seed 0, so many episodes share one."""
    twin = twin_of(scenario)
    key = twin.digest(), spec.digest()
    if key not in _twins:
        if len(_twins) >= MAX_TWINS:
            _twins.clear()
        random.seed(0)
        np.random.seed(0)  # noqa: NPY002
        with SiriusBeltEnv(twin) as env:
            observation, info = env.reset(seed=0)
            tape = _Tape(ticks(twin.duration), info["truth"])
            with suppress(_Abort):
                _drive(env, _built(spec, env, pulse), observation, tape, None, pulse)
            pulse[GRACE] = SETUP_GRACE
        is_whole = tape.ticks - tape.fell == ticks(twin.duration)
        _twins[key] = kept_height(tape.recorded()["height"][1:], is_whole)
    return _twins[key]


def _built(spec: ControllerSpec, env: SiriusBeltEnv, pulse: "memoryview[float]") -> Controller:
    spec.load_class()
    pulse[GRACE] = BUILD_GRACE
    controller: Controller = _guarded("while being built", spec.build, env.nominal_robot)
    _guarded("in run_on()", controller.run_on, Computer(env.solve_time))
    return controller


def _drive(
    env: SiriusBeltEnv,
    controller: Controller,
    observation: Any,
    tape: _Tape,
    on_tick: OnTick | None,
    pulse: "memoryview[float]",
) -> None:
    """The hot loop. All that it needs is bound to local names first."""
    act, step, clock = policy_of(controller), env.step, time.perf_counter
    truth, latencies = tape.truth[1:], tape.latencies
    pulse[GRACE] = 0.0
    for tick in range(len(truth)):
        pulse[TICK] = tick
        try:
            before = clock()
            action = act(observation)
            latencies[tick] = clock() - before
        except (Exception, SystemExit) as error:
            raise _Abort(f"the controller raised {describe_error(error)} {_at(tick)}") from None
        try:
            observation, _, fell, _, info = step(action)
        except (Exception, SystemExit) as error:
            _require_torques(action, tick)  # The environment has refused a bad action: say what was wrong.
            raise _Abort(f"the simulation raised {describe_error(error)} {_at(tick)}") from None
        truth[tick] = info["truth"]
        tape.ticks = tick + 1
        if (on_tick is not None and on_tick(env) is False) or fell:
            tape.fell = bool(fell)
            return


def _at(tick: int) -> str:
    return f"at t = {tick * CONTROL_STEP:.3f} s"


def _guarded(when: str, function: Callable[[Any], Any], argument: Any) -> Any:
    try:
        return function(argument)
    except (Exception, SystemExit) as error:
        raise _Abort(f"the controller failed {when}: {describe_error(error)}") from None


def _diagnostics(controller: Controller) -> Diagnostics:
    diagnostics = controller.diagnostics()
    if not isinstance(diagnostics, Diagnostics):
        raise TypeError(f"it must return a Diagnostics, not {reprlib.repr(diagnostics)}")
    return diagnostics


def _require_torques(action: Any, tick: int) -> None:
    """Abort unless `action` is twelve finite torques or a finite driver command, in any container."""
    try:
        torques = None if action is None or np.iscomplexobj(action) else np.array(action, dtype=float)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        torques = None
    if torques is None:
        fault = reprlib.repr(action)
    elif torques.shape not in ((12,), COMMAND_SHAPE):
        fault = f"shape {torques.shape}"
    elif bad := np.flatnonzero(~np.isfinite(torques)).tolist():
        fault = f"{'NaN' if np.isnan(torques.flat[bad[0]]) else 'infinity'} for joint {bad[0] % 12}"
    else:
        return
    raise _Abort(
        f"the controller returned {fault} {_at(tick)}: act must return finite torques of shape (12,), "
        f"and drive those or a command of shape {COMMAND_SHAPE}"
    )


def _measure_windows(
    rows: list[Row], scenario: Scenario, tape: _Tape, diagnostics: Diagnostics, kept: Array | None
) -> None:
    """Add the metrics of each window that the robot finished on its feet."""
    changes = sorted({time for event in scenario.events() for time in (event.start, event.stop) if time})
    truth = tape.recorded()[1:]
    for row in rows:
        start, stop = scenario.windows[row["window"]]
        span = Span(start, stop, truth, tape.latencies, diagnostics, tuple(changes), kept_height=kept)
        if span.rows.stop <= tape.ticks - tape.fell:
            row.update(measure(span))
