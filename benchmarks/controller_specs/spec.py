"""`ControllerSpec`: a labelled controller with its settings."""

import contextlib
import inspect
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from ...assets.robot import Robot
from ...common.errors import InputError, error_prefix, unknown_name
from ...common.files.digests import digest, file_digest
from ...common.files.documents import Document, validate
from ...common.files.text import expand_home
from ...common.merging import merge_settings
from ...controllers.base import COMMANDS, Controller, close_controller
from ...controllers.error_model import ErrorModel
from ...controllers.policies.description import Description
from ...controllers.policies.reading import is_policy, read_policy
from ...controllers.policies.weight_files import external_files
from ...controllers.registry import BUILTIN, Kind, controller_class, make_controller
from ...controllers.settings import Settings
from .overrides import map_leaves, map_paths, paths_in
from .user_code.opened_files import find_opened_files
from .user_code.plugins import Plugin

ENTRY_POINTS = "sirius_bench.controllers"
MAX_LABEL = 120
EXPORTED = Plugin("sirius_bench.controllers.policies", "ExportedPolicy")


@dataclass(frozen=True)
class ControllerSpec:
    """A controller with its settings and label. It can be pickled, and builds the controller in a worker."""

    label: str  # its name in the results
    target: str  # a built-in or installed name, `file.py:Class`, `module:Class` or an exported policy's file
    settings: dict[str, Any] = field(default_factory=dict)  # nested overrides of the defaults
    plugin: Plugin | None = field(default=None, repr=False)  # derived from `target`; None for a built-in

    def __post_init__(self) -> None:
        if not (self.label.strip() and self.label.isprintable() and len(self.label) <= MAX_LABEL):
            raise InputError(f"the label {self.label!r:.80} must be 1 to {MAX_LABEL} printable characters")
        described = {}
        if self.plugin is None and is_policy_target(self.target):
            described = read_policy(Path(self.target)).settings  # Workers then do not need the config file.
            object.__setattr__(self, "plugin", EXPORTED)
        object.__setattr__(self, "settings", merge_settings(described, self.settings))
        if self.target.lower() in BUILTIN:
            object.__setattr__(self, "target", self.target.lower())
        elif self.plugin is None:
            object.__setattr__(self, "plugin", _find_plugin(self.target))

    @property
    def is_exported(self) -> bool:
        """Whether this is a policy from another framework."""
        return self.plugin is not None and self.plugin.source == EXPORTED.source

    def commands(self) -> tuple[str, ...]:
        """Return the `COMMANDS` that it follows."""
        return declared_commands(self.load_class(), self.target)

    def load_class(self) -> Kind:
        if self.plugin is None:
            return controller_class(self.target)
        return require_controller_class(self.plugin.load(), self.target)

    def validated_settings(
        self, document: Document | None = None, loc: tuple[str | int, ...] = ()
    ) -> Settings:
        """Validate the settings and fill in defaults. `document` and `loc` locate them for messages."""
        model = self.load_class().Settings
        try:
            return validate(model, self.settings, document, loc)
        except InputError as error:
            raise InputError(str(error) if document else f"{self._origin()}: {error}") from None

    def checked(self, document: Document | None = None, loc: tuple[str | int, ...] = ()) -> "ControllerSpec":
        """Return a validated copy, with paths resolved from the document's folder or else the current one."""
        folder = document.path.resolve().parent if document else Path.cwd()
        with contextlib.chdir(folder):
            given = self.validated_settings(document, loc).model_dump(exclude_unset=True, by_alias=True)
        given = map_paths(given, lambda path: (folder / expand_home(path)).resolve())
        for path in paths_in(given):
            if not path.is_file():
                where = document.where(loc) if document else self._origin()
                fix = ". Name the weights with --set model=FILE" if self.is_exported else ""
                raise InputError(f"{where}: {path} is not a file{fix}")
        return replace(self, settings=given)

    def build(self, robot: Robot) -> Controller:
        """Build and reset the controller for the nominal model `robot`."""
        return make_controller(self.load_class(), robot, self.validated_settings())

    def check_on_robot(self, robot: Robot) -> None:
        """Build it to report bad settings, files or robots early. User code is built only in workers."""
        if self.is_exported:
            with error_prefix(self._origin()):
                close_controller(self.build(robot))
        elif self.plugin is None and (self.settings or self.target == "policy"):
            close_controller(self.build(robot))

    def with_settings(self, changes: Mapping[str, Any], label: str | None = None) -> "ControllerSpec":
        """Return a validated copy with overrides, such as `{"mpc.solver": "osqp"}`."""
        return replace(
            self, settings=merge_settings(self.settings, changes), label=label or self.label
        ).checked()

    def all_settings(self, path: Callable[[Path], Any] = str) -> dict[str, Any]:
        """Return all settings as plain data, with each file replaced by `path(file)`."""
        settings = map_paths(self.validated_settings().model_dump(by_alias=True), path)
        return to_jsonable_python(settings, fallback=repr)

    def files(self) -> list[Path]:
        """List the files that its settings refer to, including external ONNX data."""
        named = [path.resolve() for path in paths_in(self.validated_settings().model_dump())]
        return [file for path in named for file in (path, *external_files(path))]

    def digest(self) -> str:
        """Hash its source code, its settings and the content of its files. The label is not included."""
        source = self.plugin.digest() if self.plugin else self.target
        return digest(
            [source, self.all_settings(_content_digest), *map(_content_digest, self.opened_files())]
        )

    def warnings(self) -> list[str]:
        """Warn of what a policy's importer did not apply, or of files whose changes the digest may miss."""
        if self.is_exported:
            return self._import_warnings()
        readers = find_opened_files(self._sources()).readers
        if not readers:
            return []
        keyed = ", ".join(path.name for path in self.opened_files())
        return [
            f"Warning: '{self.label}' opens files by itself ({readers[0]}). "
            + (f"A change to {keyed} is detected, but if any other file" if keyed else "If one")
            + " changes, outdated results are reused. Give each file in a setting of type Path."
        ]

    def _import_warnings(self) -> list[str]:
        description = self.validated_settings()
        assert isinstance(description, Description)
        lines = [f"Warning: '{self.label}': {text}." for text in description.warnings]
        if keys := [each.key for each in description.assumptions()]:
            lines.append(
                f"'{self.label}' runs with assumed values of {', '.join(keys)}. "
                f"To see them: sirius-bench list {shlex.quote(self.target)}"
            )
        return lines

    def _sources(self) -> list[Path]:
        return list(self.plugin.portable_files()) if self.plugin else []

    def opened_files(self) -> list[Path]:
        """List the files that its code appears to open, other than through a setting of type Path."""
        if not (sources := self._sources()):
            return []
        texts: list[Any] = []
        map_leaves(self.validated_settings().model_dump(), texts.append)
        return find_opened_files(sources, [text for text in texts if isinstance(text, str)]).files

    def _origin(self) -> str:
        return self.target if self.is_exported else f"settings of '{self.label}'"


