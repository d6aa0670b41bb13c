"""Base class of every mapping in a scenario file. It is frozen, rejects unknown keys and accepts ranges."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NoReturn, Self, TypeVar, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator
from pydantic.fields import FieldInfo
from pydantic_core import PydanticCustomError, to_jsonable_python

from ..common.constants import CONTROL_STEP
from .quantities import Added, Fixed, Range, WholeTicks, is_vector, parse_range_ends, ticks, type_and_markers

Change = Callable[[Any, str, FieldInfo], Any]
"""Function from (value, dotted name, field) to the new value."""


def refuse(loc: Sequence[str | int], message: str) -> NoReturn:
    """Reject the value at `loc` from within a validator, so that the error message can name its line."""
    fault = PydanticCustomError("value_error", "{error}", {"error": message})
    raise ValidationError.from_exception_data("scenario", [{"type": fault, "loc": tuple(loc), "input": None}])


def resolve(path: str | Path, info: ValidationInfo) -> Path:
    """Make `path` absolute. A relative path starts at the folder of the file being read."""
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
        kind, *markers = type_and_markers(cls.model_fields[str(info.field_name)])
        if kind is float:
            ends = _range_ends(value)
            if ends and Fixed in markers:
                raise ValueError("should be one number: it cannot be a range")
            return Range(handler(ends[0]), handler(ends[1])) if ends else handler(value)
        if is_vector(kind) and isinstance(value, list | tuple):
            pairs = [_range_ends(item) or (item, item) for item in value]
            lows, highs = (handler([pair[end] for pair in pairs]) for end in (0, 1))
            return type(lows)(a if a == b else Range(a, b) for a, b in zip(lows, highs, strict=True))
        if get_origin(kind) is Literal and isinstance(value, str) and value.lower() in kind.__args__:
            return handler(value.lower())
        result = handler(value)
        return resolve(result, info) if isinstance(result, Path) else result

    def mapped(self, change: Change, prefix: str = "") -> Self:
        """Return an unvalidated copy with `change` applied to every value at any depth."""

        def visit(value: Any, name: str, field: FieldInfo) -> Any:
            if isinstance(value, Part):
                return value.mapped(change, f"{name}.")
            if isinstance(value, tuple | list):
                return type(value)(visit(item, f"{name}.{index}", field) for index, item in enumerate(value))
            return change(value, name, field)

        fields = type(self).model_fields
        return self.model_copy(update={key: visit(value, prefix + key, fields[key]) for key, value in self})

    def definition(self) -> dict[str, Any]:
        """Return the content as plain data, with defaults filled in. It validates to an equal object."""
        return {key: _to_plain_data(value) for key, value in self}


# These are not methods, so that a user's disturbance can still use their names for its fields.
AnyPart = TypeVar("AnyPart", bound=Part)


def draw(part: AnyPart, seed: int, prefix: str = "") -> tuple[AnyPart, dict[str, float]]:
    """Return a copy with every range sampled for `seed`, and the sampled values by dotted name."""
    drawn: dict[str, float] = {}

    def pick(value: Any, name: str, field: FieldInfo) -> Any:
        if not isinstance(value, Range):
            return value
        number = value.draw(seed, name)
        drawn[name] = ticks(number) * CONTROL_STEP if WholeTicks in type_and_markers(field) else number
        return drawn[name]

    return part.mapped(pick, prefix), drawn


def digest_content(part: Part) -> dict[str, Any]:
    """Return the `definition` that enters a digest. It omits `Added` fields that have their default."""
    content = part.definition()
    for key, value in part:
        field = type(part).model_fields[key]
        if Added in type_and_markers(field) and value == field.default:
            del content[key]
        elif isinstance(value, Part):
            content[key] = digest_content(value)
        elif isinstance(value, tuple) and all(isinstance(item, Part) for item in value):
            content[key] = [digest_content(item) for item in value]
    return content


def _range_ends(value: Any) -> tuple[Any, Any] | None:
    ends = parse_range_ends(value)
    if any(isinstance(number, bool) for number in ends or [value]):
        raise ValueError("should be a number, not true or false")
    return ends


def _to_plain_data(value: Any) -> Any:
    if isinstance(value, Part):
        return value.definition()
    if isinstance(value, Range):
        return [value.low, value.high]
    if isinstance(value, tuple | list):
        return [_to_plain_data(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _to_plain_data(item) for key, item in value.items()}
    return to_jsonable_python(value)
