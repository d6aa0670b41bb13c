"""Controller specs for program files, and the files that make up a program's resume key."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...assets.robot import Robot
from ...common.errors import InputError, error_prefix, unknown_name
from ...common.files.digests import digest, file_digest
from ...common.files.documents import Document
from ...common.files.text import expand_home
from ...controllers.base import COMMANDS, Controller
from ...controllers.programs import program_class
from ...controllers.programs.base import Program, command_of
from ...controllers.programs.settings import ProgramSettings, read_program
from ...controllers.registry import Kind, make_controller
from .spec import ControllerSpec
from .user_code.plugins import Plugin

PROGRAM = Plugin("sirius_bench.controllers.programs", "Program")
MAX_FILES = 10_000
_DECIDE_WHAT_RUNS = ("protocol", "command", "directory", "environment")


@dataclass(frozen=True)
class ProgramSpec(ControllerSpec):
    """A program, with the content of its program file as `settings`.

    No file is sent to a cluster. Each episode checks that its machine has the same files at the same paths.
    """

    folder: Path = Path()  # of the program file, absolute
    declared: dict[str, Any] = field(default_factory=dict, repr=False)  # the settings without overrides
    file_hashes: dict[str, str] = field(default_factory=dict, repr=False, compare=False)  # set by `checked`

    def load_class(self) -> Kind:
        return Program

    def located_settings(self) -> ProgramSettings:
        """Return the settings, with the absolute path of the program's directory."""
        settings = self.validated_settings()
        assert isinstance(settings, ProgramSettings)
        directory = os.path.realpath(self.folder / expand_home(settings.directory))
        return settings.model_copy(update={"directory": directory})

    def commands(self) -> tuple[str, ...]:
        settings = self.located_settings()
        follows = settings.follows or program_class(settings.protocol).commands
        return tuple(name for name in COMMANDS if name in follows)

    def checked(self, document: Document | None = None, loc: tuple[str | int, ...] = ()) -> "ProgramSpec":
        given = self.validated_settings(document, loc).model_dump(exclude_unset=True)
        with error_prefix(document.where(loc) if document else self.target):
            if document:
                self._require_same_program(given)
            known = self.declared.get("parameters", {})
            if unknown := set(given.get("parameters", ())).difference(known):
                hint = "" if known else "none. Add it under `parameters` in the program file"
                raise InputError(unknown_name("parameter", min(unknown), known) + hint)
            settings = self.located_settings()
            program_class(settings.protocol)
            return replace(self, settings=given, file_hashes=_hash_files(settings))

    def _require_same_program(self, given: Mapping[str, Any]) -> None:
        """Refuse a settings file that would run something else than the program file that was allowed."""
        for key in _DECIDE_WHAT_RUNS:
            if given.get(key) != self.declared.get(key):
                raise InputError(f"a settings file cannot change a program's `{key}`. Edit {self.target}")

    def build(self, robot: Robot) -> Controller:
        settings = self.located_settings()
        with error_prefix(self.target):
            self._require_same_files(settings)
        return make_controller(program_class(settings.protocol), robot, settings)

    def check_on_robot(self, robot: Robot) -> None:
        """Report what the protocol's class refuses. Its constructor does not start the program."""
        settings = self.located_settings()
        with error_prefix(self.target):
            program_class(settings.protocol)(robot, settings).close()

    def _require_same_files(self, settings: ProgramSettings) -> None:
        installed = "A cluster worker needs the same program at the same path"
        if not Path(settings.directory).is_dir():
            raise InputError(f"this machine has no folder {settings.directory}. {installed}")
        executable, *_ = command_of(settings)
        for name, expected in self.file_hashes.items():
            path = Path(executable) if name == settings.command[0] else Path(settings.directory, name)
            if not path.is_file():
                raise InputError(f"this machine has no file {path}. {installed}")
            if file_digest(path) != expected:
                raise InputError(
                    f"{path} is not as it was when the run began. Repeat the command. If the program writes "
                    f"this file, list it under `outputs`. {installed}"
                )

    def all_settings(self, path: Callable[[Path], Any] = str) -> dict[str, Any]:
        """Return all settings as plain data, with the digest of each file under `files`."""
        return super().all_settings(path) | {"files": self.file_hashes or self.checked().file_hashes}

    def digest(self) -> str:
        return digest({key: value for key, value in self.all_settings().items() if key != "show_output"})

    def _origin(self) -> str:
        return self.target


def program_spec(target: str, label: str | None = None) -> ProgramSpec:
    """Make a spec for the program file at the path `target`. The program is not started."""
    path = expand_home(target)
    settings = read_program(path).model_dump(exclude_unset=True)
    label = (path.name.rsplit(".", 2)[0] or "program") if label is None else label
    return ProgramSpec(label, target, settings, PROGRAM, path.resolve().parent, settings)


def permitted_program(target: str, label: str | None, file: Path) -> ProgramSpec:
    """Find the program file that the settings file `file` names. The user must have allowed it."""
    paths = [file.parent / expand_home(target), expand_home(target)]
    path = next((path for path in paths if os.path.isfile(path)), paths[0])  # noqa: PTH113 - any text
    if not Plugin(os.path.realpath(path)).is_allowed:
        raise InputError(
            f"a settings file alone never runs code, and a program is code. To allow it, add --plugin {path}"
        )
    return program_spec(str(path), label)


def _hash_files(settings: ProgramSettings) -> dict[str, str]:
    """Hash the executable, the files among its arguments, the modules that those import, and `files`.

    The keys are the executable as it is written in `command`, and paths from the program's directory.
    """
    directory = Path(settings.directory)
    if not os.path.isdir(directory):  # noqa: PTH112 - it takes any text
        raise InputError(f"directory: there is no folder {directory}")
    executable, *arguments = command_of(settings)
    words = [word for argument in arguments for word in (argument, argument.partition("=")[2])]
    paths = [directory / word for word in words if os.path.isfile(directory / word)]  # noqa: PTH113
    for script in [path for path in (Path(executable), *paths) if path.suffix == ".py"]:
        imported = Plugin.parse(str(script)).portable_files()
        paths += [path for path in imported if path.is_relative_to(script.resolve().parent)]
    outputs = [Path(os.path.normpath(directory / expand_home(name))) for name in settings.outputs]
    hashes = {}
    for path in (*paths, *(file for name in settings.files for file in _files_at(directory, name))):
        if not any(map(Path(os.path.normpath(path)).is_relative_to, outputs)):
            hashes[str(path.relative_to(directory) if path.is_relative_to(directory) else path)] = (
                file_digest(path)
            )
    return hashes | {settings.command[0]: file_digest(Path(executable))}


def _files_at(directory: Path, name: str) -> Iterator[Path]:
    """Yield the file `name`, or the files below that folder, except hidden ones and Python's caches."""
    root, count = directory / expand_home(name), 0
    if os.path.isfile(root):  # noqa: PTH113 - it takes any text
        yield root
    elif not os.path.isdir(root):  # noqa: PTH112
        raise InputError(f"files: there is no file or folder {root}")
    for folder, folders, files in os.walk(root):
        folders[:] = sorted(each for each in folders if not each.startswith(".") and each != "__pycache__")
        if (count := count + len(files) + 1) > MAX_FILES:
            raise InputError(f"files: {root} holds more than the limit of {MAX_FILES:,} files")
        paths = (Path(folder, each) for each in sorted(files) if not each.startswith("."))
        yield from filter(Path.is_file, paths)
