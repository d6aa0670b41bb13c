"""The search space: the settings of a controller that are tuned, and their ranges."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, replace
from typing import Any, get_args

from pydantic import BaseModel

from ....common.errors import InputError, unknown_name
from ....controllers.settings import Tunable
from ...controller_specs.spec import ControllerSpec

MIN_SHARE = 0.01


@dataclass(frozen=True)
class SearchParameter:
    """One numeric setting."""

    key: str  # dotted
    start: float | None  # its value before tuning
    is_integer: bool
    span: Tunable | None

    @property
    def range(self) -> Tunable:
        """The validated `span`. For an integer setting, its ends are rounded inward."""
        assert self.span is not None
        low, high, log = self.span.low, self.span.high, self.span.log
        if math.isfinite(low) and math.isfinite(high):
            low, high = (math.ceil(low), math.floor(high)) if self.is_integer else (float(low), float(high))
            if low < high and (low > 0 or not log):
                return Tunable(low, high, log)
        raise InputError(
            f"'{self.key}' cannot be searched from {self.span.low:g} to {self.span.high:g}. The range must "
            "be finite and rise, and a logarithmic one must start above 0."
        )

    def near(self, share: float) -> "SearchParameter":
        """Narrow the range to the fraction `share`, centred on `start` as far as the range allows."""
        if share == 1 or self.start is None:
            return self
        low, high, log = astuple(self.range)
        to_scale, from_scale = (math.log, math.exp) if log else (float, float)
        width, start = share * (to_scale(high) - to_scale(low)), to_scale(min(max(self.start, low), high))
        first = min(max(start - width / 2, to_scale(low)), to_scale(high) - width)
        ends = from_scale(first), from_scale(first + width)
        if self.is_integer:
            ends = math.floor(ends[0]), math.ceil(ends[1])
        return replace(self, span=Tunable(max(ends[0], low), min(ends[1], high), log))


def search_spaces(
    specs: list[ControllerSpec], ranges: Iterable[str] = (), sets: Iterable[str] = (), near: float = 1
) -> dict[str, list[SearchParameter]]:
    """Return the parameters by label: `Tunable` settings that `sets` does not fix, and those in `ranges`."""
    if not MIN_SHARE <= near <= 1:
        raise InputError(f"--near {near:g}: give a share of each range, from {MIN_SHARE:g} to 1")
    chosen = dict(map(_parse_range, ranges))
    numeric = {c.label: list(_numeric_settings(c.validated_settings())) for c in specs}
    keys = {parameter.key for parameters in numeric.values() for parameter in parameters}
    for key in chosen.keys() - keys:
        raise InputError(f"--range {key}: {unknown_name('numeric setting', key, keys)}")
    spaces = {}
    for label, parameters in numeric.items():
        named = (text.partition("=")[0].rpartition(":") for text in sets)
        fixed = tuple(f"{key.strip()}." for owner, _, key in named if owner in ("", label))
        spaces[label] = [
            SearchParameter(
                parameter.key,
                parameter.start,
                parameter.is_integer,
                chosen.get(parameter.key, parameter.span),
            ).near(near)
            for parameter in parameters
            if parameter.key in chosen or (parameter.span and not f"{parameter.key}.".startswith(fixed))
        ]
        if not [parameter.range for parameter in spaces[label]]:
            raise InputError(
                f"'{label}' has no setting to tune. Name one with --range KEY=LOW:HIGH, or mark it in the "
                "class: `gain: Annotated[float, Tunable(0.1, 10, log=True)] = 1`."
            )
    return spaces


def _numeric_settings(settings: BaseModel, prefix: str = "") -> Iterator[SearchParameter]:
    for name, field in type(settings).model_fields.items():
        key, value = prefix + (field.alias or name), getattr(settings, name)
        if isinstance(value, BaseModel):
            yield from _numeric_settings(value, f"{key}.")
            continue
        parts = [*field.metadata, *_parts(field.annotation)]
        span = next((part for part in parts if isinstance(part, Tunable)), None)
        if (float in parts or int in parts) and (value is None or isinstance(value, int | float)):
            yield SearchParameter(key, value, float not in parts, span)
        elif span:
            raise InputError(f"the setting '{key}' is marked Tunable, which only a float or an int can be")


def _parts(annotation: Any) -> list[Any]:
    """Flatten an annotation and its arguments, such as `Annotated[float, ...] | None`."""
    return [annotation, *(part for inner in get_args(annotation) for part in _parts(inner))]


def _parse_range(text: str) -> tuple[str, Tunable]:
    key, _, span = text.partition("=")
    parts = span.lower().split(":")
    log = parts[-1].strip() == "log"
    try:
        low, high = map(float, parts[:-1] if log else parts)
    except ValueError:
        raise InputError(f"--range {text}: write KEY=LOW:HIGH, or KEY=LOW:HIGH:log") from None
    return key.strip(), Tunable(low, high, log)
