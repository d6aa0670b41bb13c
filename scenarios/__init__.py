"""Scenarios: the file schema, disturbances, simulated hardware and the built-in suites."""

from . import disturbances as _builtin  # noqa: F401 - importing registers the types
from .disturbance import Disturbance
from .hooks import Stage, Tick
from .loading import Suite, load_scenario, load_suite
from .scenario import Scenario

__all__ = ["Disturbance", "Scenario", "Stage", "Suite", "Tick", "load_scenario", "load_suite"]
