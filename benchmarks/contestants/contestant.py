"""A contestant is a controller with its settings, under a label."""

import contextlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from ...assets.robot import Robot
from ...common.errors import InputError, unknown_name
from ...common.files.digests import digest, file_digest
from ...common.files.documents import Document, validate
from ...controllers.base import Controller
from ...controllers.error_model import ErrorModel
from ...controllers.registry import BUILTIN, Kind, controller_class, make_controller
from ...controllers.settings import Settings
from .overrides import map_paths, merged, paths_in
from .user_code.plugins import Plugin

ENTRY_POINTS = "sirius_bench.controllers"
MAX_LABEL = 120


@dataclass(frozen=True)
class Contestant:
    """What takes part in a run."""

    label: str  # its name in the results
    target: str  # a built-in or installed name, `file.py:Class` or `module:Class`
    settings: dict[str, Any] = field(default_factory=dict)  # nested; only what differs from the defaults
    plugin: Plugin | None = field(default=None, repr=False)  # found from `target`; None for a built-in

    def __post_init__(self) -> None:
        if not (self.label.strip() and self.label.isprintable() and len(self.label) <= MAX_LABEL):
            raise InputError(f"the label {self.label!r:.80} must be 1 to {MAX_LABEL} printable characters")
        object.__setattr__(self, "settings", merged({}, self.settings))
        if self.target.lower() in BUILTIN:
            object.__setattr__(self, "target", self.target.lower())
        elif self.plugin is None:
            object.__setattr__(self, "plugin", _find_plugin(self.target))

    def load_class(self) -> Kind:
        if self.plugin is None:
            return controller_class(self.target)
        return checked_class(self.plugin.load(), self.target)

    def validated(self, document: Document | None = None, loc: tuple[str | int, ...] = ()) -> Settings:
        """All of its settings. `document` and `loc` say where they came from, for messages."""
        model = self.load_class().Settings
        try:
            return validate(model, self.settings, document, loc)
        except InputError as error:
            raise InputError(str(error) if document else f"settings of '{self.label}': {error}") from None

    def checked(self, document: Document | None = None, loc: tuple[str | int, ...] = ()) -> "Contestant":
        """Validated, with the files in its settings found from the document's folder or the current one."""
        folder = document.path.resolve().parent if document else Path.cwd()
        with contextlib.chdir(folder):
            given = self.validated(document, loc).model_dump(exclude_unset=True, by_alias=True)
        given = map_paths(given, lambda path: (folder / path.expanduser()).resolve())
        for path in paths_in(given):
            if not path.is_file():
                where = document.where(loc) if document else f"settings of '{self.label}'"
                raise InputError(f"{where}: {path} is not a file")
        return replace(self, settings=given)

    def build(self, robot: Robot) -> Controller:
        """The controller, reset and ready to act."""
        return make_controller(self.load_class(), robot, self.validated())

    def with_settings(self, changes: Mapping[str, Any], label: str | None = None) -> "Contestant":
        """With other settings, such as `{"mpc.solver": "osqp"}`. They are validated."""
        return replace(self, settings=merged(self.settings, changes), label=label or self.label).checked()

    def all_settings(self, path: Callable[[Path], Any] = str) -> dict[str, Any]:
        """All settings as plain data, with `path(file)` for each file that they name."""
        settings = map_paths(self.validated().model_dump(by_alias=True), path)
        return to_jsonable_python(settings, fallback=repr)

    def files(self) -> list[Path]:
        """The files that its settings name."""
        return [path.resolve() for path in paths_in(self.validated().model_dump())]

    def digest(self) -> str:
        """Changes with its source, its settings and the content of its files, but not with its label."""
        return digest([self.plugin.digest() if self.plugin else self.target, self.all_settings(file_digest)])


def installed_controllers() -> dict[str, metadata.EntryPoint]:
    """The controllers that other packages declare, by name. Nothing is imported."""
    return {p.name: p for p in metadata.entry_points(group=ENTRY_POINTS) if p.name not in BUILTIN}


def _find_plugin(target: str) -> Plugin:
    if ":" in target:
        return Plugin.parse(target)
    installed = installed_controllers()
    if "," in target:
        raise InputError(f"give each controller its own -c, as in -c {' -c '.join(target.split(','))}")
    if target not in installed:
        names = unknown_name("controller", target, [*BUILTIN, *installed])
        raise InputError(f"{names}. Your own: file.py:Class, module:Class or a YAML file of settings.")
    return Plugin(installed[target].module, installed[target].attr or "")


def checked_class(kind: Any, target: str) -> Kind:
    if not (isinstance(kind, type) and issubclass(kind, Controller | ErrorModel)):
        raise InputError(
            f"{target} must be a subclass of Controller or ErrorModel (sirius_bench.controllers)"
        )
    if inspect.isabstract(kind):
        raise InputError(f"{target} must define {' and '.join(sorted(kind.__abstractmethods__))}")
    if not (isinstance(kind.Settings, type) and issubclass(kind.Settings, Settings)):
        raise InputError(f"{target}: its Settings must be a subclass of sirius_bench.controllers.Settings")
    if issubclass(kind, Controller):
        try:
            inspect.signature(kind).bind("robot", "settings")
        except TypeError:
            raise InputError(
                f"{target}: its __init__ must take (self, robot, settings), and pass both to "
                "super().__init__. Other parameters belong in its Settings."
            ) from None
    return kind
