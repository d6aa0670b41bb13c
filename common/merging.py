"""Merging of overrides with dotted keys into nested settings."""

from collections.abc import Mapping, Sequence
from typing import Any

from .errors import InputError, unknown_name


def merge_settings(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` updated by `changes`, whose keys may be dotted. Mappings merge; other values replace.

    In a list of mappings, a key selects an item by its index or by its `term`.
    """
    result = dict(base)
    for dotted, value in changes.items():
        key, dot, rest = str(dotted).partition(".")
        value = {rest: value} if dot else value
        below = result.get(key)
        if isinstance(value, Mapping) and _holds_mappings(below):
            value = _merge_items(key, result[key], value)
        elif isinstance(value, Mapping):
            value = merge_settings(below if isinstance(below, Mapping) else {}, value)
        result[key] = value
    return result


def _holds_mappings(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(v, Mapping) for v in value)


def _merge_items(key: str, items: Sequence[Mapping[str, Any]], changes: Mapping[str, Any]) -> list[Any]:
    by_place = {str(place): item for place, item in enumerate(items)}
    places = {str(item["term"]): place for place, item in reversed(by_place.items()) if "term" in item}
    for dotted, value in changes.items():
        name, dot, rest = str(dotted).partition(".")
        if places.get(name, name) not in by_place:
            raise InputError(f"{key}: {unknown_name('item', name, places or by_place)}")
        by_place = merge_settings(by_place, {places.get(name, name) + dot + rest: value})
    return list(by_place.values())
