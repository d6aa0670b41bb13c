"""Suites, and the loading of scenarios and suites from names, files and mappings."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ..common.errors import InputError, error_prefix, unknown_name
from ..common.files.documents import SUFFIXES, Document, read_document, validate
from ..common.files.text import expand_home
from .catalog import scenario_files, suite_files
from .naming import Name, Version
from .part import Part
from .scenario import Scenario

DEFAULT_SEEDS = 5
MAX_SEEDS = 100_000
MAX_SCENARIOS = 1000


@dataclass(frozen=True)
class Suite:
    """Scenarios with distinct names, and the default number of seeds for each."""

    name: str
    description: str
    scenarios: tuple[Scenario, ...]
    seeds: int = DEFAULT_SEEDS


class SuiteFile(Part):
    """A list of scenarios that are run and ranked together."""

    version: Version = 1
    """File format version."""
    name: Name = "suite"
    """Default: the file name."""
    description: Annotated[str, Field(max_length=2000)] = ""
    seeds: Annotated[int, Field(ge=1, le=MAX_SEEDS, strict=True)] = DEFAULT_SEEDS
    """Number of seeds per scenario. --seeds overrides it."""
    scenarios: Annotated[list[Any], Field(min_length=1, max_length=MAX_SCENARIOS)]
    """Each entry is a built-in name, a scenario file relative to this file, or an inline scenario."""


ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load_scenario(source: ScenarioSource) -> Scenario:
    """Load a scenario from a built-in name, a YAML file, or a mapping with the same keys as a file."""
    if isinstance(source, Scenario):
        return source
    if not isinstance(source, str | os.PathLike):
        return validate(Scenario, source)
    return _parse_scenario(_read(_find(source, Path(), "scenario", scenario_files())))


def load_suite(target: ScenarioSource | Suite) -> Suite:
    """Load a suite from a built-in name or a YAML file. A single scenario becomes a suite of one."""
    if isinstance(target, Suite):
        return target
    if isinstance(target, str | os.PathLike):
        document = _read(_find(target, Path(), "suite or scenario", scenario_files() | suite_files()))
        if _is_suite(document):
            return _parse_suite(document)
        target = _parse_scenario(document)
    scenario = load_scenario(target)
    return Suite(scenario.name, scenario.description, (scenario,))


def _find(target: str | os.PathLike[str], folder: Path, kind: str, builtin: Mapping[str, Path]) -> Path:
    """Resolve `target` to a file. A built-in name takes precedence over a file of the same name."""
    text = os.fspath(target)
    if isinstance(target, str) and text.lower() in builtin:
        return builtin[text.lower()]
    if text.lower() in suite_files() and text.lower() not in builtin:
        raise InputError(f"'{text}' is a suite. Name one scenario here: `sirius-bench list` shows them.")
    path = folder / expand_home(text)
    if text and os.path.isdir(path) and not os.path.isfile(f"{path}.yaml"):  # noqa: PTH112, PTH113
        raise InputError(f"{text} is a folder. Name the YAML files in it, or list them in a suite file.")
    if os.path.isfile(path) or path.suffix.lower() in SUFFIXES or os.sep in text:  # noqa: PTH113
        return path
    if os.path.isfile(f"{path}.yaml"):  # noqa: PTH113 - Path.is_file raises on a name that is too long
        raise InputError(f"unknown {kind} '{text}'. For the file, write {text}.yaml")
    raise InputError(f"{unknown_name(kind, text, builtin)}, or the path of a YAML file")


def _read(path: Path) -> Document:
    document = read_document(path)
    if not isinstance(document.data, dict):
        found = "is empty" if document.data is None else "does not hold keys and values"
        raise InputError(f"{path}: the file {found}. The shortest scenario is the line 'duration: 10'.")
    return document


def _is_suite(document: Document) -> bool:
    """Detect a suite by its keys, so that a misspelt `scenarios` is still reported as a suite error."""
    keys = document.keys
    own = Scenario.model_fields.keys() - SuiteFile.model_fields.keys()
    return "scenarios" in keys or (not keys & own and any(key.lower().startswith("scen") for key in keys))


def _parse_scenario(document: Document) -> Scenario:
    if _is_suite(document):
        raise InputError(f"{document.path} is a suite. Name one scenario here.")
    data = {"name": document.path.stem} | document.data
    return validate(Scenario, data, document, context={"folder": document.path.parent})


def _parse_suite(document: Document) -> Suite:
    header = validate(SuiteFile, {"name": document.path.stem} | document.data, document)
    folder = document.path.parent
    scenarios: dict[str, Scenario] = {}
    for index, entry in enumerate(header.scenarios):
        loc = ("scenarios", index)
        where = f"{document.where(loc)}: scenarios.{index}"
        if isinstance(entry, str):
            with error_prefix(where):
                scenario = _parse_scenario(_read(_find(entry, folder, "scenario", scenario_files())))
        else:
            data = {"name": f"{header.name}-{index + 1}"} | entry if isinstance(entry, dict) else entry
            scenario = validate(Scenario, data, document, loc, context={"folder": folder})
        if scenario.name in scenarios:
            raise InputError(f"{where}: a second scenario is named '{scenario.name}'. Rename or remove one.")
        scenarios[scenario.name] = scenario
    return Suite(header.name, header.description, tuple(scenarios.values()), header.seeds)
