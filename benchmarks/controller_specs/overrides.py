"""Changes to settings: `--set`, whom it is meant for, and the files that they name."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from ...common.errors import InputError, unknown_name
from ...common.files.documents import parse_document

Models = Mapping[str, type[BaseModel]]
"""The class of each controller's settings, by its label."""


def parse_set(text: str) -> tuple[str | None, str, Any]:
    """The label if there is one, the key and the value of `[LABEL:]KEY=VALUE`."""
    name, equals, value = text.partition("=")
    label, colon, key = name.rpartition(":")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write KEY=VALUE or LABEL:KEY=VALUE")
    return (label if colon else None), key.strip(), parse_document(value, Path(f"--set {key}")).data


def addressees(label: str | None, key: str, models: Models) -> list[str]:
    """Whom a `--set` is meant for: the one it names, or all that have the setting."""
    if label is not None and label not in models:
        raise InputError(f"--set {label}:{key}: {unknown_name('label', label, models)}")
    asked = models if label is None else {label: models[label]}
    head, _, rest = key.partition(".")
    if chosen := [name for name, model in asked.items() if head in model.model_fields]:
        return chosen
    if meant := whole_paths(asked, head):
        raise InputError(f"--set {key}: give the setting's whole path: {' or '.join(meant)}")
    if label is not None:
        return [label]  # Its own validation knows aliases, and says what is valid.
    if head in models and rest:
        raise InputError(f"--set {key}: a colon follows the label, as in --set {head}:{rest}=VALUE")
    known = {name for model in models.values() for name in model.model_fields}
    raise InputError(f"--set {key}: {unknown_name('setting', head, known)}")


def whole_paths(models: Models, name: str) -> list[str]:
    """The dotted names of the settings that are called `name` within some group."""
    return sorted({path for model in models.values() for path in _paths(model) if path.endswith(f".{name}")})


def _paths(model: type[BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        group = field.annotation
        if isinstance(group, type) and not get_args(group) and issubclass(group, BaseModel):
            yield from (f"{name}.{inner}" for inner in _paths(group))
        else:
            yield name


def map_leaves(data: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of nested mappings and lists with `change` applied to every value in them."""
    if isinstance(data, Mapping):
        return {key: map_leaves(value, change) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [map_leaves(value, change) for value in data]
    return change(data)


def map_paths(data: Any, change: Callable[[Path], Any]) -> Any:
    """A copy of `data` with `change` applied to every path."""
    return map_leaves(data, lambda value: change(value) if isinstance(value, Path) else value)


def paths_in(data: Any) -> list[Path]:
    found: list[Path] = []
    map_paths(data, found.append)
    return found
