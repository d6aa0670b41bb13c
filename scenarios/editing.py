"""Set one value in a scenario's plain data, by its dotted path."""

from typing import Any

from ..common.errors import InputError, unknown_name

_ALTERNATIVES = {"mass": "share", "share": "mass"}
"""A payload has either a mass or a share, so setting one clears the other."""


def set_by_path(content: dict[str, Any], name: str, value: Any) -> None:
    """Set `name`, such as `disturbances.0.mass`, in a scenario's `content`.

    A field of the hardware, such as `hardware.command_delay`, goes to `hardware_changes`, and is checked when
    the scenario is validated.
    """
    section, _, field = name.partition(".")
    if section in ("hardware", "hardware_changes") and field:
        content["hardware_changes"] = {**content.get("hardware_changes", {}), field: value}
    else:
        set_in(content, name, value)


def set_in(content: dict[str, Any], name: str, value: Any) -> None:
    """Set the existing field with the dotted `name` in the nested mappings and lists of `content`."""
    *path, last = name.split(".")
    node: Any = content
    for depth, part in enumerate(path):
        node = node[_key(node, part, path[:depth])]
    node[last if path == ["windows"] else _key(node, last, path)] = value
    if isinstance(node, dict) and value is not None and _ALTERNATIVES.get(last) in node:
        node[_ALTERNATIVES[last]] = None


def _key(node: Any, part: str, path: list[str]) -> str | int:
    """Convert `part` to a key or index of `node`. `path` locates `node` in error messages."""
    where = ".".join(path) or "the scenario"
    if isinstance(node, dict):
        if part not in node:
            raise InputError(f"{where}: {unknown_name('field', part, node)}")
        return part
    if not isinstance(node, list):
        raise InputError(f"{where} has no part '{part}'. Set {where} as a whole.")
    if part not in map(str, range(len(node))):
        rest = "" if part.isdigit() else f".{part}"
        valid = f"write {where}.0{rest} to {where}.{len(node) - 1}{rest}" if node else "it is empty"
        raise InputError(f"{where} is a list with no item '{part}': {valid}")
    return int(part)
