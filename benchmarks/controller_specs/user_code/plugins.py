"""Plug-ins: locating a user's class, hashing its source files, and loading it in any process."""

import importlib
import importlib.util
import linecache
import pickle
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from ....common.errors import InputError, unknown_name
from ....common.files.digests import digest, file_digest, require_unchanged
from ....common.files.text import expand_home, read_text
from ....controllers.programs.settings import SUFFIXES as PROGRAM_SUFFIXES
from .import_timeout import bounded_import
from .imports import is_installed, module_files, user_modules
from .tracebacks import describe_error

MAX_SOURCE_BYTES = 20_000_000
_FILE_MODULE = "sirius_bench_plugin_"
_AS_MODULE = ". Name it as package.module:Class, from the folder that holds the package."

_allowed: set[str] = set()
_folders: set[str] = set()  # folders that this module added to sys.path
_imported: dict[str, tuple[Path, str]] = {}  # file and digest of each imported user module


@dataclass(frozen=True)
class Plugin:
    """A Python file or module, or a class in one."""

    source: str  # the absolute path of a .py file, or the name of a module
    name: str = ""  # of the class
    folders: tuple[str, ...] = ()  # searched for its imports, after sys.path
    pickled: bytes = field(default=b"", repr=False)  # for a class without a source file, as in a notebook
    file_hashes: tuple[tuple[str, Path, str], ...] = field(default=(), repr=False)  # module, file, digest

    @classmethod
    def parse(cls, target: str) -> "Plugin":
        """Parse `file.py`, `module`, `file.py:Class` or `module:Class`. Nothing is imported yet."""
        source, colon, name = target.rpartition(":")
        if not colon or target.lower().endswith(".py"):
            source, name = target, ""
        if source.lower().endswith(".py"):
            path = expand_home(source).resolve()
            return cls(str(path), name, (str(path.parent),))
        if not all(part.isidentifier() for part in source.split(".")):
            raise InputError(f"'{source}' is neither a .py file nor the name of a module")
        return cls(source, name, (str(Path.cwd()),))

    @classmethod
    def of(cls, kind: type) -> "Plugin":
        """Make a plug-in from which another process can load the class `kind`."""
        module, file = kind.__module__, getattr(sys.modules.get(kind.__module__), "__file__", None)
        if file is None or module == "__main__" or "<locals>" in kind.__qualname__:
            import cloudpickle

            return cls(module, kind.__name__, pickled=cloudpickle.dumps(kind))
        plugin = cls(module, kind.__qualname__, (str(Path.cwd()),))
        importable = module in module_files(module, plugin._search()) or is_installed(Path(file))
        return plugin if importable else cls.parse(f"{file}:{kind.__qualname__}")

    @property
    def is_file(self) -> bool:
        return self.source.lower().endswith(".py") and Path(self.source).is_absolute()

    @property
    def is_allowed(self) -> bool:
        """Whether the user allowed this file or module, through `load_plugins`."""
        return self.source in _allowed

    def __str__(self) -> str:
        path, here = Path(self.source), Path.cwd()
        source = path.relative_to(here) if self.is_file and path.is_relative_to(here) else self.source
        return f"{source}:{self.name}" if self.name else str(source)

    def with_hashes(self) -> "Plugin":
        """Return a copy with the current hashes of its source file and the user modules that it imports."""
        if self.file_hashes or self.pickled or self.source.startswith("sirius_bench."):
            return self
        search = self._search()
        start = {"": Path(self.source)} if self.is_file else module_files(self.source, search)
        if not start and (spec := importlib.util.find_spec(self.source.partition(".")[0])) and spec.origin:
            # An editable install with an import hook.
            search.append(str(_root(spec.name, Path(spec.origin))))
            start = module_files(self.source, search)
        file_hashes = tuple(
            (name, path, file_digest(path)) for name, path in user_modules(start, search).items()
        )
        return replace(self, file_hashes=file_hashes)

    def digest(self) -> str:
        """Hash the source code. The folder that holds it is not included."""
        return digest(
            [
                self.name,
                self.pickled.hex(),
                {name: file_hash for name, _, file_hash in self.with_hashes().file_hashes},
            ]
        )

    def portable_files(self) -> dict[Path, str]:
        """Return its files that belong to no installed package, with their digests."""
        return {
            path: file_hash
            for name, path, file_hash in self.with_hashes().file_hashes
            if not (name and is_installed(path))
        }

    def relocated(self, move: Callable[[Path], Path]) -> "Plugin":
        """Return a copy for another machine, on which each portable file is at `move(path)`."""
        sent = self.portable_files()
        file_hashes = tuple(
            (name, move(path), file_hash)
            for name, path, file_hash in self.with_hashes().file_hashes
            if path in sent
        )
        folders = tuple(dict.fromkeys(str(_root(name, path)) for name, path, _ in file_hashes))
        source = str(move(Path(self.source))) if self.is_file else self.source
        return replace(self, source=source, folders=folders, file_hashes=file_hashes)

    def load(self) -> Any:
        """Import the code, unless this version is already imported. Return the class, or else the module."""
        if self.pickled:
            return pickle.loads(self.pickled)
        try:
            with bounded_import(replace(self, name="")):
                module = self._import()
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            hint = _AS_MODULE if self.is_file and "relative import" in str(error) else ""
            raise InputError(f"cannot load {replace(self, name='')}: {describe_error(error)}{hint}") from None
        try:
            return reduce(getattr, self.name.split("."), module) if self.name else module
        except AttributeError:
            names = [kind.__name__ for kind in classes_in(module)]
            raise InputError(f"{replace(self, name='')}: {unknown_name('class', self.name, names)}") from None

    def _search(self) -> list[str]:
        return [*search_path(), *self.folders]

    def _import(self) -> ModuleType:
        importlib.invalidate_caches()
        own_name = _FILE_MODULE + digest(self.source) if self.is_file else self.source
        wanted = {
            name or own_name: (path, file_hash) for name, path, file_hash in self.with_hashes().file_hashes
        }
        # Two plug-ins may each have a `helper.py`, and a file may be edited while a notebook runs.
        if any(_imported.get(name, state) != state for name, state in wanted.items()):
            for name in wanted.keys() & _imported.keys():
                sys.modules.pop(name, None)
        _imported.update(wanted)
        self._activate()
        if own_name in sys.modules:
            return sys.modules[own_name]
        require_unchanged(dict(wanted.values()))
        _drop_bytecode(path for path, _ in wanted.values() if not is_installed(path))
        return _run_file(own_name, Path(self.source)) if self.is_file else importlib.import_module(own_name)

    def _activate(self) -> None:
        """Put this plug-in's folders before those of other plug-ins, for imports that it makes later."""
        plain = search_path()
        _folders.update(set(self.folders).difference(plain))
        sys.path[:] = dict.fromkeys([*plain, *self.folders, *sys.path])


