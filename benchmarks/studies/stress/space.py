"""The search space: scenarios with ranges, the cases in them, and the severity of a case.

A *factor* is a part of a scenario that can be removed: a disturbance, one commanded velocity or tilt, or one
model error. A *quantity* is a number or vector that is a range or a size. A *case* is a scenario of the space
with some factors removed, and with values for some of its ranges.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ....assets.loading import load_robot
from ....common.constants import CONTROL_STEP
from ....common.errors import error_prefix
from ....common.files.documents import validate
from ....scenarios import Disturbance, Scenario
from ....scenarios.editing import set_by_path
from ....scenarios.part import Part
from ....scenarios.quantities import Range, WholeTicks, bounds, ticks, type_and_markers
from ....scenarios.scenario import ModelError
from .sizes import CONDITIONS, Size, size_of

SIMILAR = 0.1
"""Sizes within this fraction of each other count as the same when findings are merged."""

Value = tuple[float, ...]  # A number is a vector with one element.


@dataclass(frozen=True)
class Quantity:
    """A size, a condition, or a range whose mild end is unknown until the search finds it."""

    name: str  # dotted path in the scenario. Those of the hardware begin with `hardware.`
    key: str  # the same in every scenario, such as `push.force`
    factor: str  # dotted path of the factor that it belongs to, or ""
    low: Value
    high: Value
    in_ticks: bool
    size: Size | None = None
    neutral: Value = ()  # of a size
    is_condition: bool = False

    @property
    def is_range(self) -> bool:
        return self.low != self.high

    @property
    def is_unknown(self) -> bool:
        return self.size is None and not self.is_condition

    def paths(self) -> list[str]:
        """Return the dotted path of each element."""
        return [f"{self.name}.{i}" for i in range(len(self.low))] if len(self.low) > 1 else [self.name]

    def nearest(self, value: Sequence[float]) -> Value:
        """Round `value` to ticks or to at most 1% of the range, and clip it to the range."""

        def element(number: float, low: float, high: float) -> float:
            if self.in_ticks:
                number = round(ticks(number) * CONTROL_STEP, 9)
            elif low < number < high:
                number = round(number, 2 - math.floor(math.log10(high - low)))
            return float(min(max(number, low), high)) + 0.0

        return tuple(map(element, value, self.low, self.high))

    def extent(self, neutral: Value) -> float:
        """Return the largest distance of its values from `neutral`."""
        ends = zip(self.low, self.high, neutral, strict=True)
        return math.hypot(*(max(abs(low - zero), abs(high - zero)) for low, high, zero in ends))


@dataclass(frozen=True, eq=False)
class Template:
    """One scenario of the space."""

    scenario: Scenario
    factors: dict[str, str]  # by dotted path: its key, such as `push` or `command.forward`
    quantities: list[Quantity]
    extents: Mapping[str, float]  # by key: the largest distance of a size from neutral in the whole space

    @cached_property
    def setup(self) -> tuple[str, ...]:
        """What no reduction changes. Cases with different setups are never merged."""
        scenario = self.scenario
        return scenario.robot, scenario.hardware, repr(scenario.hardware_changes), *self.gaits

    @property
    def gaits(self) -> list[str]:
        return sorted({gait.type for gait in self.scenario.gaits})

    def draw(self, uniform: Callable[[str], float]) -> "Case":
        """Draw a case. `uniform` returns a number from 0 to 1 for each name.

        Half of the cases have all factors, as in `run`. In the others, each factor with a range is left out
        with probability 1/2, so that a common failure does not hide a rare one.
        """
        ranges = [q for q in self.quantities if q.is_range]
        optional = list(dict.fromkeys(q.factor for q in ranges if q.factor))
        removed = {f for f in optional if uniform(f"keep {f}") < 0.5} if uniform("keep all") < 0.5 else set()
        removed = set() if len(removed) == len(optional) else removed

        def pick(quantity: Quantity) -> Value:
            ends = zip(quantity.paths(), quantity.low, quantity.high, strict=True)
            return quantity.nearest([a + (b - a) * uniform(path) if a < b else a for path, a, b in ends])

        return Case(self, frozenset(removed), {q.name: pick(q) for q in ranges if q.factor not in removed})


@dataclass(frozen=True)
class Case:
    """A scenario of the space without the factors `removed`, and with `values` in place of some ranges."""

    template: Template
    removed: frozenset[str]
    values: Mapping[str, Value]  # by name. A range without a value is drawn for each seed.
    mild_ends: Mapping[str, Value] = field(default_factory=dict)  # by key: those that the search found

    def factors(self) -> dict[str, str]:
        return {name: key for name, key in self.template.factors.items() if name not in self.removed}

    def quantities(self) -> list[Quantity]:
        return [q for q in self.template.quantities if q.factor not in self.removed]

    def value(self, quantity: Quantity) -> Value | None:
        return self.values.get(quantity.name) if quantity.is_range else quantity.low

    def neutral(self, quantity: Quantity) -> Value:
        """Return the value at which `quantity` is mildest, or () if there is none or it is unknown."""
        return quantity.neutral or self.mild_ends.get(quantity.key, ())

    def without(self, factor: str) -> "Case":
        gone = {q.name for q in self.template.quantities if q.factor == factor}
        values = {name: value for name, value in self.values.items() if name not in gone}
        return replace(self, removed=self.removed | {factor}, values=values)

    def with_value(self, quantity: Quantity, value: Sequence[float] | None) -> "Case":
        """Return a copy with the nearest valid `value`, or with the quantity's whole range for None."""
        values = {name: old for name, old in self.values.items() if name != quantity.name}
        return replace(self, values=values | ({quantity.name: quantity.nearest(value)} if value else {}))

    def share(self, quantity: Quantity) -> float:
        """Return a size as a fraction of the largest of its kind in the space. Anything else gives 0."""
        value, neutral = self.value(quantity), self.neutral(quantity)
        if not (value and neutral) or value == neutral:
            return 0.0
        return math.dist(value, neutral) / (
            self.template.extents.get(quantity.key) or quantity.extent(neutral)
        )

    def side(self, quantity: Quantity) -> str:
        """Return a word such as `up` or `down`, if the two sides of neutral are different kinds of case."""
        sides = quantity.size and quantity.size.sides
        return (
            sides[(self.value(quantity) or ()) > quantity.neutral] if sides and self.share(quantity) else ""
        )

    def shares(self) -> dict[str, float]:
        """Return the largest share of each kind of size that is not neutral."""
        ascending = sorted(self.quantities(), key=self.share)
        return {f"{q.key} {self.side(q)}": self.share(q) for q in ascending if self.share(q)}

    def severity(self) -> float:
        """Return the sum of the shares of all sizes. A factor without a known size counts as 1."""
        sized = {q.factor for q in self.quantities() if self.neutral(q)}
        return sum(map(self.share, self.quantities())) + len(self.factors().keys() - sized)

    def bands(self) -> dict[str, Quantity]:
        """Return the quantities that need their value although no mild end is known, by key."""
        return {q.key: q for q in self.quantities() if q.is_unknown and self.value(q) and not self.neutral(q)}

    def kind(self) -> tuple[Any, ...]:
        """Return what the cases of one kind share: their factors, and which of their numbers matter."""
        keys = self.factors().values(), self.shares(), self.bands()
        return self.template.setup, *map(frozenset, keys)

    def covers(self, other: "Case") -> bool:
        """Check whether `other` has every factor of this case, at a similar or larger size."""
        other = replace(other, mild_ends=self.mild_ends)
        shares, bands = other.shares(), other.bands()

        def is_near(key: str, quantity: Quantity) -> bool:
            distance = math.dist(self.values[quantity.name], other.values[bands[key].name])
            return distance <= SIMILAR * math.dist(quantity.low, quantity.high)

        return (
            self.template.setup == other.template.setup
            and set(self.factors().values()) <= set(other.factors().values())
            and all(shares.get(key, 0) >= (1 - SIMILAR) * share for key, share in self.shares().items())
            and all(key in bands and is_near(key, quantity) for key, quantity in self.bands().items())
        )

    def numbers(self) -> dict[str, float]:
        """Return `values` by the dotted path of each element."""
        return {
            path: number
            for q in self.quantities()
            for path, number in zip(q.paths(), self.values.get(q.name, ()), strict=False)
        }

    def scenario(self) -> Scenario:
        """Return the case as a validated scenario."""
        source = self.template.scenario
        content = source.definition()
        for name, number in self.numbers().items():
            set_by_path(content, name, number)
        for name in self.removed:
            section, key = name.split(".")[:2]
            set_by_path(content, name, ModelError().definition()[key] if section == "model_error" else None)
        content["disturbances"] = [item for item in content["disturbances"] if item]
        with error_prefix(f"scenario '{source.name}' is not valid for all values of its ranges"):
            return validate(Scenario, content)


