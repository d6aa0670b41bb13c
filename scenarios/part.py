"""The base of every mapping in a scenario file: frozen, strict about keys, and open to ranges."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NoReturn, Self, TypeVar, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator
from pydantic.fields import FieldInfo
from pydantic_core import PydanticCustomError, to_jsonable_python

from ..common.constants import CONTROL_STEP
from .quantities import Added, Fixed, WholeTicks, is_vector, ticks, traits
from .ranges import Range, written_ends

Change = Callable[[Any, str, FieldInfo], Any]
"""Takes a value, its dotted name and the field that holds it, and gives the new value."""


def refuse(loc: Sequence[str | int], message: str) -> NoReturn:
    """From within a validator, reject the value at `loc`, so that the message can name its line."""
    fault = PydanticCustomError("value_error", "{error}", {"error": message})
    raise ValidationError.from_exception_data("scenario", [{"type": fault, "loc": tuple(loc), "input": None}])


def resolve(path: str | Path, info: ValidationInfo) -> Path:
    """`path` made absolute. A relative one starts at the folder of the file being read."""
    folder = (info.context or {}).get("folder", Path())
    try:
        return Path(folder, Path(path).expanduser()).resolve()
    except (OSError, RuntimeError) as error:
        raise ValueError(f"'{path}' is not a usable path: {error}") from None


class Part(BaseModel):
    """Any float in a subclass may be given as a range, and any `Path` is relative to the scenario file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @field_validator("*", mode="wrap")
    @classmethod
    def _read(cls, value: Any, handler: Callable[[Any], Any], info: ValidationInfo) -> Any:
        kind, *markers = traits(cls.model_fields[str(info.field_name)])
        if kind is float:
            ends = _ends(value)
            if ends and Fixed in markers:
                raise ValueError("should be one number: it cannot be a range")
            return Range(handler(ends[0]), handler(ends[1])) if ends else handler(value)
        if is_vector(kind) and isinstance(value, list | tuple):
            pairs = [_ends(item) or (item, item) for item in value]
            lows, highs = (handler([pair[end] for pair in pairs]) for end in (0, 1))
            return type(lows)(a if a == b else Range(a, b) for a, b in zip(lows, highs, strict=True))
        if get_origin(kind) is Literal and isinstance(value, str) and value.lower() in kind.__args__:
            return handler(value.lower())
        result = handler(value)
        return resolve(result, info) if isinstance(result, Path) else result

    def mapped(self, change: Change, prefix: str = "") -> Self:
        """A copy, not validated again, with `change` applied to every value at any depth."""

        def visit(value: Any, name: str, field: FieldInfo) -> Any:
            if isinstance(value, Part):
                return value.mapped(change, f"{name}.")
            if isinstance(value, tuple | list):
                return type(value)(visit(item, f"{name}.{index}", field) for index, item in enumerate(value))
            return change(value, name, field)

        fields = type(self).model_fields
        return self.model_copy(update={key: visit(value, prefix + key, fields[key]) for key, value in self})

    def definition(self) -> dict[str, Any]:
        """The content as plain data, with defaults filled in, that validates back to an equal object."""
        return {key: _plain(value) for key, value in self}


# These are not methods, whose names a user's disturbance could not give to its fields.
AnyPart = TypeVar("AnyPart", bound=Part)


def draw(part: AnyPart, seed: int, prefix: str = "") -> tuple[AnyPart, dict[str, float]]:
    """A copy with every range drawn for `seed`, and the drawn values by dotted name."""
    drawn: dict[str, float] = {}

    def pick(value: Any, name: str, field: FieldInfo) -> Any:
        if not isinstance(value, Range):
            return value
        number = value.draw(seed, name)
        drawn[name] = ticks(number) * CONTROL_STEP if WholeTicks in traits(field) else number
        return drawn[name]

    return part.mapped(pick, prefix), drawn


def identity(part: Part) -> dict[str, Any]:
    """`definition` for a digest: without the `Added` fields that have their defaults."""
    content = part.definition()
    for key, value in part:
        field = type(part).model_fields[key]
        if Added in traits(field) and value == field.default:
            del content[key]
        elif isinstance(value, Part):
            content[key] = identity(value)
        elif isinstance(value, tuple) and all(isinstance(item, Part) for item in value):
            content[key] = [identity(item) for item in value]
    return content


def _ends(value: Any) -> tuple[Any, Any] | None:
    ends = written_ends(value)
    if any(isinstance(number, bool) for number in ends or [value]):
        raise ValueError("should be a number, not true or false")
    return ends


def _plain(value: Any) -> Any:
    if isinstance(value, Part):
        return value.definition()
    if isinstance(value, Range):
        return [value.low, value.high]
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return to_jsonable_python(value)
