"""Whom `-c` and `--set` name."""

import inspect
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...common.files.documents import SUFFIXES, validate
from ...common.merging import merged
from ...controllers.base import Controller
from ...controllers.error_model import ErrorModel
from ...controllers.registry import BUILTIN, Kind
from .exported import policy_spec, with_distinct_labels
from .overrides import addressees, parse_set
from .settings_file import Tuning, read_settings_file
from .spec import ControllerSpec, checked_class, names_policy
from .user_code.plugins import Plugin, classes_in, load_plugins

DEFAULT_CONTROLLERS = ("mpc", "armav")


SpecLike = str | Path | dict[str, Any] | type | ControllerSpec
"""What can name a spec: the text after `-c`, a settings file or its content, a class, or itself."""


class _PythonTuning(Tuning):
    controller: Any  # a class too


def parse_specs(
    controllers: Iterable[SpecLike] | None = None,
    sets: Iterable[str] | None = None,
    plugins: Iterable[str | Path] | None = None,
) -> list[ControllerSpec]:
    """The validated specs of the options `-c`, `--set` and `--plugin`.

    Call this before reading any scenario: users' code may define types of disturbance.
    """
    load_plugins(plugins)
    entrants = list(controllers or DEFAULT_CONTROLLERS)
    changes = [parse_set(text) for text in sets or ()]
    specs: dict[str, ControllerSpec] = {}
    for spec in with_distinct_labels([c for entrant in entrants for c in resolve_spec(entrant)]):
        if specs.setdefault(spec.label, spec) != spec:
            raise InputError(
                f"two different controllers have the label '{spec.label}'. "
                f"Give each its own, as in -c LABEL={spec.target}"
            )
    for label, key, value in changes:
        models = {c.label: c.load_class().Settings for c in specs.values()}
        for chosen in (specs[name] for name in addressees(label, key, models)):
            specs[chosen.label] = replace(chosen, settings=merged(chosen.settings, {key: value}))
    return [spec.checked() for spec in specs.values()]


def controllers_in(module: Any) -> list[Kind]:
    """The controllers and error models that a module defines, abstract ones left out."""
    kinds = [kind for kind in classes_in(module) if issubclass(kind, Controller | ErrorModel)]
    return [kind for kind in kinds if not inspect.isabstract(kind)]


def resolve_spec(entrant: SpecLike) -> list[ControllerSpec]:
    """Whom one `-c` names. Only a settings file can name several."""
    if isinstance(entrant, ControllerSpec):
        return [entrant]
    if isinstance(entrant, dict):  # It comes from the user's own program, so it may name any code.
        tuning = validate(_PythonTuning, entrant)
        return [c.with_settings(tuning.settings or {}, tuning.label) for c in resolve_spec(tuning.controller)]
    if isinstance(entrant, type):
        plugin = Plugin.of(checked_class(entrant, entrant.__name__))
        return [ControllerSpec(entrant.__name__, str(plugin), plugin=plugin)]
    if not (entrant and isinstance(entrant, str | Path)):
        raise InputError(f"a controller is given by its name, file or class, not as {entrant!r:.80}")
    label, equals, target = str(entrant).rpartition("=")
    if not equals or Path(str(entrant).partition(":")[0]).is_file():
        label, equals, target = "", "", str(entrant)
    if names_policy(target):
        return [policy_spec(target, label if equals else None)]
    if target.lower().endswith(SUFFIXES):
        return read_settings_file(Path(target), label or None)
    if target.lower().endswith(".py"):
        target = f"{target}:{_only_class(target)}"
    elif ":" in target:
        load_plugins([target])
    name = target.lower() if target.lower() in BUILTIN else target.rpartition(":")[2] or target
    return [ControllerSpec(label if equals else name, target)]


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
