"""Checks that involve several fields of a scenario. Each must pass for every value of every range."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from ..assets.loading import load_robot, standing_angles
from ..common.constants import CONTROL_STEP
from ..common.errors import InputError
from .disturbance import Disturbance
from .disturbances.payloads import MAX_MOVING, MovingLoad
from .disturbances.terrain import Steps
from .motion import Command, Gait
from .part import refuse
from .quantities import Range, bounds, ticks, too_late

MAX_SUBSTEPS = 20


def check_physics_step(step: float) -> float:
    """Reject a physics step (s) that does not divide the control tick."""
    if not any(abs(n * step / CONTROL_STEP - 1) < 1e-6 for n in range(1, MAX_SUBSTEPS + 1)):
        raise ValueError(
            f"{step:g} s must divide the {CONTROL_STEP:g} s control tick into 1 to {MAX_SUBSTEPS} steps. "
            "Try 0.002, 0.001 or 0.0005"
        )
    return step


def check_windows(windows: Mapping[str, tuple[float, float]], duration: float) -> None:
    """Reject a scoring window that is empty or ends after the episode."""
    for name, (start, stop) in windows.items():
        if stop > duration:
            refuse(["windows", name], f"ends at {stop:g} s, {too_late(duration)}")
        if ticks(stop) <= ticks(start):
            refuse(["windows", name], f"is empty: a window is [start, stop], and got [{start:g}, {stop:g}]")


def check_disturbances(disturbances: Sequence[Disturbance], duration: float) -> None:
    """Reject disturbances that cannot act in the episode, too many moving payloads, and crossing steps."""
    moving = 0
    angles = [
        (i, d.angle) for i, d in enumerate(disturbances) if isinstance(d, Steps) and d.angle is not None
    ]
    for (_, first), (index, second) in pairwise(angles):
        if first != second or isinstance(first, Range):
            advice = (
                "all steps of a scenario are parallel. Give 'angle' once, and the other steps take it too"
            )
            refuse(["disturbances", index, "angle"], advice)
    for index, disturbance in enumerate(disturbances):
        if fault := disturbance.fault(duration):
            refuse(["disturbances", index, fault[0]], fault[1])
        moving += isinstance(disturbance, MovingLoad)
        if moving > MAX_MOVING:
            refuse(["disturbances", index], f"the limit is {MAX_MOVING} swinging or sliding payloads")


def check_starts(key: str, entries: Sequence[Command | Gait], duration: float) -> None:
    """Reject commands or gaits that are out of order or start after the episode."""
    for index, (before, after) in enumerate(pairwise(entries), start=1):
        if bounds(after.start)[0] <= bounds(before.start)[1]:
            refuse([key, index, "start"], f"must be later than the previous one's {before.start!r} s")
    last = entries[-1].start
    if bounds(last)[1] >= duration:
        refuse([key, len(entries) - 1, "start"], f"{last!r} s is {too_late(duration)}")


def check_robot(name: str, commands: Sequence[Command]) -> None:
    """Reject a robot that cannot be loaded or cannot stand at the commanded heights."""
    try:
        robot = load_robot(name)
    except InputError as error:
        refuse(["robot"], str(error))
    heights = [(end, i) for i, c in enumerate(commands) if c.height for end in bounds(c.height)]
    for height, index in {min(heights), max(heights)} if heights else ():
        try:
            standing_angles(robot, height)
        except InputError as error:
            refuse(["command", index, "height"], str(error))
