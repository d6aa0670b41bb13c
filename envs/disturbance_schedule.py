"""A drawn scenario as tables of conditions, made one block of ticks at a time so that memory stays flat."""

from ..assets.robot import Robot
from ..scenarios import Disturbance, Scenario
from ..scenarios.disturbance_schedule import Plan
from ..scenarios.quantities import ticks

BLOCK = 500
NEVER = 2**62


def active_ticks(disturbance: Disturbance) -> range:
    """The ticks on which `disturbance` has an effect."""
    start, stop = disturbance.span()
    return range(ticks(start), NEVER if stop is None else ticks(stop))


def make_plan(scenario: Scenario, robot: Robot, seed: int, first: int, count: int = BLOCK) -> Plan:
    """The conditions on `count` ticks from tick `first`."""
    plan = Plan.undisturbed(robot, seed, first, count, len(scenario.disturbances))
    for index, disturbance in enumerate(scenario.disturbances):
        active = active_ticks(disturbance)
        rows = slice(max(active.start - first, 0), min(active.stop - first, count))
        if rows.start < rows.stop:
            disturbance.schedule(plan.part(index, rows))
    return plan
