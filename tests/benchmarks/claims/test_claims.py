from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multinomial
from statsmodels.tsa.stattools import acovf

from sirius_bench.benchmarks.claims import claim_notes, judge_all_pairs, judge_claims, summarise_claims
from sirius_bench.benchmarks.claims.criteria import MARGIN, rate_change
from sirius_bench.benchmarks.claims.forecast_checks import LAGS, ForecastCheck
from sirius_bench.benchmarks.claims.judging import claims_title
from sirius_bench.benchmarks.claims.paper import CLAIMS, HARDWARE, PUSH_SUITE, PUSHES
from sirius_bench.benchmarks.comparison import compare
from sirius_bench.benchmarks.report.publishing import Report
from sirius_bench.benchmarks.storage.results import load_results
from sirius_bench.common.errors import InputError
from sirius_bench.controllers.base import ForecastLog
from sirius_bench.scenarios import load_suite

pytestmark = pytest.mark.integration

# The paper's own values, for the baseline and for its method.
PAPER = {
    ("nominal", "steady"): {"height_vibration": (8.7e-3, 6.9e-3), "height_mae": (3e-3, 2e-3)},
    ("mass-error", "steady"): {"height_vibration": (18.6e-3, 10.9e-3), "height_mae": (0.02, 3e-3)},
    ("payload-8kg", "steady"): {"height_vibration": (0.01, 5.29e-3), "height_mean_error": (-0.016, 0.0)},
    ("payload-steps", "5kg"): {"height_mae": (0.011, 0.002), "height_mse": (1.1e-4, 7e-6)},
    ("payload-steps", "10kg"): {"height_mae": (0.02, 0.001), "height_mse": (3.9e-4, 3.4e-6)},
    ("payload-steps", "15kg"): {"height_mae": (0.03, 0.001), "height_mse": (1e-3, 2.4e-6)},
    ("payload-steps", "all"): {
        "roll_mae": (0.008, 0.005),
        "roll_mse": (1.6e-4, 4.6e-5),
        "pitch_mae": (0.014, 0.008),
        "pitch_mse": (2.4e-4, 7.6e-5),
        "yaw_mae": (3e-4, 3e-4),
    },
    ("forward-10kg", "steady"): {"height_mean_error": (-0.033, 0.0), "height_std": (3.5e-3, 1e-3)},
    ("forward-20kg", "steady"): {"height_mean_error": (-0.07, -0.003), "height_std": (9e-3, 1.1e-3)},
}
PAPER = {(name + "-realistic" * (name in HARDWARE), window): own for (name, window), own in PAPER.items()}


def forecast_log(skill, echo=0):
    """A periodic error in white noise, and forecasts that hold `skill` times its periodic part.

    `echo` adds a pattern that repeats at a longer lag than a fitted model looks back.
    """
    rng = np.random.default_rng(0)
    steps = np.arange(333)
    wave = np.sin(2 * np.pi * np.arange(346)[:, None] / 7 + np.arange(4))
    error = wave[steps] + 0.1 * rng.normal(size=(333, 4))
    error += echo * np.tile(rng.normal(size=(23, 4)), (15, 1))[steps]
    forecast = skill * wave[steps[:, None] + 1 + np.arange(12)]
    channels = ("roll", "pitch", "yaw", "height")
    return ForecastLog(
        "rates", 0.03, channels, ("rad/s",) * 4, 0.03 * steps, error, rng.normal(size=(333, 12)), forecast
    )


@pytest.fixture
def judged(stored):
    return lambda rows, builtin=True, **options: judge_claims(
        load_results(stored(rows, builtin=builtin, **options))
    )


