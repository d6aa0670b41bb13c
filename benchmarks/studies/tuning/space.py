"""Which of a controller's settings are searched, and between which values."""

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
class Knob:
    """One numeric setting."""

    key: str  # dotted
    start: float | None  # its value before tuning
    whole: bool
    span: Tunable | None

    @property
    def range(self) -> Tunable:
        """`span`, checked, and for a whole number narrowed to whole numbers."""
        assert self.span is not None
        low, high, log = self.span.low, self.span.high, self.span.log
        if math.isfinite(low) and math.isfinite(high):
            low, high = (math.ceil(low), math.floor(high)) if self.whole else (float(low), float(high))
            if low < high and (low > 0 or not log):
                return Tunable(low, high, log)
        raise InputError(
            f"'{self.key}' cannot be searched from {self.span.low:g} to {self.span.high:g}. The range must "
            "be finite and rise, and a logarithmic one must start above 0."
        )

    def near(self, share: float) -> "Knob":
        """With only `share` of its range, as nearly centred on `start` as the range allows."""
        if share == 1 or self.start is None:
            return self
        low, high, log = astuple(self.range)
        warp, unwarp = (math.log, math.exp) if log else (float, float)
        width, start = share * (warp(high) - warp(low)), warp(min(max(self.start, low), high))
        first = min(max(start - width / 2, warp(low)), warp(high) - width)
        ends = unwarp(first), unwarp(first + width)
        if self.whole:
            ends = math.floor(ends[0]), math.ceil(ends[1])
        return replace(self, span=Tunable(max(ends[0], low), min(ends[1], high), log))


def search_spaces(
    specs: list[ControllerSpec], ranges: Iterable[str] = (), sets: Iterable[str] = (), near: float = 1
) -> dict[str, list[Knob]]:
    """By label: the settings marked `Tunable`, less those that `sets` fix, plus those in `ranges`."""
    if not MIN_SHARE <= near <= 1:
        raise InputError(f"--near {near:g}: give a share of each range, from {MIN_SHARE:g} to 1")
    chosen = dict(map(_parse_range, ranges))
    numeric = {c.label: list(_knobs(c.validated())) for c in specs}
    keys = {knob.key for knobs in numeric.values() for knob in knobs}
    for key in chosen.keys() - keys:
        raise InputError(f"--range {key}: {unknown_name('numeric setting', key, keys)}")
    spaces = {}
    for label, knobs in numeric.items():
        named = (text.partition("=")[0].rpartition(":") for text in sets)
        fixed = tuple(f"{key.strip()}." for owner, _, key in named if owner in ("", label))
        spaces[label] = [
            Knob(knob.key, knob.start, knob.whole, chosen.get(knob.key, knob.span)).near(near)
            for knob in knobs
            if knob.key in chosen or (knob.span and not f"{knob.key}.".startswith(fixed))
        ]
        if not [knob.range for knob in spaces[label]]:
            raise InputError(
                f"'{label}' has no setting to tune. Name one with --range KEY=LOW:HIGH, or mark it in the "
                "class: `gain: Annotated[float, Tunable(0.1, 10, log=True)] = 1`."
            )
    return spaces


def _knobs(settings: BaseModel, prefix: str = "") -> Iterator[Knob]:
    for name, field in type(settings).model_fields.items():
        key, value = prefix + (field.alias or name), getattr(settings, name)
        if isinstance(value, BaseModel):
            yield from _knobs(value, f"{key}.")
            continue
        parts = [*field.metadata, *_parts(field.annotation)]
        span = next((part for part in parts if isinstance(part, Tunable)), None)
        if (float in parts or int in parts) and (value is None or isinstance(value, int | float)):
            yield Knob(key, value, float not in parts, span)
        elif span:
            raise InputError(f"the setting '{key}' is marked Tunable, which only a float or an int can be")


def _parts(annotation: Any) -> list[Any]:
    """An annotation and all inside it, to see through `Annotated[float, ...] | None`."""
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
