"""The wheel contains every file and works outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml

import sirius_bench

pytestmark = pytest.mark.integration

ROOT = Path(__file__).parents[1]
PACKAGES = ("common", "assets", "scenarios", "envs", "controllers", "benchmarks")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("__init__.py", "setup.py", "setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--skip-dependency-check"]
    subprocess.run(command, cwd=source, check=True, capture_output=True)
    return next((source / "dist").glob("*.whl"))


def test_the_wheel_holds_every_module_and_data_file(wheel):
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*") if path.is_file())
    expected = {f"sirius_bench/{path.relative_to(ROOT)}" for path in files if "__pycache__" not in path.parts}
    expected.add("sirius_bench/__init__.py")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == expected


def test_the_wheel_runs_elsewhere_and_caches_kernels_where_it_cannot_write(wheel, tmp_path):
    site, cache = tmp_path / "site", tmp_path / "cache"
    zipfile.ZipFile(wheel).extractall(site)
    for folder in [path for path in site.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()  # Unlike permissions, this also blocks the root user.
    (tmp_path / "short.yaml").write_text("duration: 0.5")
    environment = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(cache)}
    notices = []
    for out in ("first", "second"):
        command = [
            sys.executable,
            "-m",
            "sirius_bench.benchmarks",
            "run",
            "short.yaml",
            "--seeds",
            "1",
            "-o",
            out,
        ]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        notices.append(done.stderr.count("Compiling kernels"))
    assert notices == [1, 0]
    assert list(cache.rglob("*.nbi"))


def test_the_source_imports_itself_relatively():
    """So that an editor resolves imports in a fresh clone."""
    sources = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    absolute = re.compile(r"^\s*(from|import) sirius_bench\b", re.MULTILINE)
    assert len(sources) > 100
    assert [path for path in sources if absolute.search(path.read_text(encoding="utf-8"))] == []


def test_the_wheel_and_the_citation_have_the_version_of_the_package(wheel):
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == wheel.name.split("-")[1] == sirius_bench.__version__
