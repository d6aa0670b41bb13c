"""Overrides of settings: parsing `--set`, finding its controllers, and mapping over nested values."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from ...common.errors import InputError, unknown_name
from ...common.files.documents import parse_document

Models = Mapping[str, type[BaseModel]]
"""The settings class of each controller, by label."""


def parse_set(text: str) -> tuple[str | None, str, Any]:
    """Split `[LABEL:]KEY=VALUE` into the label (or None), the key and the parsed YAML value."""
    name, equals, value = text.partition("=")
    label, colon, key = name.rpartition(":")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write KEY=VALUE or LABEL:KEY=VALUE")
    return (label if colon else None), key.strip(), parse_document(value, Path(f"--set {key}")).data


def target_labels(label: str | None, key: str, models: Models) -> list[str]:
    """Return the labels that a `--set` applies to: the given one, or all that have the setting."""
    if label is not None and label not in models:
        raise InputError(f"--set {label}:{key}: {unknown_name('label', label, models)}")
    asked = models if label is None else {label: models[label]}
    head, _, rest = key.partition(".")
    if chosen := [name for name, model in asked.items() if head in model.model_fields]:
        return chosen
    if meant := full_paths(asked, head):
        raise InputError(f"--set {key}: give the setting's full path: {' or '.join(meant)}")
    if label is not None:
        return [label]  # Its own validation handles aliases, and lists the valid keys.
    if head in models and rest:
        raise InputError(f"--set {key}: a colon follows the label, as in --set {head}:{rest}=VALUE")
    known = {name for model in models.values() for name in model.model_fields}
    raise InputError(f"--set {key}: {unknown_name('setting', head, known)}")


def full_paths(models: Models, name: str) -> list[str]:
    """Return the dotted paths of all nested settings that are called `name`."""
    return sorted({path for model in models.values() for path in _paths(model) if path.endswith(f".{name}")})


def _paths(model: type[BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        group = field.annotation
        if isinstance(group, type) and not get_args(group) and issubclass(group, BaseModel):
            yield from (f"{name}.{inner}" for inner in _paths(group))
        else:
            yield name


def map_leaves(data: Any, change: Callable[[Any], Any]) -> Any:
    """Copy nested mappings and lists, applying `change` to every leaf value."""
    if isinstance(data, Mapping):
        return {key: map_leaves(value, change) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [map_leaves(value, change) for value in data]
    return change(data)


def map_paths(data: Any, change: Callable[[Path], Any]) -> Any:
    """Copy `data`, applying `change` to every `Path` in it."""
    return map_leaves(data, lambda value: change(value) if isinstance(value, Path) else value)


def paths_in(data: Any) -> list[Path]:
    found: list[Path] = []
    map_paths(data, found.append)
    return found
