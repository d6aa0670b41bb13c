"""Conversion of pydantic's validation errors to messages for the author of a file."""

import reprlib
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ..errors import unknown_name

Location = tuple[str | int, ...]
"""Keys and list positions that lead to a value."""

_MAPPING = "should be a mapping of keys to values"
_LIST = "should be a list"
_WORDING = {
    "model_type": _MAPPING,
    "model_attributes_type": _MAPPING,
    "dict_type": _MAPPING,
    "tuple_type": _LIST,
    "list_type": _LIST,
    "float_parsing": "should be a number, with a decimal point and no unit",
    "float_type": "should be a number",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
    "string_type": "should be text (put it in quotes)",
}
_SHORT = reprlib.Repr()
_SHORT.maxlevel, _SHORT.maxstring = 2, 60


def describe_errors(
    model: type[BaseModel], data: Any, failure: ValidationError
) -> list[tuple[Location, str]]:
    """Return the location in `data` and the message of each error. Unknown keys come first."""
    messages: dict[Location, str] = {}
    for error in sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden"):
        place, parent = _locate(data, error["loc"], missing=error["type"] == "missing")
        # One error per location: pydantic adds one per union member, and one for a list left too short.
        if not any(known[: len(place)] == place for known in messages):
            messages[place] = _describe(model, place, parent, error)
    return list(messages.items())


def _locate(data: Any, loc: Location, missing: bool) -> tuple[Location, Any]:
    """Return `loc` without the union member names that pydantic inserts, and the value's container."""
    place: list[str | int] = []
    parent = None
    for position, part in enumerate(loc):
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, Mapping) and part in data):
            parent, data = data, data[part]
            place.append(part)
        elif missing and position == len(loc) - 1:
            place.append(part)
    return tuple(place), parent


def _describe(model: type[BaseModel], place: Location, parent: Any, error: Mapping[str, Any]) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "extra_forbidden" and place:
        return unknown_name("key", place[-1], _valid_keys(model, place[:-1], parent))
    if kind == "missing":
        return "is required" if isinstance(error["loc"][-1], str) else "is missing: the list is too short"
    if kind == "literal_error":
        return unknown_name("value", error["input"], _parse_choices(context["expected"]))
    if kind == "union_tag_invalid":
        return unknown_name("type", context["tag"], _parse_choices(context["expected_tags"]))
    if kind in ("value_error", "assertion_error"):
        return str(context.get("error", error["msg"]))
    text = _WORDING.get(kind, error["msg"].removeprefix("Input ").replace("Tuple", "List"))
    given = "nothing" if error["input"] is None else _SHORT.repr(error["input"])
    return f"{text[0].lower()}{text[1:]}; got {given}"


def _parse_choices(text: str) -> list[str]:
    return [name.strip("'") for name in text.replace(" or ", ", ").split(", ")]


def _valid_keys(model: type[BaseModel], place: Location, mapping: Any) -> list[str]:
    """Return the keys of the model that best matches `mapping`, which is located at `place`."""
    candidates = [model]
    for part in place:
        fields = [cls.model_fields[str(part)] for cls in candidates if part in cls.model_fields]
        if fields:
            candidates = [cls for field in fields for cls in _models_in(field.annotation)]
    given = mapping if isinstance(mapping, Mapping) else {}

    def fit(cls: type[BaseModel]) -> tuple[bool, int]:
        field = cls.model_fields.get("type")
        name = field.default if field else getattr(cls, "type", None)
        return ("type" in given and name == given["type"], len(cls.model_fields.keys() & given.keys()))

    if not candidates:
        return []
    return [field.alias or name for name, field in max(candidates, key=fit).model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Yield every model class that the annotation allows, including subclasses."""
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
        for subclass in annotation.__subclasses__():
            yield from _models_in(subclass)
    for argument in get_args(annotation):
        yield from _models_in(argument)
