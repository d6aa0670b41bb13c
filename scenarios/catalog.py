"""The scenarios, suites and hardware that ship with Sirius Bench, as YAML files."""

from functools import cache
from pathlib import Path

from ..common.files.documents import read_document

_FOLDER = Path(__file__).parent / "builtin"


def scenario_files() -> dict[str, Path]:
    """The file of each built-in scenario, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("scenarios/*.yaml"))}


def suite_files() -> dict[str, Path]:
    """The file of each built-in suite, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("suites/*.yaml"))}


@cache
def hardware_files() -> dict[str, Path]:
    """The file of each preset of hardware, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("hardware/*.yaml"))}


def builtin_suites() -> dict[str, str]:
    """The description of each built-in suite, by name."""
    return {name: read_document(path).data["description"] for name, path in suite_files().items()}


def builtin_scenarios() -> dict[str, str]:
    """The description of each built-in scenario, by name, suite by suite."""
    files = scenario_files()
    listed = [name for path in suite_files().values() for name in read_document(path).data["scenarios"]]
    return {name: read_document(files[name]).data["description"] for name in dict.fromkeys([*listed, *files])}
