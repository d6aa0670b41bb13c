"""A suite: scenarios that are run and ranked together."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from .naming import Name, Version
from .part import Part
from .scenario import Scenario

DEFAULT_SEEDS = 5
MAX_SEEDS = 100_000
MAX_SCENARIOS = 1000


@dataclass(frozen=True)
class Suite:
    """Scenarios with distinct names, and how many seeds each gets unless the user says otherwise."""

    name: str
    description: str
    scenarios: tuple[Scenario, ...]
    seeds: int = DEFAULT_SEEDS


class SuiteFile(Part):
    """A list of scenarios that are run and ranked together."""

    version: Version = 1
    """Of the file format."""
    name: Name = "suite"
    """By default, the file's name."""
    description: Annotated[str, Field(max_length=2000)] = ""
    seeds: Annotated[int, Field(ge=1, le=MAX_SEEDS, strict=True)] = DEFAULT_SEEDS
    """How many seeds each scenario gets, unless --seeds says otherwise."""
    scenarios: Annotated[list[Any], Field(min_length=1, max_length=MAX_SCENARIOS)]
    """Each is a built-in scenario's name, a scenario file relative to this one, or a scenario written out."""
