"""The walking test of `sirius-bench check`, which finds mistakes in a policy's description."""

import json
import math
import shlex
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from ...assets.loading import load_robot
from ...common.errors import InputError
from ...controllers.policies.description import Description
from ...controllers.policies.mistakes import Mistake, common_mistakes
from ...scenarios import Scenario, load_scenario
from ..controller_specs.exported import contact_notes
from ..controller_specs.spec import ControllerSpec
from ..runner.episode import simulate

SPEED, YAW_RATE = 0.6, 0.8  # m/s and rad/s. Many policies stand still under a small command.
WALK, TURN, END = 1.0, 3.5, 5.5  # s: start of the walk, start of the turn, end of the test
SETTLING = 0.5  # s that are not scored after each change of command
MAX_VELOCITY_ERROR = 0.5
"""Maximum error of the mean velocity, as a fraction of the command."""
MAX_TILT = 0.2  # rad, RMS
MARGINAL_ERROR = 0.5
"""Above this normalised error, a policy that passed still fails if another ordering halves the error."""


@dataclass(frozen=True)
class WalkResult:
    error: float  # the largest error, as a fraction of its limit; infinite after a fall
    summary: str

    @property
    def passed(self) -> bool:
        return self.error <= 1


def walking_scenario(robot: str, hardware: str | None = None) -> Scenario:
    """Build the test scenario: stand, walk straight, then walk and turn, on flat ground."""
    command = [{}, {"start": WALK, "forward": SPEED}, {"start": TURN, "forward": SPEED, "yaw_rate": YAW_RATE}]
    command = [{"height": load_robot(robot).stance_height, **each} for each in command]
    given = {"duration": END, "robot": robot, "command": command}
    return load_scenario(given | ({"hardware": hardware} if hardware else {}))


def check_walking(spec: ControllerSpec, scenario: Scenario) -> str:
    """Run the walking test and return a summary.

    Raises:
        InputError: If the policy fails. The message gives the `--set` options that correct it, if any do.
    """
    result = walk(spec, scenario)
    summary = "\n".join([result.summary, *contact_notes(scenario)])
    if result.error <= MARGINAL_ERROR:
        return summary
    description = spec.validated_settings()
    assert isinstance(description, Description)
    mistakes = [m for m in common_mistakes(description) if "order" in m.subject or not result.passed]
    results = [(_walk_with_correction(spec, m, scenario), m) for m in mistakes]
    best, mistake = min(results, key=lambda pair: pair[0].error)
    if result.passed and best.error >= result.error / 2:
        return summary
    if not best.passed:
        raise InputError(
            f"{spec.target}: it {result.summary}. None of {len(results)} common mistakes explains this. "
            "Compare the robot, terms, scales, default pose and gains with the training config"
        )
    raise InputError(
        f"{spec.target}: it {result.summary}.\nThe {mistake.subject} is wrong: with {mistake.correction} it "
        f"{best.summary}. Correct the description, or add:\n  {_options(mistake.changes)}"
    )


def walk(spec: ControllerSpec, scenario: Scenario) -> WalkResult:
    """Simulate one episode, and measure the velocity errors and the tilt."""
    trace = simulate(scenario, spec, 0).trace
    if trace.status == "error":
        return WalkResult(
            math.inf,
            f"could not run: {trace.message.removeprefix('the controller failed while being built: ')}",
        )
    if trace.fall_time is not None:
        phase = "stand" if trace.fall_time < WALK else "walk" if trace.fall_time < TURN else "turn"
        return WalkResult(math.inf, f"fell after {trace.fall_time:.2f} s, while commanded to {phase}")
    truth, time = trace.truth, trace.truth["time"]
    standing, walking, turning = (
        truth[(time > start + SETTLING) & (time <= stop)]
        for start, stop in ((0, WALK), (WALK, TURN), (TURN, END))
    )
    yaw_rate = float(turning["yaw_rate"].mean())
    velocity_errors = (
        math.dist(walking["velocity"][:, :2].mean(axis=0), (SPEED, 0)) / SPEED,
        math.hypot(*standing["velocity"][:, :2].mean(axis=0)) / SPEED,
        abs(walking["yaw_rate"].mean()) / YAW_RATE,
        abs(yaw_rate - YAW_RATE) / YAW_RATE,
    )
    tilt = math.sqrt(np.mean(truth["roll"] ** 2 + truth["pitch"] ** 2))
    error = max(max(velocity_errors) / MAX_VELOCITY_ERROR, tilt / MAX_TILT)
    summary = (
        f"stood {standing['height'].mean():.3f} m high, walked at {walking['velocity'][:, 0].mean():.2f} m/s "
        f"for a command of {SPEED}, turned at {yaw_rate:.2f} rad/s for {YAW_RATE}, and tilted {tilt:.2f} rad"
    )
    return WalkResult(error, summary if error <= 1 else f"did not follow the commands well: it {summary}")


def _walk_with_correction(spec: ControllerSpec, mistake: Mistake, scenario: Scenario) -> WalkResult:
    try:
        return walk(spec.with_settings(mistake.changes), scenario)
    except InputError as error:
        return WalkResult(math.inf, str(error))


def _options(changes: dict[str, Any]) -> str:
    texts = {key: json.dumps(to_jsonable_python(value)).replace('"', "") for key, value in changes.items()}
    return shlex.join(word for key, text in texts.items() for word in ("--set", f"{key}={text}"))
