"""What a run records of its circumstances: our source, the versions and the machine."""

import os
import platform
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from ... import __version__
from ...common.files.digests import digest, file_digest

PACKAGES = ("sirius-bench", "mujoco", "pin", "numpy", "scipy", "numba", "daqp", "osqp", "cvxpy", "gymnasium")

# What can change the outcome of an episode. Built-in scenarios count by their content instead.
_SIMULATION = {
    "common": ("**/*.py",),
    "assets": ("**/*.py", "**/*.xml", "**/*.yaml"),
    "scenarios": ("**/*.py", "builtin/hardware/*.yaml"),
    "envs": ("**/*.py",),
    "controllers": ("**/*.py", "**/*.json", "**/*.yaml"),
    "benchmarks": ("runner/episode.py", "metrics/*.py", "storage/trace.py"),
}


@cache
def code_digest() -> str:
    """The digest of our version, MuJoCo's, and our source as far as episodes depend on it."""
    facts = {"sirius-bench": __version__, "mujoco": metadata.version("mujoco")}
    for package, patterns in _SIMULATION.items():
        root = Path(__file__).parents[2] / package
        paths = (path for pattern in patterns for path in root.glob(pattern) if path.is_file())
        facts |= {f"{package}/{path.relative_to(root)}": file_digest(path) for path in paths}
    return digest(facts)


def versions() -> dict[str, str]:
    """Of Python and of the packages that can change a result."""
    found = {"python": platform.python_version()}
    for name in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def hardware() -> dict[str, Any]:
    """Of this machine."""
    processor = platform.machine()
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = match[1]
    return {"processor": processor, "cores": available_cores(), "system": platform.platform(terse=True)}


def available_cores() -> int:
    """The cores that this process may use, within the CPU quota of its container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return max(1, min(cores, -(-quota // period)))
    return cores
