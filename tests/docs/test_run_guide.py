"""Run the fenced examples of docs/run.md, in order."""

import re
import shlex
from pathlib import Path

import pytest

from sirius_bench.benchmarks import load_results

pytestmark = pytest.mark.integration

GUIDE = Path(__file__).parents[2] / "docs" / "run.md"


def test_the_guide_works(cli, inline):
    names = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL):
        if language == "yaml":
            Path(code.split()[1]).write_text(code)
        elif language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                result = cli(*shlex.split(line)[1:], report="my-model.py" in line)
                assert result.status == 0, result.err
    sag = load_results().episodes.query("scenario == 'quick-payload'").set_index("controller").height_mae
    assert max(sag["armav"], sag["MyModel"]) < sag["stiff"] < sag["mpc"] < sag["soft"]
    assert len(names["height"]) == 501
    assert "MyModel" in Path("results/report.html").read_text(encoding="utf-8")