def test_the_papers_own_values_reproduce_every_claim(judged, episodes):
    rows = []
    for (scenario, window), figures in PAPER.items():
        for side, label in enumerate(("mpc", "armav")):
            fell = [1, 2] if (scenario, label) == ("payload-8kg", "mpc") else []
            own = {metric: pair[side] for metric, pair in figures.items()}
            rows += episodes(scenario, label, 3, fell, window=window, **own)
    rows = [row | {"fall_time": 30.0} if row["status"] == "fell" else row for row in rows]
    for scenario in PUSHES:
        rows += episodes(scenario, "mpc", 40, range(3, 20)) + episodes(scenario, "armav", 40, range(3, 20))
    claims = judged(rows, traced=range(3), log=forecast_log(1), forces={"mpc": 150})
    assert len(claims) == len(CLAIMS)
    assert set(claims["verdict"]) == {"reproduced"}
    assert set(claims.loc[claims["hardware"], "scenario"]) == {f"{name}-realistic" for name in HARDWARE}
    assert list(claims.loc[~claims["counted"], "note"]) == ["calibrated"] * 3
    assert summarise_claims(claims) == "23 of 23 hold qualitatively, and 14 of 14 quantitatively"


def test_every_claim_can_fail(judged, episodes):
    """The method is worse in every metric and forecasts nothing, and the baseline's height is too high."""
    rows = []
    for scenario, window in PAPER:
        rows += episodes(scenario, "mpc", 3, window=window, height_mean_error=0.001)
        worse = {"height_mean_error": -0.05, "height_std": 0.05, "height_mae": 0.05, "yaw_mae": 0.05}
        rows += episodes(scenario, "armav", 3, window=window, **worse)
    for scenario in PUSHES:
        rows += episodes(scenario, "mpc", 20) + episodes(scenario, "armav", 20, range(10, 20))
    upright = judged(rows, traced=range(3), log=forecast_log(0, echo=1))
    assert set(upright.loc[upright["verdict"] != "not reproduced", "claim"]) == {"armav stays up"}
    fallen = judged(episodes("payload-8kg", "armav", fell=[4]) + episodes("forward-20kg", "armav", fell=[4]))
    assert list(fallen.loc[fallen["claim"] == "armav stays up", "verdict"]) == ["not reproduced"] * 2


@pytest.mark.parametrize(
    ("ours", "direction", "size", "verdict"),
    [
        (0.0080, "same", "same", "reproduced"),  # 20% against the paper's 20.7%
        (0.0090, "same", "smaller", "partly"),
        (0.0012, "same", "larger", "partly"),
        (0.0110, "opposite", "smaller", "not reproduced"),
        ([0.002, 0.016, 0.002, 0.016, 0.002], "unclear", "same", "not reproduced"),
    ],
)
def test_qualitative_and_quantitative_results_are_separate(judged, episodes, ours, direction, size, verdict):
    rows = episodes("nominal", "mpc", height_vibration=0.01)
    row = judged(rows + episodes("nominal", "armav", height_vibration=ours)).loc[0]
    assert row[["direction", "size", "verdict", "provisional"]].tolist() == [direction, size, verdict, False]


@pytest.mark.parametrize(("mse", "verdict"), [(5e-5, "reproduced"), (5e-4, "not reproduced")])
def test_an_mae_and_its_mse_are_one_claim(judged, episodes, mse, verdict):
    rows = episodes("payload-steps-realistic", "mpc", window="all", roll_mae=0.008, roll_mse=1.6e-4)
    rows += episodes("payload-steps-realistic", "armav", window="all", roll_mae=0.005, roll_mse=mse)
    claims = judged(rows)
    assert list(claims.loc[claims["claim"].str.startswith("Roll"), "verdict"]) == [verdict]


def test_a_hardware_claim_counts_only_on_realistic_hardware(judged, episodes):
    rows = episodes("forward-20kg", "armav", height_std=0.0011)
    ideal = judged(rows)
    assert (
        len(ideal) == 3
        and summarise_claims(ideal) == "none is counted"
        and "realistic" in claim_notes(ideal)[-1]
    )
    both = judged(rows + episodes("forward-20kg-realistic", "armav", height_std=0.005)).set_index("claim")
    assert both.loc["armav's STD, mm", ["ours", "verdict", "counted"]].tolist() == [
        "5.00",
        "not reproduced",
        True,
    ]


def test_a_fall_counts_as_a_quantitative_failure(judged, episodes):
    rows = episodes("nominal", "mpc") + episodes("nominal", "armav", fell=[0])
    assert summarise_claims(judged(rows)) == "0 of 2 hold qualitatively, and 0 of 1 quantitatively"


