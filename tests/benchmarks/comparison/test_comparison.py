import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ttest_rel

from sirius_bench.benchmarks.comparison import compare, suite_score
from sirius_bench.benchmarks.metrics.display import MISSING
from sirius_bench.benchmarks.storage.results import load_results
from sirius_bench.common.errors import InputError

pytestmark = pytest.mark.integration

NOISY = np.array([0.010, 0.030, 0.020, 0.050, 0.040])
GAINS = np.array([0.0010, 0.0012, 0.0009, 0.0011, 0.0008])


def difference(comparison, metric, controller="mine"):
    table = comparison.differences
    (row,) = table[(table["metric"] == metric) & (table["controller"] == controller)].itertuples()
    return row


def test_pairing_finds_a_small_gain_under_large_differences_between_seeds(stored, episodes):
    rows = episodes("box", "mpc", height_mae=NOISY) + episodes("box", "mine", height_mae=NOISY - GAINS)[::-1]
    comparison = compare(stored(rows))
    row = difference(comparison, "height_mae")
    assert (row.low, row.high) == pytest.approx(ttest_rel(NOISY - GAINS, NOISY).confidence_interval())
    assert (row.verdict, row.pairs) == ("better", 5)
    assert difference(comparison, "roll_mae").verdict == "same"
    assert difference(compare(stored(rows), baseline="mine"), "height_mae", "mpc").verdict == "worse"


def test_only_shared_seeds_are_paired_but_every_fall_is_scored(stored, episodes):
    first = stored(episodes("box", "mpc", seeds=3))
    second = stored(episodes("box", "mine", seeds=5, fell=[4]))
    comparison = compare(first, load_results(second))
    assert difference(comparison, "height_mae").pairs == 3
    scores = comparison.ranking.set_index("controller")["score"]
    assert scores["mine"] == pytest.approx(0.8 * scores["mpc"])
    assert "same seeds" in " ".join(comparison.notes)


def test_the_score_follows_the_stated_rule(episodes):
    figures = {"height_mae": 0.02, "roll_mae": 0.03, "pitch_mae": 0.02, "yaw_mae": 0.01, "velocity_mae": 0.3}
    rows = episodes("a", "mine", seeds=4, fell=[0], errors=[1], **figures) + episodes(
        "b", "mine", 1, **figures
    )
    assert suite_score(pd.DataFrame(rows)) == pytest.approx((0.5 + 1) / 2 * 100 / (1 + (2 + 1 + 3) / 3))


@pytest.mark.parametrize(
    ("windows", "headline"),
    [(["steady", "all", "x"], "steady"), (["x", "all", "y"], "all"), (["y", "x"], "x")],
)
def test_only_the_headline_window_is_scored(episodes, windows, headline):
    rows = [episodes("a", "m", 1, window=w, height_mae=0.002 if w == headline else 1)[0] for w in windows]
    assert suite_score(pd.DataFrame(rows)) == suite_score(pd.DataFrame(episodes("a", "m", 1)))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(0, 10), min_size=1, max_size=6), st.integers(0, 5), st.sampled_from(["fell", "error"])
)
def test_failing_always_lowers_the_score_even_after_a_perfect_window(episodes, errors, victim, status):
    rows = pd.DataFrame(episodes("a", "mine", len(errors), height_mae=errors))
    failed = rows.copy()
    failed.loc[victim % len(errors), ["status", "height_mae"]] = [status, 0.0]
    assert suite_score(failed) < suite_score(rows)


def test_falling_on_the_hard_seeds_earns_no_better_verdict(stored, episodes):
    rows = episodes("box", "mpc", height_mae=NOISY) + episodes(
        "box", "mine", fell=[3], errors=[4], height_mae=NOISY - GAINS
    )
    comparison = compare(stored(rows))
    row = difference(comparison, "height_mae")
    assert row.high < 0
    assert (row.verdict, row.pairs, row.shared) == ("falls more", 3, 5)
    assert list(comparison.ranking["controller"]) == ["mpc", "mine"]
    assert comparison.ranking.loc[1, ["falls", "errors", "fall_rate"]].tolist() == [1, 1, 0.4]
    assert difference(compare(stored(rows), baseline="mine"), "height_mae", "mpc").verdict == "falls less"


def test_an_episode_with_several_windows_falls_once(stored, episodes):
    rows = [row for window in ("5kg", "10kg", "all") for row in episodes("s", "mpc", fell=[0], window=window)]
    assert compare(stored(rows)).falls.loc[0, ["episodes", "falls"]].tolist() == [5, 1]


