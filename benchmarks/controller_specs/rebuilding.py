"""Adapt a copy of a live controller to an episode's nominal robot, and keep what it has learned."""

import inspect
from dataclasses import fields
from typing import Any

import numpy as np

from ...assets.robot import Robot
from ...common.errors import InputError
from .snapshots import snapshot


def for_robot(live: Any, robot: Robot) -> Any:
    """Return the copy `live` of a controller or an error model, as if it had been built for `robot`.

    New instances of its class, for the old robot and for `robot`, show which attributes depend on the
    robot. Only these are replaced, so that learned values stay.
    """
    if not hasattr(live, "robot"):
        raise InputError("its __init__ must pass the robot and the settings to super().__init__")
    if _same(live.robot, robot):
        return live
    old, again, new = (_build_like(live, each) for each in (live.robot, live.robot, robot))
    for each in (live, old, again, new):
        each.reset()
    _replace_attributes(live, old, again, new, type(live).__name__, set())
    return live


def _build_like(live: Any, robot: Robot) -> Any:
    """Build another instance. Each further argument is taken from the attribute with its name, if any."""
    arguments = {}
    for name, parameter in list(inspect.signature(type(live)).parameters.items())[1:]:
        if stored := [key for key in (name, f"_{name}") if key in vars(live)]:
            arguments[name] = vars(live)[stored[0]]
        elif parameter.default is parameter.empty and "VAR" not in parameter.kind.name:
            raise InputError(
                f"this episode has another nominal robot, and {type(live).__name__} cannot be built for it. "
                f"Store the argument '{name}' of its __init__ as self.{name}"
            )
    return type(live)(robot, **arguments)


def _replace_attributes(live: Any, old: Any, again: Any, new: Any, path: str, seen: set[int]) -> None:
    """Give `live` each attribute of `new` that differs from `old`. One that differs in `again` is random."""
    seen.add(id(new))
    for name, value in vars(new).items():
        own, before, repeated = (vars(each).get(name) for each in (live, old, again))
        # A reference to an enclosing object, or to one of its methods, must stay within `live`.
        if id(value.__self__ if inspect.ismethod(value) else value) in seen or _same(before, value):
            continue
        if _same(before, own):
            vars(live)[name] = value
        elif type(own) is type(before) is type(value) and _has_attributes(value):
            _replace_attributes(own, before, repeated, value, f"{path}.{name}", seen)
        elif _same(before, repeated):
            raise InputError(
                f"this episode has another nominal robot. {path}.{name} depends on the robot, but differs "
                "from its value in a new instance, so it cannot be adapted. Compute it in `reset`"
            )


def _same(first: Any, second: Any) -> bool:
    """Compare two objects by content."""
    try:
        return first is second or _content(first) == _content(second)
    except Exception:  # A resource, such as an open file, or an object that refers to itself.
        return False


def _content(value: Any) -> Any:
    """Return nested lists of plain values. Whole pickles of equal objects can differ in what they share."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [value.shape, value.tobytes()]
    if isinstance(value, Robot):  # without its cached properties
        return [_content(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, list | tuple | dict):
        return [_content(item) for item in (value.items() if isinstance(value, dict) else value)]
    if isinstance(value, str | float | int | None):
        return repr(value)
    return [type(value), _content(vars(value))] if _has_attributes(value) else snapshot(value)


def _has_attributes(value: Any) -> bool:
    """Whether `value` is an instance whose state is in its attributes."""
    return bool(getattr(value, "__dict__", None)) and not callable(value) and not inspect.ismodule(value)
