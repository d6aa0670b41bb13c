"""The table reader gives the same numbers however a file was saved, and refuses what it could misread."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.common.errors import InputError
from sirius_bench.common.files import table as module
from sirius_bench.common.files.table import read_table

CLEAN = "time,fx,fz\n0.0,1.5,-1200.25\n0.01,2e-3,7\n"
VALUES = [[0, 1.5, -1200.25], [0.01, 0.002, 7]]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "log.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        CLEAN.replace("-1200.25", '"−1,200.25"'),
        CLEAN.replace("\n", ",\n"),
        CLEAN.upper(),
        'time,fx,fz\n"0,0","1,5","-1200,25"\n"0,01","2e-3",7\n',
        "sep=;\ntime;fx;fz\n0,0;1,5;-1.200,25\n0,01;2e-3;7\n",
        "Trial 3, left lab\nRate,100,\n\n" + CLEAN + ",,\nEnd of report\n",
        "# made by a logger\n# " + CLEAN.replace("0.01,", "# paused\n0.01,"),
        CLEAN.replace("0.01,", "time,fx,fz\n0.01,"),
    ],
)
def test_forms_of_one_table_read_alike(read, text):
    table = read(text)
    assert np.column_stack([table.column(name) for name in ("time", "fx", "fz")]).tolist() == VALUES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    table = read(CLEAN.replace("fz", "Höhe °"), encoding)
    assert (table.names[2], table.values.tolist()) == ("Höhe °", VALUES)


def test_a_row_of_units_joins_the_names(read):
    assert read("time,z,x_mm\n(s),[mm],mm\n0.5,1,2\n").names == ("time [s]", "z [mm]", "x_mm")


def test_without_a_header_columns_are_numbered(read):
    table = read("1.5,2\n3,4\n")
    assert (table.names, table.column("2").tolist()) == (("1", "2"), [2, 4])


def test_blanks_are_nan_and_line_numbers_match_the_file(read):
    table = read("title\n\na,b,c\n0,,\n1,N/A,2\n\n2,3,4\n3,4,5\n4,5\n")
    assert table.lines.tolist() == [4, 5, 7, 8, 9]
    np.testing.assert_array_equal(table.column("c"), [np.nan, 2, 4, 5, np.nan])


@pytest.mark.parametrize(
    "first, second", [("12:59:59.5", "13:00:00"), ("2024-02-29T23:59:59.5Z", "2024-03-01T00:00Z")]
)
def test_clock_times_become_seconds(read, first, second):
    assert np.diff(read(f"time,a\n{first},1\n{second},2\n").column("time")) == [0.5]


def test_text_matters_only_in_the_columns_that_are_used(read):
    table = read("a,b,gait\n1,2,trot\n2,oops,trot\n")
    assert table.column("a").tolist() == [1, 2]
    with pytest.raises(InputError, match=r"log\.csv, line 3: 'oops' under 'b' is not a number"):
        table.column("b")


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "no rows of numbers"),
        ("a,b\n", "no rows of numbers"),
        ("a;b\n1,250;2\n3,500;4\n", "line 2: in '1,250', ',' could mark decimals or thousands"),
        ("a,b\n0,5,1,5\n0,6,1,7\n", "line 2: 4 values under 2 names. With decimal commas"),
        ("a;b\n0,5;1\n0.7;2\n", "line 3: '0.7' under 'a' is not a number. Use ','"),
        ("a,b\ninf,1\n1,2\n", "line 2: 'inf'"),
        ("a,b\n1_0,1\n1,2\n", "line 2: '1_0'"),
        ("a,a\n1,2\n", "columns 1 and 2 have the same name"),
        ("aa,b\n1,2\n", "unknown column 'a'. Did you mean 'aa'"),
        ('a,b\n"1,2\n' + "3,4\n" * 50, "line 2: .* quote left open"),
        ("1," * 2000, "limit of 1000 columns"),
    ],
    ids=range(11),
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text).column("a")


def test_too_many_cells_are_refused(read, monkeypatch):
    monkeypatch.setattr(module, "MAX_CELLS", 5)
    with pytest.raises(InputError, match="limit of 5 cells"):
        read(CLEAN)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    rows=st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 3), max_size=5),
    form=st.sampled_from([",.", ";.", ";,", "\t,", " ."]),
)
def test_any_numbers_come_back_exactly(tmp_path_factory, rows, form):
    rows, (separator, mark) = [(0.5, 1.0, 2.0), *rows], form
    lines = ["abc", *([repr(value).replace(".", mark) for value in row] for row in rows)]
    path = tmp_path_factory.mktemp("table") / "log.csv"
    path.write_text("\n".join(map(separator.join, lines)))
    assert read_table(path).values.tolist() == list(map(list, rows))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.text('01a.,;"#- \t\n', max_size=40))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    try:
        table = read_table(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert table.values.shape == (len(table.lines), len(table.names))
