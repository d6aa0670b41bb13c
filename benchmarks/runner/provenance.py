"""Provenance of a run: the digest of this package's source, library versions and the machine."""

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
POLICY_RUNTIMES = ("onnxruntime", "torch")

# The files that can change an episode's result. Built-in scenarios have digests of their own.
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
    """Return a digest of this package's version, MuJoCo's version and the source that episodes depend on."""
    facts = {"sirius-bench": __version__, "mujoco": metadata.version("mujoco")}
    for package, patterns in _SIMULATION.items():
        root = Path(__file__).parents[2] / package
        paths = (path for pattern in patterns for path in root.glob(pattern) if path.is_file())
        facts |= {f"{package}/{path.relative_to(root)}": file_digest(path) for path in paths}
    return digest(facts)


def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that can change a result."""
    found = {"python": platform.python_version()}
    for name in PACKAGES + POLICY_RUNTIMES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def describe_machine() -> dict[str, Any]:
    """Describe this machine: its processor, cores and operating system."""
    processor = platform.machine()
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = match[1]
    return {"processor": processor, "cores": available_cores(), "system": platform.platform(terse=True)}


def available_cores() -> int:
    """Return the number of cores that this process may use, within the CPU quota of its container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return max(1, min(cores, -(-quota // period)))
    return cores
