"""Pydantic's validation errors, reworded for the person who wrote the file."""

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


def describe_faults(model: type[BaseModel], data: Any, error: ValidationError) -> list[tuple[Location, str]]:
    """Where each fault lies in `data`, and what is wrong there. Unknown keys come first."""
    faults: dict[Location, str] = {}
    for fault in sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden"):
        place, parent = _locate(data, fault["loc"], missing=fault["type"] == "missing")
        # One fault for each place: a union reports one per member, and a list also that it came out short.
        if not any(known[: len(place)] == place for known in faults):
            faults[place] = _describe(model, place, parent, fault)
    return list(faults.items())


def _locate(data: Any, loc: Location, missing: bool) -> tuple[Location, Any]:
    """`loc` without the names of union members that pydantic puts in, and the container of that value."""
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


def _describe(model: type[BaseModel], place: Location, parent: Any, fault: Mapping[str, Any]) -> str:
    kind, context = fault["type"], fault.get("ctx", {})
    if kind == "extra_forbidden" and place:
        return unknown_name("key", place[-1], _valid_keys(model, place[:-1], parent))
    if kind == "missing":
        return "is required" if isinstance(fault["loc"][-1], str) else "is missing: the list is too short"
    if kind == "literal_error":
        return unknown_name("value", fault["input"], _listed(context["expected"]))
    if kind == "union_tag_invalid":
        return unknown_name("type", context["tag"], _listed(context["expected_tags"]))
    if kind in ("value_error", "assertion_error"):
        return str(context.get("error", fault["msg"]))
    text = _WORDING.get(kind, fault["msg"].removeprefix("Input ").replace("Tuple", "List"))
    given = "nothing" if fault["input"] is None else _SHORT.repr(fault["input"])
    return f"{text[0].lower()}{text[1:]}; got {given}"


def _listed(text: str) -> list[str]:
    return [name.strip("'") for name in text.replace(" or ", ", ").split(", ")]


def _valid_keys(model: type[BaseModel], place: Location, mapping: Any) -> list[str]:
    """The keys of the model that describes `mapping`, which lies at `place`."""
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
    """Every model that a value with this annotation can hold, subclasses included."""
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
        for subclass in annotation.__subclasses__():
            yield from _models_in(subclass)
    for argument in get_args(annotation):
        yield from _models_in(argument)
