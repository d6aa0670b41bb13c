"""Parsing of the options `-c` and `--set`."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...common.files.documents import SUFFIXES, validate
from ...common.merging import merge_settings
from ...controllers.base import Controller
from ...controllers.error_model import ErrorModel
from ...controllers.programs.settings import is_program_file
from ...controllers.registry import BUILTIN, Kind
from .exported import policy_spec, with_distinct_labels
from .live import LiveSpec, is_live, live_spec
from .overrides import parse_set, target_labels
from .programs import program_spec
from .settings_file import SettingsEntry, read_settings_file
from .spec import ControllerSpec, is_policy_target, require_controller_class
from .user_code.plugins import Plugin, classes_in, load_plugins

DEFAULT_CONTROLLERS = ("mpc", "armav")


SpecLike = str | Path | dict[str, Any] | type | ControllerSpec | Controller | ErrorModel | Callable[..., Any]
"""The text after `-c`, a settings file or its content, a controller class, a spec, or a live object."""


class _PythonEntry(SettingsEntry):
    controller: Any  # may also be a class or a live object
    description: str | Path | dict[str, Any] | None = None  # of a live network


def parse_specs(
    controllers: Iterable[SpecLike] | None = None,
    sets: Iterable[str] | None = None,
    plugins: Iterable[str | Path] | None = None,
) -> list[ControllerSpec]:
    """Build validated controller specs.

    Call this before reading any scenario, because the user's code may define disturbance types.

    Args:
        controllers: The values of `-c`. Default: `DEFAULT_CONTROLLERS`.
        sets: The values of `--set`, each `[LABEL:]KEY=VALUE`.
        plugins: The values of `--plugin`: Python files or modules to import, or TorchScript or program files
            to allow.
    """
    load_plugins(plugins)
    requested = list(controllers or DEFAULT_CONTROLLERS)
    changes = [parse_set(text) for text in sets or ()]
    specs: dict[str, ControllerSpec] = {}
    for spec in with_distinct_labels([c for spec_like in requested for c in resolve_spec(spec_like)]):
        if specs.setdefault(spec.label, spec) != spec:
            example = "{'first': one, 'second': other}" if isinstance(spec, LiveSpec) else None
            raise InputError(
                f"two different controllers have the label '{spec.label}'. "
                f"Give each its own, as in {example or f'-c LABEL={spec.target}'}"
            )
    for label, key, value in changes:
        models = {c.label: c.load_class().Settings for c in specs.values()}
        for chosen in (specs[name] for name in target_labels(label, key, models)):
            specs[chosen.label] = replace(chosen, settings=merge_settings(chosen.settings, {key: value}))
    return [spec.checked() for spec in specs.values()]


def controllers_in(module: Any) -> list[Kind]:
    """List the concrete controller and error model classes that a module defines."""
    kinds = [kind for kind in classes_in(module) if issubclass(kind, Controller | ErrorModel)]
    return [kind for kind in kinds if not inspect.isabstract(kind)]


def resolve_spec(spec_like: SpecLike) -> list[ControllerSpec]:
    """Resolve one value of `-c`. Only a settings file or a mapping by label can give several specs."""
    if isinstance(spec_like, ControllerSpec):
        return [spec_like]
    if isinstance(spec_like, dict):  # It comes from the user's own program, so it may refer to any code.
        return _resolve_mapping(spec_like)
    if is_live(spec_like):
        return [live_spec(spec_like)]
    if isinstance(spec_like, type):
        plugin = Plugin.of(require_controller_class(spec_like, spec_like.__name__))
        return [ControllerSpec(spec_like.__name__, str(plugin), plugin=plugin)]
    if not (spec_like and isinstance(spec_like, str | Path)):
        raise InputError(
            f"a controller is given by its name, file, class or instance, not as {spec_like!r:.80}"
        )
    label, equals, target = str(spec_like).rpartition("=")
    if not equals or Path(str(spec_like).partition(":")[0]).is_file():
        label, equals, target = "", "", str(spec_like)
    if is_program_file(target):
        return [program_spec(target, label if equals else None)]
    if is_policy_target(target):
        return [policy_spec(target, label if equals else None)]
    if target.lower().endswith(SUFFIXES):
        return read_settings_file(Path(target), label or None)
    if target.lower().endswith(".py"):
        target = f"{target}:{_only_class(target)}"
    elif ":" in target:
        load_plugins([target])
    name = target.lower() if target.lower() in BUILTIN else target.rpartition(":")[2] or target
    return [ControllerSpec(label if equals else name, target)]


def _resolve_mapping(mapping: dict[str, Any]) -> list[ControllerSpec]:
    """Resolve `{"controller": ..., "label": ...}`, or live objects by label."""
    if "controller" not in mapping and any(map(is_live, mapping.values())):
        entries = [{"controller": value, "label": label} for label, value in mapping.items()]
        return [spec for entry in entries for spec in _resolve_mapping(entry)]
    entry = validate(_PythonEntry, mapping)
    if is_live(entry.controller):
        return [live_spec(entry.controller, entry.label, entry.settings, entry.description)]
    if entry.description is not None:
        raise InputError("`description` is for a live network. Give a policy's file as the `controller`.")
    return [c.with_settings(entry.settings or {}, entry.label) for c in resolve_spec(entry.controller)]


def _only_class(file: str) -> str:
    names = [kind.__name__ for kind in controllers_in(load_plugins([file])[0])]
    if len(names) != 1:
        choice = ", ".join(f"{file}:{name}" for name in names)
        raise InputError(
            f"{file} defines several controllers. Choose from {choice}"
            if names
            else f"{file} defines no complete subclass of Controller or ErrorModel"
        )
    return names[0]
