"""The action taken when one of this package's kernels is missing from the cache.

By default a notice is printed, and each kernel is compiled when it is first called. A caller can install
another action with `on_cache_miss`: the benchmark runner does, to compile all kernels at once.
This module does not import Numba.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache


@cache
def print_notice() -> None:
    """Print the notice, once per process."""
    print("Compiling kernels. This takes about a minute and happens once.", file=sys.stderr)


_actions: list[Callable[[], object]] = [print_notice]


@contextmanager
def on_cache_miss(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` on each cache miss inside the block. If it fills the cache, the kernel is then loaded."""
    _actions.append(action)
    try:
        yield
    finally:
        _actions.remove(action)


def report_cache_miss() -> None:
    """Call the action that was installed last."""
    _actions[-1]()
