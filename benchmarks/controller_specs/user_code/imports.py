"""Static analysis that finds the user's modules that a Python file imports."""

import ast
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from functools import lru_cache
from importlib.machinery import PathFinder
from pathlib import Path

from ....common.files.digests import file_digest


def is_installed(path: Path) -> bool:
    """Whether `path` belongs to Python itself or to an installed package."""
    inside = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return inside or path.is_relative_to(sysconfig.get_path("stdlib"))


def module_files(name: str, search: Sequence[str]) -> dict[str, Path]:
    """Find the files that `import name` would run, by module name, outermost package first."""
    found: dict[str, Path] = {}
    parts = name.split(".")
    for count, part in enumerate(parts, 1):
        spec = PathFinder.find_spec(part, list(search))
        if spec is None:
            break
        if spec.origin:
            found[".".join(parts[:count])] = Path(spec.origin).absolute()
        search = [str(Path(folder, part)) for folder in search] if not spec.origin else []
        search = search or (spec.submodule_search_locations or [])
    return found


def user_modules(start: dict[str, Path], search: Sequence[str]) -> dict[str, Path]:
    """Find `start` and its transitive imports, except other installed packages and this package."""
    packages = {name.partition(".")[0] for name in start}
    found = dict(start)
    waiting = list(start.items())
    while waiting:
        name, path = waiting.pop()
        package = name if path.name == "__init__.py" else name.rpartition(".")[0]
        for imported in _imports(path, package, file_digest(path)):
            top = imported.partition(".")[0]
            if top == "sirius_bench" or top in sys.stdlib_module_names:
                continue
            for module, file in module_files(imported, search).items():
                if module not in found and (top in packages or not is_installed(file)):
                    found[module] = file
                    waiting.append((module, file))
    return found


@lru_cache(maxsize=1024)
def _imports(path: Path, package: str, content: str) -> tuple[str, ...]:
    try:
        tree = ast.parse(path.read_bytes()) if path.suffix == ".py" else ast.parse("")
    except (SyntaxError, ValueError):
        return ()  # The import itself reports this error.
    return tuple(name for node in ast.walk(tree) for name in _names(node, package))


def _names(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        anchor = package.rsplit(".", node.level - 1)[0] if node.level else ""
        yield from (".".join(filter(None, (anchor, node.module, alias.name))) for alias in node.names)
