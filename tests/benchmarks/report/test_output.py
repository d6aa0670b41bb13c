import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.benchmarks.report import output
from sirius_bench.benchmarks.report.output import LEDGER, file_stem, write_files
from sirius_bench.benchmarks.report.tables import Table
from sirius_bench.benchmarks.studies.study_results import write_study
from sirius_bench.common.errors import InputError


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return {str(path.relative_to(folder)): path.read_text() for path in files}


def test_our_files_are_replaced_and_stale_ones_removed_within_their_group(tmp_path):
    write_files(tmp_path, {"a.md": "1", "figures/b.md": "1"}, "report")
    write_files(tmp_path, {"c.md": "1"}, "sweep")
    write_files(tmp_path, {"a.md": "2"}, "report")
    assert contents(tmp_path) == {"a.md": "2", "c.md": "1"}


def test_foreign_and_edited_files_are_kept(tmp_path, capsys):
    (tmp_path / "a.md").write_text("theirs")
    (tmp_path / "figures").write_text("a file where we want a folder")
    write_files(tmp_path, {"a.md": "1", "b.md": "1", "c.md": "1"}, "report")
    (tmp_path / "b.md").write_text("edited")
    (tmp_path / "c.md").write_text("edited, and stale")
    written = write_files(tmp_path, {"a.md": "2", "b.md": "2", "figures/d.md": "2"}, "report")
    theirs = {"a.md": "theirs", "b.md": "edited", "c.md": "edited, and stale"}
    ours = {"a.1.md": "2", "b.1.md": "2", "figures.1/d.md": "2"}
    assert contents(tmp_path) == theirs | ours | {"figures": "a file where we want a folder"}
    output.print_written(tmp_path, written)
    assert capsys.readouterr().out.count("Kept ") == 3


def test_old_and_new_files_are_replaced_after_an_interrupted_write(tmp_path, monkeypatch):
    write_files(tmp_path, {"a.md": "1", "b.md": "1"}, "report")
    write = output.write_atomically

    def full_disk(path, data):
        if path.name == "b.md":
            raise OSError("no space")
        write(path, data)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="no space"):
        patch.setattr(output, "write_atomically", full_disk)
        write_files(tmp_path, {"a.md": "2", "b.md": "2"}, "report")
    write_files(tmp_path, {"a.md": "3", "b.md": "3"}, "report")
    assert contents(tmp_path) == {"a.md": "3", "b.md": "3"}


def test_a_version_1_ledger_is_read(tmp_path):
    shutil.copy(Path(__file__).parent / "ledger_version_1.json", tmp_path / LEDGER)
    (tmp_path / "report.html").write_text("old")
    write_files(tmp_path, {"report.html": "new"}, "report")
    assert contents(tmp_path) == {"report.html": "new"}


def test_a_newer_ledger_is_refused_and_a_damaged_one_is_ignored(tmp_path):
    write_files(tmp_path, {"a.md": "1"}, "report")
    (tmp_path / LEDGER).write_text('{"version": 2, "groups": 7}')
    with pytest.raises(InputError, match="Upgrade"):
        write_files(tmp_path, {"a.md": "2"}, "report")
    (tmp_path / LEDGER).write_text('{"version": 1, "groups": {"report": {"a.md": 5}}}')
    write_files(tmp_path, {"a.md": "2"}, "report")
    assert contents(tmp_path) == {"a.md": "1", "a.1.md": "2"}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.text(min_size=1, max_size=300), st.text(min_size=1, max_size=5))
def test_file_stems_are_safe_and_distinct(name, other):
    stem = file_stem(name)
    assert len(stem) < 70
    assert set(stem) <= set("abcdefghijklmnopqrstuvwxyz0123456789_-")
    for variant in {name.swapcase(), name + other} - {name}:
        assert file_stem(variant) != stem


def test_a_study_is_written_when_stdout_is_closed(tmp_path, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as closed_pipe, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", closed_pipe)
        table, episodes = Table("T", ["A"], [["1"]]), pd.DataFrame({"seed": [0]})
        write_study(tmp_path, "a", table, [], {"a.png": b""}, episodes).print()
    assert (tmp_path / "a-episodes.csv").read_text() == "seed\n0\n"