def test_another_controller_can_take_the_methods_place(stored, episodes):
    rows = episodes("nominal", "mpc") + episodes("nominal", "armav", height_vibration=0.0032)
    results = load_results(stored(rows + episodes("nominal", "l1", height_vibration=0.005), builtin=True))
    assert [judge_claims(results, name).loc[0, "direction"] for name in ("armav", "l1")] == [
        "same",
        "opposite",
    ]


@pytest.mark.parametrize(
    ("trouble", "verdict"), [({"fell": [0]}, "not reproduced"), ({"errors": [0]}, "not measured")]
)
def test_the_methods_failures_are_not_averaged_away(judged, episodes, trouble, verdict):
    rows = episodes("nominal", "mpc") + episodes("nominal", "armav", height_vibration=1e-4, **trouble)
    assert judged(rows).loc[0, "verdict"] == verdict


def test_one_seed_is_provisional(judged, episodes):
    rows = episodes("nominal", "mpc", 1) + episodes("nominal", "armav", 1, height_vibration=0.0032)
    assert judged(rows).loc[0, ["verdict", "provisional"]].tolist() == ["reproduced", True]


@pytest.mark.parametrize("change", [{"builtin": False}, {"settings": {"mpc": {"height_weight": 1}}}])
def test_a_changed_scenario_or_baseline_is_not_judged(judged, episodes, change):
    assert judged(episodes("nominal", "mpc") + episodes("nominal", "armav"), **change).empty


@pytest.mark.parametrize(
    ("seeds", "mpc", "armav", "direction"),
    [
        (16, [], range(5), "opposite"),
        (100, range(40), range(50), "opposite"),
        (100, range(40), range(1, 42), "same"),
        (100, range(40), range(20), "same"),
        (100, range(40), range(30, 70), "unclear"),  # equal rates, but on different seeds
        (5, [0], [0], "unclear"),  # too few seeds to exclude a loss
        (100, [], [], ""),  # pushes that are too weak test nothing
        (100, range(100), range(100), ""),  # and so do pushes that are too strong
    ],
)
def test_robustness_is_judged_on_paired_failures(judged, episodes, seeds, mpc, armav, direction):
    claims = judged(episodes("hard-push", "mpc", seeds, mpc) + episodes("hard-push", "armav", seeds, armav))
    assert list(claims["direction"]) == [direction]


@pytest.mark.parametrize("pairs", [16, 100])
@pytest.mark.parametrize("both_ways", [0.0, 0.05, 0.2])
def test_the_rule_on_robustness_rarely_errs(pairs, both_ways):
    """Sum the exact probabilities of all outcomes: with no change, and with a loss of the whole margin."""
    outcomes = [(lost, gained) for lost in range(pairs + 1) for gained in range(pairs + 1 - lost)]
    _, low, high, _ = np.array([rate_change(*outcome, pairs) for outcome in outcomes]).T
    counts = [(*outcome, pairs - sum(outcome)) for outcome in outcomes]
    for loss, wrong in ((0, low > 0), (MARGIN, high < MARGIN)):
        chances = multinomial.pmf(counts, pairs, [both_ways + loss, both_ways, 1 - 2 * both_ways - loss])
        assert chances[wrong].sum() < 0.06


def test_a_run_without_the_pushes_says_how_to_run_them(judged, episodes):
    assert tuple(scenario.name for scenario in load_suite(PUSH_SUITE).scenarios) == PUSHES
    rows = episodes("nominal", "mpc") + episodes("nominal", "armav")
    assert len(judged(rows)) == 2
    for scenario, start in zip(PUSHES, ["Not run: ", "Not run in hard-push-go2: "], strict=True):
        (note,) = [line for line in claim_notes(judged(rows)) if "sirius-bench run hard-pushes" in line]
        assert note.startswith(start)
        rows += episodes(scenario, "mpc") + episodes(scenario, "armav")
    assert not any("Not run" in line for line in claim_notes(judged(rows)))


