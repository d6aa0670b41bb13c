"""The public surface of an installed Sirius Bench, as plain data.

`COMMIT/surface.json` is the output of this program under that commit, given the commit's `docs/api.md`.
"""

import inspect
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import gymnasium
import numpy as np
import typer
from pydantic import BaseModel

from sirius_bench.benchmarks import cli
from sirius_bench.controllers.registry import BUILTIN, controller_class
from sirius_bench.scenarios import catalog, load_scenario
from sirius_bench.scenarios.disturbance import disturbance_types

# Objects that public functions return, and so are public without being listed.
RETURNED = {
    "Results": ("benchmarks", "load_results"),
    "Comparison": ("benchmarks", "compare"),
}


def public_names(page):
    rows = re.findall(r"^\| `([\w.]+)` \| (`.*`) \| \[", page, re.MULTILINE)
    return [f"{module}:{name}" for module, names in rows for name in re.findall(r"`(\w+)`", names)]


def find(address):
    module, name = address.split(":")
    return getattr(import_module(f"sirius_bench.{module}"), name)


def arguments(function):
    """Names in order. `*` marks those that are keyword-only or variadic, and `=` those with a default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [
        "*" * (p.kind not in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD))
        + p.name
        + "=" * (p.default is not p.empty or p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
        for p in parameters
    ]


def keys(model, prefix=""):
    """The dotted keys of a pydantic model, in the notation of `arguments`."""
    for name, field in model.model_fields.items():
        yield f"*{prefix}{name}{'=' * (not field.is_required())}"
        if isinstance(field.default, BaseModel):
            yield from keys(type(field.default), f"{prefix}{name}.")


def described(name, value):
    """A signature, empty where there is nothing to call, for `value` and each of its public members."""
    if isinstance(value, np.dtype):
        return {f"{name}[{field}] {value[field].shape}@{value.fields[field][1]}": [] for field in value.names}
    if not isinstance(value, type):
        return {name: arguments(value)} if callable(value) else {f"{name} = {value!r}": []}
    found = {name: list(keys(value)) if issubclass(value, BaseModel) else arguments(value)}
    ours = [base for base in value.__mro__ if base.__module__.startswith("sirius_bench.")]
    members = {member for base in ours for member in [*vars(base), *inspect.get_annotations(base)]}
    for member in sorted(m for m in members if not m.startswith(("_", "model_"))):
        attribute = getattr(value, member, None)
        found[f"{name}.{member}"] = arguments(attribute) if inspect.isroutine(attribute) else []
    return found


def commands():
    group = typer.main.get_command(cli._build_application())
    found = {}
    for name, command in {"": group, **group.commands}.items():
        found[f"sirius-bench {name}"] = [
            f"{p.name}{'=' * (not p.required)}"
            if p.param_type_name == "argument"
            else f"*{flag}{'=' * (not p.required)}"
            for p in command.params
            for flag in (*p.opts, *p.secondary_opts)
        ]
        for p in command.params:
            kind = getattr(p, "type_descriptor", None) or p.type  # Typer has renamed it.
            choices = [getattr(c, "value", c) for c in getattr(kind, "choices", None) or ()]
            found |= {f"sirius-bench {name} {p.opts[0]} {choice}": [] for choice in choices}
    return found


def surface(names):
    found = commands()
    for address in names:
        found |= described(address, find(address))
    for name, (module, function) in RETURNED.items():
        found |= described(
            name, inspect.get_annotations(find(f"{module}:{function}"), eval_str=True)["return"]
        )
    env = gymnasium.make("sirius_bench.envs:SiriusBelt-v0").unwrapped
    found |= described("env", type(env))
    found[f"action space {env.action_space.shape} {env.action_space.high.tolist()}"] = []
    found[f"observation space {[(name, box.shape) for name, box in env.observation_space.items()]}"] = []
    found |= {f"controller {name}": list(keys(controller_class(name).Settings)) for name in BUILTIN}
    found |= {f"disturbance {name}": list(keys(kind)) for name, kind in disturbance_types().items()}
    found |= {f"suite {name}": [] for name in catalog.builtin_suites()}
    return found | {
        f"scenario {name} {load_scenario(name).digest()}": [] for name in catalog.builtin_scenarios()
    }


if __name__ == "__main__":
    names = public_names(Path(sys.argv[1]).read_text(encoding="utf-8"))
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface(names).items())
    print(f'{{"names": {json.dumps(names)},\n"surface": {{\n{lines}\n}}}}')
