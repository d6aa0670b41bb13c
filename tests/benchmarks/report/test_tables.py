import csv
import io
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from rich.console import Console

from sirius_bench.benchmarks.metrics.display import number, plus_minus
from sirius_bench.benchmarks.report import tables
from sirius_bench.benchmarks.report.charts import downsample, ticks
from sirius_bench.benchmarks.report.style import controller_colours, printable
from sirius_bench.benchmarks.report.tables import Table

quick = settings(max_examples=60, deadline=None, derandomize=True)
awkward = st.text("ab1 \\`*_|<>&$~[]()#%{}^=+-@!:\n\"',", min_size=1, max_size=20).filter(str.strip)


def printed(table, width=80, encoding="utf-8"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    tables.print_table(table, Console(file=stream, width=width))
    stream.seek(0)
    return stream.read()


@quick
@given(awkward)
def test_a_markdown_parser_reads_each_cell_back_as_text(text):
    markdown = tables.to_markdown(Table("T", ["A", "B"], [[text, "end"]]))
    inline = [
        token for token in MarkdownIt().enable(["table", "strikethrough"]).parse(markdown) if token.children
    ]
    assert [(part.type, part.content) for part in inline[-2].children] == [("text", printable(text))]
    assert inline[-1].content == "end"


@quick
@given(awkward)
def test_latex_cells_hold_no_command_of_the_users(text):
    row = tables.to_latex(Table("T", ["A", "B"], [[text, "end"]])).splitlines()[5]
    ours = r"\\text(backslash|asciitilde|asciicircum|less|greater|bar)\{\}|\\[&%$#_{}]|\{[][*]\}|\$-\$"
    assert re.fullmatch(r"[^\\&%$#_{}~^\[\]]* & end \\\\", re.sub(ours, "", row))


@pytest.mark.parametrize("text", ["=1+1", "+cmd", "-a1", "@SUM(A1)", "\t=1"])
def test_csv_cells_are_never_formulas_and_numbers_stay_numbers(text):
    frame = pd.DataFrame({"name": [text], "value": [-0.5]})
    for table in (Table("T", ["name", "value"], [[text, "-0.5"]]), Table("T", [], [], data=frame)):
        assert list(csv.reader(io.StringIO(tables.to_csv(table))))[1] == [f"'{text.strip()}", "-0.5"]


@quick
@given(st.lists(st.text("xyz ", max_size=60), min_size=1, max_size=7), st.integers(40, 120))
def test_the_console_wraps_and_never_cuts(cells, width):
    text = printed(Table("T", ["Head"] * len(cells), [cells]), width)
    assert max(map(len, text.splitlines())) <= width
    assert Counter(re.findall("[xyz]", text)) == Counter("".join(cells).replace(" ", ""))


def test_the_console_shows_markup_as_text_and_copes_without_unicode():
    text = printed(Table("T", ["A", "B"], [["[red]é[/x]\x1b[2J", "8.7 → 6.9 ± 1"]]), encoding="ascii")
    assert "[red]?[/x]" in text
    assert "8.7 -> 6.9 +/- 1" in text
    assert "\x1b" not in text


@pytest.mark.parametrize(
    ("value", "text"), [(8.7, "8.70"), (999.7, "1000"), (0.0123, "0.0123"), (2.4e-6, "2.4e-6"), (np.nan, "–")]
)
def test_numbers(value, text):
    assert number(value) == text


@pytest.mark.parametrize(
    ("value", "half", "text"),
    [
        (88.5, 4e-7, "88.5 ± 0.0"),
        (1.37, 0.034, "1.37 ± 0.03"),
        (0.5, 12.3, "0.500 ± 12"),
        (2, np.nan, "2.00"),
    ],
)
def test_a_half_width_has_no_more_decimals_than_its_mean(value, half, text):
    assert plus_minus(value, half) == text


def test_the_labels_of_an_axis_have_the_same_decimals():
    assert list(ticks((0.377, 0.383), 4).values()) == ["0.378", "0.380", "0.382"]
    assert list(ticks((0.25, 0.55), 4).values()) == ["0.3", "0.4", "0.5"]
    assert list(ticks((-1, 21), 3).values()) == ["0", "10", "20"]


def test_twelve_controllers_differ_in_colour_and_built_in_ones_keep_theirs():
    colours = controller_colours([*"abcdefghij", "armav", "mpc"])
    assert len(set(colours.values())) == 12
    assert controller_colours(["mpc", "armav"]).items() <= colours.items()


@quick
@given(st.integers(1, 20_000))
def test_downsampling_keeps_the_extremes_and_the_ends(size):
    x, y = np.arange(size, dtype=float), np.random.default_rng(size).normal(size=size)
    kept_x, kept_y = downsample(x, y, 100)
    assert len(kept_x) <= 202
    assert (kept_y.min(), kept_y.max(), kept_x[0], kept_x[-1]) == (y.min(), y.max(), 0, size - 1)


def test_a_group_heading_is_not_wrapped():
    rows = [["payload-steps-realistic", "Height MAE", "9.65 → 0.32 (-97%)"]]
    lines = printed(Table("T", ["Scenario", "Claim", "Ours"], rows, labels=2, grouped=True), 32).splitlines()
    assert lines[-2:] == ["payload-steps-realistic", "Height MAE  9.65 → 0.32 (-97%)"]
