import pkgutil

import pytest

from sirius_bench.benchmarks.cli import commands, main


@pytest.mark.parametrize(
    "name", ["", *(module.name.rstrip("_") for module in pkgutil.iter_modules(commands.__path__))]
)
def test_the_help_shows_no_python_types(name, capsys):
    assert main([*name.split(), "--help"]) == 0
    text = capsys.readouterr().out
    assert "--help" in text
    assert [kind for kind in ("<bool>", "<list", "<str>") if kind in text] == []


def test_an_argument_shows_its_choices(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert main(["new", "--help"]) == 0
    assert "scenario|suite" in capsys.readouterr().out
