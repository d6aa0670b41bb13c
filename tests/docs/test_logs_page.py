"""Check the time-series examples and the table of online settings in docs/logs.md."""

import re
from pathlib import Path

from sirius_bench.controllers.timeseries import OnlineSettings

PAGE = (Path(__file__).parents[2] / "docs" / "logs.md").read_text(encoding="utf-8")


def test_the_examples_run():
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), names)
    assert names["model"].order == (2, 1) and names["learner"].order[0] > 0


def test_every_setting_is_described():
    assert [name for name in OnlineSettings.model_fields if f"`{name}`" not in PAGE] == []