def load_plugins(targets: Iterable[str | Path] | None) -> list[ModuleType]:
    """Import the user's files or modules, which registers the disturbance types that they define."""
    names = [str(target) for target in targets or ()]
    allowed = [name for name in names if name.lower().endswith((".pt", ".pth", ".jit", *PROGRAM_SUFFIXES))]
    # TorchScript and program files are recorded as allowed, and are not imported.
    _allowed.update(str(expand_home(name).resolve()) for name in allowed)
    plugins = [replace(Plugin.parse(name), name="") for name in names if name not in allowed]
    _allowed.update(plugin.source for plugin in plugins)
    return [plugin.load() for plugin in plugins]


def search_path() -> list[str]:
    """Return `sys.path` without the folders of plug-ins."""
    return [folder for folder in sys.path if folder not in _folders]


def classes_in(module: ModuleType) -> list[type]:
    """List the classes that `module` defines, not those that it imports."""
    kinds = (value for value in vars(module).values() if isinstance(value, type))
    return [kind for kind in kinds if kind.__module__ == module.__name__]


def _root(module: str, path: Path) -> Path:
    """Return the folder that must be on `sys.path` for `module` to be found at `path`."""
    return path.parents[module.count(".") + (path.name == "__init__.py")]


def _drop_bytecode(sources: Iterable[Path]) -> None:
    """Delete cached bytecode. Python misses a same-length edit within a second, and would run old code."""
    for source in sources:
        with suppress(OSError):
            Path(importlib.util.cache_from_source(str(source))).unlink()


def _run_file(name: str, path: Path) -> ModuleType:
    """Import a file whose name need not be a valid module name."""
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    linecache.checkcache(str(path))
    try:
        exec(compile(read_text(path, MAX_SOURCE_BYTES), path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module
