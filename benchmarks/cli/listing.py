"""Output of `sirius-bench list`. The overview imports neither MuJoCo nor Numba."""

import inspect
import json
from collections.abc import Iterator, Mapping

from pydantic import BaseModel
from pydantic_core import to_jsonable_python
from rich.console import Console
from rich.padding import Padding
from rich.table import Table

from ...assets.loading import BUILTIN_ROBOTS
from ...common.errors import InputError, unknown_name
from ...common.files.text import read_text
from ...controllers.programs.settings import is_program_file
from ...controllers.registry import BUILTIN
from ...scenarios import catalog
from ...scenarios.disturbance import disturbance_types
from ...scenarios.hardware import builtin_hardware
from ..controller_specs.parsing import resolve_spec
from ..controller_specs.programs import program_spec
from ..controller_specs.spec import installed_controllers, is_policy_target
from .program_check import describe_program


def show_all() -> None:
    """Print every name that a command or a scenario file can use."""
    sections = {
        "Suites": catalog.builtin_suites(),
        "Scenarios": catalog.builtin_scenarios(),
        "Controllers": _controllers(),
        "Disturbance types": {name: _summary(kind) for name, kind in sorted(disturbance_types().items())},
        "Robots": BUILTIN_ROBOTS,
        "Hardware": builtin_hardware(),
    }
    width = max(len(name) for entries in sections.values() for name in entries)
    for title, entries in sections.items():
        _print_table(title, [(name.ljust(width), text) for name, text in entries.items()])
    print("`sirius-bench list NAME` shows the content or the settings of one.")


def show_one(name: str) -> None:
    """Print a built-in file, the keys of a disturbance type, or the settings of a controller or policy."""
    files = catalog.hardware_files() | catalog.scenario_files() | catalog.suite_files()
    types = disturbance_types()
    known = name.lower()
    if known in files:
        print(read_text(files[known]), end="")
    elif known in types:
        _print_table(f"{known}: {_summary(types[known])}", list(_fields(types[known])))
    elif known in BUILTIN_ROBOTS:
        print(f"{known}: {BUILTIN_ROBOTS[known]}")
    elif is_program_file(name):
        print(f"{name}: a program. It was not run: `check` and every study run it, with your permissions.")
        print(describe_program(program_spec(name)))
    elif is_policy_target(name) and (policy := resolve_spec(name)[0]).is_exported:
        from .checking import policy_text

        print(policy_text(policy), end="")
    elif known in BUILTIN or name in _controllers() or ":" in name or known.endswith(".py"):
        kind = resolve_spec(name)[0].load_class()
        _print_table(f"{name}: {_summary(kind) or kind.__name__}", list(_fields(kind.Settings)))
    else:
        raise InputError(unknown_name("name", name, [*files, *types, *_controllers(), *BUILTIN_ROBOTS]))


def _controllers() -> Mapping[str, str]:
    installed = {name: f"Installed: {point.value}" for name, point in installed_controllers().items()}
    return {name: entry.description for name, entry in BUILTIN.items()} | installed


def _summary(kind: type) -> str:
    return " ".join(inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0].split())


def _fields(
    model: type[BaseModel], values: BaseModel | None = None, prefix: str = ""
) -> Iterator[tuple[str, ...]]:
    """Yield the dotted name, default and description of every field."""
    for name, field in model.model_fields.items():
        default = (
            getattr(values, name)
            if values
            else field.get_default(call_default_factory=True, validated_data={})
        )
        if isinstance(default, BaseModel):
            yield from _fields(type(default), default, f"{prefix}{name}.")
            continue
        required = values is None and field.is_required()
        shown = "required" if required else json.dumps(to_jsonable_python(default, fallback=repr))
        yield prefix + name, shown, " ".join((field.description or "").split())


def _print_table(title: str, rows: list[tuple[str, ...]]) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    table = Table.grid(padding=(0, 2))
    table.add_column(style="cyan", no_wrap=True)
    for row in rows:
        table.add_row(*(cell or " " for cell in row))
    console.print(title, style="bold")
    with console.capture() as captured:
        console.print(Padding(table, (0, 0, 1, 2)))
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
