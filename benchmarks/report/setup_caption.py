"""Names the robot and the hardware on which results were got, for every table and report."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from ...common.errors import listed
from .tables import Table

if TYPE_CHECKING:
    import pandas as pd

_DEFAULTS = {"robot": "sirius-belt", "hardware": "ideal"}
_VAGUE = ("scene", "robot", "model", "hardware")


def names_of(scenario: Any) -> dict[str, str]:
    """`robot` and `hardware` of a `Scenario`, or of its stored definition."""
    definition = scenario if isinstance(scenario, Mapping) else scenario.definition()
    return {key: _name(definition.get(key) or default) for key, default in _DEFAULTS.items()}


def setup_caption(scenarios: Iterable[Any]) -> str:
    """One line for a table's notes, from `Scenario` objects or stored definitions."""
    definitions = [s if isinstance(s, Mapping) else s.definition() for s in scenarios]
    sentences = []
    for key in _DEFAULTS:
        users: dict[str, list[str]] = {}
        for definition in definitions:
            users.setdefault(names_of(definition)[key], []).append(definition.get("name", "scenario"))
        usual = max(users, key=lambda name: len(users[name]), default="none")
        others = [f", but {name} in {listed(where)}" for name, where in users.items() if name != usual]
        sentences.append(f"{key.title()}: {usual}{''.join(others[:5])}{', and others' * (len(others) > 5)}.")
    return " ".join(sentences)


def with_setup_caption(table: Table, definitions: Mapping[str, Mapping[str, Any]]) -> Table:
    """`table` with a note, and with two more columns in its data. `definitions` go by scenario."""
    data = None if table.data is None else with_columns(table.data, definitions)
    return replace(table, notes=[setup_caption(definitions.values()), *table.notes], data=data)


def with_columns(data: "pd.DataFrame", definitions: Mapping[str, Mapping[str, Any]]) -> "pd.DataFrame":
    """`data` with the columns `robot` and `hardware`. A column that it has by such a name stays."""
    for key in _DEFAULTS:
        own = {scenario: names_of(definition)[key] for scenario, definition in definitions.items()}
        column = data["scenario"].map(own) if "scenario" in data else listed(own.values())
        data = data.assign(**{f"{key}_name" if key in data else key: column})
    return data


def _name(source: Any) -> str:
    if isinstance(source, Mapping):
        return str(source.get("name") or "custom")
    path = PurePath(str(source))
    stem = path.name.partition(".")[0] or path.name
    return f"{path.parent.name}/{stem}" if stem.lower() in _VAGUE and path.parent.name else stem
