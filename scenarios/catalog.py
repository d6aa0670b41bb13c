"""Catalog of the built-in scenario, suite and hardware files."""

from functools import cache
from pathlib import Path

from ..common.files.documents import read_document

_FOLDER = Path(__file__).parent / "builtin"


def scenario_files() -> dict[str, Path]:
    """Return the path of each built-in scenario, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("scenarios/*.yaml"))}


def suite_files() -> dict[str, Path]:
    """Return the path of each built-in suite, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("suites/*.yaml"))}


@cache
def hardware_files() -> dict[str, Path]:
    """Return the path of each hardware preset, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("hardware/*.yaml"))}


def builtin_suites() -> dict[str, str]:
    """Return the description of each built-in suite, by name."""
    return {name: read_document(path).data["description"] for name, path in suite_files().items()}


def builtin_scenarios() -> dict[str, str]:
    """Return the description of each built-in scenario, by name, in the order of the suites."""
    files = scenario_files()
    entries = [entry for path in suite_files().values() for entry in read_document(path).data["scenarios"]]
    listed = [entry for entry in entries if isinstance(entry, str)]  # An inline scenario has no file.
    return {name: read_document(files[name]).data["description"] for name in dict.fromkeys([*listed, *files])}
