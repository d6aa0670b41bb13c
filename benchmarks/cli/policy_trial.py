"""A short walk that shows whether a policy is described rightly, and what mends it if not."""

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
from ...controllers.policies.mistakes import Mistake, usual_mistakes
from ...scenarios import Scenario, load_scenario
from ..controller_specs.exported import feet_notes
from ..controller_specs.spec import ControllerSpec
from ..runner.episode import simulate

SPEED, YAW_RATE = 0.6, 0.8  # m/s and rad/s: brisk, since many policies stand still under a small command
WALK, TURN, END = 1.0, 3.5, 5.5  # s
SETTLING = 0.5  # s after each change of command
WORST_ERROR = 0.5
"""The error of the mean velocity, as a share of the command, up to which a policy follows it."""
WORST_TILT = 0.2  # rad, RMS
DOUBTFUL = 0.5
"""The share of those limits above which a policy fails all the same, if another order halves its error."""


@dataclass(frozen=True)
class Trial:
    error: float  # of `WORST_ERROR` or `WORST_TILT`, whichever is the larger share; infinite after a fall
    account: str

    @property
    def passed(self) -> bool:
        return self.error <= 1


def trial_scenario(robot: str, hardware: str | None = None) -> Scenario:
    """Stand, walk straight, then walk and turn, on flat ground."""
    command = [{}, {"start": WALK, "forward": SPEED}, {"start": TURN, "forward": SPEED, "yaw_rate": YAW_RATE}]
    command = [{"height": load_robot(robot).stance_height, **each} for each in command]
    given = {"duration": END, "robot": robot, "command": command}
    return load_scenario(given | ({"hardware": hardware} if hardware else {}))


def check_walking(spec: ControllerSpec, scenario: Scenario) -> str:
    """What the policy did. If it does not walk, raises `InputError` with the change that makes it."""
    trial = walk(spec, scenario)
    account = "\n".join([trial.account, *feet_notes(scenario)])
    if trial.error <= DOUBTFUL:
        return account
    description = spec.validated()
    assert isinstance(description, Description)
    mistakes = [m for m in usual_mistakes(description) if "order" in m.subject or not trial.passed]
    trials = [(_changed(spec, m, scenario), m) for m in mistakes]
    best, mistake = min(trials, key=lambda pair: pair[0].error)
    if trial.passed and best.error >= trial.error / 2:
        return account
    if not best.passed:
        raise InputError(
            f"{spec.target}: it {trial.account}. None of {len(trials)} usual mistakes explains that. "
            "Compare the robot, the terms, their scales, the default pose and the gains with the training's"
        )
    raise InputError(
        f"{spec.target}: it {trial.account}.\nThe {mistake.subject} is wrong: with {mistake.mended} it "
        f"{best.account}. Correct the description, or add:\n  {_options(mistake.changes)}"
    )


def walk(spec: ControllerSpec, scenario: Scenario) -> Trial:
    trace = simulate(scenario, spec, 0).trace
    if trace.status == "error":
        return Trial(
            math.inf,
            f"could not run: {trace.message.removeprefix('the controller failed while being built: ')}",
        )
    if trace.fall_time is not None:
        doing = "stand" if trace.fall_time < WALK else "walk" if trace.fall_time < TURN else "turn"
        return Trial(math.inf, f"fell after {trace.fall_time:.2f} s, when asked to {doing}")
    truth, time = trace.truth, trace.truth["time"]
    standing, walking, turning = (
        truth[(time > start + SETTLING) & (time <= stop)]
        for start, stop in ((0, WALK), (WALK, TURN), (TURN, END))
    )
    yaw_rate = float(turning["yaw_rate"].mean())
    misses = (
        math.dist(walking["velocity"][:, :2].mean(axis=0), (SPEED, 0)) / SPEED,
        math.hypot(*standing["velocity"][:, :2].mean(axis=0)) / SPEED,
        abs(walking["yaw_rate"].mean()) / YAW_RATE,
        abs(yaw_rate - YAW_RATE) / YAW_RATE,
    )
    tilt = math.sqrt(np.mean(truth["roll"] ** 2 + truth["pitch"] ** 2))
    error = max(max(misses) / WORST_ERROR, tilt / WORST_TILT)
    account = (
        f"stood {standing['height'].mean():.3f} m high, walked at {walking['velocity'][:, 0].mean():.2f} m/s "
        f"for a command of {SPEED}, turned at {yaw_rate:.2f} rad/s for {YAW_RATE}, and tilted {tilt:.2f} rad"
    )
    return Trial(error, account if error <= 1 else f"did not follow the commands well: it {account}")


def _changed(spec: ControllerSpec, mistake: Mistake, scenario: Scenario) -> Trial:
    try:
        return walk(spec.with_settings(mistake.changes), scenario)
    except InputError as error:
        return Trial(math.inf, str(error))


def _options(changes: dict[str, Any]) -> str:
    texts = {key: json.dumps(to_jsonable_python(value)).replace('"', "") for key, value in changes.items()}
    return shlex.join(word for key, text in texts.items() for word in ("--set", f"{key}={text}"))
