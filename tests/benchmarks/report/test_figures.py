"""Charts as PNG and PDF files."""

import io
import re
import subprocess
import sys
import zlib
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from sirius_bench.benchmarks.comparison import compare
from sirius_bench.benchmarks.report.charts import Chart, Cross, Mark, Panel, Series
from sirius_bench.benchmarks.report.episode_charts import Episodes, order_chart
from sirius_bench.benchmarks.report.figures import LEFT, RIGHT, chart_files
from sirius_bench.benchmarks.report.setup_caption import setup_caption
from sirius_bench.controllers import ForecastLog

X = np.arange(11.0)


def chart(*series, **more):
    return Chart("é 犬 (a\\b) $x$", "Time, s", (0, 10), [Panel("Height", series, (0, 1))], **more)


def test_a_curve_lies_where_its_data_says_with_a_gap_at_nan_and_is_cut_off_at_the_frame():
    heights = np.array([0.5, 0.5, 0.5, np.nan, 0.5, 0.5, 1e30, 9, 9, 9, 9])
    png = chart_files(chart(Series("", "#ff0000", X, heights)), "a")["a.png"]
    rows, columns = np.nonzero((np.array(Image.open(io.BytesIO(png))) == [255, 0, 0]).all(axis=-1))
    times = 10 * (columns * 72 / 150 - LEFT) / (RIGHT - LEFT)
    assert (times.min(), times[times < 3].max()) == pytest.approx((0, 2), abs=0.03)
    assert (times[times > 3].min(), times.max()) == pytest.approx((4, 5), abs=0.06)
    assert np.ptp(rows) * 72 / 150 == pytest.approx(180 / 2, abs=2)


@pytest.mark.parametrize("style", ["solid", "dashed", "marked", "stems"])
@pytest.mark.parametrize("y", [X / 10, X * np.nan, X[:1], X[:0]])
def test_any_series_gives_a_pdf_whose_index_is_right(style, y):
    series = Series("a", "#336699", X[: len(y)], y, (y - 0.1, y + 0.1), style)
    marks = {"marks": [Mark(1, 2, "push")], "crosses": [Cross(10, "a", "#336699")]}
    pdf = chart_files(chart(series, **marks), "a")["a.pdf"]
    assert pdf[int(pdf.split()[-2]) :].startswith(b"xref")
    for number, place in enumerate(re.findall(rb"(\d{10}) 00000 n", pdf), 1):
        assert pdf[int(place) :].startswith(b"%d 0 obj" % number)
    stream = re.search(rb"/Length (\d+).*?stream\n", pdf, re.DOTALL)
    words = zlib.decompress(pdf[stream.end() :][: int(stream[1])]).split()
    assert words.count(b"q") == words.count(b"Q") > 0
    assert b"nan" not in words


def test_the_order_and_the_heat_are_stored_and_plotted(stored, episodes):
    time, order = np.arange(100) * 0.1, np.repeat([[0, 0], [2, 1], [4, 1]], [10, 40, 50], axis=0)
    log = ForecastLog(
        "rates", 0.1, ("height",), ("m",), time, time[:, None], np.zeros((100, 12)), None, order
    )
    results = compare(stored(episodes("box", "armav", 1), traced=[0], log=log)).results
    trace = results.trace("box", "armav")
    assert trace.log.order.tolist() == order.tolist()
    shown = Episodes("box", results.scenarios["box"], 0, {"armav": trace}, {"armav": "#000000"})
    (n,), (m,) = (panel.series for panel in order_chart(shown).panels)
    assert (n.x.tolist(), n.y.tolist(), m.y.max()) == ([0, 1, 1, 5, 5, 9.9], [0, 0, 2, 2, 4, 4], 1)
    assert order_chart(replace(shown, traces={"armav": replace(trace, log=None)})) is None
    assert "temperature" not in shown.charts()
    trace.truth["temperatures"][:, 7] = 61
    assert set(shown.charts()["temperature"].panels[0].series[0].y) == {61}


def test_mixed_settings_are_named_by_scenario():
    definitions = [{"name": name, "robot": "/lab/go2/scene.xml"} for name in "abc"]
    definitions[1]["hardware"] = "/lab/hot.yaml"
    assert setup_caption(definitions) == "Robot: go2/scene. Hardware: ideal, but hot in b."


def test_a_report_imports_nothing_heavy(stored, episodes):
    code = "import sys; from sirius_bench.benchmarks.report import publish"
    code += "; publish(sys.argv[1]); print(*sys.modules)"
    folder = stored(episodes("box", "mpc", 1), traced=[0])
    loaded = subprocess.run([sys.executable, "-c", code, folder], capture_output=True, text=True, check=True)
    assert not {"matplotlib", "scipy", "numba", "mujoco"}.intersection(loaded.stdout.split())
