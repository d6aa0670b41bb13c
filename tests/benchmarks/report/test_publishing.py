import os
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from sirius_bench.benchmarks.comparison import compare
from sirius_bench.benchmarks.report import gallery, publish
from sirius_bench.benchmarks.report.style import controller_colours

pytestmark = pytest.mark.integration

COLOURS = controller_colours(["mpc", "armav"])


@pytest.fixture
def folder(stored, episodes):
    rows = episodes("box", "mpc", fell=[2], height_vibration=0.008, height_mae=0.02, height_mse=4e-4)
    return stored(rows + episodes("box", "armav"), traced=range(5))


def test_report_rebuilds_the_same_files_from_what_is_stored(folder, cli_output):
    def snapshot():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    status, text = cli_output("report", folder)
    assert status == 0
    words = [line.split() for line in text.splitlines()]
    assert ["box", "armav", "4.00", "-50%", "-2.00", "1.00", "0/5"] in words
    assert ["box", "mpc", *["4.00", "(20.0)"] * 3, "20.0", "(400)"] in words
    assert max(len(line) for line in text.splitlines() if str(folder) not in line) <= 80

    assert pd.read_csv(folder / "tables/vibration.csv")["height_vibration"].tolist() == [0.008, 0.004]
    assert r"box & armav & 4.00 & $-$50\%" in (folder / "tables/vibration.tex").read_text()
    assert "| box | armav | 4.00 | -50% |" in (folder / "tables/vibration.md").read_text()
    assert (folder / "figures/box-force.pdf").read_bytes().startswith(b"%PDF")
    pixels = np.rint(255 * imread(folder / "figures/box-height.png")[..., :3])
    for colour in COLOURS.values():
        assert (pixels == list(bytes.fromhex(colour[1:]))).all(axis=-1).sum() > 300

    first = snapshot()
    shutil.rmtree(folder / "figures")
    (folder / "report.html").unlink()
    assert cli_output("report", folder)[0] == 0
    assert snapshot() == first


def test_the_plotted_seed_is_the_one_with_a_fall_unless_another_is_chosen(folder):
    chart = gallery.select_charts(compare(folder), COLOURS).charts["box"]["box-height"]
    assert [(cross.controller, cross.x) for cross in chart.crosses] == [("mpc", 7.5)]
    assert [(mark.start, mark.stop) for mark in chart.marks] == [(2.0, None), (6.0, 6.5)]
    assert "Seed 2" in chart.caption
    close_up = gallery.select_charts(compare(folder), COLOURS).charts["box"]["box-force"]
    assert (close_up.x_range, close_up.crosses) == ((8.5, 10), [])
    assert not gallery.select_charts(compare(folder), COLOURS, seed=0).charts["box"]["box-height"].crosses


def test_missing_traces_omit_only_their_plots_and_a_users_page_is_kept(folder, cli_output):
    for index, path in enumerate(sorted((folder / "traces").iterdir())):
        path.unlink() if index < 5 else path.write_bytes(b"damaged")
    (folder / "report.html").write_text("my notes")
    status, text = cli_output("report", folder)
    assert (status, "report.1.html" in text) == (0, True)
    assert (folder / "report.html").read_text() == "my notes"
    assert (folder / "report.1.html").read_text().count("Not plotted") == 2


def test_bad_options_write_nothing(folder, cli_output):
    before = sorted(folder.rglob("*"))
    for options in (["--seed", 9], [folder], ["--out", folder / "episodes.csv"]):
        assert cli_output("report", folder, *options)[0] == 2
    assert sorted(folder.rglob("*")) == before


@pytest.mark.parametrize(("scenarios", "seeds"), [(1, 5000), (1000, 5)])
def test_ten_thousand_episodes_give_a_small_page_that_hides_no_fall(
    stored, episodes, cli_output, monkeypatch, scenarios, seeds
):
    monkeypatch.setattr(gallery, "gallery_files", lambda charts: {})
    names = [f"case-{number}" for number in range(scenarios)]
    rows = [row for name in names for row in episodes(name, "armav", seeds)]
    rows += [row for name in names for row in episodes(name, "mpc", seeds, fell=[3] * (name == names[-1]))]
    folder = stored(rows)
    status, text = cli_output("report", folder)
    page = (folder / "report.html").read_text()
    assert status == 0
    assert len(text.splitlines()) < 300
    assert len(page) < 3e6
    assert f"<h3>{names[-1]}</h3>" in page
    assert len(pd.read_csv(folder / "tables/scores.csv")) == 2 * scenarios


def test_a_run_prints_its_own_scenarios_and_the_page_keeps_the_earlier_ones(stored, episodes, capsys):
    earlier = episodes("old-box", "mpc") + episodes("old-box", "armav")
    folder = stored(earlier + episodes("box", "mpc") + episodes("box", "mine", height_mae=0.001))
    page = publish(folder, ["box"])
    text = capsys.readouterr().out
    assert ["1", "mine"] in [line.split()[:2] for line in text.splitlines()]
    assert "old-box" not in text
    assert "1 more scenario from earlier runs" in text
    assert "<h3>old-box</h3>" in page.read_text()


def test_the_page_is_written_when_stdout_is_closed(stored, episodes, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as closed_pipe, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", closed_pipe)
        assert publish(stored(episodes("box", "mpc"))).is_file()
