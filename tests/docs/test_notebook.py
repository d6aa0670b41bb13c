"""Execute the example notebook in a real Jupyter kernel."""

from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.integration

NOTEBOOK = Path(__file__).parents[2] / "examples/notebook.ipynb"


def test_each_cell_shows_its_result_without_warnings(tmp_path):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    notebook = nbformat.read(NOTEBOOK, 4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=None, startup_timeout=600)

    for cell in cells:
        *printed, result = cell.outputs
        assert [each for each in printed if "ompiling" not in each.get("text", "")] == [], cell.source
        shown = result.data.get("text/html", "")
        assert "<table" in shown or "<iframe" in shown or "image/png" in result.data, cell.source
    episodes = pd.read_csv(tmp_path / "results/training/episodes.csv")
    height = episodes.groupby("controller")["height_mean_error"].mean()
    assert height["step-1"] > height["step-0"] + 1e-3
