"""Load the axes of `--axis`: built-in axes and users' YAML files."""

import os
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ....common.errors import InputError, error_prefix, unknown_name
from ....common.files.documents import SUFFIXES, Document, read_document, validate
from ....common.files.text import expand_home
from ....scenarios import Scenario, load_scenario
from ....scenarios.editing import set_by_path
from ....scenarios.naming import Name, Version
from ....scenarios.part import refuse
from ...runner.run_plan import PlantOverrides
from ..levels import DifficultyLevels, Variant, round_number
from ..pass_rule import MAX_BODY_CONTACT, MAX_HEADWAY, MIN_HEADWAY, PassRule
from .axis import LimitAxis, make_levels
from .builtin_axes import BUILTIN_AXES
from .results import MAX_LEVELS

DEFAULT_STEPS = (50, 25, 12, 6, 3)
MAX_VARIANTS = 64
RANGE_KEYS = {"min", "max", "minimum", "maximum", "low", "high", "from", "to", "start", "stop", "range"}


def _with_factors(fields: Any) -> Any:
    names = [fields] if isinstance(fields, str) else fields
    return dict.fromkeys(map(str, names), 1.0) if isinstance(names, list) else names


class AxisFile(BaseModel):
    """The keys of an axis file, which `docs/limits.md` describes."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    version: Version = 1
    name: Name
    description: Annotated[str, Field(max_length=2000)] = ""
    scenario: Any
    field: Annotated[dict[str, float], BeforeValidator(_with_factors), Field(min_length=1, max_length=100)]
    easiest: Annotated[float, Field(ge=-1e12, le=1e12)]
    hardest: Annotated[float, Field(ge=-1e12, le=1e12)]
    step: Annotated[float, Field(ge=1e-9)] | None = None
    unit: Annotated[str, Field(max_length=20)] = ""
    variants: Annotated[dict[Name, dict[str, Any] | None], Field(max_length=MAX_VARIANTS)] = {}
    headway: Annotated[float, Field(ge=0, le=1)] = MIN_HEADWAY
    max_headway: Annotated[float, Field(gt=1)] = MAX_HEADWAY
    reach: Annotated[float, Field(gt=0)] | None = None
    body_contact: Annotated[float, Field(gt=0, le=1)] = MAX_BODY_CONTACT

    @model_validator(mode="before")
    @classmethod
    def _check_range_keys(cls, data: dict[str, Any]) -> dict[str, Any]:
        for key in (key for key in data if str(key).lower() in RANGE_KEYS):
            refuse([key], "is not a key of an axis. Give the ends of its range as 'easiest' and 'hardest'")
        return data

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        span = abs(self.hardest - self.easiest)
        if span < 1e-6:
            refuse(["hardest"], "must differ from 'easiest'")
        if self.step and not 1 <= span / self.step + 1e-9 <= MAX_LEVELS + 1:
            refuse(["step"], f"must go 1 to {MAX_LEVELS} times into the range of {span:g}")
        return self


def load_axes(names: Sequence[str] | None, overrides: PlantOverrides) -> list[LimitAxis]:
    """Load axes by name or file. The name `all`, or no names, selects all built-in axes."""
    wanted = [n for name in names or ["all"] for n in (BUILTIN_AXES if name.lower() == "all" else [name])]
    axes: dict[str, LimitAxis] = {}
    for axis in (_load_axis(name, overrides) for name in dict.fromkeys(wanted)):
        if axes.setdefault(axis.name, axis) is not axis and axes[axis.name].digest() != axis.digest():
            raise InputError(f"--axis: two different axes have the name '{axis.name}'. Rename one.")
    return list(axes.values())


def check_axis(file: str, robot: str | None = None, hardware: str | None = None) -> str:
    """Validate an axis file and describe it, for `sirius-bench check`."""
    axis = _load_axis(file, PlantOverrides(robot, hardware))
    levels = axis.levels
    span = f"from {levels.level(0):g} to {levels.level(levels.top):g} {axis.unit}".rstrip()
    return f"the axis '{axis.name}', {span} in steps of {abs(levels.stride):g}"


def _load_axis(name: str, overrides: PlantOverrides) -> LimitAxis:
    if name.lower() in BUILTIN_AXES:
        return BUILTIN_AXES[name.lower()](overrides)
    if not (os.path.isfile(name) or name.lower().endswith(SUFFIXES)):  # noqa: PTH113
        raise InputError(f"--axis: {unknown_name('axis', name, BUILTIN_AXES)}, or the path of a YAML file")
    document = read_document(expand_home(name))
    if not isinstance(document.data, dict):
        raise InputError(f"{name}: an axis file needs the keys scenario, field, easiest and hardest")
    file = validate(AxisFile, {"name": document.path.stem} | document.data, document)
    return _make_axis(file, document, overrides)


def _make_axis(file: AxisFile, document: Document, overrides: PlantOverrides) -> LimitAxis:
    def at(*loc: str) -> str:
        return f"{document.where(loc)}: {'.'.join(loc)}"

    base, variants = _load_base_scenario(file, document), []
    for name, changes in (file.variants or {"": None}).items():
        content = base.definition()
        with error_prefix(at("variants", name)):
            for key, value in (changes or {}).items():
                set_by_path(content, key, value)
            varied = validate(Scenario, content, context={"folder": document.path.parent})
        variants.append(Variant(name, overrides.adapt(varied), file.field))
        with error_prefix(at("field")):
            for key in file.field:
                set_by_path(variants[-1].scenario.definition(), key, 0)

    # By default, use the finest valid step: a count must be an integer, and a delay a whole number of ticks.
    span = abs(file.hardest - file.easiest)
    rule = PassRule(file.headway, file.reach, file.max_headway, file.body_contact)
    steps = [file.step] if file.step else [round_number(span / count) for count in DEFAULT_STEPS]
    candidates = [make_levels(file.name, file.easiest, file.hardest, step, variants, rule) for step in steps]
    levels = next(filter(_has_valid_step, candidates), candidates[0])
    for key, index in (("easiest", 0), ("hardest", levels.top), ("step", 1)):
        with error_prefix(f"{at(key)}: the level {levels.level(index):g} cannot be run"):
            scenarios = [levels.scenario(index, variant) for variant in range(len(variants))]
        if index and scenarios[0].digest() == levels.scenario(0).digest():
            raise InputError(
                f"{at('field')}: it is the same at every level. Name a number that acts on the episode."
            )
    description = file.description or f"The field {', '.join(file.field)}."
    return LimitAxis(file.name, description, file.unit, levels, rule, file.unit, from_file=True)


def _has_valid_step(levels: DifficultyLevels) -> bool:
    try:
        levels.scenario(1)
    except InputError:
        return False
    return True


def _load_base_scenario(file: AxisFile, document: Document) -> Scenario:
    """Load the axis' scenario: an inline mapping, a built-in name, or a path relative to the axis file."""
    folder, source = document.path.parent, file.scenario
    if not isinstance(source, str):
        return validate(Scenario, source, document, ["scenario"], context={"folder": folder})
    is_file = source.lower().endswith(SUFFIXES)
    with error_prefix(f"{document.where(['scenario'])}: scenario"):
        return load_scenario(folder / expand_home(source) if is_file else source)
