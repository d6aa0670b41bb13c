"""The claims of Zeng et al. (arXiv:2407.10124), in the paper's order. Values read baseline → method."""

from typing import NamedTuple

from ..metrics.display import change, display_format
from . import criteria
from .criteria import Criterion, Level, Reduces
from .evidence import BASELINE, PROPOSED
from .forecast_checks import CloseForecasts, WhiteResiduals

HARDWARE = ("payload-steps", "forward-10kg", "forward-20kg")
"""The scenarios that the paper ran on the real robot. It simulated the others."""
REALISTIC = "-realistic"
"""Name suffix of the variant of such a scenario with realistic hardware, on which its claims are judged."""

PUSH_SUITE, PUSHES = "hard-pushes", ("hard-push", "hard-push-go2")
"""The suite and the scenarios for the claim on robustness, which needs too many episodes for `paper`."""

CALIBRATED, IDEAL = "calibrated", "ideal motors"
REASONS = {
    CALIBRATED: "mpc's sag per kg was calibrated to the paper's, and the gait was chosen to carry 20 kg",
    IDEAL: "a claim about the real robot counts only on realistic hardware, as in the suite `paper`",
}
"""Reasons for which a claim is shown but not counted."""


class Claim(NamedTuple):
    """One statement of the paper, and the criterion that tests it."""

    scenario: str
    text: str
    paper: str  # the paper's result, as text
    criterion: Criterion
    not_counted: str = ""  # one of REASONS


def _reduction_claim(
    scenario: str, metric: str, before: float, after: float, window: str = "steady"
) -> Claim:
    """Build the claim for a metric whose value the paper gives for both controllers, in SI units."""
    label, unit, scale = display_format(metric)
    load = f" {window}" if window.endswith("kg") else ""
    figures = f"{before * scale:g} → {after * scale:g} ({change(after / before - 1)})"
    criterion = Reduces(metric, 1 - after / before, window, with_mse=metric.endswith("_mae"))
    return Claim(scenario, f"{label}{load}, {unit}", figures, criterion)


CLAIMS = (
    # The paper prints 21.7% for this pair, which is 20.7%.
    _reduction_claim("nominal", "height_vibration", 8.7e-3, 6.9e-3),
    Claim("nominal", "Height MAE, mm", "lower", Reduces("height_mae")),
    _reduction_claim("mass-error", "height_vibration", 18.6e-3, 10.9e-3),
    Claim("mass-error", "Height MAE, mm", "lower", Reduces("height_mae")),
    Claim("mass-error", "Peak foot force, N", "lower", criteria.LowersForce()),
    Claim("mass-error", "Gain vs nominal", "-41% vs -21%", criteria.ReducesMoreThanIn("nominal")),
    Claim("payload-8kg", "mpc's error, mm", "below zero", criteria.Sags(), CALIBRATED),
    Claim("payload-8kg", "Sag, mm", "removed", Reduces("height_mean_error", 1.0)),
    Claim("payload-8kg", "Vibration, mm", "-47%", Reduces("height_vibration", 0.471)),
    Claim("payload-8kg", "mpc falls", "after 30 s", criteria.BaselineFalls(30.0)),
    Claim("payload-8kg", "armav stays up", "no fall", criteria.StaysUp()),
    Claim("payload-steps", "Residuals in ±2/√N", "all lags", WhiteResiduals("10kg")),
    Claim("payload-steps", "12-step forecast", "very close", CloseForecasts("10kg")),
    _reduction_claim("payload-steps", "height_mae", 0.011, 0.002, "5kg"),
    _reduction_claim("payload-steps", "height_mae", 0.02, 0.001, "10kg"),
    _reduction_claim("payload-steps", "height_mae", 0.03, 0.001, "15kg"),
    _reduction_claim("payload-steps", "roll_mae", 0.008, 0.005, "all"),
    _reduction_claim("payload-steps", "pitch_mae", 0.014, 0.008, "all"),
    Claim("payload-steps", "Same yaw MAE, mrad", "0.3 → 0.3", criteria.Unchanged("yaw_mae", "all")),
    # A mean of 0.367 m in the first figure's caption, and of 0.369 m in the text.
    Claim("forward-10kg", "mpc's error, mm", "-33", Level(BASELINE, "height_mean_error", -0.033), CALIBRATED),
    Claim("forward-10kg", "mpc's STD, mm", "3.5", Level(BASELINE, "height_std", 0.0035)),
    Claim("forward-20kg", "armav stays up", "no fall", criteria.StaysUp(), CALIBRATED),
    Claim("forward-20kg", "armav's error, mm", "-3", Level(PROPOSED, "height_mean_error", -0.003)),
    Claim("forward-20kg", "armav's STD, mm", "1.1", Level(PROPOSED, "height_std", 0.0011)),
    # Qualitative only: the two values are separate claims above.
    Claim(
        "forward-20kg", "STD vs mpc 10kg, mm", "lower", criteria.BelowBaselineIn("forward-10kg", "height_std")
    ),
    # From the conclusion: the error model "will not eliminate the MPC's own robustness".
    *(Claim(name, "Failed pushes", "robustness kept", criteria.KeepsRobustness()) for name in PUSHES),
)
