"""A recorded force and torque, played back on the trunk."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.errors import InputError
from ..disturbance import Disturbance
from ..plan import Plan
from ..quantities import ZERO, Position, Scales
from ..recording import read_recording

_Factor = Annotated[float, Field(ge=-1000, le=1000)]


class ReplayedForce(Disturbance):
    """A world-frame wrench from a CSV file, interpolated between its rows and zero outside them."""

    type = "replayed_force"

    file: Path
    """Relative to the scenario file. Its columns are `time`, in s after `start`, and any of fx to tz."""
    position: Position = ZERO
    """Where the force acts, trunk frame, m."""
    force_scale: Annotated[_Factor, Scales(mass=1)] = 1.0
    """A factor on the file's forces."""
    torque_scale: Annotated[_Factor, Scales(mass=1, length=1)] = 1.0
    """A factor on the file's torques."""
    repeat: bool = False
    """Whether to go back to the first row on reaching the last."""

    def fault(self, duration: float) -> tuple[str, str] | None:
        try:
            time = read_recording(self.file).time
        except InputError as error:
            return "file", str(error)
        if self.start + time[0] >= duration or time[-1] <= 0:
            span = f"{self.file} runs from {time[0]:.10g} to {time[-1]:.10g} s"
            return "file", f"{span}, outside the episode. Its times count from the disturbance's start"
        return super().fault(duration)

    def schedule(self, plan: Plan) -> None:
        time, wrench = read_recording(self.file)
        now = plan.time - self.start
        if self.repeat:
            now = np.where(now < time[0], now, time[0] + (now - time[0]) % (time[-1] - time[0]))
        # Only the rows around this block, so that a long file costs no more per tick than a short one.
        first, last = np.searchsorted(time, [now.min(), now.max()])
        rows = slice(max(first - 1, 0), last + 1)
        values = np.column_stack([np.interp(now, time[rows], column, 0, 0) for column in wrench[rows].T])
        plan.add_wrench(self.force_scale * values[:, :3], self.torque_scale * values[:, 3:], self.position)
