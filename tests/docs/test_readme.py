"""Run the README's commands in order, in an empty folder. Only the budgets of the searches are reduced."""

import os
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

README = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
COMMANDS = [
    shlex.split(line, comments=True) for line in re.findall(r"^(?:\$ )?sirius-bench (.*)", README, re.M)
]
BUDGETS = {"limits": ["--episodes", 4], "stress": ["--episodes", 20]}
CLONE = "rl_sar"

pytestmark = pytest.mark.integration


def run_all(commands, cli_output):
    for words in commands:
        status, printed = cli_output(*words, *BUDGETS.get(words[0], ()))
        assert status == 0, f"{shlex.join(words)}\n{printed}"
        assert "earlier results" not in printed
        if words[0] == "run":
            ranking = pd.read_csv(Path(words[words.index("--out") + 1], "tables/ranking.csv"))
            assert len(ranking) == words.count("-c")
            assert (ranking["score"] > 0).all()


def needs_clone(words):
    return any(word.startswith(f"{CLONE}/") for word in words)


def test_the_commands_that_need_no_download(cli_output, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = [words for words in COMMANDS if not needs_clone(words)]
    assert {words[0] for words in commands} >= {"run", "limits", "stress", "new", "compare"}
    run_all(commands, cli_output)


def test_the_policy_example(cli_output, tmp_path, monkeypatch):
    assert re.search(rf"^git clone .*/{CLONE}$", README, re.M)
    if not (folder := os.environ.get("SIRIUS_BENCH_POLICIES")):
        pytest.skip("SIRIUS_BENCH_POLICIES does not name a folder with a clone of rl_sar")
    (tmp_path / CLONE).symlink_to(Path(folder, CLONE).absolute())
    monkeypatch.chdir(tmp_path)
    (command,) = filter(needs_clone, COMMANDS)
    run_all([command], cli_output)
