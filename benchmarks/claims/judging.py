"""Judge all claims against a run, and summarise the result."""

import pandas as pd

from ..comparison.statistics import MIN_SEEDS
from ..storage.results import Results
from .criteria import EXPLANATION, NOT_MEASURED, OPPOSITE, SAME, Assessment
from .evidence import PROPOSED, Evidence, MethodFell, NotMeasured, NotRun
from .paper import CLAIMS, HARDWARE, IDEAL, REALISTIC, REASONS, Claim

COLUMNS = ["scenario", "claim", "hardware", "paper", "ours", "verdict", "provisional"]
COLUMNS += ["direction", "size", "counted", "note"]


def judge_claims(results: Results, method: str = PROPOSED) -> pd.DataFrame:
    """Judge each claim whose built-in scenario and default controllers are in `results`.

    Args:
        results: The results of a run.
        method: The built-in controller to judge in the place of the paper's method.

    Returns:
        One row per claim. `direction` is the qualitative result and `size` the quantitative one; `same` means
        that the claim holds. `hardware` marks a value that the paper measured on its real robot, and
        `provisional` a verdict from too few seeds. `note` gives the reason if a row is not `counted`.
    """
    ideal, realistic = Evidence(results, method), Evidence(results, method, REALISTIC)
    rows = []
    for claim in CLAIMS:
        hardware = claim.scenario in HARDWARE
        for evidence in (realistic, ideal) if hardware else (ideal,):
            if assessment := _assess(claim, evidence):
                note = claim.not_counted or IDEAL * (hardware and evidence is ideal)
                about = claim.scenario + evidence.suffix, claim.text, hardware, claim.paper
                ours, direction, size, seeds = assessment
                provisional = 0 < seeds < MIN_SEEDS
                rows.append((*about, ours, assessment.verdict, provisional, direction, size, not note, note))
                break
    return pd.DataFrame(rows, columns=COLUMNS)


def _assess(claim: Claim, evidence: Evidence) -> Assessment | None:
    try:
        return claim.criterion.judge(evidence, claim.scenario)
    except NotRun:
        return None
    except NotMeasured as reason:
        return Assessment(str(reason))
    except MethodFell as reason:
        return Assessment(str(reason), OPPOSITE, OPPOSITE * claim.criterion.is_quantitative)


def summarise_claims(claims: pd.DataFrame) -> str:
    """Return a phrase that says how many of the counted claims hold."""
    counted = claims[claims["counted"].astype(bool)]
    parts: list[str] = []
    for column, adverb in (("direction", "qualitatively"), ("size", "quantitatively")):
        if len(judged := counted.loc[counted[column] != "", column]):
            verb = "" if parts else "hold "
            parts.append(f"{(judged == SAME).sum()} of {len(judged)} {verb}{adverb}")
    text = ", and ".join(parts) or "none is counted"
    missing = (counted["verdict"] == NOT_MEASURED).sum()
    return f"{text}; {missing} not measured" if missing else text


def claim_notes(claims: pd.DataFrame) -> list[str]:
    """Return the notes for a table of `claims`, which explain the criteria and the marks †, ° and *."""
    lines = [f"Values read mpc → armav. {EXPLANATION}"]
    if claims["hardware"].any():
        lines.append("† The paper's value is from a real robot, and ours from simulation.")
    if reasons := [reason for note, reason in REASONS.items() if (claims["note"] == note).any()]:
        lines.append(f"° Not counted: {'; '.join(reasons)}.")
    if claims["provisional"].any():
        lines.append(f"* Provisional: fewer than {MIN_SEEDS} seeds, so means are compared without intervals.")
    return lines
