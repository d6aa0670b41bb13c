"""The scoring rules and task checks, on chosen values. `test_cheats.py` tests them in simulation."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.benchmarks.comparison import compare, suite_score
from sirius_bench.benchmarks.comparison.scoring import RULES, row_scores
from sirius_bench.common.errors import InputError

pytestmark = pytest.mark.integration

RELEASED = Path(__file__).parents[1] / "storage" / "version_1"
MOVING = {"commanded_travel": 3.0, "headway": 1.0}
POLICY = MOVING | {"height_mae": 0.08, "yaw_mae": 0.5, "gait_agreement": 0.5, "velocity_mae": 0.1}
POLICY |= {"height_drift": 0.005, "off_level": 0.03, "yaw_rate_mae": 0.2, "power": 40, "torque_rate": 300}


def words(text):
    return " ".join(text.split())


def test_the_default_rule_is_the_strictest_that_fits_all(stored, episodes, cli_output):
    folder = stored(episodes("box", "mpc") + episodes("box", "net", **POLICY), policies=["net"])
    found = compare(folder)
    assert found.rule == "task"
    assert found.ranking.loc[1, ["score", "power", "torque_rate"]].tolist() == pytest.approx(
        [100 / (1 + (0.5 + 1.5 + 1 + 2) / 4), 40, 300]
    )
    assert found.flags.empty
    assert compare(folder, controllers=["mpc"]).rule == "precision"
    assert "Ranking (task score)" in cli_output("compare", folder)[1]
    assert "net. The precision rule still penalises them" in words(
        cli_output("compare", folder, "--rule", "Precision")[1]
    )
    assert cli_output("compare", folder, "--rule", "fair")[0] == 2
    with pytest.raises(InputError, match="Did you mean 'task'"):
        compare(folder, rule="tasc")


@pytest.mark.parametrize(
    ("figures", "precision", "task", "finding"),
    [
        (MOVING, 1, 1, None),
        (MOVING | {"headway": 0.02}, 0, 0, "did not follow the velocity"),
        (MOVING | {"headway": 0.3}, 1, 0.25, None),
        ({"commanded_travel": 0.02, "headway": -1}, 1, 1, None),
        ({"stepping": 0, "gait_agreement": 0.5}, 0, 1, "did not lift its feet"),
        ({"stepping": 0.7, "gait_agreement": 0.85}, 1, 1, "stepped less"),
        ({"runaway": 0.4, "body_contact": 0.01}, 1, 1, None),
        ({"runaway": 1.25}, 0.5, 0.5, "moved faster"),
        ({"body_contact": 0.12}, 0.5, 0.5, "had its trunk"),
        ({"body_contact": 0.9}, 0, 0, "crawled"),
        ({"gait_agreement": 0.5}, 2 / 3, 1, "deviated from the gait"),
    ],
)
def test_the_credit_of_each_task_check(stored, episodes, figures, precision, task, finding):
    rows = episodes("box", "mpc", **MOVING) + episodes("box", "mine", **figures)
    folder = stored(rows)
    for rule, share in (("task", task), ("precision", precision)):
        found = compare(folder, rule=rule)
        scores = found.ranking.set_index("controller")["score"]
        assert scores["mine"] == pytest.approx(share * scores["mpc"])
    assert [text.startswith(finding) for text in found.flags["finding"]] == [True] * 5 * bool(finding)
    assert suite_score(pd.DataFrame(rows[5:])) == pytest.approx(scores["mine"])


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.sampled_from(["headway", "stepping", "gait_agreement"]), st.lists(st.floats(-1, 2), min_size=2))
def test_doing_less_of_the_task_never_raises_the_score(episodes, measure, values):
    rows = pd.DataFrame(episodes("box", "mine", len(values), **MOVING | {measure: sorted(values)}))
    assert all(row_scores(rows, rule).is_monotonic_increasing for rule in RULES)


def test_a_runaway_is_found_in_rows_that_lack_its_column(episodes):
    rows = pd.DataFrame(episodes("box", "mine", 2, **MOVING | {"headway": [1, 2.25], "velocity_mae": 0.5}))
    for rule in RULES:
        honest, runaway = row_scores(rows.drop(columns=["runaway", "body_contact"], errors="ignore"), rule)
        assert runaway == pytest.approx(honest / 2)


def test_a_lead_that_depends_on_flagged_episodes_is_not_clear(stored, episodes):
    bent = episodes("box", "mine", height_mae=0.001, stepping=0.7)
    found = compare(stored(episodes("box", "mpc") + bent))
    assert found.ranking["verdict"][0] == "flagged"
    assert found.differences.set_index("metric").loc["height_mae", "verdict"] == "flagged"
    earned = episodes("hill", "mpc") + episodes("hill", "mine", height_mae=0.001)
    assert compare(stored(episodes("box", "mpc") + bent + earned)).ranking["verdict"][0] == "clear"


def test_every_table_names_the_robot_and_says_why_a_score_is_lost(stored, episodes, cli_output):
    statue = episodes("box", "statue", **MOVING | {"headway": 0, "notes": "=stood"})
    folder = stored(episodes("box", "mpc", **MOVING) + statue)
    assert cli_output("report", folder)[0] == 0
    assert pd.read_csv(folder / "tables/messages.csv").loc[0, "Message"] == "'=stood"
    for table in [*folder.glob("tables/*.md"), *folder.glob("tables/*.tex"), folder / "report.html"]:
        assert "Robot: sirius-belt. Hardware: ideal." in table.read_text()
    for table in folder.glob("tables/*.csv"):
        assert pd.read_csv(table).loc[0, ["robot", "hardware"]].tolist() == ["sirius-belt", "ideal"]
    assert "the velocity command: progress 0% | no score" in (folder / "tables/flags.md").read_text()
    assert r"| box | statue\* |" in (folder / "tables/vibration.md").read_text()


@pytest.mark.parametrize("rule", RULES)
def test_a_released_folder_is_ranked_and_says_what_it_lacks(tmp_path, cli_output, rule):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    status, text = cli_output("report", folder, "--rule", rule)
    assert status == 0
    assert "smoothness are missing for armav" in words(text)
    assert ("undisturbed height is missing" in words(text)) == (rule == "task")
    assert compare(folder, rule=rule).ranking["score"][0] > 50
    assert (folder / "figures/box-height.png").is_file()
