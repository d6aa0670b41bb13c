"""The caption and the columns that name the robot and the hardware in every table and report."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from ...common.errors import join_names
from .tables import Table

if TYPE_CHECKING:
    import pandas as pd

_DEFAULTS = {"robot": "sirius-belt", "hardware": "ideal"}
# File stems that do not identify a robot or its hardware. They are shown with their folder.
_GENERIC_STEMS = ("scene", "robot", "model", "hardware")


def setup_names(scenario: Any) -> dict[str, str]:
    """Return the `robot` and `hardware` names of a `Scenario` or of its stored definition."""
    definition = scenario if isinstance(scenario, Mapping) else scenario.definition()
    return {key: _name(definition.get(key) or default) for key, default in _DEFAULTS.items()}


def setup_caption(scenarios: Iterable[Any]) -> str:
    """Return a line that names the robot and hardware of `Scenario` objects or stored definitions."""
    definitions = [s if isinstance(s, Mapping) else s.definition() for s in scenarios]
    sentences = []
    for key in _DEFAULTS:
        scenarios_of: dict[str, list[str]] = {}
        for definition in definitions:
            scenarios_of.setdefault(setup_names(definition)[key], []).append(
                definition.get("name", "scenario")
            )
        most_common = max(scenarios_of, key=lambda name: len(scenarios_of[name]), default="none")
        others = [
            f", but {name} in {join_names(where)}"
            for name, where in scenarios_of.items()
            if name != most_common
        ]
        sentences.append(
            f"{key.title()}: {most_common}{''.join(others[:5])}{', and others' * (len(others) > 5)}."
        )
    return " ".join(sentences)


def with_setup_caption(table: Table, definitions: Mapping[str, Mapping[str, Any]]) -> Table:
    """Add the caption to a table's notes, and the columns to its data.

    `definitions` holds the stored definition of each scenario, by name.
    """
    data = None if table.data is None else with_columns(table.data, definitions)
    return replace(table, notes=[setup_caption(definitions.values()), *table.notes], data=data)


def with_columns(data: "pd.DataFrame", definitions: Mapping[str, Mapping[str, Any]]) -> "pd.DataFrame":
    """Add the columns `robot` and `hardware`. If such a column exists, the new name ends in `_name`."""
    for key in _DEFAULTS:
        names = {scenario: setup_names(definition)[key] for scenario, definition in definitions.items()}
        column = data["scenario"].map(names) if "scenario" in data else join_names(names.values())
        data = data.assign(**{f"{key}_name" if key in data else key: column})
    return data


def _name(source: Any) -> str:
    if isinstance(source, Mapping):
        return str(source.get("name") or "custom")
    path = PurePath(str(source))
    stem = path.name.partition(".")[0] or path.name
    return f"{path.parent.name}/{stem}" if stem.lower() in _GENERIC_STEMS and path.parent.name else stem