def declared_commands(kind: Any, target: str) -> tuple[str, ...]:
    """Return the `COMMANDS` that a class or instance follows: all, if `commands` means something else."""
    declared = getattr(kind, "commands", None)
    names = [declared] if isinstance(declared, str) else declared
    if not isinstance(names, tuple | list | set | frozenset) or not set(map(str, names)) & set(COMMANDS):
        return COMMANDS
    if unknown := set(map(str, names)).difference(COMMANDS):
        raise InputError(f"{target}: `commands`: {unknown_name('command', min(unknown), COMMANDS)}")
    return tuple(name for name in COMMANDS if name in names)


def is_policy_target(target: str) -> bool:
    """Whether the text after `-c` is the path of an exported policy. A controller name takes priority."""
    if target.lower() in BUILTIN or not is_policy(expand_home(target)):
        return False
    return target not in installed_controllers()


def _content_digest(path: Path) -> str:
    parts = [file_digest(file) for file in (path, *external_files(path.resolve()))]
    return digest(parts) if parts[1:] else parts[0]


def installed_controllers() -> dict[str, metadata.EntryPoint]:
    """Return the controllers that other packages declare as entry points, by name. Nothing is imported."""
    return {p.name: p for p in metadata.entry_points(group=ENTRY_POINTS) if p.name not in BUILTIN}


def _find_plugin(target: str) -> Plugin:
    if ":" in target:
        return Plugin.parse(target)
    installed = installed_controllers()
    if "," in target:
        raise InputError(f"give each controller its own -c, as in -c {' -c '.join(target.split(','))}")
    if target not in installed:
        names = unknown_name("controller", target, [*BUILTIN, *installed])
        raise InputError(
            f"{names}. Your own: file.py:Class, module:Class, a YAML file of settings or a policy's file."
        )
    return Plugin(installed[target].module, installed[target].attr or "")


def require_controller_class(kind: Any, target: str) -> Kind:
    """Return `kind`, or raise `InputError` if it is not a usable controller or error model class."""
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
