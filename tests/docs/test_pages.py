"""Check the docs' links, page count, public names and controller guide."""

import re
import shlex
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sirius_bench.benchmarks.cli import main

pytestmark = pytest.mark.integration

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_link_targets_exist(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_manual_has_at_most_20_pages():
    assert len(list((ROOT / "docs").rglob("*.md"))) <= 20


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_public_names_exist():
    rows = re.findall(r"^\| `([\w.]+)` \| (`.*`) \| \[", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    assert len(rows) >= 10
    for module, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert hasattr(import_module(f"sirius_bench.{module}"), name)


def test_the_controller_guide_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    guide = (ROOT / "docs/add-a-controller.md").read_text(encoding="utf-8")
    model, commands, own_loop = re.findall(r"```\w+\n(.*?)```", guide, re.DOTALL)
    Path("echo.py").write_text(model)
    for line in commands.splitlines():
        assert main(shlex.split(line)[1:]) == 0
    error = pd.read_csv("results/episodes.csv").set_index("controller").height_mae
    assert max(error["Echo"], error["slow"]) < 0.3 * error["mpc"]

    names = {}
    exec(own_loop, names)
    assert np.all(names["torques"][2::3] > 5)  # The knees carry the weight.


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.yaml")), ids=lambda path: path.name)
def test_the_example_files_are_valid(path):
    command = "list" if path.name.endswith(".program.yaml") else "check"  # `check` would run the program.
    assert main([command, str(path)]) == 0
