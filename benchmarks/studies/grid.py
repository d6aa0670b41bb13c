"""The fields that a sweep varies, and the scenario and controller at each point of its grid."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple

from ...common.errors import InputError, error_prefix, unknown_name
from ...common.files.documents import parse_document
from ...scenarios import Scenario
from ..controller_specs.overrides import full_paths
from ..controller_specs.spec import ControllerSpec

MAX_VALUES = 200
MAX_POINTS = 2500
_SCENARIO_FIELDS = Scenario.model_fields.keys() - {"name", "description", "version"}
_FORMS = "write FIELD=A,B,C or FIELD=START:STOP:STEP"

Vary = str | Sequence[str] | Mapping[str, Any]


@dataclass(frozen=True)
class SweepAxis:
    """One varied field."""

    name: str  # as the user wrote it
    key: str  # dotted, within the scenario or the settings
    values: tuple[Any, ...]
    owners: frozenset[str]  # the labels of the controllers that it changes; empty for a scenario's field

    @property
    def texts(self) -> list[str]:
        return [f"{value:.10g}" if isinstance(value, float) else str(value) for value in self.values]

    @property
    def is_numeric(self) -> bool:
        return all(map(_is_number, self.values))


class Point(NamedTuple):
    """One controller at one combination of values."""

    indices: tuple[int, ...]  # an index into each axis' values
    label: str
    scenario: Scenario
    spec: ControllerSpec


def parse_axes(vary: Vary, scenario: Scenario, specs: Sequence[ControllerSpec]) -> list[SweepAxis]:
    """Parse one or two `--vary` options, or a mapping from one or two fields to their values."""
    texts = [vary] if isinstance(vary, str) else vary
    fields = list(vary.items()) if isinstance(vary, Mapping) else [_split(text) for text in texts]
    if not 1 <= len(fields) <= 2:
        raise InputError("give --vary once or twice, as in --vary disturbances.0.mass=0:20:5")
    axes = [_parse_axis(name, listed, scenario, specs) for name, listed in fields]
    first, last = axes[0], axes[-1]
    same_owner = first.owners & last.owners or not first.owners | last.owners
    if first is not last and first.key == last.key and same_owner:
        raise InputError(f"--vary names {first.key} twice. Put all its values in one list.")
    if (count := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        raise InputError(f"--vary: {count:,} combinations are more than the limit of {MAX_POINTS:,}")
    return axes


def grid(scenario: Scenario, specs: Sequence[ControllerSpec], axes: Sequence[SweepAxis]) -> list[Point]:
    """Return every combination, validated. A controller without a varied setting is constant on that axis."""
    points = []
    for indices in product(*(range(len(axis.values)) for axis in axes)):
        chosen = [(axis, axis.values[index]) for axis, index in zip(axes, indices, strict=True)]
        where = ", ".join(f"{axis.name}={value}" for axis, value in chosen)
        with error_prefix(f"--vary {where}"):
            varied = scenario
            for axis, value in chosen:
                varied = varied if axis.owners else varied.with_value(axis.key, value)
            for spec in specs:
                changes = {axis.key: value for axis, value in chosen if spec.label in axis.owners}
                points.append(Point(indices, spec.label, varied, spec.with_settings(changes)))
    return points


def _split(text: str) -> tuple[str, Any]:
    name, equals, listed = (part.strip() for part in str(text).partition("="))
    if not (name and equals and listed):
        raise InputError(f"--vary {text}: {_FORMS}")
    return name, listed


def _parse_axis(name: str, listed: Any, scenario: Scenario, specs: Sequence[ControllerSpec]) -> SweepAxis:
    label, colon, key = name.rpartition(":")
    head = key.partition(".")[0]
    settings = {c.label: c.load_class().Settings for c in specs}
    if colon and label not in settings:
        raise InputError(f"--vary {name}: {unknown_name('label', label, settings)}")
    if colon:
        owners = {label}
    elif head in _SCENARIO_FIELDS:
        owners = set()
    elif not (owners := {label for label, model in settings.items() if head in model.model_fields}):
        last = key.rpartition(".")[2]
        suggestions = [path for path in _paths(scenario.definition()) if path.endswith(f".{last}")]
        if suggestions := suggestions + full_paths(settings, last):
            raise InputError(f"--vary {name}: give the field's whole path: {' or '.join(suggestions[:5])}")
        valid = _SCENARIO_FIELDS.union(*(model.model_fields for model in settings.values()))
        raise InputError(f"--vary {name}: {unknown_name('field', head, valid)}")
    return SweepAxis(name, key, _parse_values(name, listed), frozenset(owners))


def _paths(data: Any, prefix: str = "") -> Iterator[str]:
    """Yield the dotted path of every item in nested mappings and lists."""
    items = data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ()
    for key, value in items:
        yield f"{prefix}{key}"
        yield from _paths(value, f"{prefix}{key}.")


def _parse_values(name: str, listed: Any) -> tuple[Any, ...]:
    if not isinstance(listed, str):
        given = islice(listed, MAX_VALUES + 1) if isinstance(listed, Iterable) else [listed]
        values = [value.tolist() if hasattr(value, "tolist") else value for value in given]  # from NumPy
    elif ":" in listed and "{" not in listed:
        values = _parse_range(name, listed)
    else:
        values = parse_document(f"[{listed}]", Path(f"--vary {name}")).data
    if not 1 <= len(values) <= MAX_VALUES:
        raise InputError(f"--vary {name}: give 1 to {MAX_VALUES} values, not {len(values)}")
    values = [value for index, value in enumerate(values) if value not in values[:index]]
    return tuple(sorted(values) if all(map(_is_number, values)) else values)


def _parse_range(name: str, listed: str) -> list[float]:
    """Parse START:STOP:STEP, including STOP. Use decimal arithmetic, so that 0:0.3:0.1 ends at 0.3."""
    try:
        start, stop, step = map(Decimal, listed.split(":"))
        count = int((stop - start) // step) + 1 if (stop - start) * step >= 0 else 0
    except (ValueError, ArithmeticError):
        raise InputError(f"--vary {name}={listed}: {_FORMS}, with a step that is not zero") from None
    if not 1 <= count <= MAX_VALUES:
        raise InputError(f"--vary {name}={listed} gives {count:,} values. The limit is 1 to {MAX_VALUES}.")
    values = [start + index * step for index in range(count)]
    return [int(value) if abs(value) < 2**53 and value == int(value) else float(value) for value in values]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
