"""Controllers must be told apart by colour, and by labels in any script."""

import shutil
import subprocess
from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import rgb_to_hsv, to_rgb

from sirius_bench.benchmarks.report import escaping, fonts
from sirius_bench.benchmarks.report.charts import Chart, Panel, Series
from sirius_bench.benchmarks.report.figures import chart_files
from sirius_bench.benchmarks.report.style import controller_colours


def test_controllers_differ_in_hue_or_clearly_in_saturation():
    colours = controller_colours(["mpc", "armav", "armav-plus", "repetitive", "l1", "observer", "open-loop"])
    for first, second in combinations(colours, 2):
        hue, saturation, _ = abs(rgb_to_hsv(to_rgb(colours[first])) - rgb_to_hsv(to_rgb(colours[second])))
        assert 360 * min(hue, 1 - hue) > 25 or saturation > 0.5, (first, second)


def test_different_labels_give_different_figures():
    def image(label):
        series = Series(label, "#000000", np.arange(2.0), np.arange(2.0))
        return chart_files(Chart("", "x", (0, 1), [Panel("y", [series])]), "a")["a.png"]

    assert image("基线") != image("改进")


def test_a_character_without_a_font_is_named_in_a_warning():
    private = "\U0010fffd"
    assert fonts.drawable(f"λ{private}") == "λ[U+10FFFD]"
    assert private in fonts.font_warnings(["λ", private])[0]
    assert fonts.font_warnings(["λ", "Пётр"]) == []


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdfLaTeX")
def test_labels_in_any_script_compile(tmp_path):
    labels = ["基线", "Пётр", "🐕_1", escaping._GREEK, escaping._PDFLATEX_LETTERS, "ðþ«ąο"]
    rows = "".join(rf"{escaping.latex(label)} & 1 \\" for label in labels)
    table = rf"\begin{{tabular}}{{lr}}{rows}\end{{tabular}}"
    (tmp_path / "a.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert done.returncode == 0, done.stdout[-600:]
