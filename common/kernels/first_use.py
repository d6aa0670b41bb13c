"""When one kernel is missing from the cache, all are compiled, so that the wait comes only once.

This module does not import Numba. With SIRIUS_BENCH_COMPILE=lazy each kernel compiles when it is called.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

VARIABLE = "SIRIUS_BENCH_COMPILE"
PROGRAM = "sirius_bench.benchmarks.runner.warm_up"


@cache
def announce() -> None:
    """Print the notice, once per process."""
    print("Compiling kernels. This takes about a minute and happens once.", file=sys.stderr)


on_compile: Callable[[], object] = announce
"""A worker replaces this, to leave the notice to its parent."""


@cache
def compile_all() -> None:
    """Fill the cache from a process of its own. If that fails, kernels compile as they are called."""
    if os.environ.get(VARIABLE) == "lazy":
        return
    import fcntl

    on_compile()
    folders = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
    environment = os.environ | {VARIABLE: "lazy", "PYTHONPATH": folders, "OPENBLAS_NUM_THREADS": "1"}
    lock = Path(tempfile.gettempdir(), f"sirius-bench-{os.getuid()}-kernels.lock")
    with suppress(OSError), lock.open("ab") as turn:
        with suppress(OSError):  # Without locks, processes compile side by side.
            fcntl.lockf(turn, fcntl.LOCK_EX)
        command = [sys.executable, "-P", "-m", PROGRAM]
        subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=False)
