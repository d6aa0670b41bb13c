"""A cached kernel is recompiled when anything in it changes, and only then."""

import os
import subprocess
import sys

import pytest

from sirius_bench.benchmarks.runner import compilation
from sirius_bench.common.kernels import cache

pytestmark = pytest.mark.integration

LOW = """
import numpy as np
GAIN, TABLE, ROW = 2.0, np.array([1.0]), np.dtype([("height", "f8"), ("roll", "f8")])
"""
MIDDLE = """
import low
from low import GAIN, ROW
from sirius_bench.common.kernels.jit import kernel

@kernel
def inner(flat):
    return GAIN * flat.view(ROW)[0].height + low.TABLE[0] + 0.5
"""
TOP = """
import numpy as np
from middle import inner
from sirius_bench.common.kernels.jit import kernel

@kernel
def outer(flat):
    return inner(flat)

print(outer(np.array([10.0, 100.0])), sum(outer.stats.cache_hits.values()))
"""


def test_a_change_two_imports_away_recompiles(tmp_path):
    for name, text in {"low": LOW, "middle": MIDDLE, "top": TOP}.items():
        (tmp_path / f"{name}.py").write_text(text)

    def after(name, old, new):
        path = tmp_path / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))
        return subprocess.check_output([sys.executable, "-B", "top.py"], cwd=tmp_path, text=True).split()

    assert after("low", "", "") == ["21.5", "0"]
    assert after("low", "import", "# A comment changes nothing.\nimport") == ["21.5", "1"]
    assert after("low", "2.0", "3.0") == ["31.5", "0"]
    assert after("low", '("height", "f8"), ("roll", "f8")', '("roll", "f8"), ("height", "f8")') == [
        "301.5",
        "0",
    ]
    assert after("low", "[1.0]", "[4.0]") == ["304.5", "0"]
    assert after("middle", "0.5", "0.25") == ["304.25", "0"]


def test_an_edit_to_the_vector_operators_changes_every_stamp(tmp_path, monkeypatch):
    source = cache.OPERATORS.read_text(encoding="utf-8")
    monkeypatch.setattr(cache, "OPERATORS", tmp_path / "vectors.py")
    monkeypatch.setattr(cache, "_operator_source", cache._operator_source.__wrapped__)

    def stamp_with(text):
        cache.OPERATORS.write_text(text, encoding="utf-8")
        return cache.stamp.__wrapped__(lambda a, b: a + b)

    assert stamp_with(source) == stamp_with(source.replace('"""', '# Comment\n"""Reworded. ', 1))
    assert stamp_with(source) != stamp_with(source.replace("[0] + b[0]", "[0] - b[0]"))


UNREACHED = f"""
import pkgutil, sys
from importlib import import_module
from numba.extending import is_jitted
from sirius_bench.common.kernels.cache import _facts

for group in import_module("{compilation.__name__}").GROUPS.values():
    group()
for package in ("common", "assets", "scenarios", "envs", "controllers", "benchmarks"):
    top = import_module(f"sirius_bench.{{package}}")
    for module in pkgutil.walk_packages(top.__path__, top.__name__ + "."):
        if not module.name.endswith("__main__"):
            import_module(module.name)
ours = [module for name, module in list(sys.modules.items()) if name.startswith("sirius_bench.")]
kernels, reached = {{value for module in ours for value in vars(module).values() if is_jitted(value)}}, set()
list(_facts([kernel for kernel in kernels if kernel.overloads], (), reached))
print(len(kernels), *sorted(kernel.__name__ for kernel in kernels if kernel.py_func not in reached))
"""


def test_the_compilation_groups_reach_every_kernel():
    environment = os.environ | {compilation.VARIABLE: "lazy"}
    count, *unreached = subprocess.check_output(
        [sys.executable, "-c", UNREACHED], env=environment, text=True
    ).split()
    assert int(count) > 50
    assert unreached == []


TWINS = """
import numpy as np
from sirius_bench.common.kernels.binding import tick_kernel
from sirius_bench.common.kernels.jit import kernel, vectorised

@kernel
def total(a):
    result = 0.0
    for index in range(len(a)):
        result += a[index]
    return result

@vectorised
def reordering(a):
    return total(a)

@tick_kernel
def plain(a):
    return total(a)

a = np.random.default_rng(0).standard_normal(1000)
expected = float(np.cumsum(a)[-1])
print(reordering(a) == plain(a) == total(a) == expected, sum(plain.stats.cache_misses.values()))
"""


def test_parallel_processes_compile_a_kernel_once_and_its_first_caller_does_not_change_it(tmp_path):
    (tmp_path / "twins.py").write_text(TWINS)
    command = [sys.executable, "twins.py"]
    processes = [subprocess.Popen(command, cwd=tmp_path, text=True, stdout=subprocess.PIPE) for _ in range(2)]
    assert sorted(process.communicate()[0].strip() for process in processes) == ["True 0", "True 1"]