@pytest.mark.parametrize(
    ("signs", "collapses"),
    [
        ({"body_contact": 0.9}, True),
        ({"peak_tilt": 0.5, "saturation": 0.9}, True),
        ({"peak_tilt": 0.5, "saturation": 0.0, "body_contact": 0.05}, False),
        ({"peak_tilt": 0.1, "saturation": 0.9}, False),
    ],
)
def test_a_collapse_is_counted_apart_from_a_fall(judged, episodes, signs, collapses):
    rows = episodes("payload-8kg", "mpc", 3, **signs) + episodes("payload-8kg", "armav", 3, [0], **signs)
    claims = judged(rows).set_index("claim")
    assert claims.loc["mpc falls", ["ours", "direction"]].tolist() == (
        ["0/3 fell, 3 collapsed", "unclear"] if collapses else ["0/3 fell", "opposite"]
    )
    assert claims.loc["armav stays up", "ours"] == "1/3 fell" + ", 2 collapsed" * collapses
    no_fall = judged(episodes("payload-8kg", "mpc", 3) + episodes("payload-8kg", "armav", 3, **signs))
    assert no_fall["ours"].str.contains("collapsed").sum() == 3 * collapses
    assert (no_fall.iloc[-1]["direction"] == "opposite") == collapses


@pytest.fixture
def variants(stored, episodes):
    """Results of the default pair, of a pair with other gains, and of an armav that has no baseline."""
    vibrations = {"mpc": 0.004, "armav": 0.001, "soft": 0.01, "soft-armav": 0.02, "stiff-armav": 0.001}
    rows = [row for c, v in vibrations.items() for row in episodes("payload-8kg", c, height_vibration=v)]
    soft = {"mpc": {"height_weight": 50}, "signal": "rates"}
    settings = {"soft": soft, "soft-armav": soft | {"signal": "tracking"}, "stiff-armav": {"mpc": {}}}
    results = load_results(stored(rows, builtin=True, settings=settings))
    controllers = {
        label: record.model_copy(update={"target": "armav" if "armav" in label else "mpc"})
        for label, record in results.controllers.items()
    }
    return replace(results, controllers=controllers)


def test_a_pair_with_changed_settings_is_judged_apart_and_by_name(variants):
    default, soft = judge_all_pairs(variants)
    assert default.equals(judge_claims(variants)) and "baseline" not in default
    assert [frame.loc[2, "ours"] for frame in (default, soft)] == [
        "4.00 → 1.00 (-75%)",
        "10.0 → 20.0 (+100%)",
    ]
    assert list(soft["claim"][-2:]) == ["soft falls", "soft-armav stays up"]
    assert claims_title(default).startswith("The paper's claims: ")
    assert claims_title(soft).startswith("The paper's claims for soft → soft-armav: ")
    assert claim_notes(soft)[0].startswith("Values read soft → soft-armav.")


def test_the_report_has_a_table_for_each_pair(variants, tmp_path, capsys):
    report = Report(compare(variants))
    report.print_summary()
    page = report.write(tmp_path).read_text(encoding="utf-8")
    assert capsys.readouterr().out.count("The paper's claims") == page.count("arXiv:2407.10124") == 2
    assert "arXiv:2407.10124 for soft → soft-armav: " in page
    assert "soft-armav" in (tmp_path / "tables/claims-1.csv").read_text(encoding="utf-8")
    assert "soft" not in (tmp_path / "tables/claims.csv").read_text(encoding="utf-8")


def test_any_two_labels_can_be_judged(variants):
    assert judge_claims(variants, "stiff-armav", baseline="soft").loc[2, "direction"] == "same"
    with pytest.raises(InputError, match="sof"):
        judge_claims(variants, "armav", baseline="sof")


def test_forecasts_line_up_with_their_targets_and_autocorrelation_agrees_with_statsmodels():
    check = ForecastCheck.of(forecast_log(1), (0, 10))
    assert check.full_horizon == pytest.approx(check.one_step)
    assert check.explained() == pytest.approx(1 - 0.1**2 / 0.51, abs=0.01)
    covariance = acovf((check.error - check.one_step)[:, 2], adjusted=True, demean=False, nlag=LAGS)
    assert check.autocorrelation()[:, 2] == pytest.approx(covariance[1:] / covariance[0])
    assert check.bound == 2 / np.sqrt(333 - 12)
