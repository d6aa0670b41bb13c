"""Replay of a stored episode in its scenario's world."""

from typing import Any

import numpy as np

from ....common.errors import InputError
from ....envs.env import SiriusBeltEnv
from ....envs.truth import REPLAY_FIELDS
from ....scenarios import Scenario, load_scenario
from ...storage.trace import Trace
from ..style import printable


def make_display_env(scenario: Scenario, seed: int) -> SiriusBeltEnv:
    """Create an environment for display only: it is posed with `show`, and never stepped."""
    env = SiriusBeltEnv(scenario, render_mode="rgb_array")
    env.reset(seed=seed)
    return env


def status_line(row: Any, robot_mass: float) -> str:
    """Format the height error, the payload and the external force in a row of ground truth."""
    load, force = row["mass"] - robot_mass, np.linalg.norm(row["external_force"])
    parts = [f"height {round(1000 * (row['height'] - row['height_command'])):+d} mm"]
    parts += [f"load {load:.1f} kg"] * bool(load > 0.05) + [f"force {force:.0f} N"] * bool(force > 0.5)
    return "   ".join(parts)


class Replay:
    """A stored episode. Poses come from the trace, and payloads and terrain from its scenario."""

    def __init__(self, trace: Trace, env: SiriusBeltEnv | None = None) -> None:
        self.trace, self.label = trace, printable(trace.controller, 40)
        if not len(trace.truth) or not set(trace.truth.dtype.names or ()) >= set(REPLAY_FIELDS):
            raise InputError(f"the trace of '{self.label}' holds no poses")
        try:
            self.env = env or make_display_env(load_scenario(trace.scenario), trace.seed)
        except InputError as error:
            raise InputError(
                f"the scenario of the stored episode cannot be rebuilt: {error}\nA replay needs the robot "
                "and CSV files where they were, and --plugin for disturbance types of your own."
            ) from None
        self.end = float(trace.truth["time"][-1])

    def row(self, time: float) -> Any:
        """Return the stored row nearest to `time`."""
        return self.trace.truth[np.abs(self.trace.truth["time"] - time).argmin()]

    def show(self, time: float) -> str:
        """Pose `env` as it was at `time`, and return the status line."""
        row = self.row(time)
        self.env.show(row)
        if time >= self.end and self.trace.status == "fell":
            return f"fell at {self.trace.fall_time:.2f} s"
        if time >= self.end and self.trace.status == "error":
            return f"error at {self.end:.2f} s"
        return status_line(row, self.env.robot.mass)