def make_space(scenarios: Sequence[Scenario]) -> list[Template]:
    """Find the factors and quantities of each scenario."""
    extents: dict[str, float] = {}
    space = []
    for scenario in scenarios:
        fields = [*_fields(scenario, ""), *_fields(scenario.load_hardware(), "hardware.")]
        robot_mass = load_robot(scenario.robot).mass
        quantities = [quantity for each in fields for quantity in each.quantities(robot_mass)]
        for quantity in quantities:
            if quantity.neutral:
                extents[quantity.key] = max(extents.get(quantity.key, 0), quantity.extent(quantity.neutral))
        space.append(Template(scenario, dict(filter(None, map(_Field.factor, fields))), quantities, extents))
    return space


@dataclass(frozen=True)
class _Field:
    """The field `name` of `part`, whose dotted path is `prefix`."""

    part: Part
    prefix: str
    name: str

    @property
    def section(self) -> str:
        """The type of a disturbance, or else the path without indices, such as `command`."""
        if isinstance(self.part, Disturbance):
            return self.part.type
        return ".".join(word for word in self.prefix.split(".")[:-1] if not word.isdigit())

    @property
    def size(self) -> Size | None:
        is_disturbance = isinstance(self.part, Disturbance)
        return None if self._is_users() else size_of(self.section, self.name, is_disturbance)

    def factor(self) -> tuple[str, str] | None:
        """Return the path and the key of the factor that this field belongs to."""
        if isinstance(self.part, Disturbance):
            on_leg = not self._is_users() and getattr(self.part, "body", "trunk") != "trunk"
            return self.prefix[:-1], self.section + " on a leg" * on_leg
        is_set = getattr(self.part, self.name) != type(self.part).model_fields[self.name].default
        return (self.prefix + self.name, f"{self.section}.{self.name}") if self.size and is_set else None

    def quantities(self, robot_mass: float) -> Iterator[Quantity]:
        """Yield a size as a whole, and any other range element by element."""
        value, info = getattr(self.part, self.name), type(self.part).model_fields[self.name]
        is_vector = isinstance(value, tuple | list)
        elements = list(value) if is_vector else [value]
        if not elements or not all(isinstance(element, float) for element in elements):
            return
        # A user's disturbance may have parts of its own.
        inside = ".".join(self.prefix.split(".")[:2]) * self.prefix.startswith("disturbances.")
        factor, owner = self.factor() or (inside, self.section)
        key = f"{owner if isinstance(self.part, Disturbance) else self.section}.{self.name}".lstrip(".")
        low, high = zip(*map(bounds, elements), strict=True)
        whole = Quantity(
            self.prefix + self.name, key, factor, low, high, WholeTicks in type_and_markers(info)
        )
        if size := self.size:
            special = {"default": info.default, "high": high, "robot mass": robot_mass}
            neutral = special[size.neutral] if isinstance(size.neutral, str) else size.neutral
            neutral = neutral if isinstance(neutral, tuple) else (neutral,) * len(low)
            if size.modifier:  # Only what the space varies is an offset.
                neutral = tuple(a if a == b else zero for a, b, zero in zip(low, high, neutral, strict=True))
            if whole.is_range or (factor and low != neutral and not size.modifier):
                yield replace(whole, size=size, neutral=neutral)
            return
        is_condition = self.name in (("start", "stop") if self._is_users() else CONDITIONS)
        for index, element in enumerate(elements):
            if isinstance(element, Range) and element.low < element.high:
                suffix = f".{index}" * is_vector
                named = replace(whole, name=whole.name + suffix, key=key + suffix, is_condition=is_condition)
                yield replace(named, low=(element.low,), high=(element.high,))

    def _is_users(self) -> bool:
        return not type(self.part).__module__.startswith(Scenario.__module__.rpartition(".")[0])


def _fields(part: Part, prefix: str) -> Iterator[_Field]:
    """Yield the fields of `part` and of all parts in it."""
    for name, value in part:
        if isinstance(value, Part):
            yield from _fields(value, f"{prefix}{name}.")
        elif isinstance(value, tuple | list) and any(isinstance(item, Part) for item in value):
            for index, item in enumerate(value):
                yield from _fields(item, f"{prefix}{name}.{index}.")
        else:
            yield _Field(part, prefix, name)
