"""Run the examples of docs/compare.md and docs/sweep.md, with the real simulator."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.integration

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def run_examples(cli_output, tmp_path, monkeypatch):
    """Run a page's fenced examples. Return each command's output, and the variables that they define."""
    monkeypatch.chdir(tmp_path)

    def run(page):
        printed, names = [], {}
        for language, code in re.findall(r"```(\w+)\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL):
            if language == "yaml":
                Path(code.split()[1]).write_text(code)
            elif language == "python":
                exec(code, names)
            else:
                for line in code.splitlines():
                    status, text = cli_output(
                        *shlex.split(line)[1:], *["--jobs", 1] * (" compare " not in line)
                    )
                    assert status == 0, text
                    printed.append(text)
        return printed, names

    return run


def test_compare(run_examples):
    printed, names = run_examples("compare.md")
    assert set(names["comparison"].ranking["controller"]) == {"mpc", "armav", "stiff"}
    assert names["height"].loc["armav", "verdict"] == "better"
    assert "Peak height error, mm: paired difference from stiff" in printed[-1]
    for kind in ("height", "force", "armav-autocorrelation", "armav-forecast"):
        assert Path(f"both/figures/quick-push-{kind}.png").is_file()


def test_sweep_and_capacity(run_examples, cli_output):
    run_examples("sweep.md")

    def table(pattern):
        (path,) = Path("results").glob(f"{pattern}-??????.csv")
        assert path.with_suffix(".png").is_file()
        return pd.read_csv(path)

    sag = table("sweep/box-height-mae").set_index(["controller", "disturbances.0.mass"])["height_mae"]
    assert sag["mpc", 8] == pytest.approx(2 * sag["mpc", 4], rel=0.1)
    assert sag["armav", 8] < sag["mpc", 4] / 2

    score = table("sweep/box-score").set_index(["disturbances.0.mass", "mpc.height_weight"])
    assert score.loc[(4, 3000), "score"] > score.loc[(4, 300), "score"]
    assert score.loc[30, ["score", "falls"]].to_numpy().tolist() == [[0, 1], [0, 1]]

    capacity = table("capacity/capacity").set_index("controller")
    assert sag["mpc", 4] < 0.01 < 1.5 * sag["mpc", 4]  # so 4 kg is within the limit, and 6 kg is not
    assert capacity.loc["mpc", ["capacity", "limited_by"]].tolist() == [4, "height"]
    assert capacity.loc["armav", "capacity"] > 4

    _, text = cli_output("sweep", "box.yaml", "--vary", "disturbances.0.mass=8,4", "--seeds", 1, "-m", "slip")
    assert "4 stored, 0 to run" in text
