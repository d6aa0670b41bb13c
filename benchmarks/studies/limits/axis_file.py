"""The axes that `--axis` names: built-in ones, and users' own from YAML files."""

import os
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ....common.errors import InputError, prefixed, unknown_name
from ....common.files.documents import SUFFIXES, Document, read_document, validate
from ....common.files.text import from_home
from ....scenarios import Scenario, load_scenario
from ....scenarios.editing import assign
from ....scenarios.naming import Name, Version
from ....scenarios.part import refuse
from ...runner.run_plan import PlantOverrides
from ..levels import Ladder, Variant, round_number
from .axis import MAX_HEADWAY, MIN_HEADWAY, LimitAxis, Progress, make_ladder
from .builtin_axes import BUILTIN_AXES

DEFAULT_STEPS = (50, 25, 12, 6, 3)
MAX_LEVELS = 1000
MAX_VARIANTS = 64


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

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        span = abs(self.hardest - self.easiest)
        if span < 1e-6:
            refuse(["hardest"], "must differ from 'easiest'")
        if self.step and not 1 <= span / self.step + 1e-9 <= MAX_LEVELS + 1:
            refuse(["step"], f"must go 1 to {MAX_LEVELS} times into the range of {span:g}")
        return self


def load_axes(names: Sequence[str] | None, bench: PlantOverrides) -> list[LimitAxis]:
    """All built-in axes if there are no `names`. Among them, `all` stands for the same."""
    wanted = [n for name in names or ["all"] for n in (BUILTIN_AXES if name.lower() == "all" else [name])]
    axes: dict[str, LimitAxis] = {}
    for axis in (_load_axis(name, bench) for name in dict.fromkeys(wanted)):
        if axes.setdefault(axis.name, axis) is not axis and axes[axis.name].digest() != axis.digest():
            raise InputError(f"--axis: two different axes have the name '{axis.name}'. Rename one.")
    return list(axes.values())


def check_axis(file: str, robot: str | None = None, hardware: str | None = None) -> str:
    """For `sirius-bench check`: what was understood of an axis file."""
    axis = _load_axis(file, PlantOverrides(robot, hardware))
    ladder = axis.ladder
    levels = f"from {ladder.level(0):g} to {ladder.level(ladder.top):g} {axis.unit}".rstrip()
    return f"the axis '{axis.name}', {levels} in steps of {abs(ladder.stride):g}"


def _load_axis(name: str, bench: PlantOverrides) -> LimitAxis:
    if name.lower() in BUILTIN_AXES:
        return BUILTIN_AXES[name.lower()](bench)
    if not (os.path.isfile(name) or name.lower().endswith(SUFFIXES)):  # noqa: PTH113
        raise InputError(f"--axis: {unknown_name('axis', name, BUILTIN_AXES)}, or the path of a YAML file")
    document = read_document(from_home(name))
    if not isinstance(document.data, dict):
        raise InputError(f"{name}: an axis file needs the keys scenario, field, easiest and hardest")
    file = validate(AxisFile, {"name": document.path.stem} | document.data, document)
    return _axis_in(file, document, bench)


def _axis_in(file: AxisFile, document: Document, bench: PlantOverrides) -> LimitAxis:
    def at(*loc: str) -> str:
        return f"{document.where(loc)}: {'.'.join(loc)}"

    base, variants = _scenario_in(file, document), []
    for name, changes in (file.variants or {"": None}).items():
        content = base.definition()
        with prefixed(at("variants", name)):
            for key, value in (changes or {}).items():
                assign(content, key, value)
            varied = validate(Scenario, content, context={"folder": document.path.parent})
        variants.append(Variant(name, bench.adapt(varied), file.field))
        with prefixed(at("field")):
            for key in file.field:
                assign(variants[-1].scenario.definition(), key, 0)

    # By default, the finest step that the field can take: a count is whole, and a delay whole ticks.
    span, rule = abs(file.hardest - file.easiest), Progress(file.headway, file.reach, file.max_headway)
    steps = [file.step] if file.step else [round_number(span / count) for count in DEFAULT_STEPS]
    ladders = [make_ladder(file.name, file.easiest, file.hardest, step, variants, rule) for step in steps]
    ladder = next(filter(_takes_its_step, ladders), ladders[0])
    for key, index in (("easiest", 0), ("hardest", ladder.top), ("step", 1)):
        with prefixed(f"{at(key)}: the level {ladder.level(index):g} cannot be run"):
            scenarios = [ladder.scenario(index, variant) for variant in range(len(variants))]
        if index and scenarios[0].digest() == ladder.scenario(0).digest():
            raise InputError(
                f"{at('field')}: it is the same at every level. Name a number that acts on the episode."
            )
    description = file.description or f"The field {', '.join(file.field)}."
    return LimitAxis(file.name, description, file.unit, ladder, file.unit)


def _takes_its_step(ladder: Ladder) -> bool:
    try:
        ladder.scenario(1)
    except InputError:
        return False
    return True


def _scenario_in(file: AxisFile, document: Document) -> Scenario:
    """Written in place, or a built-in's name, or a file beside the axis file."""
    folder, source = document.path.parent, file.scenario
    if not isinstance(source, str):
        return validate(Scenario, source, document, ["scenario"], context={"folder": folder})
    is_file = source.lower().endswith(SUFFIXES)
    with prefixed(f"{document.where(['scenario'])}: scenario"):
        return load_scenario(folder / from_home(source) if is_file else source)
