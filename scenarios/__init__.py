"""What happens to the robot: the schema of scenario files, disturbances, and the built-in suites."""

from . import disturbances as _builtin  # noqa: F401 - importing registers the types
from .disturbance import Disturbance
from .hooks import Stage, Tick
from .loading import load_scenario, load_suite
from .scenario import Scenario
from .suite import Suite

__all__ = ["Disturbance", "Scenario", "Stage", "Suite", "Tick", "load_scenario", "load_suite"]
