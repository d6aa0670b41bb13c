import numpy as np
import pytest
from statsmodels.tsa.stattools import acovf

from sirius_bench.benchmarks.claims import claim_notes, judge_claims, summarise_claims
from sirius_bench.benchmarks.claims.forecast_checks import LAGS, ForecastCheck
from sirius_bench.benchmarks.claims.paper import CLAIMS, HARDWARE
from sirius_bench.benchmarks.storage.results import load_results
from sirius_bench.controllers.base import ForecastLog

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
    claims = judged(rows, traced=range(3), log=forecast_log(1), forces={"mpc": 150})
    assert len(claims) == len(CLAIMS)
    assert set(claims["verdict"]) == {"reproduced"}
    assert set(claims.loc[claims["hardware"], "scenario"]) == {f"{name}-realistic" for name in HARDWARE}
    assert list(claims.loc[~claims["counted"], "note"]) == ["calibrated"] * 3
    assert summarise_claims(claims) == "21 of 21 hold qualitatively, and 14 of 14 quantitatively"


def test_every_claim_can_fail(judged, episodes):
    """The method is worse in every metric and forecasts nothing, and the baseline's height is too high."""
    rows = []
    for scenario, window in PAPER:
        rows += episodes(scenario, "mpc", 3, window=window, height_mean_error=0.001)
        worse = {"height_mean_error": -0.05, "height_std": 0.05, "height_mae": 0.05, "yaw_mae": 0.05}
        rows += episodes(scenario, "armav", 3, window=window, **worse)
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


def test_forecasts_line_up_with_their_targets_and_autocorrelation_agrees_with_statsmodels():
    check = ForecastCheck.of(forecast_log(1), (0, 10))
    assert check.full_horizon == pytest.approx(check.one_step)
    assert check.explained() == pytest.approx(1 - 0.1**2 / 0.51, abs=0.01)
    covariance = acovf((check.error - check.one_step)[:, 2], adjusted=True, demean=False, nlag=LAGS)
    assert check.autocorrelation()[:, 2] == pytest.approx(covariance[1:] / covariance[0])
    assert check.bound == 2 / np.sqrt(333 - 12)
