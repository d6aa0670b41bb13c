"""Run benchmarks, and store and compare their results: `run`, `load_results` and `compare`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .comparison import compare
    from .runner.runs import run
    from .storage.results import load_results

__all__ = ["compare", "load_results", "run"]

_MODULES = {"compare": "comparison", "load_results": "storage.results", "run": "runner.runs"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line and the workers start without pandas."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