def test_the_ranking_tells_clear_leads_from_unclear_ones_and_ties(stored, episodes):
    wobble = NOISY + np.array([1, -1, 1, -1, 1]) * 1e-3
    figures = {"mpc": NOISY, "twin": NOISY, "wobbly": wobble, "good": NOISY / 10}
    rows = [row for label, errors in figures.items() for row in episodes("box", label, height_mae=errors)]
    ranking = compare(stored(rows)).ranking
    assert list(ranking["controller"]) == ["good", "mpc", "twin", "wobbly"]
    assert list(ranking["rank"]) == [1, 2, 2, 4]
    assert list(ranking["verdict"]) == ["clear", "same", "unclear", ""]


@pytest.mark.parametrize("seeds", [1, 2])
def test_too_few_seeds_give_no_verdict(stored, episodes, cli_output, seeds):
    folder = stored(episodes("box", "mpc", seeds, height_mae=0.05) + episodes("box", "mine", seeds))
    assert difference(compare(folder), "height_mae").verdict == "too few seeds"
    status, printed = cli_output("compare", folder)
    assert status == 0
    assert "Too few seeds to tell" in printed
    assert "nan" not in printed.lower()


def test_skipping_a_hard_scenario_gains_nothing_and_hides_no_fall(stored, episodes):
    rows = episodes("easy", "mpc") + episodes("easy", "mine") + episodes("hard", "mpc", fell=[0, 1])
    comparison = compare(stored(rows))
    assert comparison.ranking["score"].nunique() == 1
    assert comparison.ranking.set_index("controller").loc["mpc", "falls"] == 2
    assert "Not every controller ran hard" in comparison.notes[0]


def test_without_a_shared_scenario_there_is_no_overall_rank(stored, episodes, cli_output, tmp_path):
    folders = stored(episodes("a", "mpc")), stored(episodes("b", "mine"))
    assert compare(*folders).ranking["rank"].isna().all()
    status, printed = cli_output("compare", *folders, "--out", tmp_path)
    assert (status, "No scenario was run by every controller" in printed) == (0, True)


def test_each_group_that_ran_the_same_scenarios_is_ranked(stored, episodes, cli_output):
    ran = {"a": {"mpc": 0.02, "mine": 0.01}, "b": {"mpc": 0.01, "l1": 0.03}, "c": {"mpc": 1}, "d": {"rff": 1}}
    rows = [row for s, own in ran.items() for c, e in own.items() for row in episodes(s, c, height_mae=e)]
    comparison = compare(stored(rows))
    orders = [(group.scenarios, list(group.ranking["controller"])) for group in comparison.groups]
    assert orders == [(["a"], ["mine", "mpc"]), (["b"], ["mpc", "l1"]), (["d"], ["rff"])]
    assert comparison._repr_html_().count("<table") == 3
    printed = cli_output("compare", stored(rows))[1].partition("Each group")[0]
    assert (printed.count("clear"), MISSING in printed) == (2, False)
    assert compare(stored(episodes("a", "mpc") + episodes("a", "mine"))).groups == []


def test_scenarios_with_different_definitions_are_refused(stored, episodes, cli_output):
    folders = stored(episodes("box", "mpc"), mass=5), stored(episodes("box", "mine"), mass=6)
    with pytest.raises(InputError, match=r"'box' differs.*disturbances"):
        compare(*folders)
    assert cli_output("compare", *folders)[0] == 2


def test_one_label_with_two_tunings_stays_apart_and_a_repeated_episode_counts_once(stored, episodes):
    rows = episodes("box", "mpc") + episodes("box", "mine")
    old, new = (stored(rows, name, settings={"mine": {"gain": name}}) for name in ("old", "new"))
    counts = compare(old, new).ranking.set_index("controller")["episodes"].to_dict()
    assert counts == {"mpc": 5, "mine (old)": 5, "mine (new)": 5}


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (["--baseline", "mpcc"], "Did you mean 'mpc'"),
        (["--scenario", "bax"], "Did you mean 'box'"),
        (["-c", "mina"], "Did you mean 'mine'"),
        (["--metric", "heigt_mae"], "Did you mean 'height_mae'"),
        (["nowhere"], "not a results folder"),
    ],
)
def test_bad_options_are_named(stored, episodes, cli_output, option, message):
    status, printed = cli_output("compare", stored(episodes("box", "mpc") + episodes("box", "mine")), *option)
    assert (status, message in printed) == (2, True)


def test_compare_prints_the_chosen_metric_and_writes_nothing(stored, episodes, cli_output):
    folder = stored(episodes("box", "mpc", peak_torque=30) + episodes("box", "mine", peak_torque=28))
    before = sorted(folder.rglob("*"))
    _, printed = cli_output("compare", folder, "-m", "peak_torque")
    assert "-2.00 [-2.00, -2.00]" in printed
    assert sorted(folder.rglob("*")) == before


def test_folders_can_come_as_a_list_and_without_a_shared_scenario_there_is_no_verdict(stored, episodes):
    ranking = compare([stored(episodes("a", "mpc")), stored(episodes("b", "mine"))]).ranking
    assert list(zip(ranking["controller"], ranking["verdict"], strict=True)) == [("mpc", ""), ("mine", "")]
