"""Run benchmarks and studies, and load and compare their results. docs/api.md lists the functions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .comparison import compare
    from .runner.runs import run
    from .storage.results import load_results
    from .studies.functions import capacity, sweep
    from .studies.limits.study import limits
    from .studies.stress.study import stress

__all__ = ["capacity", "compare", "limits", "load_results", "run", "stress", "sweep"]

_MODULES = {
    "capacity": "studies.functions",
    "compare": "comparison",
    "limits": "studies.limits.study",
    "load_results": "storage.results",
    "run": "runner.runs",
    "stress": "studies.stress.study",
    "sweep": "studies.functions",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line and the workers start without pandas."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
