"""Controller settings files: YAML with one controller, or with a list under `controllers`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter
from pydantic_core import to_jsonable_python

from ...common.errors import InputError, error_prefix
from ...common.files.documents import Document, read_document, validate
from ...common.merging import merge_settings
from ...controllers.policies.reading import is_policy
from ...controllers.policies.weight_files import is_torchscript
from ...controllers.programs.settings import is_program_file
from ...controllers.registry import BUILTIN
from .exported import policy_spec
from .programs import permitted_program
from .spec import ControllerSpec
from .user_code.plugins import Plugin


class SettingsEntry(BaseModel):
    """A controller and its settings, under a label."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True, coerce_numbers_to_str=True)

    controller: str
    """A controller name or a policy file. `file.py:Class` or a program file also needs `--plugin FILE`."""
    label: str | None = None
    """Its name in the results. Default: the name of this file."""
    settings: dict[str, Any] | None = None
    """Overrides of the controller's defaults. Keys may be nested or dotted."""


class SettingsList(BaseModel):
    """A list of controllers to compare."""

    model_config = ConfigDict(extra="forbid")

    controllers: list[SettingsEntry] = Field(min_length=1)


def is_settings(document: Document) -> bool:
    keys = document.keys
    return bool(keys & {"controller", "controllers", "settings"}) and not keys & {"duration", "scenarios"}


def read_settings_file(path: Path, label: str | None = None) -> list[ControllerSpec]:
    """Read the specs in a file. It may refer only to installed code, or to code that the user allowed."""
    document = read_document(path)
    if document.keys >= {"command", "protocol"}:
        raise InputError(f"{path}: a program file runs code, so its name must end in .program.yaml")
    if document.keys and document.keys.isdisjoint([*SettingsEntry.model_fields, "controllers"]):
        raise InputError(
            f"{path}: this is neither a controller's settings, with the key `controller`, nor the config of "
            "a supported framework. Describe a policy with `sirius-bench new policy NAME`"
        )
    if "controllers" not in document.keys:
        entry = validate(SettingsEntry, document.data, document)
        return [_spec(entry, label or entry.label or path.stem, document, ())]
    if label:
        raise InputError(
            f"{path} lists several controllers, which have their own labels. Leave out '{label}='."
        )
    entries = validate(SettingsList, document.data, document).controllers
    return [_spec(entry, entry.label, document, ("controllers", i)) for i, entry in enumerate(entries)]


def settings_text(spec: ControllerSpec) -> str:
    """Format `spec` as a settings file."""
    settings = to_jsonable_python(spec.settings)
    entry = SettingsEntry(controller=spec.target, label=spec.label, settings=settings)
    return yaml.safe_dump(entry.model_dump(), sort_keys=False, allow_unicode=True)


def settings_schema() -> dict[str, Any]:
    """Return the JSON Schema of a settings file."""
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "Sirius Bench settings"}
    return draft | TypeAdapter(SettingsEntry | SettingsList).json_schema()


def _spec(
    entry: SettingsEntry, label: str | None, document: Document, loc: tuple[str | int, ...]
) -> ControllerSpec:
    with error_prefix(document.where((*loc, "controller"))):
        spec = _resolve_target(entry.controller, label, document.path)
        spec = replace(spec, settings=merge_settings(spec.settings, entry.settings or {}))
        spec.load_class()
    spec = spec.checked(document, (*loc, "settings"))
    if spec.plugin is None or spec.is_exported:
        for file in spec.files():
            _require_permitted_weights(file, f"{document.where(loc)}: ")
    return spec


def _require_permitted_weights(file: Path, where: str = "") -> None:
    if is_torchscript(file) and not Plugin(str(file.resolve())).is_allowed:
        raise InputError(
            f"{where}a settings file alone never runs code, and TorchScript is code. "
            f"To allow it, add --plugin {file}"
        )


def _resolve_target(target: str, label: str | None, file: Path) -> ControllerSpec:
    if is_program_file(target):
        return permitted_program(target, label, file)
    for path in () if target.lower() in BUILTIN else (file.parent / target, Path(target)):
        if os.path.exists(path) and is_policy(path):  # noqa: PTH110 - it takes any text
            _require_permitted_weights(path)  # Bare weights are run immediately, as a test.
            return policy_spec(str(path), label)
    plugin = _permitted_plugin(target, file) if ":" in target else None
    return ControllerSpec(label or target.rpartition(":")[2], str(plugin or target), plugin=plugin)


def _permitted_plugin(target: str, file: Path) -> Plugin:
    """Find the plug-in `target`, beside `file` or in the current folder. The user must have allowed it."""
    here = Plugin.parse(target)
    beside = Plugin.parse(str(file.parent / target)) if here.is_file else here
    for plugin in (beside, here):
        if plugin.is_allowed:
            return plugin
    source = str(beside if Path(beside.source).exists() else here).rpartition(":")[0]
    raise InputError(f"a settings file alone never runs code. To allow '{target}', add --plugin {source}")
