"""A cache of machine code that expires when anything compiled into it changes.

Numba watches only a kernel's own file, but freezes imported constants, dtypes and kernels into the code.
"""

import ast
import fcntl
import hashlib
import os
import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from .first_use import report_cache_miss

OPERATORS = Path(__file__).with_name("vectors.py")
"""The module that overloads operators. A kernel uses them without naming them, so every stamp includes it."""


class KernelCache(FunctionCache):
    """The cache of one kernel. Its stamp is computed at first use, when all its module's globals exist."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._claim = ExitStack()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Load the kernel. If it is missing, this process compiles it, and others wait until `release`."""
        self._cache_file._source_stamp = stamp(self._py_func)
        if (loaded := self._load(sig, target_context, report=True)) is not None:
            return loaded
        with suppress(OSError):  # Without locks, each process compiles it.
            file = self._claim.enter_context(Path(f"{self._cache_file._index_path}.lock").open("ab"))  # noqa: SIM115
            fcntl.flock(file, fcntl.LOCK_EX)
        return self._load(sig, target_context, report=False)

    def release(self) -> None:
        """Let the processes continue that wait for this kernel."""
        self._claim.close()

    def _load(self, sig: Any, target_context: Any, report: bool) -> Any:
        try:
            is_ours = self._py_func.__module__.startswith("sirius_bench.")
            if report and is_ours and not self._cache_file._load_index():
                report_cache_miss()
            rtsys.initialize(target_context)  # The base class also loads the compiler, which takes 0.5 s.
            with self._lock_folder(fcntl.LOCK_SH):
                return self._load_overload(sig, target_context)
        except (AttributeError, ImportError, EOFError, pickle.UnpicklingError):
            self.flush()  # The entry names a class that no longer exists, or is truncated.
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with self._lock_folder(fcntl.LOCK_EX):
            super().save_overload(sig, data)

    @contextmanager
    def _lock_folder(self, mode: int) -> Iterator[None]:
        """Lock the cache folder, if the file system can.

        Numba writes a kernel's index and its code in two steps. Processes that compile in parallel could
        otherwise pair an index entry with the wrong code.
        """
        with ExitStack() as cleanup:
            with suppress(OSError):
                descriptor = os.open(self._cache_file._cache_path, os.O_RDONLY)
                cleanup.callback(os.close, descriptor)
                fcntl.flock(descriptor, mode)
            yield


@cache
def stamp(kernel: Any) -> str:
    """Return a digest of a function's code and all that it refers to, directly or through other kernels."""
    facts = _facts(kernel, (), set())
    return hashlib.sha256(repr([np.__version__, _operator_source(), *facts]).encode()).hexdigest()


@cache
def _operator_source() -> str:
    """Return the source of `OPERATORS` without its comments and docstrings."""
    tree = ast.parse(OPERATORS.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return ast.unparse(tree)


def _facts(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[Any]:
    """Describe `value` as plain data. `names` are the names that the enclosing code looks up."""
    if isinstance(value, FunctionType) and value not in seen:
        seen.add(value)
        names = tuple(dict.fromkeys(_names(value.__code__)))
        named = [value.__globals__[name] for name in names if name in value.__globals__]
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        yield from _facts((value.__code__, value.__defaults__, *cells, *named), names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _facts(value.co_consts, names, seen)
    elif hasattr(value, "py_func") and not isinstance(value, ModuleType):
        yield value.__name__
        yield from _facts(sorted(value.targetoptions.items()), (), seen)
        yield from _facts(value.py_func, (), seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.partition(".")[0] not in ("numpy", "math", "numba") and (value, names) not in seen:
            seen.add((value, names))
            yield from _facts([vars(value)[name] for name in names if name in vars(value)], names, seen)
    elif isinstance(value, tuple | list):
        yield getattr(value, "_fields", len(value))
        for item in value:
            yield from _facts(item, names, seen)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, np.ndarray):
        yield repr(value.dtype), value.shape, value.tobytes()
    elif isinstance(value, float | int | str | slice | range | np.generic | np.dtype | None):
        yield repr(value)
    else:  # Its repr may hold an address.
        yield getattr(value, "__name__", None), getattr(value, "_fields", None)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
