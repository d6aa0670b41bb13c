"""Charts as PNG and PDF files."""

import io
import subprocess
import sys
from dataclasses import replace
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text
from PIL import Image

from sirius_bench.benchmarks.comparison import compare
from sirius_bench.benchmarks.report.charts import Chart, Cross, Mark, Panel, Series
from sirius_bench.benchmarks.report.episode_charts import Episodes, order_chart
from sirius_bench.benchmarks.report.figures import chart_files, draw_chart, text_width, wrap_text
from sirius_bench.benchmarks.report.gallery import Gallery, gallery_files
from sirius_bench.benchmarks.report.setup_caption import setup_caption
from sirius_bench.benchmarks.report.style import PALETTE, figure_style
from sirius_bench.benchmarks.studies.limits.figures import limit_bars
from sirius_bench.benchmarks.studies.limits.results import LimitResults
from sirius_bench.benchmarks.studies.sweep_plots import heat_maps
from sirius_bench.controllers import ForecastLog

pytestmark = pytest.mark.integration

X = np.arange(11.0)
LONG = "a-long-name-with-WIDE-letters-" * 3 + "_" * 9
LABELS = [f"{LONG}{number}" for number in range(10)]  # 100 characters each


def chart(*series, **more):
    return Chart("é 犬 (a\\b) $\\frac$", "Time, s", (0, 10), [Panel("Height", series, (0, 1))], **more)


def long_chart():
    series = [Series(label, PALETTE[n], X, X * n, style="marked") for n, label in enumerate(LABELS)]
    panels, marks = [Panel(LONG, series), Panel("Falls, %", series)], [Mark(1, 2, LONG), Mark(5, None, LONG)]
    caption = " ".join(f"{label} fell at 7.50 s." for label in LABELS)
    crosses = [Cross(7.5, LABELS[0], PALETTE[0])]
    return draw_chart(Chart(f"{LONG}: {LONG}", LONG, (-0.5, 10), panels, marks, crosses, caption, LABELS))


def long_heat_maps():
    field = SimpleNamespace(name=LONG, values=range(3), texts=LABELS[:3])
    row = {"mean": 0.01, "falls": 1, "errors": 0, "seeds": 2, "episodes": 3}
    rows = [row | {"controller": label, "place": place} for label in LABELS for place in np.ndindex(3, 3)]
    sweep = SimpleNamespace(metric="height_mae", axes=[field] * 2, scenario=SimpleNamespace(name=LONG))
    return heat_maps(SimpleNamespace(sweep=sweep, points=pd.DataFrame(rows), caption=3 * LONG))


def long_limits():
    axis = dict.fromkeys(("digest", "description", "plant", "unit", "shown_unit"), "kg")
    axis |= {"setting": LONG, "scale": 1, "easiest": 0, "hardest": 40, "step": 1}
    result = {"digest": "", "code": "", "episodes": 9, "limits": [20, 40]}
    results = [result | {"controller": label, "axis": name} for label in LABELS for name in LABELS[:4]]
    return limit_bars(LimitResults(axes=dict.fromkeys(LABELS[:4], axis), findings=results))


@pytest.mark.parametrize("draw", [long_chart, long_heat_maps, long_limits])
def test_long_names_fit_without_overlap_or_truncation(draw, monkeypatch):
    boxes, draw_text = {}, Text.draw

    def record(text, renderer):
        draw_text(text, renderer)
        if text.get_visible() and text.get_text():
            boxes[text] = text.get_window_extent(renderer).frozen()

    with figure_style():
        figure = draw()
        monkeypatch.setattr(Text, "draw", record)
        figure.canvas.draw()
    for text, box in boxes.items():
        assert all(figure.bbox.contains(*corner) for corner in box.corners()), text
    for (first, box), (second, other) in combinations(boxes.items(), 2):
        assert not box.overlaps(other), (first, second)
    assert {text.get_text().replace("\n", "") for text in boxes} >= set(LABELS)
    width, height = figure.axes[0].bbox.size / figure.dpi
    assert width > 2 and height > 1.4


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.text("iW-$ ", max_size=120), st.floats(0.3, 4))
def test_wrapped_text_fits_and_keeps_every_character(text, width):
    with figure_style():
        wrapped = wrap_text(text, width)
        assert text_width(wrapped) <= width
    assert "".join(wrapped.split()) == "".join(text.split())


def test_a_curve_follows_its_data_with_a_gap_at_nan_and_is_clipped_to_the_axes():
    heights = np.array([0.5, 0.5, 0.5, np.nan, 0.5, 0.5, 1e30, 9, 9, 9, 9])
    with figure_style():
        figure, buffer = draw_chart(chart(Series("", "#ff0000", X, heights))), io.BytesIO()
        figure.set_dpi(200)
        figure.savefig(buffer, format="png", dpi=200)
    rows, columns = np.nonzero((np.array(Image.open(buffer))[::-1, :, :3] == [255, 0, 0]).all(axis=-1))
    times, values = figure.axes[0].transData.inverted().transform(np.column_stack([columns, rows])).T
    assert (times.min(), times[times < 3].max()) == pytest.approx((0, 2), abs=0.03)
    assert (times[times > 3].min(), times.max()) == pytest.approx((4, 5), abs=0.06)
    assert (values.min(), values.max()) == pytest.approx((0.5, 1), abs=0.01)


@pytest.mark.parametrize("style", ["solid", "dashed", "marked", "stems"])
def test_empty_and_missing_data_and_markup_are_drawn(style):
    series = [
        Series("_$\\frac$", "#336699", X[: len(y)], y, (y - 0.1, y + 0.1), style)
        for y in (X / 10, X * np.nan, X[:1], X[:0])
    ]
    drawn = chart(*series, marks=[Mark(1, 2, "push")], crosses=[Cross(10, "a", "#336699")])
    pdf = chart_files(drawn, "a")["a.pdf"]
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf
    with figure_style():
        assert [text.get_text() for text in draw_chart(drawn).legends[0].texts] == ["_$\\frac$", "fall"]


def test_workers_draw_the_same_bytes_as_this_process():
    first, second = (chart(Series("a", "#336699", X, X / n)) for n in (10, 20))
    expected = chart_files(first, "figures/a") | chart_files(second, "figures/b")
    assert gallery_files(Gallery({"box": {"a": first, "b": second}})) == expected


def test_model_order_and_temperature_are_stored_and_plotted(stored, episodes):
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


def test_the_setup_caption_names_scenarios_that_differ():
    definitions = [{"name": name, "robot": "/lab/go2/scene.xml"} for name in "abc"]
    definitions[1]["hardware"] = "/lab/hot.yaml"
    assert setup_caption(definitions) == "Robot: go2/scene. Hardware: ideal, but hot in b."


def test_a_report_imports_neither_the_simulator_nor_scipy(stored, episodes):
    code = "import sys; from sirius_bench.benchmarks.report import publish"
    code += "; publish(sys.argv[1]); print(*sys.modules)"
    folder = stored(episodes("box", "mpc", 1), traced=[0])
    loaded = subprocess.run([sys.executable, "-c", code, folder], capture_output=True, text=True, check=True)
    assert not {"scipy", "numba", "mujoco"}.intersection(loaded.stdout.split())
