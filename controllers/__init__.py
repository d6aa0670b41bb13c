"""Controllers. `make_controller` builds one by name; `docs/api.md` lists what is public."""

from .base import Computer, Controller, Diagnostics, ForecastLog
from .error_model import HORIZON, ErrorModel, Sample
from .registry import make_controller
from .settings import Settings, Tunable

__all__ = [
    "HORIZON",
    "Computer",
    "Controller",
    "Diagnostics",
    "ErrorModel",
    "ForecastLog",
    "Sample",
    "Settings",
    "Tunable",
    "make_controller",
]
